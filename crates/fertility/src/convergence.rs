//! Every group's rates converge in a straight line on one target.

use demography::interpolation::{linear, progress};
use demography::math::ratio;
use demography::raking::scale_to;
use ndarray::{Array1, Array3, Axis as Dim};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::MOTHERS_AGE;
use stage::params::{self, Checked, Races, Span, require, within};
use stage::schemas::FERTILITY_RATE;
use stage::{Groups, Input, Inputs, Outputs, Stage};
use tables::{Axis, Faults, Result, Schema};

use crate::schedules::{self, Assume, OBSERVED_RATES, Schedules};

const TARGET_RATES: Schema = Schema {
    about: "A target given outright, in place of the parameter",
    columns: &[MOTHERS_AGE, FERTILITY_RATE],
};

/// Projects fertility: each group's rates move in a straight line from the jump-off year to a
/// target that all groups share, and stay there.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fertility {
    /// The last year of observed rates.
    jump_off_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The youngest and the oldest age of mothers.
    ages: Span<usize>,
    /// The races that `groups` must place.
    #[serde(default)]
    races: Races,
    /// The year in which the groups meet.
    converge_in: i32,
    /// What moves in a straight line.
    #[serde(default)]
    converge: Converge,
    /// What the groups meet on, unless the input `target_rates` says.
    target: Option<Target>,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Converge {
    /// The rate at each age.
    #[default]
    Rates,
    /// The total fertility rate, and apart from it each age's share of it.
    LevelAndPattern,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Target {
    /// A total fertility rate, or the group whose observed rate it is.
    total_fertility: Level,
    /// The groups whose mean observed rates give its age pattern.
    age_pattern: Vec<String>,
    /// The observed years to average; the jump-off year if left out.
    years: Option<Span<i32>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a total fertility rate, or a group's name")]
enum Level {
    Stated(f64),
    Group(String),
}

impl Stage for Fertility {
    const KIND: &'static str = "fertility";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &{
        let [rates, groups, ratios, ratio_groups, assumptions] = schedules::inputs(&OBSERVED_RATES);
        let target = Input::table("target_rates", &TARGET_RATES).optional();
        [rates, target, groups, ratios, ratio_groups, assumptions]
    };
    const TABLES: &'static [(&'static str, &'static Schema)] = schedules::TABLES;

    fn check(&self) -> Checked {
        self.assume.check("jump_off_year", self.jump_off_year..=self.last_year, self.ages)?;
        within("converge_in", self.converge_in, self.jump_off_year + 1..=3000)?;
        if let Some(Target { total_fertility, age_pattern, years }) = &self.target {
            require(!age_pattern.is_empty(), "target.age_pattern", "name at least one group")?;
            years.map_or(Ok(()), |years| years.check("target.years", 1700..=self.jump_off_year))?;
            if let Level::Stated(rate) = total_fertility {
                within("target.total_fertility", *rate, 0.0..=10.0)?;
            }
        }
        Ok(())
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (group, ages) = (Groups::axis_of(inputs.table("groups")?)?, self.ages.range());
        let jump_off =
            schedules::jump_off(inputs.table("rates")?, self.jump_off_year, &group, ages.clone())?;
        let target = self.target_rates(inputs, &group)?;
        let (totals, target_total) = (jump_off.sum_axis(Dim(1)), target.sum());

        let years = self.jump_off_year..=self.last_year;
        let rates = Array3::from_shape_fn(
            (years.clone().count(), group.len(), target.len()),
            |(t, g, x)| {
                let along =
                    progress(self.jump_off_year + t as i32, self.jump_off_year, self.converge_in);
                match self.converge {
                    Converge::LevelAndPattern if totals[g] > 0.0 && target_total > 0.0 => {
                        let share = linear(
                            ratio(jump_off[[g, x]], totals[g]),
                            ratio(target[x], target_total),
                            along,
                        );
                        share * linear(totals[g], target_total, along)
                    }
                    _ => linear(jump_off[[g, x]], target[x], along),
                }
            },
        );
        Schedules { years, group, ages, rates }.write(self.races, &self.assume, inputs, outputs)
    }
}

impl Fertility {
    fn target_rates(&self, inputs: &Inputs<'_>, group: &Axis) -> Result<Array1<f64>> {
        let (observed, age) = (inputs.table("rates")?, Axis::ages(self.ages.range()));
        let target = match (&self.target, inputs.optional("target_rates")) {
            (Some(target), None) => target,
            (None, Some(given)) => return given.array("rate", [&age]),
            _ => {
                return Err(Faults::at(
                    "params.target",
                    "give either this or the input `target_rates`",
                ));
            }
        };
        if target.years.is_some() && !observed.has("year") {
            return Err(observed.lacks(
                "there is no column year, so no years to average",
                "Add it",
                Some("remove `target.years`"),
            ));
        }
        let years = Axis::years(
            target.years.unwrap_or(Span(self.jump_off_year, self.jump_off_year)).range(),
        );
        let mean =
            observed.array("rate", [&years, group, &age])?.sum_axis(Dim(0)) / years.len() as f64;
        let rates_of =
            |name: &str| Ok::<_, Faults>(mean.row(params::position("target", name, group)?));

        let mut rates = Array1::zeros(age.len());
        for name in &target.age_pattern {
            rates += &rates_of(name)?;
        }
        let total = match &target.total_fertility {
            Level::Stated(rate) => *rate,
            Level::Group(name) => rates_of(name)?.sum(),
        };
        if rates.sum() == 0.0 && total > 0.0 {
            return Err(observed
                .fault("the target's groups have no births, so no age pattern. Name others"));
        }
        scale_to(&mut rates, total);
        Ok(rates)
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn groups_meet_halfway_in_rates_or_in_level_and_pattern() {
        let files = [
            ("rates", "group,age,rate a,20,0.1 a,21,0.3 b,20,0.6 b,21,0.2"),
            ("groups", "group,origin,share a,nh,1 b,hispanic,1"),
            ("sex_ratios", "group,males_per_100_females a,105 b,104"),
        ];
        // Halfway, b's total is 0.6, and its shares of 3/4 and 1/4 have become halves.
        for (converge, halfway) in [("rates", [0.35, 0.25]), ("level_and_pattern", [0.3, 0.3])] {
            let params = format!(
                r#"{{ "jump_off_year": 2000, "last_year": 2011, "ages": [20, 21], "converge_in": 2010,
            "converge": "{converge}", "target": {{ "total_fertility": "a", "age_pattern": ["a"] }} }}"#
            );
            let rates = run::<Fertility>(&params, &files).take("rates").unwrap();
            assert_column(&rates, "rate", "group=b year=2005", &halfway);
            assert_column(&rates, "rate", "group=b year=2011", &[0.1, 0.3]);
        }
    }
}
