//! Schemes of numbered age groups, which a mapping can name in place of listing every code.

use serde::Deserialize;

const FIVE_YEAR_GROUPS: [&str; 18] = [
    "0-4", "5-9", "10-14", "15-19", "20-24", "25-29", "30-34", "35-39", "40-44", "45-49", "50-54",
    "55-59", "60-64", "65-69", "70-74", "75-79", "80-84", "85+",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum AgeCodes {
    /// The Census Bureau's `AGEGRP`: 0 is the total, 1 is 0-4 and 18 is 85+.
    Agegrp,
    /// That of its intercensal estimates for 2000 to 2010: 0 is infants, 1 is 1-4 and 99 the total.
    AgegrpWithInfants,
}

impl AgeCodes {
    /// The header that the codes have, unless the mapping gives another.
    pub(super) const HEADER: &str = "AGEGRP";

    /// The ages that a `cell` stands for.
    pub(super) fn ages(self, cell: &str) -> Option<&'static str> {
        match (self, code(cell)?) {
            (Self::AgegrpWithInfants, 0) => Some("0"),
            (Self::AgegrpWithInfants, 1) => Some("1-4"),
            (_, code) => FIVE_YEAR_GROUPS.get(code.checked_sub(1)?).copied(),
        }
    }

    /// Whether a `cell` stands for all ages.
    pub(super) fn is_total(self, cell: &str) -> bool {
        code(cell) == Some(if self == Self::Agegrp { 0 } else { 99 })
    }
}

fn code(cell: &str) -> Option<usize> {
    cell.strip_suffix(".0").unwrap_or(cell).parse().ok()
}
