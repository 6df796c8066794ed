//! Each group reaches a short-term target of its own, and from there goes on to replacement.

use std::collections::BTreeMap;

use demography::interpolation::piecewise_linear;
use demography::math::ratio;
use ndarray::{Array3, Axis as Dim};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{self, Checked, Races, Span, within};
use stage::{Groups, Input, Inputs, Outputs, Stage};
use tables::{Faults, Result, Schema};

use crate::schedules::{self, Assume, OBSERVED_RATES, Schedules};

/// Projects fertility: each group's total fertility rate moves in straight lines to its own
/// short-term target and then to replacement. Its age pattern stays.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FertilityToReplacement {
    /// The last year of observed rates.
    jump_off_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The youngest and the oldest age of mothers.
    ages: Span<usize>,
    /// The races that `groups` must place.
    #[serde(default)]
    races: Races,
    /// The year of the short-term targets.
    target_year: i32,
    /// Every group's target: `halfway` to replacement, or `{ expected: …, less: … }`, the births
    /// that its women expect and the share of those that will not happen.
    targets: BTreeMap<String, Target>,
    /// The total fertility rate of replacement.
    replacement: f64,
    /// The year in which every group reaches it.
    replacement_year: i32,
    /// An analyst's changes, and the high and low variants.
    #[serde(default)]
    assume: Assume,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "`halfway`, or birth expectations like { expected: 2.3, less: 0.1 }"
)]
enum Target {
    Expectations {
        expected: f64,
        #[serde(default)]
        less: f64,
    },
    Rule(Rule),
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Rule {
    Halfway,
}

impl Stage for FertilityToReplacement {
    const KIND: &'static str = "fertility-to-replacement";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &schedules::inputs(&OBSERVED_RATES);
    const TABLES: &'static [(&'static str, &'static Schema)] = schedules::TABLES;

    fn check(&self) -> Checked {
        self.assume.check("jump_off_year", self.jump_off_year..=self.last_year, self.ages)?;
        within("target_year", self.target_year, self.jump_off_year + 1..=3000)?;
        within("replacement_year", self.replacement_year, self.target_year + 1..=3000)?;
        within("replacement", self.replacement, 0.0..=10.0)?;
        for (group, target) in &self.targets {
            if let Target::Expectations { expected, less } = *target {
                within(&format!("targets.{group}.expected"), expected, 0.0..=10.0)?;
                within(&format!("targets.{group}.less"), less, 0.0..=1.0)?;
            }
        }
        Ok(())
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (group, ages) = (Groups::axis_of(inputs.table("groups")?)?, self.ages.range());
        let jump_off =
            schedules::jump_off(inputs.table("rates")?, self.jump_off_year, &group, ages.clone())?;
        let totals = jump_off.sum_axis(Dim(1));

        let mut paths = vec![vec![]; group.len()];
        for (name, target) in &self.targets {
            let g = params::position("targets", name, &group)?;
            let short_term = match *target {
                Target::Expectations { expected, less } => expected * (1.0 - less),
                Target::Rule(Rule::Halfway) => totals[g].midpoint(self.replacement),
            };
            let points = [
                (self.jump_off_year, totals[g]),
                (self.target_year, short_term),
                (self.replacement_year, self.replacement),
            ];
            paths[g] = points.map(|(year, total)| (year.into(), total)).into();
        }
        if let Some(g) = paths.iter().position(Vec::is_empty) {
            return Err(Faults::at(
                "params.targets",
                format_args!("{} has none. Add it", group.levels()[g]),
            ));
        }

        let years = self.jump_off_year..=self.last_year;
        let rates = Array3::from_shape_fn(
            (years.clone().count(), group.len(), jump_off.ncols()),
            |(t, g, x)| {
                ratio(jump_off[[g, x]], totals[g])
                    * piecewise_linear(&paths[g], f64::from(self.jump_off_year) + t as f64)
            },
        );
        Schedules { years, group, ages, rates }.write(self.races, &self.assume, inputs, outputs)
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn each_group_passes_its_own_target_on_the_way_to_replacement() {
        let params = r#"{ "jump_off_year": 2000, "last_year": 2004, "ages": [20, 21],
        "target_year": 2002, "replacement": 1, "replacement_year": 2004,
        "targets": { "a": "halfway", "b": { "expected": 0.5, "less": 0.2 } } }"#;
        let files = [
            ("rates", "group,age,rate a,20,0.05 a,21,0.15 b,20,0.6 b,21,0.2"),
            ("groups", "group,origin,share a,nh,1 b,hispanic,1"),
            ("sex_ratios", "group,males_per_100_females a,105 b,104"),
        ];
        let mut outputs = run::<FertilityToReplacement>(params, &files);
        let totals = outputs.take("total_fertility").unwrap();
        assert_column(&totals, "total_fertility", "group=a", &[0.2, 0.4, 0.6, 0.8, 1.0]);
        assert_column(&totals, "total_fertility", "group=b", &[0.8, 0.6, 0.4, 0.7, 1.0]);
        assert_column(&outputs.take("rates").unwrap(), "rate", "group=a year=2004", &[0.25, 0.75]);
    }
}
