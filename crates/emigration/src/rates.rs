//! Emigration rates by age group, taken to single ages.

use demography::interpolation::Spline;
use demography::{AgeGroup, Arrival, SETTLED_YEARS};
use itertools::{Itertools, iproduct};
use ndarray::{Array5, aview1, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGES, ARRIVAL, ORIGIN, RACE, SEX, YEAR, number};
use stage::params::{self, Checked, within};
use stage::schemas::EMIGRATION_RATES;
use stage::{Changes, Input, Inputs, Measure, Multiplier, Outputs, Stage, axes};
use tables::{Axis, Faults, Result, Row, Schema, Table, Unit};

pub(crate) const GROUPED_RATES: Schema = Schema {
    about: "Emigration rates of the foreign born; a rate holds for everyone whom the columns do not tell apart",
    columns: &[
        ARRIVAL.optional(),
        RACE.optional(),
        ORIGIN.optional(),
        SEX.optional(),
        AGES.optional(),
        number("rate_per_1000", Unit::PerThousand, "emigrants per 1,000 foreign born per year"),
    ],
};

/// Past its last knot a spline has nothing to hold it, so it is trusted for only this many years.
const LONGEST_RUN_ON: f64 = 3.0;

const KEYS: [&str; 4] = ["arrival", "race", "origin", "sex"];

const ASSUMPTIONS: Schema = Schema {
    about: "The paths of `assume`, in a file",
    columns: &[
        YEAR,
        ARRIVAL.optional(),
        ORIGIN.optional(),
        SEX.optional(),
        number("factor", Unit::Ratio, "a multiplier").in_a_path(),
    ],
};

/// Takes emigration rates of the foreign born from age groups to single ages. They are the same
/// in every year, and the table has no `year`, unless `assume` or `multiplier` says otherwise.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Emigration {
    /// The first year projected.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// How a group's rate becomes its ages' rates.
    single_ages: SingleAges,
    /// The last age written. Everyone older has its rate.
    open_age: usize,
    /// The share of the foreign born whom the rates are for; the rest never leave.
    #[serde(default = "params::one")]
    share_at_risk: f64,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
    /// Multiplies every rate.
    #[serde(default = "params::one")]
    scale: f64,
    /// A high or low variant.
    multiplier: Option<Multiplier>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct Assume {
    /// A multiplier of the rates of the chosen arrival cohorts, origins, sexes and ages.
    factor: Changes,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum SingleAges {
    /// A natural cubic spline through each group's rate at its first age, floored at 0. It stops at
    /// its last knot, unless `open_age` is at most three years later, as the 2023 files have it.
    Spline,
    /// Every age has its group's rate.
    Steps,
}

impl Stage for Emigration {
    const KIND: &'static str = "emigration";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &GROUPED_RATES),
        Input::table("assumptions", &ASSUMPTIONS).optional(),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("rates", &EMIGRATION_RATES)];

    fn check(&self) -> Checked {
        params::horizon("first_year", self.first_year, self.last_year)?;
        within("open_age", self.open_age, 0..=AgeGroup::OLDEST)?;
        within("share_at_risk", self.share_at_risk, 0.0..=1.0)?;
        within("scale", self.scale, 0.0..=100.0)?;
        Multiplier::check(&self.multiplier)?;
        self.assume.factor.check(&Measure::FACTOR, self.first_year..=self.last_year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let table = inputs.table("rates")?;
        let (arrival, race, origin, sex) =
            (axes::arrival(), axes::labels(table, "race"), axes::origin(), axes::sex());
        let (by, age) = ([&arrival, &race, &origin, &sex], Axis::ages(0..=self.open_age));
        let (mut faults, mut rates) =
            (Faults::default(), Array5::zeros((2, race.len(), 2, 2, age.len())));
        for (a, r, o, x) in iproduct!(0..2, 0..race.len(), 0..2, 0..2) {
            let key = KEYS
                .into_iter()
                .zip(by)
                .zip([a, r, o, x])
                .map(|((column, axis), at)| (column, &axis.levels()[at]));
            let key = key.filter(|(column, _)| table.has(column)).collect_vec();
            let rows = table
                .rows()
                .filter(|row| key.iter().all(|(column, level)| row.key(column) == *level));
            // Nobody under ten entered ten years ago, so those ages need no rate.
            let youngest = if a == Arrival::Earlier.index() { SETTLED_YEARS } else { 0 };
            let points = groups(table, rows, youngest).map_err(|age| {
                let who = key.iter().map(|(column, level)| format!("{column} {level}, ")).join("");
                table.lacks(
                    format_args!("there is no rate for {who}age {age}"),
                    "Add it: the groups must take in every age, the last being open, like 83+",
                    None,
                )
            });
            if let Some(points) = faults.keep(points) {
                let single = self.at_single_ages(&points);
                if let Some(first) = first_swing(&points, &single) {
                    outputs.note(format!(
                        "the spline swings far from the rates in the wide group that starts at {first}; \
                         `single_ages: steps` keeps them"
                    ));
                }
                rates.slice_mut(s![a, r, o, x, ..]).assign(&aview1(&single));
            }
        }
        faults.or(())?;

        let years = self.first_year..=self.last_year;
        let changes = self.assume.factor.matched(
            &Measure::FACTOR,
            inputs.optional("assumptions"),
            years.clone(),
            &by,
            0..=self.open_age,
        )?;
        let (varies, multiplier) = (
            !changes.is_empty() || self.multiplier.is_some(),
            Multiplier::by_year(&self.multiplier),
        );
        let mut all = vec![];
        for year in years.clone().take(if varies { usize::MAX } else { 1 }) {
            let mut scaled = &rates * (self.share_at_risk * self.scale * multiplier(year));
            for change in &changes {
                let factor = change.path.factor(year);
                for cell in &change.cells {
                    scaled
                        .slice_mut(s![cell[0], cell[1], cell[2], cell[3], change.ages.clone()])
                        .mapv_inplace(|rate| rate * factor);
                }
            }
            all.extend(scaled);
        }
        let capped = all.iter().filter(|&&rate| rate > 1.0).count();
        if capped > 0 {
            outputs.note(format!("{capped} rates passed 1 and were capped there"));
        }
        let year = Axis::years(years);
        let written = [
            varies.then_some(&year),
            Some(&arrival),
            table.has("race").then_some(&race),
            Some(&origin),
            Some(&sex),
            Some(&age),
        ];
        outputs.table(
            "rates",
            Table::grid(
                &EMIGRATION_RATES,
                &written.into_iter().flatten().collect_vec(),
                [all.into_iter().map(|rate| rate.min(1.0))],
            ),
        );
        Ok(())
    }
}

/// Each group's first age and rate per person; or the first age from `youngest` that has none.
fn groups<'a>(
    table: &Table,
    rows: impl Iterator<Item = Row<'a>>,
    youngest: usize,
) -> std::result::Result<Vec<(f64, f64)>, usize> {
    let (mut points, mut next) = (vec![], Some(youngest));
    for row in rows {
        let ages = if table.has("age") {
            AgeGroup::from_word(row.text("age"))
        } else {
            AgeGroup::new(0, None)
        };
        let Some((ages, needed)) = ages.zip(next) else { break };
        if ages.first() > needed {
            break;
        }
        points.push((ages.first() as f64, row.number("rate_per_1000") / 1000.0));
        next = ages.last().map(|last| needed.max(last + 1));
    }
    next.map_or(Ok(points), Err)
}

/// The first age of a group of over five years whose `single` rates are, on average, far outside
/// the two `points` at its ends. Uneven groups make a spline do that.
fn first_swing(points: &[(f64, f64)], single: &[f64]) -> Option<f64> {
    let wide = points.iter().tuple_windows().filter(|(from, to)| to.0 - from.0 > 5.0);
    let mut swings = wide.filter(|(from, to)| {
        single.get(from.0 as usize..to.0 as usize).is_some_and(|rates| {
            let mean = rates.iter().sum::<f64>() / rates.len() as f64;
            mean < from.1.min(to.1) / 1.5 || mean > 1.5 * from.1.max(to.1)
        })
    });
    swings.next().map(|(from, _)| from.0)
}

impl Emigration {
    fn at_single_ages(&self, points: &[(f64, f64)]) -> Vec<f64> {
        let (spline, open_age) = (Spline::through(points), self.open_age as f64);
        let last_knot = points.last().map_or(0.0, |last| last.0);
        let end = if open_age <= last_knot + LONGEST_RUN_ON { open_age } else { last_knot };
        let rate = |age: f64| match (points.iter().rfind(|point| point.0 <= age), self.single_ages)
        {
            (None, _) => 0.0,
            (Some(point), SingleAges::Steps) => point.1,
            (Some(_), SingleAges::Spline) => spline.at(age.min(end)).clamp(0.0, 1.0),
        };
        (0..=self.open_age).map(|age| rate(age as f64)).collect()
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn groups_are_steps_or_the_knots_of_a_spline() {
        let files = [("rates", "age,rate_per_1000 0-1,10 2-3,30 4+,50")];
        // Half are at risk, and a spline through points on a line is that line.
        for (rule, per_1000) in
            [("steps", [5.0, 5.0, 15.0, 15.0, 25.0]), ("spline", [5.0, 10.0, 15.0, 20.0, 25.0])]
        {
            let params = format!(
                r#"{{ "first_year": 2000, "last_year": 2001, "open_age": 4, "share_at_risk": 0.5,
            "single_ages": "{rule}" }}"#
            );
            let rates = run::<Emigration>(&params, &files).take("rates").unwrap();
            assert_column(
                &rates,
                "rate",
                "arrival=recent origin=hispanic sex=male",
                &per_1000.map(|rate| rate / 1000.0),
            );
        }
    }
}
