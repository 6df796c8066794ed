//! Model life tables: one family's death rates at several levels of life expectancy.

use std::collections::BTreeMap;

use demography::interpolation::log_linear;
use demography::{LifeTable, Sex};
use itertools::Itertools;
use stage::Outputs;
use stage::columns::{AGE, SEX};
use stage::schemas::DEATH_RATE;
use tables::{Column, Result, Schema, Table, Type};

use crate::schedules::Conventions;
use crate::{life_expectancy, scale_to_life_expectancy};

pub(crate) const MODEL_TABLES: Schema = Schema {
    about: "One family of model life tables",
    columns: &[
        SEX,
        Column::new("level", Type::Decimal, "the table's life expectancy at birth"),
        AGE,
        DEATH_RATE,
    ],
};

/// The tables of one sex, in order of level, closed at the open age.
pub(crate) struct Family<'a> {
    source: &'a Table,
    sex: Sex,
    levels: Vec<(f64, Vec<f64>)>,
    infant_years_lived: f64,
}

impl<'a> Family<'a> {
    pub(crate) fn read(source: &'a Table, sex: Sex, conventions: &Conventions) -> Result<Self> {
        let mut by_level: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
        for row in source.rows().filter(|row| row.text("sex") == sex.word()) {
            let rates = by_level.entry(row.text("level")).or_default();
            if row.integer("age") as usize != rates.len() {
                return Err(row.fault(
                    "age",
                    format_args!("the row for age {} is missing before it. Add it", rates.len()),
                ));
            }
            rates.push(row.number("rate"));
        }
        let Conventions { open_age, infant_years_lived, .. } = *conventions;
        let close = |(level, mut rates): (&str, Vec<f64>)| {
            let fault = |problem: &dyn std::fmt::Display| {
                source.fault(format_args!("{sex}, level {level}: {problem}. Correct it"))
            };
            // Some published tables pad their last ages with zeros.
            while rates.len() > open_age + 1 && rates.last() == Some(&0.0) {
                rates.pop();
            }
            if rates.len() <= open_age {
                return Err(fault(&format_args!(
                    "there are no rows for ages {} to {open_age}",
                    rates.len()
                )));
            }
            let table =
                LifeTable::from_rates(&rates, infant_years_lived).map_err(|error| fault(&error))?;
            Ok((level.parse().map_err(|error| fault(&error))?, table.rates_closed_at(open_age)))
        };
        let mut levels: Vec<(f64, _)> = by_level.into_iter().map(close).try_collect()?;
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        if levels.is_empty() {
            return Err(source.lacks(
                format_args!("there are no rows for {sex}"),
                "Add them",
                None,
            ));
        }
        Ok(Self { source, sex, levels, infant_years_lived })
    }

    /// The rates at `level`, with a note if they had to be scaled.
    pub(crate) fn target(&self, level: f64, outputs: &mut Outputs) -> Result<Vec<f64>> {
        if matches!(self.levels[..], [(only, _)] if only != level) {
            outputs.note(format!("there is one {} model life table, so its rates were scaled alike to level {level:.2}", self.sex));
        }
        self.at(level)
    }

    /// The rates at `level`. Between two tables, log rates are interpolated. A family of one
    /// table has its rates scaled alike.
    pub(crate) fn at(&self, level: f64) -> Result<Vec<f64>> {
        let beyond = || {
            let (lowest, highest) = (self.levels[0].0, self.levels[self.levels.len() - 1].0);
            self.source.fault(format_args!(
                "its {} levels, {lowest} to {highest}, do not reach {level:.2}. Add tables that do",
                self.sex
            ))
        };
        match &self.levels[..] {
            [(only, rates)] if *only == level => Ok(rates.clone()),
            [(only, rates)] => {
                let wanted = life_expectancy(rates, self.infant_years_lived) + level - only;
                scale_to_life_expectancy(rates, wanted, self.infant_years_lived).ok_or_else(beyond)
            }
            levels => {
                let (below, above) = levels
                    .iter()
                    .tuple_windows()
                    .find(|(a, b)| (a.0..=b.0).contains(&level))
                    .ok_or_else(beyond)?;
                Ok(between(&below.1, &above.1, (level - below.0) / (above.0 - below.0)))
            }
        }
    }
}

/// The rates a fraction `along` the log-linear way from one schedule to another.
pub(crate) fn between(from: &[f64], to: &[f64], along: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(&from, &to)| log_linear(from, to, along)).collect()
}
