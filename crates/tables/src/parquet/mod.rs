//! Tables as Parquet files.
//!
//! A table's keys are already codes into a dictionary, as Parquet's are. So `write` and `read` move
//! the codes themselves, where the crate's general path would hash or copy every row's word.

mod metadata;
mod read;
mod runs;
mod write;

pub(crate) use self::read::unread;
pub use self::write::ParquetWriter;
