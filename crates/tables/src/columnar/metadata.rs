//! The description of a table that is stored in its file's key-value metadata.

use serde::{Deserialize, Serialize};

use crate::Table;
use crate::field::Description;

const FORMAT_VERSION: u32 = 1;
const VERSION_KEY: &str = "popproj:format_version";
const ABOUT_KEY: &str = "popproj:about";
const COLUMNS_KEY: &str = "popproj:columns";

/// Files from before `open_ended` was recorded gave an open-ended age one of these descriptions.
/// They are part of the stored format, and stay as they are when today's columns are reworded.
const EARLIER_OPEN_AGES: [&str; 3] = [
    "age in completed years; the oldest includes all above it",
    "age at the end of the year; the oldest includes all above it",
    "age at death; the oldest includes all above it, and is one below the population's",
];

#[derive(Serialize, Deserialize)]
struct NamedColumn {
    name: String,
    #[serde(flatten)]
    description: Description,
}

/// What a file says about its table. It is empty if popproj did not write the file.
#[derive(Default)]
pub(super) struct Metadata {
    pub(super) about: String,
    columns: Vec<NamedColumn>,
}

impl Metadata {
    /// The keys and values that describe `table`.
    pub(super) fn entries(table: &Table) -> [(String, String); 3] {
        let columns = table.fields.iter().map(|field| NamedColumn {
            name: field.name.clone(),
            description: field.description.clone(),
        });
        [
            (VERSION_KEY.into(), FORMAT_VERSION.to_string()),
            (ABOUT_KEY.into(), table.about.clone()),
            (COLUMNS_KEY.into(), serde_json::json!(columns.collect::<Vec<_>>()).to_string()),
        ]
    }

    /// Reads the entries that `value_of` finds. It refuses a later release's format.
    pub(super) fn read<'a>(value_of: impl Fn(&str) -> Option<&'a str>) -> Result<Self, String> {
        if let Some(version) = value_of(VERSION_KEY).filter(|v| v.parse() != Ok(FORMAT_VERSION)) {
            return Err(format!(
                "it has format version {version}, and this popproj reads up to {FORMAT_VERSION}. Upgrade popproj"
            ));
        }
        let columns = value_of(COLUMNS_KEY).and_then(|json| serde_json::from_str(json).ok());
        let mut columns: Vec<NamedColumn> = columns.unwrap_or_default();
        for NamedColumn { description, .. } in &mut columns {
            if EARLIER_OPEN_AGES.contains(&description.about.as_str()) {
                description.open_ended.get_or_insert(true);
            }
        }
        Ok(Self { about: value_of(ABOUT_KEY).unwrap_or_default().into(), columns })
    }

    pub(super) fn is_ours(&self) -> bool {
        !self.columns.is_empty()
    }

    pub(super) fn description(&self, column: &str) -> Description {
        let found = self.columns.iter().find(|described| described.name == column);
        found.map(|column| column.description.clone()).unwrap_or_default()
    }
}
