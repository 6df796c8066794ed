//! Content hashes.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::{fmt, io};

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// A BLAKE3 hash. Of a file, it is what `b3sum` prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Digest(blake3::Hash);

impl Digest {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes))
    }

    pub(crate) fn of_file(path: &Path) -> io::Result<Self> {
        Self::of_reader(File::open(path)?)
    }

    pub(crate) fn of_reader(reader: impl Read) -> io::Result<Self> {
        Ok(Self(blake3::Hasher::new().update_reader(reader)?.finalize()))
    }

    /// The hash of `value`, whatever the order of its keys.
    pub(crate) fn of_json(mut value: Value) -> Self {
        value.sort_all_objects();
        Self::of(value.to_string().as_bytes())
    }

    /// The first eight digits, for people.
    pub fn short(self) -> String {
        self.0.to_hex()[..8].into()
    }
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
