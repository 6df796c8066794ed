//! A new base: a recent estimate, with the detail that it lacks taken from a projection.

use demography::raking::scale_to;
use demography::{AgeGroup, Race};
use itertools::Itertools;
use ndarray::{Array5, Axis as Dim};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGES, NATIVITY, ORIGIN, POPULATION, RACE, SEX, YEAR_AT, number, people};
use stage::params::Races;
use stage::schemas::BASE_POPULATION;
use stage::{Base, Input, Inputs, Outputs, STATUSES, Stage, axes};
use tables::{Axis, Cell, Faults, Result, Row, Rows, Schema, Table, Unit};

const ESTIMATE: Schema = Schema {
    about: "A population estimate that covers everyone, in any detail from age and sex up",
    columns: &[
        YEAR_AT.optional(),
        RACE.optional(),
        ORIGIN.optional(),
        NATIVITY.optional(),
        SEX,
        AGES,
        POPULATION,
    ],
};

const GAP: Schema = Schema {
    about: "The gap between the projection and the estimate",
    columns: &[
        YEAR_AT,
        SEX,
        AGES,
        people("projected", "the projected population"),
        people("estimated", "the estimate"),
        number("gap", Unit::NetPeople, "the estimate less the projection"),
    ],
};

/// Scales a projection's snapshot to an estimate of the same year, cell by cell of the estimate.
/// The oldest age of the estimate is open.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rebase {
    /// The races of the snapshot.
    #[serde(default)]
    races: Races,
}

impl Stage for Rebase {
    const KIND: &'static str = "rebase";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("projected", &BASE_POPULATION)
            .about("A projection's `snapshot`, or any base population")
            .pattern(),
        Input::table("estimate", &ESTIMATE),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("population", &BASE_POPULATION), ("gap", &GAP)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let mut base = Base::read(inputs.table("projected")?, self.races.scheme())?;
        let all = inputs.table("estimate")?;
        let estimate = all.filter(|row| !all.has("year") || row.integer("year") == base.year);
        if estimate.is_empty() {
            return Err(all.fault(format_args!(
                "there are no rows for {}, the snapshot's year. Make the years agree",
                base.year
            )));
        }
        let projected = base.people.clone();
        let groups =
            estimate.words("age").iter().filter_map(|word| AgeGroup::from_word(word)).collect_vec();
        let oldest = groups.iter().map(|group| group.first()).max();
        let open = |group: AgeGroup| {
            AgeGroup::new(group.first(), None)
                .filter(|_| Some(group.first()) == oldest)
                .unwrap_or(group)
        };

        let (mut faults, mut covered) =
            (Faults::default(), Array5::from_elem(projected.dim(), 0_u32));
        // An oldest group that is not written as open: as estimated, and as projected closed and open.
        let mut oldest_group = [0.0; 3];
        for row in estimate.rows() {
            let Some(ages) = AgeGroup::from_word(row.text("age")).map(open) else { continue };
            let cells = cells_of(&estimate, row, ages, &base)?;
            let mut people = cells.iter().map(|&cell| projected[cell]).collect_vec();
            if let Some(last) = AgeGroup::from_word(row.text("age"))
                .and_then(AgeGroup::last)
                .filter(|_| ages.last().is_none())
            {
                let within =
                    cells.iter().filter(|cell| cell[4] <= last).map(|&cell| projected[cell]);
                let sums = [row.number("population"), within.sum(), people.iter().sum()];
                oldest_group.iter_mut().zip(sums).for_each(|(sum, added)| *sum += added);
            }
            if people.iter().sum::<f64>() == 0.0 && row.number("population") > 0.0 {
                faults.add(row.fault(
                    "population",
                    "the projection has nobody here to take the detail from. Use wider cells",
                ));
            }
            scale_to(&mut people, row.number("population"));
            cells.into_iter().zip(people).for_each(|(cell, people)| {
                (base.people[cell], covered[cell]) = (people, covered[cell] + 1)
            });
        }
        let [estimated, if_closed, if_open] = oldest_group;
        if if_open > 1.5 * if_closed
            && estimated * estimated < if_closed * if_open
            && oldest < Some(100)
        {
            faults.add(estimate.fault(format_args!(
                "its oldest group has {estimated:.0} people, where the projection has {if_closed:.0} at \
                 those ages and {if_open:.0} with all above them, so it seems to leave older people out. \
                 Add them, or write the group as open, like 85+"
            )));
        }
        if let Some(((race, origin, sex, _, age), times)) =
            covered.indexed_iter().find(|(_, times)| **times != 1)
        {
            let (race, origin, sex) = (
                base.scheme.races()[race],
                &axes::origin().levels()[origin].clone(),
                &axes::sex().levels()[sex].clone(),
            );
            faults.add(estimate.fault(format_args!(
                "{times} rows cover {origin} {race} {sex} aged {age}. Cover everyone once"
            )));
        }
        faults.or(())?;

        let (before, after) = (projected.sum(), base.people.sum());
        if before.max(after) > 4.0 / 3.0 * before.min(after) {
            outputs.note(format!(
                "the estimate has {after:.0} people and the projection {before:.0}; check that it \
                 covers the same people, and is not in thousands"
            ));
        }
        outputs.count("gap closed", base.people.sum() - projected.sum());
        outputs.table("gap", gap(&projected, &base, groups.into_iter().map(open)));
        outputs.table("population", base.to_table());
        Ok(())
    }
}

/// The cells of the base that a row of the estimate covers.
fn cells_of(
    estimate: &Table,
    row: Row<'_>,
    ages: AgeGroup,
    base: &Base,
) -> Result<Vec<[usize; 5]>> {
    let chosen = |axis: Axis, column| estimate.has(column).then(|| row.position(&axis)).transpose();
    let (origin, nativity, sex) = (
        chosen(axes::origin(), "origin")?,
        chosen(axes::nativity(), "nativity")?,
        row.position(&axes::sex())?,
    );
    let named = estimate.has("race").then(|| Race::from_word(row.text("race"))).flatten();
    let races = base
        .scheme
        .races()
        .into_iter()
        .positions(|race| named.is_none_or(|named| named == race || named == race.published()));
    let origins = (0..2).filter(|&position| origin.is_none_or(|origin| origin == position));
    let statuses =
        (0..STATUSES).filter(|&status| nativity.is_none_or(|nativity| nativity == status.min(1)));
    let cells = itertools::iproduct!(races, origins, statuses, ages.within(base.ages()));
    Ok(cells.map(|(race, origin, status, age)| [race, origin, sex, status, age]).collect())
}

fn gap(
    projected: &Array5<f64>,
    base: &Base,
    groups: impl Iterator<Item = AgeGroup> + Clone,
) -> Table {
    let by_sex_and_age =
        |people: &Array5<f64>| people.sum_axis(Dim(3)).sum_axis(Dim(0)).sum_axis(Dim(0));
    let (before, after, mut rows) =
        (by_sex_and_age(projected), by_sex_and_age(&base.people), Rows::new(&GAP));
    for (sex, group) in itertools::iproduct!(demography::Sex::ALL, groups) {
        let [before, after] = [&before, &after].map(|people| {
            group.within(base.ages()).map(|age| people[[sex.index(), age]]).sum::<f64>()
        });
        rows.push([
            base.year.into(),
            Cell::text(sex),
            Cell::text(group),
            before.into(),
            after.into(),
            (after - before).into(),
        ]);
    }
    rows.finish()
}
