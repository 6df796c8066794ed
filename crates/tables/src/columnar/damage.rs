//! The faults of a columnar file that cannot be decoded.

use std::error::Error;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Faults, Result};

pub(super) type Fallible<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// The result of `decode`, with an error reported as damage to the file `source`.
pub(super) fn decoded<T, E: Display>(
    source: &str,
    decode: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<T> {
    // The decoders panic on some damaged files.
    let problem = match catch_unwind(AssertUnwindSafe(decode)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => format!("it is cut short or damaged ({error}). Write it again"),
        Err(_) => "it is damaged. Write it again".into(),
    };
    Err(Faults::at(source, problem))
}
