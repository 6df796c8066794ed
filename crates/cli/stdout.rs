//! Standard output, for results that are written as they are computed.

use std::io::{self, BufWriter, ErrorKind, Write};

use review::{Error, Result};

/// Calls `write` with standard output. Returns `None` if the reader went away first, as `head` does.
pub(crate) fn stream<T>(write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<Option<T>> {
    let mut stdout = BufWriter::new(Stdout { is_closed: false });
    let written = write(&mut stdout).and_then(|value| {
        stdout.flush().map_err(|error| Error::Failed(format!("stdout: {error}")))?;
        Ok(value)
    });
    if stdout.get_ref().is_closed { Ok(None) } else { written.map(Some) }
}

struct Stdout {
    is_closed: bool,
}

impl Stdout {
    fn watch<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| self.is_closed |= error.kind() == ErrorKind::BrokenPipe)
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        crate::busy::stop();
        self.watch(io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.watch(io::stdout().flush())
    }
}
