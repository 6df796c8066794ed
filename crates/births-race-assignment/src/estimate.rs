//! The Kid Link tables, from families in a census or a survey.

use demography::math::ratio;
use demography::raking::scale_to;
use demography::{RaceScheme, Sex};
use itertools::Itertools;
use ndarray::{Array1, Array2, Array3, Axis as Dim, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{Checked, Races, Span, within};
use stage::schemas::{ABSENT, FAMILIES, PARENT_AGES, SURVEY_POPULATION};
use stage::{Input, Inputs, Outputs, Stage, Unknown, axes};
use tables::{Axis, Cell, Result, Rows, Schema, Table};

use crate::links_table;
use crate::schemas::{FATHER_AGES, FATHERHOOD, LINKS, family_axes};

/// Estimates the Kid Link tables. A pair's proportions are its children's races and origins; a
/// lone parent counts as a pair of that parent's own race and origin. A fatherhood weight is the
/// pair's children per man. A window is the fathers' mean age, less and plus one standard deviation.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct KidLinkEstimates {
    /// The races of parents and children.
    #[serde(default)]
    pub(crate) races: Races,
    /// The ages of the men whom fathers are set against.
    pub(crate) men_ages: Span<usize>,
    /// A mother's age with fewer children than this takes in the ages beside it, keeping the
    /// fathers' difference in age, until it has enough.
    #[serde(default)]
    pub(crate) fewest_children: f64,
    /// What to do with unknown races, origins and ages.
    #[serde(default)]
    pub(crate) unknown: Unknown,
}

impl Stage for KidLinkEstimates {
    const KIND: &'static str = "kid-link";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("families", &FAMILIES),
        Input::table("parent_ages", &PARENT_AGES),
        Input::table("population", &SURVEY_POPULATION)
            .about("Everyone in the same census or survey"),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("links", &LINKS), ("fatherhood", &FATHERHOOD), ("father_ages", &FATHER_AGES)];

    fn check(&self) -> Checked {
        self.men_ages.check("men_ages", 0..=150)?;
        within("fewest_children", self.fewest_children, 0.0..=1e9)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let scheme = self.races.scheme();
        let mut known =
            |name, schema| self.unknown.resolve(name, inputs.table(name)?, schema, outputs);
        let (families, parent_ages) =
            (known("families", &FAMILIES)?, known("parent_ages", &PARENT_AGES)?);
        let population = known("population", &SURVEY_POPULATION)?;

        let mut children = children_by_parents(&families, scheme)?;
        let men = self.men(&population)?;
        let by_pair = children.sum_axis(Dim(2));
        let weights = Array2::from_shape_fn(by_pair.dim(), |(mother, father)| {
            ratio(by_pair[[mother, father]], men[father])
        });
        children.rows_mut().into_iter().for_each(|shares| scale_to(shares, 1.0));

        outputs.table("links", links_table(&children, scheme));
        let weights = Table::grid(&FATHERHOOD, &family_axes(scheme).each_ref()[..4], [weights]);
        outputs.table("fatherhood", weights.filter(|row| row.number("weight") > 0.0));
        outputs.table("father_ages", self.windows(&parent_ages)?);
        Ok(())
    }
}

/// Children by mother, father and their own race-origin.
fn children_by_parents(families: &Table, scheme: RaceScheme) -> Result<Array3<f64>> {
    let (race, origin, count) = (axes::race(scheme), axes::origin(), scheme.race_origins().len());
    let mut children = Array3::zeros((count, count, count));
    for row in families.rows() {
        let person = |race_column: &str, origin_column: &str| match (
            row.text(race_column),
            row.text(origin_column),
        ) {
            (ABSENT, ABSENT) => Ok(None),
            (own_race, own_origin) => {
                match race.position(own_race).zip(origin.position(own_origin)) {
                    Some((race, origin)) => Ok(Some(2 * race + origin)),
                    None => Err(row.fault(
                        race_column,
                        format_args!(
                            "{own_origin} {own_race} is not among the races in use. Check `races`"
                        ),
                    )),
                }
            }
        };
        let (mother, father) =
            (person("mother_race", "mother_origin")?, person("father_race", "father_origin")?);
        let (Some(mother), Some(father), Some(child)) =
            (mother.or(father), father.or(mother), person("child_race", "child_origin")?)
        else {
            return Err(row.fault("mother_race", "both parents are absent. Remove the row"));
        };
        children[[mother, father, child]] += row.number("children");
    }
    Ok(children)
}

impl KidLinkEstimates {
    fn men(&self, population: &Table) -> Result<Array1<f64>> {
        let (sex, age) = (
            Axis::words("sex", [Sex::Male]).ignoring_others(),
            Axis::ages(self.men_ages.range()).ignoring_others(),
        );
        let by_age = population
            .sums("population", [&axes::race(self.races.scheme()), &axes::origin(), &sex, &age])?;
        Ok(by_age.slice(s![.., .., 0, ..]).sum_axis(Dim(2)).into_flat())
    }

    fn windows(&self, parent_ages: &Table) -> Result<Table> {
        // The mother's age, how much older the father is, and their children.
        let couples = parent_ages.rows().map(|row| {
            let mother = row.integer("mother_age");
            (mother, f64::from(row.integer("father_age") - mother), row.number("children"))
        });
        let couples = couples.filter(|couple| couple.2 > 0.0).collect_vec();
        let Some((youngest, oldest)) = couples.iter().map(|couple| couple.0).minmax().into_option()
        else {
            return Err(parent_ages.fault("it counts no children. Add some"));
        };
        let mut rows = Rows::new(&FATHER_AGES);
        for age in youngest..=oldest {
            let sum = |reach: i32, term: &dyn Fn(f64) -> f64| -> f64 {
                couples
                    .iter()
                    .filter(|couple| (couple.0 - age).abs() <= reach)
                    .map(|couple| couple.2 * term(couple.1))
                    .sum()
            };
            let enough =
                |&reach: &i32| sum(reach, &|_| 1.0) >= self.fewest_children.max(f64::MIN_POSITIVE);
            let reach = (0..oldest - youngest).find(enough).unwrap_or(oldest - youngest);
            let children = sum(reach, &|_| 1.0);
            let mean = sum(reach, &|gap| gap) / children;
            let deviation = (sum(reach, &|gap| (gap - mean).powi(2)) / children).sqrt();
            let bound = |gap: f64| Cell::Number((f64::from(age) + gap).round().clamp(0.0, 150.0));
            rows.push([age.into(), bound(mean - deviation), bound(mean + deviation)]);
        }
        Ok(rows.finish())
    }
}
