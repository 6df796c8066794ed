//! Tables as Arrow record batches, and in the two columnar file formats: Parquet and Arrow IPC.

mod arrays;
mod batch;
mod chunk;
mod damage;
mod ipc;
mod metadata;
mod parquet_reader;
mod parquet_writer;

pub use ipc::IpcWriter;
pub(crate) use ipc::is_ipc;
pub(crate) use parquet_reader::ParquetFile;
pub use parquet_writer::ParquetWriter;
