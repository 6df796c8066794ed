//! Hashes this crate, so that a release can say which code wrote its files.

fn main() -> std::io::Result<()> {
    code_hash::emit()
}
