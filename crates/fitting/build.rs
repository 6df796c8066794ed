//! Hashes this crate, so that stages built on it rerun when it changes.

fn main() -> std::io::Result<()> {
    code_hash::emit()
}
