//! Observed death rates and life tables.

use std::ops::RangeInclusive;

use demography::math::{exp, ratio};
use demography::{AgeGroup, LifeTable, Sex};
use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array5, ArrayView1, Axis as Dim, Zip, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::estimating::{BRIDGE_INPUT, Event, Exposure, note_jumps, note_unusual};
use stage::params::{Checked, Span, require, within};
use stage::schemas::{DEATH_COUNTS, DENOMINATORS, GROUPS, LIFE_TABLES};
use stage::{Input, Inputs, Outputs, Stage, Tabulation, Unknown, axes};
use tables::{Axis, Result, Schema, Table};

use crate::OldAges;
use crate::closing::lie_on_trend;
use crate::schedules::{LifeTableColumns, OBSERVED_RATES, RATES_BY_SEX};
use crate::trend::HISTORY;

/// The life expectancies at birth of males and of females that nearly all populations have had.
const USUAL_LIFE_EXPECTANCY: [RangeInclusive<f64>; 2] = [25.0..=86.0, 25.0..=90.0];

/// The death rate at 99 is about 0.3 or more in national life tables. The bound is a tenth lower at each younger age.
const LEAST_RATE_AT_99: f64 = 0.2;

/// Estimates death rates and life tables by year, group, sex and perhaps nativity: deaths over
/// the mid-year population. Grouped ages are graduated. Where one side has only the four bridged
/// races, the other is bridged too.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MortalityRates {
    /// The first and last year.
    years: Span<i32>,
    /// Years to leave out, such as 2020.
    #[serde(default)]
    leave_out: Vec<i32>,
    /// Whether natives and the foreign born get their own rates.
    by_nativity: bool,
    /// Each year's rates pool its counts with those of the years before it, this many in all.
    #[serde(default = "one_year")]
    pool_years: usize,
    /// The last, open age of the counts; older deaths and people are added to it.
    counts_end_at: usize,
    /// The last, open age of the rates.
    open_age: usize,
    /// The rule that extends rates from the one to the other.
    old_ages: Option<OldAges>,
    /// The part of a year lived by an infant who dies.
    infant_years_lived: f64,
    /// What to do with unknown ages, races, origins and nativities.
    #[serde(default)]
    unknown: Unknown,
}

const fn one_year() -> usize {
    1
}

impl Stage for MortalityRates {
    const KIND: &'static str = "mortality-rates";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("deaths", &DEATH_COUNTS),
        Input::table("population", &DENOMINATORS),
        Input::table("groups", &GROUPS).optional(),
        BRIDGE_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        ("rates", &OBSERVED_RATES),
        ("life_tables", &LIFE_TABLES),
        ("national_rates", &RATES_BY_SEX),
        ("life_expectancy", &HISTORY),
    ];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=self.years.0.saturating_add(200).min(3000))?;
        self.leave_out
            .iter()
            .try_for_each(|&year| within("leave_out", year, self.years.range()))?;
        require(!self.kept_years().is_empty(), "leave_out", "it leaves no year. Leave out fewer")?;
        within("pool_years", self.pool_years, 1..=200)?;
        within("open_age", self.open_age, 1..=AgeGroup::OLDEST)?;
        within("counts_end_at", self.counts_end_at, 1..=self.open_age)?;
        require(
            self.counts_end_at == self.open_age || self.old_ages.is_some(),
            "counts_end_at",
            "it is below `open_age`. Name a rule in `old_ages`",
        )?;
        within("infant_years_lived", self.infant_years_lived, 0.0..=1.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let records =
            self.unknown.resolve("deaths", inputs.table("deaths")?, &DEATH_COUNTS, outputs)?;
        let (mapping, population, years) =
            (inputs.optional("groups"), inputs.table("population")?, self.kept_years());
        if let Some(table) = [&records, population]
            .into_iter()
            .find(|table| self.by_nativity && !table.has("nativity"))
        {
            return Err(table.lacks(
                "there is no column nativity",
                "Add it",
                Some("set `by_nativity: false`"),
            ));
        }
        let group = Tabulation::groups(mapping, &records)?;
        let tabulation = Tabulation {
            years: &years,
            mapping,
            group: &group,
            ages: 0..=self.counts_end_at,
            spreads_open_group: false,
        };
        let sides = [&records, population];
        let exposure =
            Exposure::new(Event::Death, sides, mapping, inputs.optional("bridge"), outputs)?;
        let (people, deaths) =
            (exposure.at_risk(&tabulation)?, exposure.events(&tabulation, outputs)?);
        if deaths.sum() > people.sum() {
            return Err(population.fault(format_args!(
                "it has {:.0} people, and there are {:.0} deaths. If it is in thousands, set `multiply: {{ population: 1000 }}`",
                people.sum(),
                deaths.sum()
            )));
        }
        for (counted, counts) in [("deaths", &deaths), ("people", &people)] {
            let by_group = counts.sum_axis(Dim(4)).sum_axis(Dim(2)).sum_axis(Dim(1));
            let series = group.levels().iter().zip(by_group.columns());
            note_jumps(
                outputs,
                counted,
                &years,
                series.map(|(group, by_year)| (format!("group {group}"), by_year.to_vec())),
            );
        }
        let (deaths, people) = (self.pool(deaths), self.pool(people));

        let (mut levels, mut oldest) = ([vec![], vec![]], vec![]);
        let (mut columns, mut rates) = (LifeTableColumns::default(), vec![]);
        let (year, nativity, sex, age) = (
            Axis::years(years.clone()),
            axes::nativity(),
            axes::sex(),
            Axis::ages(0..=self.open_age),
        );
        for (t, n, x, g) in iproduct!(0..years.len(), 0..deaths.dim().1, 0..2, 0..group.len()) {
            let nativity = self.by_nativity.then(|| format!("{} ", nativity.levels()[n]));
            let (sex, group) = (&sex.levels()[x], &group.levels()[g]);
            let whose = format!("{}{sex} {group} in {}", nativity.unwrap_or_default(), years[t]);
            let table = self
                .life_table(deaths.slice(s![t, n, x, g, ..]), people.slice(s![t, n, x, g, ..]))
                .map_err(|problem| records.fault(format_args!("{whose}: {problem}")))?;
            oldest.push((whose.clone(), table.death_rates()[self.last_closed_age()]));
            levels[x].push((whose, table.life_expectancies()[0]));
            rates.extend_from_slice(table.death_rates());
            columns.push(&table);
        }
        for (levels, usual) in levels.into_iter().zip(USUAL_LIFE_EXPECTANCY) {
            note_unusual(outputs, "life expectancy", usual, levels.into_iter());
        }
        self.note_flat_old_ages(&oldest, outputs);
        let by = [
            Some(&year),
            self.by_nativity.then_some(&nativity),
            Some(&sex),
            Some(&group),
            Some(&age),
        ]
        .into_iter()
        .flatten()
        .collect_vec();
        outputs.table("rates", Table::grid(&OBSERVED_RATES, &by, [rates]));
        outputs.table("life_tables", columns.finish(&LIFE_TABLES, &by));

        let [deaths, people] =
            [deaths, people].map(|counts| counts.sum_axis(Dim(3)).sum_axis(Dim(1)));
        self.note_closed_end(&deaths, &people, outputs);
        let national = iproduct!(0..years.len(), Sex::ALL).map(|(t, sex)| {
            self.life_table(
                deaths.slice(s![t, sex.index(), ..]),
                people.slice(s![t, sex.index(), ..]),
            )
        });
        let national: Vec<_> = national.try_collect().map_err(|problem| records.fault(problem))?;
        outputs.table(
            "national_rates",
            Table::grid(
                &RATES_BY_SEX,
                &[&year, &sex, &age],
                [national.iter().flat_map(LifeTable::death_rates).copied()],
            ),
        );
        outputs.table(
            "life_expectancy",
            Table::grid(
                &HISTORY,
                &[&year, &sex],
                [national.iter().map(|table| table.life_expectancies()[0])],
            ),
        );
        Ok(())
    }
}

impl MortalityRates {
    fn kept_years(&self) -> Vec<i32> {
        self.years.range().filter(|year| !self.leave_out.contains(year)).collect()
    }

    /// The last closed age up to 99.
    fn last_closed_age(&self) -> usize {
        (self.open_age - 1).min(99)
    }

    /// Notes the schedules, each with whose it is, whose extended `rates` at the last closed age are too low.
    fn note_flat_old_ages(&self, rates: &[(String, f64)], outputs: &mut Outputs) {
        let age = self.last_closed_age();
        let least = LEAST_RATE_AT_99 * exp(-0.1 * (99 - age) as f64);
        let low =
            rates.iter().filter(|(_, rate)| age >= self.counts_end_at.max(90) && *rate < least);
        if let Some((whose, rate)) = low.clone().min_by(|(_, a), (_, b)| a.total_cmp(b)) {
            outputs.note(format!(
                "`old_ages` gives {whose} a death rate of {rate:.2} at {age}, where real populations have over {least:.2}; \
                 schedules that are so low: {}. Deaths at the open age may be undercounted; combine groups, or try the other rule",
                low.count()
            ));
        }
    }

    /// Notes counts, by year, sex and age, whose open age looks like the last of a table cut short.
    fn note_closed_end(&self, deaths: &Array3<f64>, people: &Array3<f64>, outputs: &mut Outputs) {
        let rates = Zip::from(deaths).and(people).map_collect(|&died, &alive| ratio(died, alive));
        let last = self.counts_end_at;
        if last < 100
            && lie_on_trend(
                &rates.rows().into_iter().map(|schedule| schedule.to_vec()).collect_vec(),
            )
        {
            outputs.note(format!(
                "the rate at the open age, {last}, is far too low for everyone above it; \
                 check that the counts do not stop there"
            ));
        }
    }

    /// Sums over the pooled years, and over nativity unless it is kept.
    fn pool(&self, mut counts: Array5<f64>) -> Array5<f64> {
        if !self.by_nativity {
            counts = counts.sum_axis(Dim(1)).insert_axis(Dim(1));
        }
        for t in (0..counts.dim().0).rev() {
            let pooled = counts
                .slice(s![(t + 1).saturating_sub(self.pool_years)..=t, .., .., .., ..])
                .sum_axis(Dim(0));
            counts.index_axis_mut(Dim(0), t).assign(&pooled);
        }
        counts
    }

    fn life_table(
        &self,
        deaths: ArrayView1<'_, f64>,
        people: ArrayView1<'_, f64>,
    ) -> std::result::Result<LifeTable, String> {
        const THIN: &str = "Lower `counts_end_at`, raise `pool_years`, or combine groups";
        if let Some(age) = (0..deaths.len()).find(|&age| deaths[age] > 2.0 * people[age]) {
            return Err(format!(
                "at age {age} there are {:.1} deaths among {:.1} people. {THIN}",
                deaths[age], people[age]
            ));
        }
        let mut rates =
            deaths.iter().zip(people).map(|(&deaths, &people)| ratio(deaths, people)).collect_vec();
        if let Some(rule) = self.old_ages.filter(|_| self.counts_end_at < self.open_age) {
            rates = rule.extend(&rates, self.open_age).ok_or(format!(
                "there are too few deaths at the last ages to extend them. {THIN}"
            ))?;
        }
        LifeTable::from_rates(&rates, self.infant_years_lived)
            .map_err(|error| format!("{error}. {THIN}"))
    }
}
