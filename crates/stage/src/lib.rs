//! What every kind of stage shares: the trait that makes it one, and the tables through which
//! stages meet.

mod assumed;
pub mod axes;
mod base;
mod bridge;
mod by_age;
mod changes;
pub mod columns;
mod counts;
mod erased;
mod exposure;
mod given;
mod groups;
mod kind;
mod matching;
mod multiplier;
pub mod params;
mod path;
mod people;
mod plausible;
pub mod profiles;
mod remembered;
pub mod schemas;
mod survival;
#[doc(hidden)]
pub mod testing;
mod unknown;
mod written;
mod years;

pub use base::{Base, STATUSES};
pub use changes::{Changes, Matched, Measure};
pub use counts::Tabulation;
pub use erased::{StageKind, kind};
pub use groups::Groups;
pub use kind::{Input, Inputs, Outputs, Records, Stage};
pub use multiplier::Multiplier;
pub use path::Path;
pub use runner::SettingFault;
pub use survival::PastSurvival;
pub use unknown::Unknown;
pub use years::{hold_from, interpolate_years, years_to_read};

/// What popproj's own estimators share. It may change.
#[doc(hidden)]
pub mod estimating {
    pub use crate::bridge::{BRIDGE_INPUT, given_fractions};
    pub use crate::exposure::{Event, Exposure};
    pub use crate::people::{CLASSES, PEOPLE, People, class_of, everyone};
    pub use crate::plausible::{USUAL_FERTILITY, note_jumps, note_unusual};
}

/// What popproj's own projecting kinds share. It may change.
#[doc(hidden)]
pub mod projecting {
    pub use crate::assumed::{Assumed, Schedule};
    pub use crate::erased::followed;
    pub use crate::given::Given;
    pub use crate::kind::{ConditionalTable, Declaration, Follows};
    pub use crate::path::PathValues;
}
