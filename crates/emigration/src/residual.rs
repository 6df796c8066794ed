//! Emigration rates of the foreign born by the residual method.

use std::ops::Range;

use demography::math::pow;
use demography::{AgeGroup, Arrival, SETTLED_YEARS};
use itertools::{Itertools, iproduct};
use ndarray::{Array4, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGES, ARRIVAL, CALENDAR_YEAR, ORIGIN, SEX, number, people};
use stage::params::{Checked, Races, Span, require, within};
use stage::schemas::FOREIGN_BORN;
use stage::{Input, Inputs, Outputs, PastSurvival, Stage, Unknown, axes};
use tables::{Axis, Cell, Faults, Result, Rows, Schema, Table, Unit};

use crate::rates::GROUPED_RATES;

const PERIODS: Schema = Schema {
    about: "Each period's residual, negative ones included",
    columns: &[
        CALENDAR_YEAR.named("start", "the first survey").overlapping(),
        CALENDAR_YEAR.named("end", "the second survey").overlapping(),
        ARRIVAL,
        ORIGIN,
        SEX,
        AGES,
        people("expected", "the cohort that would remain at the end if none left"),
        people("observed", "the cohort at the end"),
        number("rate_per_1000", Unit::Plain, "emigrants per 1,000 person-years"),
    ],
};

/// Per 1,000. The highest in Table 2 of the Census Bureau's paper of 2023 is 124.
const HIGHEST_RATE: f64 = 150.0;

/// Estimates emigration rates: those of a cohort who should have survived to a later survey but
/// are not in it, per person-year at risk. The periods' rates are averaged, then blended with
/// `earlier_rates`. A cohort is those who entered before the first survey's year, by their age and
/// years since entry then.
///
/// A group with too few people at risk has its earlier rate. Without one it has the rate of its
/// arrival cohort as a whole, or else of everyone.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct EmigrationResidual {
    /// Pairs of survey years.
    periods: Vec<Span<i32>>,
    /// The first age of each group, from 0; the last group is open.
    age_groups: Vec<usize>,
    /// The weight of `earlier_rates` in the blend.
    #[serde(default)]
    earlier_weight: f64,
    /// A group is measured only in periods when it has more (weighted) people than this.
    #[serde(default)]
    fewest_people: f64,
    /// What to do with a blended rate below 0, which sampling error can give.
    negative_rates: Negative,
    /// The races in the surveys.
    #[serde(default)]
    races: Races,
    /// What to do with unknown ages, races and origins.
    #[serde(default)]
    unknown: Unknown,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Negative {
    /// Set it to 0, and say so in a note.
    Zero,
    /// Stop with an error.
    Refuse,
}

impl Stage for EmigrationResidual {
    const KIND: &'static str = "emigration-residual";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("foreign_born", &FOREIGN_BORN),
        PastSurvival::RATIOS,
        PastSurvival::GROUPS,
        Input::table("earlier_rates", &GROUPED_RATES)
            .optional()
            .about("An earlier vintage's rates; a group here takes that of its first age"),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("rates", &GROUPED_RATES), ("periods", &PERIODS)];

    fn check(&self) -> Checked {
        self.periods.iter().try_for_each(|period| period.check("periods", 1700..=3000))?;
        require(
            !self.periods.is_empty() && self.periods.iter().all(|period| period.0 < period.1),
            "periods",
            "give pairs of years like [2015, 2017]",
        )?;
        let ordered = self.age_groups.first() == Some(&0)
            && self.age_groups.is_sorted_by(|a, b| a < b && *b <= AgeGroup::OLDEST);
        require(ordered, "age_groups", "give rising ages that start at 0")?;
        within("fewest_people", self.fewest_people, 0.0..=1e9)?;
        within("earlier_weight", self.earlier_weight, 0.0..=1.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let surveys = self.unknown.resolve(
            "foreign_born",
            inputs.table("foreign_born")?,
            &FOREIGN_BORN,
            outputs,
        )?;
        let survival = PastSurvival::read(inputs, self.races.scheme())?;
        let ends = self.age_groups.iter().skip(1).map(|next| Some(next - 1)).chain([None]);
        let age = Axis::words(
            "age",
            self.age_groups
                .iter()
                .zip(ends)
                .filter_map(|(&first, last)| AgeGroup::new(first, last)),
        );
        let by = [&axes::arrival(), &axes::origin(), &axes::sex(), &age];
        let key = |cell: (usize, usize, usize, usize)| {
            by.into_iter()
                .zip([cell.0, cell.1, cell.2, cell.3])
                .map(|(axis, at)| axis.levels()[at].clone())
        };

        let shape = (2, 2, 2, age.len());
        let (mut sums, mut measured, mut periods) =
            (Array4::<f64>::zeros(shape), Array4::<f64>::zeros(shape), Rows::new(&PERIODS));
        let mut all_cohorts = vec![];
        for &period in &self.periods {
            let [expected, observed] = self.cohorts(&surveys, &survival, period)?;
            for (cell, &expected) in
                expected.indexed_iter().filter(|(_, expected)| **expected > 0.0)
            {
                let rate = rate_per_1000(expected, observed[cell], period);
                if expected > self.fewest_people {
                    (sums[cell], measured[cell]) = (sums[cell] + rate, measured[cell] + 1.0);
                }
                outputs.count("negative rates in single periods", f64::from(rate < 0.0));
                let values = [expected, observed[cell], rate].map(Cell::from);
                periods.push(
                    [period.0.into(), period.1.into()].into_iter().chain(key(cell)).chain(values),
                );
            }
            all_cohorts.push((period, [expected, observed]));
        }
        outputs.table("periods", periods.finish());

        let earlier = self.earlier_rates(inputs, shape)?;
        outputs.count(
            "groups with nobody at risk",
            measured.iter().filter(|&&periods| periods == 0.0).count() as f64,
        );
        let rates = Array4::from_shape_fn(shape, |cell| match measured[cell] {
            0.0 if self.earlier_weight > 0.0 => earlier[cell],
            0.0 => pooled(&all_cohorts, cell.0..cell.0 + 1)
                .or(pooled(&all_cohorts, 0..2))
                .unwrap_or(f64::NAN),
            periods => {
                (1.0 - self.earlier_weight) * sums[cell] / periods
                    + self.earlier_weight * earlier[cell]
            }
        });
        if rates.iter().any(|rate| rate.is_nan()) {
            return Err(
                surveys.fault("nobody in it entered before a period's first year. Check `periods`")
            );
        }
        let listed = |is_listed: &dyn Fn((usize, usize, usize, usize)) -> bool| {
            let cells = rates.indexed_iter().filter(|(cell, _)| is_listed(*cell));
            cells.map(|(cell, rate)| format!("{} ({rate:.1})", key(cell).join(" "))).join(", ")
        };
        // Nobody under ten can have entered ten years ago.
        let can_exist = |arrival, group: usize| {
            arrival == 0 || self.age_groups.get(group + 1).is_none_or(|&next| next > SETTLED_YEARS)
        };
        let unmeasured = listed(&|cell| measured[cell] == 0.0 && can_exist(cell.0, cell.3));
        if !unmeasured.is_empty() {
            let whose =
                if self.earlier_weight > 0.0 { "their earlier rates" } else { "a pooled rate" };
            outputs.note(format!(
                "these groups have too few people at risk, and were given {whose}: {unmeasured}"
            ));
        }
        let high = listed(&|cell| measured[cell] > 0.0 && rates[cell] > HIGHEST_RATE);
        if !high.is_empty() {
            outputs.warn(format!(
                "these rates per 1,000 are above {HIGHEST_RATE}, and may rest on a few records: {high}. Widen the groups, or set `fewest_people`"
            ));
        }
        let negative = rates
            .indexed_iter()
            .filter(|(_, rate)| **rate < 0.0)
            .map(|(cell, rate)| format!("{} ({rate:.1})", key(cell).join(" ")))
            .collect_vec();
        outputs.count("negative rates", negative.len() as f64);
        match (self.negative_rates, negative.join(", ")) {
            (_, list) if list.is_empty() => {}
            (Negative::Zero, list) => outputs.note(format!("negative rates were set to 0: {list}")),
            (Negative::Refuse, list) => {
                return Err(surveys.fault(format_args!(
                    "rates are negative for {list}. Widen the groups, or set `negative_rates: zero`"
                )));
            }
        }
        outputs
            .table("rates", Table::grid(&GROUPED_RATES, &by, [rates.mapv(|rate| rate.max(0.0))]));
        Ok(())
    }
}

/// The residual over the person-years of a cohort that dwindles at a steady rate.
fn rate_per_1000(expected: f64, observed: f64, Span(start, end): Span<i32>) -> f64 {
    1000.0 * (1.0 - pow(observed / expected, 1.0 / f64::from(end - start)))
}

/// The mean rate over the periods of everyone in these `arrivals`, if there is anyone.
fn pooled(cohorts: &[(Span<i32>, [Array4<f64>; 2])], arrivals: Range<usize>) -> Option<f64> {
    let rates = cohorts.iter().filter_map(|(period, both)| {
        let [expected, observed] =
            both.each_ref().map(|people| people.slice(s![arrivals.clone(), .., .., ..]).sum());
        (expected > 0.0).then(|| rate_per_1000(expected, observed, *period))
    });
    let rates = rates.collect_vec();
    (!rates.is_empty()).then(|| rates.iter().sum::<f64>() / rates.len() as f64)
}

impl EmigrationResidual {
    /// The expected and the observed cohorts at the period's end, by arrival, origin, sex and age group.
    fn cohorts(
        &self,
        surveys: &Table,
        survival: &PastSurvival,
        Span(start, end): Span<i32>,
    ) -> Result<[Array4<f64>; 2]> {
        if let Some(year) =
            [start, end].into_iter().find(|year| !surveys.integers("year").contains(year))
        {
            return Err(surveys.lacks(
                format_args!("there are no rows for {year}"),
                "Add that survey",
                Some("change `periods`"),
            ));
        }
        let (origin, sex, length) = (axes::origin(), axes::sex(), (end - start) as usize);
        let mut cohorts = [(); 2].map(|()| Array4::zeros((2, 2, 2, self.age_groups.len())));
        for row in surveys.rows().filter(|row| row.integer("entry_year") < start) {
            let Some(side) = [start, end].iter().position(|&year| year == row.integer("year"))
            else {
                continue;
            };
            let Some(age) = (row.integer("age") as usize).checked_sub(side * length) else {
                continue;
            };
            let arrival = Arrival::after((start - row.integer("entry_year")) as usize);
            let group = self.age_groups.partition_point(|&first| first <= age) - 1;
            let surviving =
                if side == 0 { survival.over(row, length, end, age + length)? } else { 1.0 };
            cohorts[side][[arrival.index(), row.position(&origin)?, row.position(&sex)?, group]] +=
                surviving * row.number("population");
        }
        Ok(cohorts)
    }

    fn earlier_rates(
        &self,
        inputs: &Inputs<'_>,
        shape: (usize, usize, usize, usize),
    ) -> Result<Array4<f64>> {
        let table = match inputs.optional("earlier_rates") {
            None if self.earlier_weight == 0.0 => return Ok(Array4::zeros(shape)),
            Some(table) if self.earlier_weight == 0.0 => {
                return Err(
                    table.fault("it has no weight. Set `earlier_weight`, or remove the input")
                );
            }
            _ => inputs.table("earlier_rates")?,
        };
        let first_ages = Axis::integers("age", self.age_groups.iter().copied()).ignoring_others();
        let by = [&axes::arrival(), &axes::origin(), &axes::sex(), &first_ages];
        let given = table.clone().map("rate_per_1000", |_| 1.0).sparse("rate_per_1000", by)?;
        let mut faults = Faults::default();
        let needed = iproduct!(0..2, 0..2, 0..2, 0..shape.3).filter(|&(arrival, .., group)| {
            arrival == 0 || self.age_groups[group] >= SETTLED_YEARS
        });
        faults.add_alike(needed.filter(|&cell| given[cell] == 0.0).map(|(a, o, x, group)| {
            let who =
                by.iter().zip([a, o, x, group]).map(|(axis, at)| &axis.levels()[at]).join(" ");
            table.lacks(format_args!("there is no rate for {who}"), "Add it", None)
        }));
        faults.or(table.sparse("rate_per_1000", by)?)
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    fn estimated(fewest_people: f64) -> Outputs {
        let surveys = "year,entry_year,race,origin,sex,age,population
            2015,2010,white,hispanic,male,0,990 2016,2010,white,hispanic,male,1,975
            2015,2010,white,hispanic,female,0,10 2016,2010,white,hispanic,female,1,5";
        let survival = "year,sex,group,age,survival_ratio 2015,male,a,0,1 2015,male,a,1,1 2015,female,a,0,1 2015,female,a,1,1";
        let files = [
            ("foreign_born", surveys),
            ("survival", survival),
            ("mortality_groups", "group,share a,1"),
        ];
        let params = format!(
            r#"{{"periods": [[2015, 2016]], "age_groups": [0], "negative_rates": "zero", "fewest_people": {fewest_people}}}"#
        );
        run::<EmigrationResidual>(&params, &files)
    }

    #[test]
    fn a_group_with_few_or_no_people_has_the_pooled_rate_or_a_warning() {
        // Of 1,000 in all, 20 left.
        let (mut all, mut large) = (estimated(0.0), estimated(100.0));
        assert_eq!((all.warnings().count(), large.warnings().count()), (1, 0));
        let women = "arrival=recent sex=female";
        assert_column(&all.take("rates").unwrap(), "rate_per_1000", women, &[20.0, 500.0]);
        assert_column(&large.take("rates").unwrap(), "rate_per_1000", women, &[20.0, 20.0]);
    }
}
