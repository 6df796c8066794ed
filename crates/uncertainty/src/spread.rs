//! The kind `spread`.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use demography::math::ln;
use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, number, people};
use stage::params::{Checked, within};
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Cell, Column, Faults, Result, Row, Rows, Schema, Table, Unit};

use crate::autoregression::{Autoregression, FEWEST_PAIRS, MOST_PERSISTENCE};
use crate::measures::{Component, PARAMETERS};

/// A column that may be left out, or have blank cells.
const fn with_gaps(column: Column) -> Column {
    column.optional().in_a_path()
}

pub(crate) const HISTORY: Schema = Schema {
    about: "The whole population's past, a row for each year; a blank cell is unknown",
    columns: &[
        CALENDAR_YEAR,
        with_gaps(number("total_fertility", Unit::Ratio, "births per woman").between(0.3, 12.0)),
        with_gaps(
            number("life_expectancy", Unit::Years, "years of life at birth").between(10.0, 100.0),
        ),
        with_gaps(
            number("life_expectancy_65", Unit::Years, "years of life left at 65")
                .between(3.0, 40.0),
        ),
        with_gaps(number(
            "net_migration",
            Unit::NetPeople,
            "people who arrived less those who left",
        )),
        with_gaps(people("population", "the population, which net migration needs")),
    ],
};

/// No country has gained or lost a larger share of its people by migration in a year; and none has
/// kept under the smaller one.
const MOST_MIGRATION: f64 = 0.5;
const LEAST_MIGRATION: f64 = 5e-5;

/// Fits how far fertility, mortality and migration have strayed from a steady path, for `intervals`.
/// Each is a first-order autoregression. Mortality is measured at 65 if the history has that, since
/// it is the old whose numbers it changes most.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Spread {
    /// How many of the history's last years to fit; all if left out.
    window: Option<i32>,
    /// Years that say nothing of a component's future, like `{ mortality: [2020, 2021] }`.
    #[serde(default)]
    leave_out: BTreeMap<Component, Vec<i32>>,
}

impl Stage for Spread {
    const KIND: &'static str = "spread";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::table("history", &HISTORY)];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("parameters", &PARAMETERS)];

    fn check(&self) -> Checked {
        self.window
            .map_or(Ok(()), |window| within("window", window, FEWEST_PAIRS as i32 + 2..=1000))
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let history = inputs.table("history")?;
        let (first, last) =
            history.integers("year").into_iter().minmax().into_option().unwrap_or_default();
        let wanted = self.window.map_or(first, |window| last + 1 - window);
        if wanted < first {
            outputs.note(format!("the history starts in {first}, so it is shorter than `window`"));
        }
        let years = wanted.max(first)..=last;
        outputs.count("first year fitted", (*years.start()).into());
        outputs.count("last year fitted", last.into());

        let (mut faults, mut rows) = (Faults::default(), Rows::new(&PARAMETERS));
        let is_given = |name: &str| {
            history.has(name) && history.numbers(name).iter().any(|value| !value.is_nan())
        };
        for component in Component::ALL {
            let left_out = self.leave_out.get(&component).map_or(&[][..], Vec::as_slice);
            let unused = left_out.iter().filter(|year| !years.contains(year)).join(", ");
            if !unused.is_empty() {
                outputs.note(format!("`leave_out` names {unused}, which it would not have fitted"));
            }
            let Some(&measure) = component.measures().iter().find(|measure| is_given(measure))
            else {
                outputs.note(format!(
                    "the history has no {}, so {} will not vary, and the intervals will be too narrow",
                    component.measures().join(" or "),
                    component.word()
                ));
                continue;
            };
            let model = fit(history, component, measure, years.clone(), left_out, outputs);
            if let Some(model) = faults.keep(model) {
                let numbers = [
                    model.pairs as f64,
                    model.mean.unwrap_or(0.0),
                    model.persistence,
                    model.persistence_error,
                    model.innovation,
                ];
                rows.push([Cell::text(measure)].into_iter().chain(numbers.map(Cell::from)));
            }
        }
        let parameters = faults.or(rows.finish())?;
        if parameters.is_empty() {
            return Err(history.fault("it has nothing to fit. Add total_fertility, life_expectancy, or net_migration and population"));
        }
        outputs.table("parameters", parameters);
        Ok(())
    }
}

fn fit(
    history: &Table,
    component: Component,
    measure: &str,
    years: RangeInclusive<i32>,
    left_out: &[i32],
    outputs: &mut Outputs,
) -> Result<Autoregression> {
    if component == Component::Migration && !history.has("population") {
        return Err(history.fault("net migration is fitted per head. Add a column population"));
    }
    let mut values = vec![f64::NAN; years.clone().count()];
    for row in history.rows() {
        let year = row.integer("year");
        if years.contains(&year) && !left_out.contains(&year) {
            values[(year - years.start()) as usize] = modelled(row, component, measure)?;
        }
    }
    // Years that were filled in lie on the line between their neighbours, but for rounding.
    let bends = values
        .windows(3)
        .map(|window| (window[0] - 2.0 * window[1] + window[2]).abs())
        .filter(|bend| bend.is_finite())
        .collect_vec();
    let usual = bends.iter().sum::<f64>() / bends.len() as f64;
    let is_filled_in =
        5 * bends.iter().filter(|&&bend| bend < 0.2 * usual).count() > 3 * bends.len();
    if component.is_in_changes() {
        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    }
    let model = Autoregression::fit(&values, component.has_mean());
    if model.pairs < FEWEST_PAIRS {
        let (least, start, end) =
            (FEWEST_PAIRS + 1 + usize::from(component.is_in_changes()), years.start(), years.end());
        return Err(history.fault(format_args!(
            "{measure} has too few years running from {start} to {end}. Give {least} or more single years, or remove the column"
        )));
    }
    let largest = values.iter().fold(0.0, |largest, value| f64::max(largest, value.abs()));
    if model.innovation.is_nan() || model.innovation <= 1e-9 * largest {
        return Err(history.fault(format_args!(
            "{measure} never leaves a straight line, so it shows no spread. Give observed values, or remove the column"
        )));
    }
    if component == Component::Migration && largest < LEAST_MIGRATION {
        outputs.note("net migration is never as much as 1 in 20,000 people; check that it is not in thousands, or a rate");
    }
    if is_filled_in
        || model.persistence >= if component.is_in_changes() { 0.9 } else { MOST_PERSISTENCE }
    {
        outputs.note(format!("{measure} is so smooth that it may have been interpolated, or has a trend; its spread is not to be trusted"));
    }
    Ok(model)
}

/// A year's value on the scale that is modelled.
fn modelled(row: Row<'_>, component: Component, measure: &str) -> Result<f64> {
    let known = |column| match row.number(column) {
        value if value.is_infinite() => {
            Err(row.fault(column, "a history has no baseline. Give a number, or leave it blank"))
        }
        value => Ok(value),
    };
    match component {
        Component::Fertility => known(measure).map(ln),
        Component::Mortality => known(measure),
        Component::Migration => match known(measure)? / known("population")? {
            rate if rate.abs() > MOST_MIGRATION => {
                Err(row.fault(measure, "it is over half the population. Give both in people"))
            }
            rate => Ok(rate),
        },
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn each_component_is_fitted_on_its_own_scale() {
        // Fertility doubles, stays, halves and stays. Life expectancy gains 1, 1, 0 and 0 years, and
        // so many people in 100 come. Before the window, all is wild.
        let row = |t: usize| {
            let (fertility, gained, came) =
                ([1, 2, 2, 1][t % 4], t / 4 * 2 + (t % 4).min(2), [1, 1, 0, 0][t % 4]);
            format!("{},{fertility},{},{came},100", 2000 + t, 70 + gained)
        };
        let history = format!(
            "year,total_fertility,life_expectancy,net_migration,population 1999,9,20,40,100 {}",
            (0..17).map(row).join(" ")
        );
        let params = r#"{ "window": 17, "leave_out": { "migration": [2016] } }"#;
        let table = run::<Spread>(params, &[("history", &history)]).take("parameters").unwrap();
        assert_column(&table, "pairs", "", &[15.0; 3]);
        assert_column(&table, "mean", "", &[0.0, 0.5, 0.005]);
        // Of fifteen neighbours, eight are on one side of the mean and seven on opposite sides.
        assert_column(&table, "persistence", "", &[0.0, 1.0 / 15.0, 1.0 / 15.0]);
        assert_column(&table, "innovation", "measure=total_fertility", &[ln(2.0) * 0.5_f64.sqrt()]);
    }
}
