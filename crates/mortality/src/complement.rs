//! Life expectancy as an asymptote less an exponentially shrinking complement, all fitted at once.

use demography::Sex;
use demography::math::{Line, exp, minimum};
use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{SEX, number};
use stage::params::{Checked, Span, within};
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Cell, Result, Rows, Schema, Unit};

use crate::trend::{HISTORY, observed};

pub(crate) const COMPLEMENT: Schema = Schema {
    about: "Each sex's curve: life expectancy = asymptote − level × exp(rate × years since the last one fitted)",
    columns: &[
        SEX,
        number("asymptote", Unit::Years, "the life expectancy that is approached"),
        number("rate", Unit::Plain, "the yearly change in the log of the complement")
            .between(-1.0, 0.0),
        number("level", Unit::Years, "the complement in the last year fitted").optional(),
    ],
};

/// Fits life expectancy's asymptote, and the rate and level of its complement, together by least
/// squares.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LifeExpectancyFit {
    /// The first and last year to fit.
    years: Span<i32>,
    /// The highest asymptote allowed. A history that does not slow down would have none.
    highest_asymptote: f64,
}

impl Stage for LifeExpectancyFit {
    const KIND: &'static str = "life-expectancy-fit";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::table("life_expectancy", &HISTORY)];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("complement", &COMPLEMENT)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=3000)?;
        within("highest_asymptote", self.highest_asymptote, 20.0..=150.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (history, mut rows) = (inputs.table("life_expectancy")?, Rows::new(&COMPLEMENT));
        for sex in Sex::ALL {
            let points = observed(history, sex, self.years)?
                .map(|row| {
                    (f64::from(row.integer("year") - self.years.1), row.number("life_expectancy"))
                })
                .collect_vec();
            // At a given rate the curve is a straight line in exp(rate × t).
            let fit = |rate: f64| {
                let points =
                    points.iter().map(|&(t, observed)| (exp(rate * t), observed)).collect_vec();
                let line = Line::fit(&points)
                    .filter(|line| line.intercept <= self.highest_asymptote)
                    .unwrap_or_else(|| {
                        let moment = |term: &dyn Fn(f64, f64) -> f64| {
                            points.iter().map(|&(x, y)| term(x, y)).sum::<f64>()
                        };
                        Line {
                            intercept: self.highest_asymptote,
                            slope: moment(&|x, y| x * (y - self.highest_asymptote))
                                / moment(&|x, _| x * x),
                        }
                    });
                (
                    line,
                    points
                        .iter()
                        .map(|&(x, observed)| (line.at(x) - observed).powi(2))
                        .sum::<f64>(),
                )
            };
            let rate = minimum(|rate| fit(rate).1, -0.3, -1e-5);
            let (line, _) = fit(rate);
            if points.len() < 3 || line.slope >= 0.0 {
                return Err(history.fault(format_args!(
                    "{sex} life expectancy does not rise over three years or more. Fit other years"
                )));
            }
            if line.intercept == self.highest_asymptote {
                outputs.note(format!("the {sex} asymptote is held at `highest_asymptote`"));
            }
            rows.push([Cell::text(sex), line.intercept.into(), rate.into(), (-line.slope).into()]);
        }
        outputs.table("complement", rows.finish());
        Ok(())
    }
}
