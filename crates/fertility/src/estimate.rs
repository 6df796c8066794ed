//! Observed fertility rates and sex ratios at birth.

use demography::Sex;
use demography::math::ratio;
use itertools::Itertools;
use ndarray::{Array3, Axis as Dim, Zip, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, GROUP, people};
use stage::estimating::{BRIDGE_INPUT, Event, Exposure, USUAL_FERTILITY, note_jumps, note_unusual};
use stage::params::{Checked, Span};
use stage::schemas::{BRIDGED_BIRTH_COUNTS, DENOMINATORS, GROUPS};
use stage::{Input, Inputs, Outputs, Stage, Tabulation, Unknown};
use tables::{Axis, Faults, Result, Schema, Table};

use crate::nativity;
use crate::schedules::{GROUP_SEX_RATIOS, OBSERVED_RATES, TOTAL_FERTILITY};

const BIRTH_TOTALS: Schema = Schema {
    about: "Total births in years that have no detail yet",
    columns: &[CALENDAR_YEAR, GROUP.optional(), people("births", "births")],
};

/// Estimates age-specific fertility rates by group and year: births over women. Births to younger
/// or older mothers count at the nearest age, and grouped ages are graduated. Where the women have
/// only the four bridged races, the mothers are bridged too, and the other way round.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FertilityRates {
    /// The first and last year.
    years: Span<i32>,
    /// The youngest and the oldest age of mothers.
    ages: Span<usize>,
    /// The years over which sex ratios are averaged. Without them, none are written.
    sex_ratio_years: Option<Span<i32>>,
    /// How a year in `birth_totals` gets its detail from the last full year before it.
    #[serde(default)]
    totals_by: TotalsBy,
    /// What to do with unknown ages, races, origins and nativities.
    #[serde(default)]
    unknown: Unknown,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum TotalsBy {
    /// The total is distributed like that year's births.
    #[default]
    Distribution,
    /// That year's rates are scaled to yield the total from this year's women.
    IndirectStandardisation,
}

impl Stage for FertilityRates {
    const KIND: &'static str = "fertility-rates";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("births", &BRIDGED_BIRTH_COUNTS),
        Input::table("population", &DENOMINATORS),
        Input::table("groups", &GROUPS).optional(),
        Input::table("birth_totals", &BIRTH_TOTALS).optional(),
        BRIDGE_INPUT,
        Input::table("nativity_sample", &BRIDGED_BIRTH_COUNTS)
            .about("A sample of births by nativity, for `births` that lack it. Its years are pooled. Each share rests on 30 births or more: it takes in nearby ages, and then other races, until it does")
            .optional(),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        ("rates", &OBSERVED_RATES),
        ("total_fertility", &TOTAL_FERTILITY),
        ("sex_ratios", &GROUP_SEX_RATIOS),
    ];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=self.years.0.saturating_add(200).min(3000))?;
        self.ages.check("ages", 1..=100)?;
        self.sex_ratio_years.map_or(Ok(()), |years| years.check("sex_ratio_years", 1700..=3000))
    }

    fn writes(&self, table: &str) -> bool {
        table != "sex_ratios" || self.sex_ratio_years.is_some()
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let mut records = self.unknown.resolve(
            "births",
            inputs.table("births")?,
            &BRIDGED_BIRTH_COUNTS,
            outputs,
        )?;
        if let Some(sample) = inputs.optional("nativity_sample") {
            let sample =
                self.unknown.resolve("nativity_sample", sample, &BRIDGED_BIRTH_COUNTS, outputs)?;
            records = nativity::split(&records, &sample, outputs)?;
        }
        let (mapping, totals, population) = (
            inputs.optional("groups"),
            inputs.optional("birth_totals"),
            inputs.table("population")?,
        );
        let (group, age) = (Tabulation::groups(mapping, &records)?, Axis::ages(self.ages.range()));
        let of_years = |years| Tabulation {
            years,
            mapping,
            group: &group,
            ages: self.ages.range(),
            spreads_open_group: true,
        };

        let years = self.years.range().collect_vec();
        let bare = totals.map(|totals| totals.integers("year")).unwrap_or_default();
        let full = years.iter().copied().filter(|year| !bare.contains(year)).collect_vec();
        let sides = [&records, population];
        let exposure =
            Exposure::new(Event::Birth, sides, mapping, inputs.optional("bridge"), outputs)?;
        let women = exposure.at_risk(&of_years(&years))?.sum_axis(Dim(2)).sum_axis(Dim(1));
        let counted = exposure.events(&of_years(&full), outputs)?.sum_axis(Dim(1)).sum_axis(Dim(1));

        let mut births = Array3::zeros(women.dim());
        for (t, year) in years.iter().enumerate() {
            let Some(last_full) = full.iter().rposition(|full| full <= year) else {
                return Err(Faults::at(
                    "params.years",
                    format_args!("{year} has a total but no full year before it. Start earlier"),
                ));
            };
            births.index_axis_mut(Dim(0), t).assign(&counted.index_axis(Dim(0), last_full));
            if let Some(totals) = totals.filter(|_| bare.contains(year)) {
                self.fit_total(
                    &mut births,
                    &women,
                    (t, (full[last_full] - self.years.0) as usize),
                    totals,
                    &group,
                )?;
            }
        }
        if let Some(((t, g, x), _)) =
            births.indexed_iter().find(|&(cell, &born)| born > women[cell])
        {
            let (year, group, age) = (years[t], &group.levels()[g], &age.levels()[x]);
            let fix = match women[[t, g, x]] {
                0.0 => {
                    "Add those women, or narrow `ages`, so that these births count at the nearest age"
                }
                _ => {
                    "Check that both cover the same people; if it is in thousands, set `multiply: { population: 1000 }`"
                }
            };
            let problem =
                format!("the group {group} has more births than women aged {age} in {year}. {fix}");
            return Err(population.fault(problem));
        }

        let (rates, year) = (
            Zip::from(&births).and(&women).map_collect(|&born, &women| ratio(born, women)),
            Axis::years(years.clone()),
        );
        note_the_implausible([&births, &women, &rates], &years, &group, outputs);
        outputs.table(
            "total_fertility",
            Table::grid(&TOTAL_FERTILITY, &[&year, &group], [rates.sum_axis(Dim(2))]),
        );
        outputs.table("rates", Table::grid(&OBSERVED_RATES, &[&year, &group, &age], [rates]));
        if let Some(span) = self.sex_ratio_years {
            let years = span.range().collect_vec();
            outputs.table(
                "sex_ratios",
                sex_ratios(&exposure.events, &Tabulation { years: &years, ..of_years(&full) })?,
            );
        }
        Ok(())
    }
}

impl FertilityRates {
    /// Turns year `t`, which holds the births of year `last_full`, into its own total.
    fn fit_total(
        &self,
        births: &mut Array3<f64>,
        women: &Array3<f64>,
        (t, last_full): (usize, usize),
        totals: &Table,
        group: &Axis,
    ) -> Result<()> {
        let mut of_year = births.index_axis_mut(Dim(0), t);
        if matches!(self.totals_by, TotalsBy::IndirectStandardisation) {
            Zip::from(&mut of_year)
                .and(women.index_axis(Dim(0), t))
                .and(women.index_axis(Dim(0), last_full))
                .for_each(|born, &now, &then| *born *= ratio(now, then));
        }
        let year = Axis::years([self.years.0 + t as i32]);
        if totals.has("group") {
            let totals = totals.array("births", [&year, group])?;
            of_year
                .outer_iter_mut()
                .zip(totals)
                .for_each(|(by_age, total)| demography::raking::scale_to(by_age, total));
        } else {
            demography::raking::scale_to(of_year, totals.array("births", [&year])?[0]);
        }
        Ok(())
    }
}

/// Each array is by year, group and age.
fn note_the_implausible(
    [births, women, rates]: [&Array3<f64>; 3],
    years: &[i32],
    group: &Axis,
    outputs: &mut Outputs,
) {
    let [births, women, totals] = [births, women, rates].map(|by_age| by_age.sum_axis(Dim(2)));
    for (counted, counts) in [("births", &births), ("women", &women)] {
        let series = group.levels().iter().zip(counts.columns());
        note_jumps(
            outputs,
            counted,
            years,
            series.map(|(group, by_year)| (format!("group {group}"), by_year.to_vec())),
        );
    }
    let peopled = totals.indexed_iter().filter(|(cell, _)| women[*cell] > 0.0);
    let named = peopled
        .map(|((t, g), &total)| (format!("group {} in {}", group.levels()[g], years[t]), total));
    note_unusual(outputs, "total fertility", USUAL_FERTILITY, named);
}

/// The mean over the years of each group's boys per 100 girls.
fn sex_ratios(records: &Table, tabulation: &Tabulation<'_>) -> Result<Table> {
    if !records.has("sex") {
        return Err(records.lacks(
            "there is no column sex",
            "Add it",
            Some("remove `sex_ratio_years`"),
        ));
    }
    let by_sex = tabulation.sum(records, "births")?.sum_axis(Dim(4)).sum_axis(Dim(1));
    let ratios = 100.0 * &by_sex.slice(s![.., Sex::Male.index(), ..])
        / by_sex.slice(s![.., Sex::Female.index(), ..]);
    if let Some(((t, g), _)) = ratios.indexed_iter().find(|(_, ratio)| !ratio.is_finite()) {
        let (year, group) = (tabulation.years[t], &tabulation.group.levels()[g]);
        return Err(records.fault(format_args!(
            "{group} has no girls in {year}, so no sex ratio. Combine it with another group"
        )));
    }
    Ok(Table::grid(
        &GROUP_SEX_RATIOS,
        &[tabulation.group],
        [ratios.sum_axis(Dim(0)) / tabulation.years.len() as f64],
    ))
}
