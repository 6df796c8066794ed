//! What every kind of stage shares: the trait that makes it one, and the tables through which
//! stages meet.

pub mod axes;
mod base;
mod changes;
pub mod columns;
mod counts;
mod groups;
mod kind;
mod multiplier;
pub mod params;
mod path;
pub mod profiles;
pub mod schemas;
mod survival;
mod unknown;
mod years;

pub use base::{Base, STATUSES};
pub use changes::{Changes, Matched, Measure};
pub use counts::Tabulation;
pub use groups::Groups;
pub use kind::{Input, Inputs, Outputs, Records, Stage, StageKind, kind};
pub use multiplier::Multiplier;
pub use path::Path;
pub use runner::SettingFault;
pub use survival::PastSurvival;
pub use unknown::Unknown;
pub use years::{hold_from, interpolate_years, years_to_read};
