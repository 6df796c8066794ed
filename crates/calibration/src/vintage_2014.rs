//! The 2014 vintage, from its one series and its published fertility rates.

use mortality::{life_expectancy, scale_to_life_expectancy};
use ndarray::{Array2, aview1};
use serde_json::json;
use stage::axes;
use tables::Axis;

use crate::Result;
use crate::draft::{Draft, grid};
use crate::entry::Entry;
use crate::fertility::{self, Lines, MOTHERS};
use crate::groups;
use crate::immigration::Printed::{Immigrants, PerThousand};
use crate::immigration::{Immigration, Power, Printed};
use crate::kinds::apply;
use crate::mortality::{INFANT_YEARS_LIVED, model_table};
use crate::native::Native;
use crate::native::Unknown;
use crate::published::{AGES, Series};
use crate::recovery::Recovery;
use crate::sources::Sources;

const YEARS: std::ops::RangeInclusive<i32> = 2014..=2060;
const FERTILITY_GROUPS: [&str; 5] = [
    "foreign_born_hispanic",
    "foreign_born_api",
    "foreign_born_other",
    "native_api",
    "native_other",
];

/// From the paper's text on Figures 7 and 8.
const PRINTED: &[Printed] = &[
    PerThousand("mexico", 2014, 3.5, 0.2),
    PerThousand("latin_america_caribbean", 2014, 0.58, 0.02),
    PerThousand("europe_canada_oceania", 2014, 0.27, 0.01),
    Immigrants("mexico", 2060, 510e3, 10e3),
    Immigrants("asia", 2060, 510e3, 10e3),
    Immigrants("latin_america_caribbean", 2060, 315e3, 10e3),
    Immigrants("europe_canada_oceania", 2060, 250e3, 10e3),
    Immigrants("sub_saharan_africa", 2014, 83e3, 2e3),
    Immigrants("sub_saharan_africa", 2060, 255e3, 5e3),
    Immigrants("near_east_north_africa", 2060, 76e3, 2e3),
];

pub(crate) fn calibrate(sources: &Sources, draft: &mut Draft) -> Result<()> {
    let published = Series::read(&sources.data, 2014, "")?;
    let (jump_off, target) =
        Lines::of(&published, FERTILITY_GROUPS.len(), YEARS, 2013, 2100).level_and_pattern();
    draft.set("fertility_rates", fertility::rates_table(&FERTILITY_GROUPS, MOTHERS, &jump_off)?)?;
    draft.set("target_rates", grid("fertility/target_rates", &[&Axis::ages(MOTHERS)], target)?)?;
    draft.set("sex_ratios", fertility::sex_ratios(&published, YEARS)?)?;
    draft.set_fitted("sex_ratio_groups", groups::five(), 0)?;
    draft.set_fitted("model_life_tables", model_table(&ultimate_rates()?, [87, 91])?, 0)?;
    draft.set_fitted("years_since_entry", Entry::seed(sources)?.table(), 0)?;

    let countries = Sources::shipped("countries.csv", "sending-regions/countries")?;
    let sending = sources.sending_population(&countries, [1980, 2050])?;
    let (region, extended) = (axes::labels(&sending, "region"), extend(&sending)?);
    let power = Power {
        sending: extended.array("population", [&Axis::years(YEARS), &region])?,
        region,
        first_year: *YEARS.start(),
        printed: PRINTED,
        // The sending populations have been revised since. That error is shared by all of a group's
        // years, which would otherwise outvote the paper and move Mexico's immigrants to Latin America.
        printed_weight: YEARS.count() as f64,
    };
    draft.set_fitted("sending_population", sending, 0)?;

    let recovery = Recovery {
        sources,
        published: &published,
        years: YEARS,
        native_shares: &sources.native_shares,
        mortality_year: 2012,
    };
    let (margins, base) = recovery.first_base()?;
    // The paper gives these totals.
    let mut native = Native::seed(&base, YEARS, 45e3, &[(2014, 32e3), (2021, 11e3), (2050, 7e3)]);
    let mut api_weight = 0.5;
    let immigration =
        Immigration::seed(sources, &countries, &base, YEARS, *YEARS.end(), power.start())?;
    recovery.run(draft, (margins, base), &power, immigration, |draft, parameters, gap| {
        if let Some(gap) = gap {
            native.correct(gap, YEARS.start() + 1, Unknown::Profiles);
            api_weight =
                fertility::correct_weight(api_weight, fertility::births_ratio(gap, YEARS), 0.003);
        }
        let natives = |race| if groups::is_api(race) { "native_api" } else { "native_other" };
        draft.set_fitted("fertility_groups", groups::fertility(api_weight, natives), 1)?;
        draft.set("immigration_coefficients", power.table(parameters)?)?;
        native.write(draft)
    })
}

/// The West tables that the 2023 vintage's rates give, with the male one a year lower.
fn ultimate_rates() -> Result<Array2<f64>> {
    let table = Sources::shipped("2023/model_life_tables.csv", "mortality/model_life_tables")?;
    let mut rates = table.array("rate", [&axes::sex(), &Axis::ages(0..=AGES - 1)])?;
    let male = rates.row(0).to_vec();
    let lower = scale_to_life_expectancy(
        &male,
        life_expectancy(&male, INFANT_YEARS_LIVED) - 1.0,
        INFANT_YEARS_LIVED,
    );
    rates.row_mut(0).assign(&aview1(&lower.ok_or("the male table cannot be scaled")?));
    Ok(rates)
}

/// The sending populations to 2060, as the immigration stage extends them.
fn extend(sending: &tables::Table) -> Result<tables::Table> {
    let shipped = |file: &str, input| Sources::shipped(&format!("2023/{file}.csv"), input);
    let (coefficients, composition) = (
        shipped("immigration_coefficients", "immigration/coefficients")?,
        shipped("immigrant_composition", "immigration/composition")?,
    );
    let inputs = [
        ("sending_population", sending),
        ("coefficients", &coefficients),
        ("composition", &composition),
        ("ages", &shipped("immigrant_ages", "immigration/ages")?),
    ];
    let params = json!({ "first_year": YEARS.start(), "last_year": YEARS.end(), "year_one": 1980, "extend_sending_after": 2050 });
    Ok(apply("immigration", params, &inputs)?.take("sending_population")?)
}
