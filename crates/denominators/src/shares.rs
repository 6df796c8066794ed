//! Shares from a survey, with a rule for cells that it leaves thin or empty.

use demography::{Origin, RaceScheme, SETTLED_YEARS};
use itertools::iproduct;
use ndarray::{Array1, Array5, ArrayView5, Axis as Dim, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{self, Checked, Races, within};
use stage::projecting::{ConditionalTable, Declaration};
use stage::schemas::{FOREIGN_BORN, SURVEY_POPULATION};
use stage::{Input, Inputs, Outputs, Stage, Unknown, axes};
use tables::{Axis, Result, Schema, Table};

use crate::base::{ENTRY_SHARES, NATIVE_SHARES};

/// A thin cell looks this many years of age to either side before it looks to other races.
const WIDEST_REACH: usize = 10;

/// Estimates the shares that a base population is split by. A cell with too few people takes in
/// the ages beside it, up to ten years each way; failing that, it does the same among all races of
/// its origin; then among everyone of its sex, at any age. Years since entry need `foreign_born`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct BaseShares {
    /// The survey's year.
    year: i32,
    /// The races in the survey.
    #[serde(default)]
    races: Races,
    /// The base population's last, open age.
    open_age: usize,
    /// A cell is thin if it has fewer (weighted) people than this. An empty one always is.
    #[serde(default)]
    fewest_people: f64,
    /// Give all Hispanics the same shares. A survey's Hispanics are not in the races that the Census Bureau's estimates give them.
    #[serde(default)]
    pool_hispanic_races: bool,
    /// What to do with unknown ages, races and origins.
    #[serde(default)]
    unknown: Unknown,
}

impl Stage for BaseShares {
    const KIND: &'static str = "base-shares";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("population", &SURVEY_POPULATION),
        Input::table("foreign_born", &FOREIGN_BORN).optional(),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("native_shares", &NATIVE_SHARES), ("years_since_entry", &ENTRY_SHARES)];
    const DECLARATION: Declaration<Self> = Declaration {
        conditional_tables: &[ConditionalTable {
            table: "years_since_entry",
            input: "foreign_born",
        }],
        ..Declaration::PLAIN
    };

    fn check(&self) -> Checked {
        params::year("year", self.year)?;
        within("open_age", self.open_age, 1..=150)?;
        within("fewest_people", self.fewest_people, 0.0..=1e9)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let scheme = self.races.scheme();
        let mut shares_of = |name, schema, parts, part: &dyn Fn(tables::Row<'_>) -> usize| {
            let table = self.unknown.resolve(name, inputs.table(name)?, schema, outputs)?;
            let mut counts = tabulate(&table, self.year, scheme, self.open_age, parts, part)?;
            if self.pool_hispanic_races {
                let mut hispanics = counts.index_axis_mut(Dim(1), Origin::Hispanic.index());
                let together = hispanics.sum_axis(Dim(0));
                hispanics.assign(&together);
            }
            let (shares, thin) = pooled_shares(counts.view(), self.fewest_people)
                .ok_or_else(|| nobody(&table, self.year))?;
            outputs.count(format!("{name}: thin cells"), thin as f64);
            Ok::<_, tables::Faults>(shares)
        };
        let by_nativity = shares_of("population", &SURVEY_POPULATION, 2, &|row| {
            usize::from(row.text("nativity") != "native")
        })?;
        let since_entry = |row: tables::Row<'_>| {
            (self.year - row.integer("entry_year")).clamp(0, SETTLED_YEARS as i32) as usize
        };
        let by_entry = inputs
            .optional("foreign_born")
            .map(|_| shares_of("foreign_born", &FOREIGN_BORN, SETTLED_YEARS + 1, &since_entry))
            .transpose()?;

        let (race, origin, sex, age) =
            (axes::race(scheme), axes::origin(), axes::sex(), Axis::ages(0..=self.open_age));
        outputs.table(
            "native_shares",
            Table::grid(
                &NATIVE_SHARES,
                &[&race, &origin, &sex, &age],
                [by_nativity.index_axis(Dim(4), 0).to_owned()],
            ),
        );
        if let Some(by_entry) = by_entry {
            let by = [&race, &origin, &sex, &age, &axes::years_since_entry()];
            outputs.table("years_since_entry", Table::grid(&ENTRY_SHARES, &by, [by_entry]));
        }
        Ok(())
    }
}

/// The fault of a survey that gives no shares for a `year`.
pub(crate) fn nobody(survey: &Table, year: i32) -> tables::Faults {
    if survey.integers("year").contains(&year) {
        return survey
            .fault(format_args!("it counts nobody of one sex in {year}. Give the whole survey"));
    }
    let years = survey.words("year").join(", ");
    survey
        .fault(format_args!("it has no rows for {year}, only for {years}. Give that year's survey"))
}

/// One year of a survey by race, origin, sex, age and the `part` that each row is in.
fn tabulate(
    table: &Table,
    year: i32,
    scheme: RaceScheme,
    open_age: usize,
    parts: usize,
    part: &dyn Fn(tables::Row<'_>) -> usize,
) -> Result<Array5<f64>> {
    let (race, origin, sex) = (axes::race(scheme), axes::origin(), axes::sex());
    let mut counts = Array5::zeros((race.len(), 2, 2, open_age + 1, parts));
    for row in table.rows().filter(|row| row.integer("year") == year) {
        let age = open_age.min(row.integer("age") as usize);
        counts[[
            row.position(&race)?,
            row.position(&origin)?,
            row.position(&sex)?,
            age,
            part(row),
        ]] += row.number("population");
    }
    Ok(counts)
}

/// Each cell's shares along the last axis, and how many cells were thin; `None` if a sex is empty.
pub(crate) fn pooled_shares(
    counts: ArrayView5<'_, f64>,
    fewest: f64,
) -> Option<(Array5<f64>, usize)> {
    let (races, _, _, ages, _) = counts.dim();
    let by_origin = counts.sum_axis(Dim(0));
    let by_sex = by_origin.sum_axis(Dim(0));
    let (mut shares, mut thin) = (Array5::zeros(counts.dim()), 0);
    for (race, origin, sex, age) in iproduct!(0..races, 0..2, 0..2, 0..ages) {
        let pools = [
            (counts.slice(s![race, origin, sex, .., ..]), WIDEST_REACH),
            (by_origin.slice(s![origin, sex, .., ..]), WIDEST_REACH),
            (by_sex.slice(s![sex, .., ..]), ages),
        ];
        let mut tries = pools.iter().flat_map(|(pool, widest)| {
            (0..=*widest).map(move |reach| {
                pool.slice(s![age.saturating_sub(reach)..ages.min(age + reach + 1), ..])
                    .sum_axis(Dim(0))
            })
        });
        let enough = |sums: &Array1<f64>| sums.sum() > 0.0 && sums.sum() >= fewest;
        let first_try = tries.next().filter(enough);
        thin += usize::from(first_try.is_none());
        let everyone =
            || Some(by_sex.slice(s![sex, .., ..]).sum_axis(Dim(0))).filter(|sums| sums.sum() > 0.0);
        let sums = first_try.or_else(|| tries.find(enough)).or_else(everyone)?;
        shares.slice_mut(s![race, origin, sex, age, ..]).assign(&(&sums / sums.sum()));
    }
    Some((shares, thin))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thin_cell_takes_in_the_ages_beside_it() {
        let by_age = [[9.0, 1.0], [1.0, 1.0], [2.0, 6.0]];
        let counts = Array5::from_shape_fn((1, 2, 2, 3, 2), |(.., age, part)| by_age[age][part]);
        let (shares, thin) = pooled_shares(counts.view(), 5.0).unwrap();
        assert_eq!((shares.slice(s![0, 0, 0, .., 0]).to_vec(), thin), (vec![0.9, 0.6, 0.25], 4));
    }
}
