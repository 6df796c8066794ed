//! What a file of ours says of itself.

use std::error::Error;

use serde::{Deserialize, Serialize};

use crate::Unit;

pub(super) const FORMAT_VERSION: u32 = 1;
pub(super) const VERSION_KEY: &str = "popproj:format_version";
pub(super) const ABOUT_KEY: &str = "popproj:about";
pub(super) const COLUMNS_KEY: &str = "popproj:columns";

pub(super) type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

#[derive(Serialize, Deserialize)]
pub(super) struct Described {
    pub(super) name: String,
    pub(super) about: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) unit: Option<Unit>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) overlaps: bool,
}
