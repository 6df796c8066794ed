//! The parameters of `cdc-wonder`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::Unknown;

/// Reads CDC WONDER exports, adding up over whatever else they are grouped by, such as states.
///
/// It reads the notes below each. A filter on a key supplies that key; one on causes or parts of a
/// year is refused, and any other is noted. A partial year is left out. Exports that overlap are
/// refused. A key that only some have is unknown in the others. Exports of births or deaths without
/// ages can supply `totals`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wonder {
    /// Which of the exports' measures to read; the table has the same name.
    pub(super) counts: Counted,
    /// The year under which to file the yearly mean of an export that pools several.
    pub(super) year: Option<i32>,
    /// The count to put for a `Suppressed` cell, which is 1 to 9. Without it, one is an error.
    pub(super) suppressed: Option<f64>,
    /// What to do with unknown ages, races and origins.
    #[serde(default)]
    pub(super) unknown: Unknown,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Counted {
    /// Births by the mother's age, race, origin and nativity.
    Births,
    /// Deaths.
    Deaths,
    /// The populations beside either, in the rows that have one.
    Population,
}
