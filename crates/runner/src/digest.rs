//! Content hashes.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use blake3::Hasher;
use blake3::hazmat::{
    ChainingValue, HasherExt, Mode, merge_subtrees_non_root, merge_subtrees_root,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::block::Block;
use crate::on_all_cores;

/// A large file is hashed on every core, in pieces of this many bytes. It must be a power of two.
const PIECE: u64 = 1 << 23;

/// A BLAKE3 hash. Of a file, it is what `b3sum` prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Digest(blake3::Hash);

impl Digest {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes))
    }

    pub(crate) fn of_hashed(hasher: &Hasher) -> Self {
        Self(hasher.finalize())
    }

    #[doc(hidden)]
    pub fn of_file(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        match file.metadata()?.len() {
            length if length > 2 * PIECE => hash_in_pieces(path, length, PIECE).map(Self),
            _ => Ok(Self(feed(Hasher::new(), file)?.finalize())),
        }
    }

    /// The hash of two files that are the same, which is quicker to find than that of each.
    pub(crate) fn of_twins(paths: [&Path; 2]) -> io::Result<Option<Self>> {
        let (files, mut hasher) = ([File::open(paths[0])?, File::open(paths[1])?], Hasher::new());
        let (mut first, mut second) = (Block::new(), Block::new());
        loop {
            match (first.fill(&files[0])?, second.fill(&files[1])?) {
                ([], []) => return Ok(Some(Self(hasher.finalize()))),
                (first, second) if first == second => hasher.update(first),
                _ => return Ok(None),
            };
        }
    }

    /// The hash of `value`, whatever the order of its keys.
    #[doc(hidden)]
    pub fn of_json(mut value: Value) -> Self {
        value.sort_all_objects();
        Self::of(value.to_string().as_bytes())
    }

    /// The first eight digits, for people.
    pub fn short(self) -> String {
        self.0.to_hex()[..8].into()
    }
}

fn feed(mut hasher: Hasher, mut reader: impl Read) -> io::Result<Hasher> {
    let mut block = Block::new();
    while let bytes @ [_, ..] = block.fill(&mut reader)? {
        hasher.update(bytes);
    }
    Ok(hasher)
}

/// BLAKE3 is a tree, so the pieces' hashes merge into the very hash that one reader would get.
fn hash_in_pieces(path: &Path, length: u64, piece: u64) -> io::Result<blake3::Hash> {
    let hash_piece = |&start: &u64| {
        let (mut file, mut hasher) = (File::open(path)?, Hasher::new());
        file.seek(SeekFrom::Start(start))?;
        hasher.set_input_offset(start);
        let wanted = piece.min(length - start);
        let hasher = feed(hasher, file.take(wanted))?;
        if hasher.count() < wanted {
            return Err(io::Error::other("it shrank while it was read. Run again"));
        }
        Ok(hasher.finalize_non_root())
    };
    let starts: Vec<_> = (0..length.div_ceil(piece)).map(|index| index * piece).collect();
    let [left, right] = halves(&on_all_cores(&starts, hash_piece)?);
    Ok(merge_subtrees_root(&left, &right, Mode::Hash))
}

/// The hashes of the two sides of the tree over two or more `pieces`.
fn halves(pieces: &[ChainingValue]) -> [ChainingValue; 2] {
    <[_; 2]>::from(pieces.split_at(pieces.len().next_power_of_two() / 2)).map(|side| match side {
        [piece] => *piece,
        _ => {
            let [left, right] = halves(side);
            merge_subtrees_non_root(&left, &right, Mode::Hash)
        }
    })
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

impl TryFrom<String> for Digest {
    type Error = blake3::HexError;

    fn try_from(hex: String) -> Result<Self, Self::Error> {
        hex.parse().map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_give_the_hash_of_the_whole() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for length in (2..=9).flat_map(|pieces| [2048 * pieces - 2047, 2048 * pieces]) {
            let bytes: Vec<_> = (0..length).map(|_| random.u8(..)).collect();
            std::fs::write(&file, &bytes).unwrap();
            assert_eq!(hash_in_pieces(file.path(), length, 2048).unwrap(), blake3::hash(&bytes));
            assert!(hash_in_pieces(file.path(), length + 1, 2048).is_err());
        }
    }
}
