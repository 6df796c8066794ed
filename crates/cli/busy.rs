//! A sign of life from a command that has been silent for a second.

use std::io::{IsTerminal, Write, stderr};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// The thread that shows it, which ends when its sender is dropped.
static SIGN: Mutex<Option<(Sender<()>, JoinHandle<()>)>> = Mutex::new(None);

/// Starts to say what the command is `doing`: as a spinner on a terminal, and otherwise in a line
/// at twice the time of the last.
pub(crate) fn start(doing: &'static str) {
    let (sender, stopped) = channel();
    let show = move || {
        let (began, mut spinner) = (Instant::now(), None);
        let mut wait = Duration::from_secs(1);
        while stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            if !stderr().is_terminal() {
                wait = began.elapsed();
                drop(writeln!(stderr(), "{doing}… ({} s)", wait.as_secs()));
                continue;
            }
            let style = ProgressStyle::with_template("{spinner} {msg}… ({elapsed})")
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            spinner
                .get_or_insert_with(|| {
                    ProgressBar::new_spinner()
                        .with_style(style)
                        .with_message(doing)
                        .with_elapsed(wait)
                })
                .tick();
            wait = Duration::from_millis(100);
        }
        spinner.iter().for_each(ProgressBar::finish_and_clear);
    };
    let thread = thread::Builder::new().spawn(show).ok();
    *SIGN.lock().unwrap_or_else(PoisonError::into_inner) = thread.map(|thread| (sender, thread));
}

/// Clears it, before anything else is printed.
pub(crate) fn stop() {
    if let Some((sender, thread)) = SIGN.lock().unwrap_or_else(PoisonError::into_inner).take() {
        drop(sender);
        drop(thread.join());
    }
}
