//! Puerto Rico and the other territories, which are outside the resident population.

use stage::Outputs;

/// Whether the records of territories, this many of `all`, are to be counted. They are if there
/// are no others, since then they are what was asked for.
pub(crate) fn are_kept(of_territories: f64, all: f64, outputs: &mut Outputs) -> bool {
    if of_territories == 0.0 {
        return false;
    }
    if of_territories == all {
        outputs.note(
            "every record is of Puerto Rico or another territory, and none of the United States",
        );
        return true;
    }
    outputs.count("records of the territories, left out", of_territories);
    outputs.note(format!(
        "{of_territories} records of Puerto Rico or other territories were left out, as the resident population leaves them out"
    ));
    false
}
