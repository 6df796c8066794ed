//! Each group's life expectancy tracks the national curve, and rates are made to match it.

use demography::interpolation::{linear, progress};
use demography::math::{exp, root};
use demography::{Nativity, Sex};
use itertools::iproduct;
use ndarray::{Array5, aview1, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{self, BySex, Checked, Races, within};
use stage::{Groups, Input, Inputs, Outputs, Stage, axes};
use tables::{Faults, Result, Schema};

use crate::complement::COMPLEMENT;
use crate::model::{Family, MODEL_TABLES, between};
use crate::schedules::{self, Assume, Conventions, OBSERVED_RATES, Schedules};
use crate::{life_expectancy, scale_to_life_expectancy};

/// Projects mortality through life expectancy. Each schedule's complement, the asymptote less its
/// life expectancy at the jump-off, shrinks at the national rate. Rates then come from model life
/// tables.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MortalityByLifeExpectancy {
    /// The last year of observed rates.
    jump_off_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The races that `groups` must place.
    #[serde(default)]
    races: Races,
    /// How life tables are made.
    life_table: Conventions,
    /// The level of the ultimate model life table. Log rates are interpolated between the
    /// jump-off's and its own to hit each year's life expectancy. Without it, each year after the
    /// jump-off has the model life table of its life expectancy.
    ultimate: Option<BySex>,
    /// A group whose life expectancy instead moves in a straight line to join another's.
    merge: Option<Merge>,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Merge {
    /// The group that moves.
    group: String,
    /// The group that it joins.
    into: String,
    /// The year from which it has that group's rates.
    by: i32,
}

impl Stage for MortalityByLifeExpectancy {
    const KIND: &'static str = "mortality-by-life-expectancy";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &OBSERVED_RATES),
        schedules::GROUPS_INPUT,
        Input::table("complement", &COMPLEMENT),
        Input::table("model_life_tables", &MODEL_TABLES),
        schedules::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &schedules::TABLES;

    fn check(&self) -> Checked {
        params::horizon("jump_off_year", self.jump_off_year, self.last_year)?;
        self.life_table.check()?;
        self.ultimate.map_or(Ok(()), |ultimate| ultimate.check("ultimate", 1.0..=150.0))?;
        self.merge
            .as_ref()
            .map_or(Ok(()), |merge| within("merge.by", merge.by, self.jump_off_year + 1..=3000))?;
        self.assume.check(self.jump_off_year..=self.last_year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (group, conventions) = (Groups::axis_of(inputs.table("groups")?)?, &self.life_table);
        let jump_off =
            conventions.read(inputs.table("rates")?, self.jump_off_year, &group, outputs)?;
        let curves = inputs.table("complement")?;
        let (asymptotes, shrinking) =
            (curves.array("asymptote", [&axes::sex()])?, curves.array("rate", [&axes::sex()])?);
        let position = |name| params::position("merge", name, &group);
        let merge = self
            .merge
            .as_ref()
            .map(|merge| {
                Ok::<_, Faults>((position(&merge.group)?, position(&merge.into)?, merge.by))
            })
            .transpose()?;

        let years = self.jump_off_year..=self.last_year;
        let mut rates =
            Array5::zeros((years.clone().count(), 2, 2, group.len(), conventions.open_age + 1));
        for sex in Sex::ALL {
            let family = Family::read(inputs.table("model_life_tables")?, sex, conventions)?;
            let ultimate =
                self.ultimate.map(|levels| family.target(levels.of(sex), outputs)).transpose()?;
            for (nativity, g, (t, year)) in
                iproduct!(Nativity::ALL, 0..group.len(), years.clone().enumerate())
            {
                let curve = Curve {
                    asymptote: asymptotes[sex.index()],
                    rate: shrinking[sex.index()],
                    infant_years_lived: conventions.infant(nativity),
                    family: &family,
                    ultimate: ultimate.as_deref(),
                };
                let start =
                    |g: usize| jump_off.slice(s![nativity.index(), sex.index(), g, ..]).to_vec();
                let schedule = match merge.filter(|merge| merge.0 == g) {
                    _ if t == 0 => Some(start(g)),
                    None => curve.track(&start(g), year - self.jump_off_year)?,
                    Some((_, into, by)) if year >= by => {
                        curve.track(&start(into), year - self.jump_off_year)?
                    }
                    Some((_, into, by)) => {
                        match curve.track(&start(into), by - self.jump_off_year)? {
                            Some(joined) => curve.approach(
                                &start(g),
                                &joined,
                                progress(year, self.jump_off_year, by),
                            )?,
                            None => None,
                        }
                    }
                };
                let schedule = schedule.ok_or_else(|| {
                    curves.fault(format_args!("no rates give {sex} {} its life expectancy in {year}. Check the asymptote and `ultimate`", group.levels()[g]))
                })?;
                rates
                    .slice_mut(s![t, nativity.index(), sex.index(), g, ..])
                    .assign(&aview1(&schedule));
            }
        }
        Schedules { years, group, rates, conventions }.write(
            self.races,
            &self.assume,
            inputs,
            outputs,
        )
    }
}

/// One sex's national curve, and its way from life expectancy to rates.
struct Curve<'a> {
    asymptote: f64,
    rate: f64,
    infant_years_lived: f64,
    family: &'a Family<'a>,
    ultimate: Option<&'a [f64]>,
}

impl Curve<'_> {
    fn level(&self, rates: &[f64]) -> f64 {
        life_expectancy(rates, self.infant_years_lived)
    }

    /// The rates, `years` on, of a schedule that tracks the curve from `start`.
    fn track(&self, start: &[f64], years: i32) -> Result<Option<Vec<f64>>> {
        let level = self.asymptote
            - (self.asymptote - self.level(start)) * exp(self.rate * f64::from(years));
        let Some(ultimate) = self.ultimate else { return self.model(level) };
        // Past the ultimate table, the same line carries on.
        let along = root(|along| self.level(&between(start, ultimate, along)) - level, -1.0, 3.0);
        Ok(along.map(|along| between(start, ultimate, along)))
    }

    /// The rates a fraction `along` the straight way, in life expectancy, from `start` to `end`.
    fn approach(&self, start: &[f64], end: &[f64], along: f64) -> Result<Option<Vec<f64>>> {
        let level = linear(self.level(start), self.level(end), along);
        match self.ultimate {
            Some(_) => Ok(scale_to_life_expectancy(
                &between(start, end, along),
                level,
                self.infant_years_lived,
            )),
            None => self.model(level),
        }
    }

    /// The model table, scaled by the little that interpolation leaves it off `level`.
    fn model(&self, level: f64) -> Result<Option<Vec<f64>>> {
        Ok(scale_to_life_expectancy(&self.family.at(level)?, level, self.infant_years_lived))
    }
}
