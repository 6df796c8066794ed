//! The checkout, and how its chores fail.

use std::path::Path;

/// The result of a chore.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The checkout.
pub fn root() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.ancestors().nth(2).unwrap_or(package)
}
