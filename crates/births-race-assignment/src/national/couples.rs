//! Who has children with whom, in a national sample of birth records.

use demography::{Origin, Race, RaceOrigin, RaceScheme};
use ndarray::{Array1, Array2, ArrayView2, s};
use stage::estimating::CLASSES;
use stage::schemas::ABSENT;
use tables::{Result, Row, Table};

/// Births to residents.
pub(crate) struct Couples {
    /// By the mother's class and the father's.
    pub(crate) known: Array2<f64>,
    /// Those whose record does not give the father's class, by the mother's.
    pub(crate) lone: Array1<f64>,
}

impl Couples {
    /// Reads a table of [`stage::schemas::COUPLES`].
    pub(crate) fn read(table: &Table) -> Result<Self> {
        let (mut known, mut lone) = (Array2::zeros((CLASSES, CLASSES)), Array1::zeros(CLASSES));
        for row in table.rows() {
            let mother = class(row, ["mother_race", "mother_origin"])?;
            match row.text("father_race") {
                ABSENT => lone[mother] += row.number("births"),
                _ => {
                    known[[mother, class(row, ["father_race", "father_origin"])?]] +=
                        row.number("births")
                }
            }
        }
        Ok(Self { known, lone })
    }
}

/// The class of the parent whose race and origin are in these two columns.
fn class(row: Row<'_>, [race, origin]: [&str; 2]) -> Result<usize> {
    let parent = Race::from_word(row.text(race)).zip(Origin::from_word(row.text(origin)));
    let parent = parent.map(|(race, origin)| RaceOrigin { race: race.published(), origin });
    let position =
        RaceScheme::Six.race_origins().into_iter().position(|class| Some(class) == parent);
    position
        .ok_or_else(|| row.fault(race, "it is not one of the six races with an origin. Correct it"))
}

/// The share of the `births` to mothers of a published `race` whose father is of it too.
pub(crate) fn same_race(births: ArrayView2<'_, f64>, race: usize) -> f64 {
    let both_origins = 2 * race..2 * race + 2;
    let of_race = births.slice(s![both_origins.clone(), ..]);
    of_race.slice(s![.., both_origins]).sum() / of_race.sum()
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    #[test]
    fn a_father_of_the_same_race_may_be_of_either_origin() {
        let mut births = Array2::zeros((12, 12));
        (births[[2, 2]], births[[3, 2]], births[[2, 0]], births[[0, 0]]) = (5.0, 1.0, 2.0, 9.0);
        assert_eq!(super::same_race(births.view(), 1), 0.75);
    }
}
