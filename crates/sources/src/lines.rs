//! The lines of a text, in constant memory. One thread reads and unpacks while another parses.

use std::io::{self, Read};
use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use encoding_rs_io::DecodeReaderBytesBuilder;
use tables::raw::unreadable;
use tables::{Faults, Result};

const LONGEST_LINE: usize = 100_000;
/// Longer than any line, and long enough that the threads seldom wake each other.
const BLOCK_BYTES: usize = 1 << 19;
const BLOCKS: usize = 4;
const MOST_FAULTY_LINES: usize = 3;

/// Some whole lines.
struct Block {
    bytes: Vec<u8>,
    /// Where each ends: at a line feed or carriage return, unless the text or the block ends first.
    ends: Vec<usize>,
}

/// Calls `take` with each line of the file `name` that is not empty. Its error is the line's problem.
pub(crate) fn for_each_line(
    name: &str,
    reader: &mut dyn Read,
    take: impl FnMut(&[u8]) -> std::result::Result<(), String> + Send,
) -> Result<()> {
    // Bytes pass through untouched unless a byte-order mark says that they are UTF-16.
    let reader = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(reader);
    let ((send_full, full), (send_empty, empty)) = (channel(), channel());
    thread::scope(|scope| {
        let parser = scope.spawn(|| parse(name, full, send_empty, take));
        let read = read(reader, empty, send_full);
        // The reader runs ahead, so the parser's faults lie before any damage that it met.
        let faults = parser.join().unwrap_or_else(|panic| resume_unwind(panic))?;
        read.map_err(|error| unreadable(name, &error))?;
        faults.or(())
    })
}

/// Fills blocks until the text ends or the parser stops.
fn read(mut reader: impl Read, empty: Receiver<Block>, full: Sender<Block>) -> io::Result<()> {
    let new = (0..BLOCKS).map(|_| Block { bytes: vec![0; BLOCK_BYTES], ends: vec![] });
    let mut unfinished = vec![];
    for mut block in new.chain(empty) {
        let Block { bytes, ends } = &mut block;
        let (mut filled, mut ended) = (unfinished.len(), false);
        bytes[..filled].copy_from_slice(&unfinished);
        while filled < bytes.len() && !ended {
            let added = reader.read(&mut bytes[filled..])?;
            (filled, ended) = (filled + added, added == 0);
        }
        ends.clear();
        ends.extend(memchr::memchr2_iter(b'\n', b'\r', &bytes[..filled]));
        match ends.last() {
            Some(last) if !ended => bytes[last + 1..].clone_into(&mut unfinished),
            _ => ends.push(filled),
        }
        if full.send(block).is_err() || ended {
            break;
        }
    }
    Ok(())
}

/// The faults found in the whole text, or as an error those that made it give up.
fn parse(
    name: &str,
    full: Receiver<Block>,
    empty: Sender<Block>,
    mut take: impl FnMut(&[u8]) -> std::result::Result<(), String>,
) -> Result<Faults> {
    let (mut faults, mut faulty_lines) = (Faults::default(), 0);
    let (mut number, mut after_return) = (1_u64, false);
    for block in full {
        let mut start = 0;
        for &end in &block.ends {
            let (line, ending) = (&block.bytes[start..end], block.bytes.get(end).copied());
            let fault = |problem| Faults::at(format_args!("{name}:{number}"), problem);
            if line.len() > LONGEST_LINE {
                return Err(fault(format!(
                    "the line passes the limit of {LONGEST_LINE} bytes. Check that this is the right file"
                )));
            }
            if !matches!(line, [] | [0x1a])
                && let Err(problem) = take(line)
            {
                faults.add(fault(problem));
                faulty_lines += 1;
                if faulty_lines == MOST_FAULTY_LINES {
                    return Err(faults);
                }
            }
            number += u64::from(!(after_return && line.is_empty() && ending == Some(b'\n')));
            (after_return, start) = (ending == Some(b'\r'), end + 1);
        }
        // The reader may have finished.
        drop(empty.send(block));
    }
    Ok(faults)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(text: &[u8]) -> (Vec<Vec<u8>>, Result<()>) {
        let mut lines = vec![];
        let result = for_each_line("made-up", &mut { text }, |line| {
            lines.push(line.to_vec());
            if line == b"bad" { Err("it is bad".into()) } else { Ok(()) }
        });
        (lines, result)
    }

    #[test]
    fn no_line_is_lost_or_misnumbered_between_blocks() {
        // Lines of 7 or 8 bytes after 1 to 8 more put a block's edge at every place in a line.
        for (ending, first) in itertools::iproduct!(["\n", "\r", "\r\n"], 1..=8) {
            let numbers = (0..400_000).map(|number| format!("{number:06}"));
            let expected: Vec<_> =
                ["x".repeat(first)].into_iter().chain(numbers).chain(["bad".into()]).collect();
            let (found, result) = lines(expected.join(ending).as_bytes());
            assert!(found.iter().eq(expected.iter().map(String::as_bytes)));
            assert_eq!(result.unwrap_err().to_string(), "made-up:400002: it is bad");
        }
    }

    #[test]
    fn it_gives_up_on_the_wrong_sort_of_file() {
        let (found, result) = lines("bad\n".repeat(BLOCKS * BLOCK_BYTES).as_bytes());
        assert_eq!((found.len(), result.is_err()), (3, true));
        for length in [LONGEST_LINE + 1, 2 * BLOCKS * BLOCK_BYTES] {
            let (_, result) = lines(format!("a\n{}\nb", "x".repeat(length)).as_bytes());
            assert!(
                result.unwrap_err().to_string().starts_with("made-up:2: the line passes the limit")
            );
        }
    }
}
