//! Every schedule converges log-linearly on a model life table.

use demography::Sex;
use demography::interpolation::{log_linear, progress};
use ndarray::Array5;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, SEX};
use stage::params::{self, BySex, Checked, Races, Span, require, within};
use stage::schemas::LIFE_EXPECTANCY;
use stage::{Groups, Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema, Table};

use crate::model::{Family, MODEL_TABLES};
use crate::schedules::{self, Assume, Conventions, OBSERVED_RATES, RATES_BY_SEX, Schedules};
use crate::trend::{HISTORY, Trend};

const TREND: Schema = Schema {
    about: "Life expectancy at birth along its fitted trend",
    columns: &[CALENDAR_YEAR, SEX, LIFE_EXPECTANCY],
};

/// Projects mortality: the log of each death rate moves in a straight line from the jump-off year
/// to that of a model life table, and stays there. A rate of 0 has no log, so it moves linearly.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Mortality {
    /// The last year of observed rates.
    jump_off_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The races that `groups` must place.
    #[serde(default)]
    races: Races,
    /// How life tables are made.
    life_table: Conventions,
    /// The year in which the schedules reach the model life table.
    converge_in: i32,
    /// The life expectancy of that table: `extrapolated`, or `{ male: …, female: … }`.
    target: Target,
    /// How life expectancy is extrapolated to `converge_in`.
    trend: Option<TrendParams>,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "`extrapolated`, or life expectancies like { male: 88, female: 91 }")]
enum Target {
    Stated(BySex),
    Rule(Rule),
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Rule {
    Extrapolated,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct TrendParams {
    /// The first and last year of `life_expectancy` to fit.
    years: Span<i32>,
    /// The life expectancy that is approached but never reached.
    limit: f64,
}

impl Stage for Mortality {
    const KIND: &'static str = "mortality";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &OBSERVED_RATES),
        schedules::GROUPS_INPUT,
        Input::table("model_life_tables", &MODEL_TABLES),
        Input::table("life_expectancy", &HISTORY).optional(),
        schedules::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        schedules::TABLES[0],
        schedules::TABLES[1],
        schedules::TABLES[2],
        ("life_expectancy_trend", &TREND),
        ("target", &RATES_BY_SEX),
    ];

    fn check(&self) -> Checked {
        params::horizon("jump_off_year", self.jump_off_year, self.last_year)?;
        self.life_table.check()?;
        within("converge_in", self.converge_in, self.jump_off_year + 1..=3000)?;
        if let Some(trend) = self.trend {
            trend.years.check("trend.years", 1700..=self.last_year)?;
            within("trend.limit", trend.limit, 1.0..=150.0)?;
        }
        match self.target {
            Target::Stated(stated) => stated.check("target", 1.0..=150.0)?,
            Target::Rule(_) => require(
                self.trend.is_some(),
                "target",
                "there is no `trend` to extrapolate. Give one",
            )?,
        }
        self.assume.check(self.jump_off_year..=self.last_year)
    }

    fn writes(&self, table: &str) -> bool {
        table != "life_expectancy_trend" || self.trend.is_some()
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (group, conventions) = (Groups::axis_of(inputs.table("groups")?)?, &self.life_table);
        let jump_off =
            conventions.read(inputs.table("rates")?, self.jump_off_year, &group, outputs)?;
        let trends = self.extrapolate(inputs, outputs)?;
        let mut target = vec![];
        for sex in Sex::ALL {
            let level = match self.target {
                Target::Stated(stated) => stated.of(sex),
                Target::Rule(Rule::Extrapolated) => trends[sex.index()].at(self.converge_in),
            };
            outputs.count(format!("{sex} target life expectancy"), level);
            target.push(
                Family::read(inputs.table("model_life_tables")?, sex, conventions)?
                    .target(level, outputs)?,
            );
        }
        outputs.table(
            "target",
            Table::grid(&RATES_BY_SEX, &[&axes::sex(), &conventions.ages()], [target.concat()]),
        );

        let years = self.jump_off_year..=self.last_year;
        let shape = (years.clone().count(), 2, 2, group.len(), conventions.open_age + 1);
        let rates = Array5::from_shape_fn(shape, |(t, nativity, sex, g, x)| {
            let along =
                progress(self.jump_off_year + t as i32, self.jump_off_year, self.converge_in);
            log_linear(jump_off[[nativity, sex, g, x]], target[sex][x], along)
        });
        Schedules { years, group, rates, conventions }.write(
            self.races,
            &self.assume,
            inputs,
            outputs,
        )
    }
}

impl Mortality {
    /// Each sex's trend; none without the parameter.
    fn extrapolate(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<Vec<Trend>> {
        let Some(TrendParams { years, limit }) = self.trend else { return Ok(vec![]) };
        let history = inputs.table("life_expectancy")?;
        let trends = Sex::ALL
            .into_iter()
            .map(|sex| Trend::fit(history, sex, years, limit))
            .collect::<Result<Vec<_>>>()?;
        let years = years.0..=self.last_year.max(self.converge_in);
        let values = years.clone().flat_map(|year| trends.iter().map(move |trend| trend.at(year)));
        outputs.table(
            "life_expectancy_trend",
            Table::grid(&TREND, &[&Axis::years(years), &axes::sex()], [values]),
        );
        Ok(trends)
    }
}
