//! The 2012 vintage, whose rates were not published.

use demography::RaceScheme;
use demography::interpolation::{linear, progress};
use demography::math::{exp, pow, ratio};
use demography::raking::scale_to;
use ndarray::{Array1, Array2, Axis as Dim};
use stage::axes;
use tables::{Axis, Table};

use crate::Result;
use crate::draft::{Draft, grid};
use crate::fertility::{self, MOTHERS, births_ratio};
use crate::groups::{self, FIVE};
use crate::immigration::{Curves, Immigration};
use crate::kinds::schema;
use crate::published::{AGES, Series};
use crate::recovery::Recovery;
use crate::sources::{Sources, national_fertility};

const YEARS: std::ops::RangeInclusive<i32> = 2012..=2060;
const CONTROL_YEAR: i32 = 2011;
const REJOIN_IN: i32 = 2030;
/// As the pipeline has it.
const HALF_LIFE: f64 = 15.0;

/// The paper's rate for 2009. The bridged-race estimates, whose AIAN population is larger than
/// the one that it used, give far less.
const AIAN_TOTAL_FERTILITY: f64 = 2.2;

/// Each region has the logs of its present and ultimate rates per 1,000; then the log of the
/// control, in millions.
struct Ultimate {
    /// By year from the control's, and region.
    sending: Array2<f64>,
}

impl Curves for Ultimate {
    fn totals(&self, parameters: &[f64]) -> Array2<f64> {
        let uncontrolled = Array2::from_shape_fn(self.sending.dim(), |(t, r)| {
            self.sending[[t, r]]
                * linear(
                    exp(parameters[2 * r + 1]),
                    exp(parameters[2 * r]),
                    pow(0.5, t as f64 / HALF_LIFE),
                )
                / 1000.0
        });
        let control = 1e6 * exp(parameters[parameters.len() - 1]) / uncontrolled.row(0).sum();
        Array2::from_shape_fn((YEARS.count(), self.sending.ncols()), |(t, r)| {
            let year = YEARS.start() + t as i32;
            let end = uncontrolled[[(year.max(REJOIN_IN) - CONTROL_YEAR) as usize, r]];
            linear(control * uncontrolled[[0, r]], end, progress(year, CONTROL_YEAR, REJOIN_IN))
        })
    }

    fn departures(&self, parameters: &[f64]) -> Vec<f64> {
        parameters.chunks_exact(2).map(|rates| (rates[1] - rates[0]) / 0.1).collect()
    }
}

pub(crate) fn calibrate(sources: &Sources, draft: &mut Draft) -> Result<()> {
    let published = Series::read(&sources.data, 2012, "")?;
    draft.set("sex_ratios", fertility::sex_ratios(&published, YEARS)?)?;
    draft.set_fitted("fertility_groups", groups::five(), 0)?;
    let (mut jump_off, mut target) = observed_fertility(sources)?;

    let countries = Sources::shipped("2012/countries.csv", "sending-regions/countries")?;
    let sending = sources.sending_population(&countries, [1980, *YEARS.end()])?;
    let region = axes::labels(&sending, "region");
    let curves = Ultimate {
        sending: sending
            .array("population", [&Axis::years(CONTROL_YEAR..=*YEARS.end()), &region])?,
    };
    draft.set_fitted("sending_population", sending, 0)?;

    let native_shares = native_shares_of_2013()?;
    let recovery = Recovery {
        sources,
        published: &published,
        years: YEARS,
        native_shares: &native_shares,
        mortality_year: 2009,
    };
    // A quarter of a million from each region, and a million in all.
    let start = curves
        .sending
        .row(0)
        .iter()
        .flat_map(|people| [demography::math::ln(2.5e8 / people); 2])
        .chain([0.0])
        .collect();
    let (margins, base) = recovery.first_base()?;
    let immigration = Immigration::seed(sources, &countries, &base, YEARS, *YEARS.end(), start)?;
    recovery.run(draft, (margins, base), &curves, immigration, |draft, parameters, gap| {
        if let Some(gap) = gap {
            let (early, late) = (births_ratio(gap, 2012..=2021), births_ratio(gap, 2046..=2060));
            jump_off *= early;
            // The target is about half of the rates in the late years.
            target *= early * (late / early).powi(2);
        }
        draft.set("fertility_rates", fertility::rates_table(&FIVE, MOTHERS, &jump_off)?)?;
        draft.set(
            "target_rates",
            grid("fertility/target_rates", &[&Axis::ages(MOTHERS)], target.iter().copied())?,
        )?;
        let rates =
            [0, 1].map(|which| parameters.chunks_exact(2).map(move |pair| exp(pair[which])));
        draft.set(
            "sending_rates",
            Table::grid(schema("immigration-to-ultimate/rates")?, &[&region], rates),
        )?;
        let control = 1e6 * exp(parameters[parameters.len() - 1]);
        draft.set(
            "immigration_control",
            grid("immigration-to-ultimate/control", &[&Axis::years([CONTROL_YEAR])], [control])?,
        )
    })
}

/// The groups' rates of 2009; and White women's, times how the nation's mean of 1990 to 2009
/// differs from its rate of 2009 at each age.
fn observed_fertility(sources: &Sources) -> Result<(Array2<f64>, Array1<f64>)> {
    let (ages, age) = ([*MOTHERS.start(), *MOTHERS.end()], Axis::ages(MOTHERS));
    let mut rates = sources
        .fertility(2009, ages, &groups::five())?
        .array("rate", [&Axis::words("group", FIVE), &age])?;
    scale_to(rates.row_mut(0), AIAN_TOTAL_FERTILITY);
    let national = national_fertility(&sources.data, &sources.denominators, [1990, 2009], ages)?
        .array("rate", [&Axis::years(1990..=2009), &age])?;
    let (mean, last) =
        (national.sum_axis(Dim(0)) / national.nrows() as f64, national.row(national.nrows() - 1));
    let target =
        Array1::from_shape_fn(age.len(), |x| rates[[FIVE.len() - 1, x]] * ratio(mean[x], last[x]));
    Ok((rates, target))
}

/// The 2012 files have no nativity, so the 2014 vintage's base lends its shares.
fn native_shares_of_2013() -> Result<Table> {
    let (race, age) = (axes::race(RaceScheme::ThirtyOne), Axis::ages(0..=AGES - 1));
    let base = Sources::shipped("2014/base_population.csv", "base-population/population")?;
    let people =
        base.array("population", [&race, &axes::origin(), &axes::sex(), &age, &axes::nativity()])?;
    let shares = people
        .rows()
        .into_iter()
        .map(|both| if both.sum() > 0.0 { both[0] / both.sum() } else { 1.0 });
    grid("base-population/native_shares", &[&race, &axes::origin(), &axes::sex(), &age], shares)
}
