//! A buffer for reading files through.

use std::io::{self, Read};

/// It starts on a page, because some AMD processors copy four times more slowly to an address just
/// past one, which is where the allocator puts large buffers.
#[repr(align(4096))]
pub(crate) struct Block([u8; 1 << 16]);

impl Block {
    pub(crate) fn new() -> Self {
        Self([0; _])
    }

    /// The next bytes of `reader`: a whole block, except at its end.
    pub(crate) fn fill(&mut self, mut reader: impl Read) -> io::Result<&[u8]> {
        let mut filled = 0;
        while filled < self.0.len() {
            match reader.read(&mut self.0[filled..]) {
                Ok(0) => break,
                Ok(added) => filled += added,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(&self.0[..filled])
    }
}
