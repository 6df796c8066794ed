//! The 2023 vintage, from its main and zero series and its published rates.

use demography::Race;
use demography::raking::scale_to;
use serde_json::json;
use sources::FileKind;
use stage::axes;
use tables::Axis;

use crate::Result;
use crate::base::Margins;
use crate::draft::Draft;
use crate::entry::{self, Entry};
use crate::fertility::{self, Lines, MOTHERS};
use crate::immigration::Printed::{Immigrants, PerThousand};
use crate::immigration::{Evidence, Immigration, Power, Printed};
use crate::kid_link::KidLinks;
use crate::kinds::build;
use crate::native::Native;
use crate::native::Unknown;
use crate::published::{Gap, Series};
use crate::sources::Sources;
use crate::{bridge, groups, mortality};

const BASE_YEAR: i32 = 2022;
const DETAILED: std::ops::RangeInclusive<i32> = 2023..=2060;
const LAST_YEAR: i32 = 2100;
/// Each round cuts the remaining gap by about half.
const ROUNDS: usize = 14;

/// In the order of the Bureau's codes.
const FERTILITY_GROUPS: [&str; 6] = [
    "foreign_born_hispanic",
    "foreign_born_api",
    "foreign_born_other",
    "native_api",
    "native_white",
    "native_other",
];

/// From the paper's text on Figures 10 and 12. Errors allow for its "about" and "just under".
const PRINTED: &[Printed] = &[
    PerThousand("mexico", 2019, 2.5, 0.05),
    PerThousand("mexico", 2100, 2.0, 0.05),
    PerThousand("latin_america_caribbean", 2019, 0.63, 0.005),
    PerThousand("latin_america_caribbean", 2100, 0.57, 0.005),
    PerThousand("europe_canada_oceania", 2019, 0.27, 0.005),
    PerThousand("europe_canada_oceania", 2100, 0.34, 0.005),
    Immigrants("asia", 2060, 590e3, 5e3),
    Immigrants("latin_america_caribbean", 2060, 356e3, 1e3),
    Immigrants("europe_canada_oceania", 2060, 250e3, 3e3),
    Immigrants("sub_saharan_africa", 2023, 120e3, 2e3),
    Immigrants("sub_saharan_africa", 2060, 310e3, 10e3),
    Immigrants("near_east_north_africa", 2060, 100e3, 4e3),
];

pub(crate) fn calibrate(sources: &Sources, draft: &mut Draft) -> Result<()> {
    let (main, zero) =
        (Series::read(&sources.data, 2023, "_mid")?, Series::read(&sources.data, 2023, "_zero")?);
    let base = Margins::of(&main, BASE_YEAR).rake(&sources.native_shares, sources)?.whole();
    draft.set("base_population", base.table())?;
    schedules(sources, &main, draft)?;
    // These are for the pipeline that takes nothing from the Bureau's results.
    draft.set("bridge", bridge::fractions(sources)?)?;
    draft.set_fitted("fertility_groups_equal", groups::fertility(1.0, native_group), 0)?;
    draft.set_fitted("mortality_groups_equal", groups::mortality(1.0), 0)?;

    let countries = Sources::shipped("countries.csv", "sending-regions/countries")?;
    let sending = sources.sending_population(&countries, [1980, LAST_YEAR])?;
    let (region, years) = (axes::labels(&sending, "region"), BASE_YEAR + 1..=LAST_YEAR);
    let power = Power {
        sending: sending.array("population", [&Axis::years(years.clone()), &region])?,
        region,
        first_year: BASE_YEAR + 1,
        printed: PRINTED,
        printed_weight: 1.0,
    };
    draft.set_fitted("sending_population", sending, 0)?;

    let mut immigration =
        Immigration::seed(sources, &countries, &base, years, *DETAILED.end(), power.start())?;
    // The International Data Base bends Puerto Rico's path in these years, and ends it by 2060.
    let mut native = Native::seed(
        &base,
        DETAILED,
        60e3,
        &[(2023, 0.0), (2025, 0.0), (2040, 0.0), (2050, 0.0), (2060, 0.0)],
    );
    let (mut entry, mut kid_links) = (Entry::seed(sources)?, KidLinks::seed(sources, &base)?);
    let (mut api_weight, mut black_aian_weight) = (0.5, 0.5);
    for round in 0..=ROUNDS {
        draft.set("immigration_coefficients", power.table(&immigration.parameters)?)?;
        draft.set_fitted("years_since_entry", entry.table(), entry::TILTS)?;
        draft.set_fitted("mortality_groups", groups::mortality(black_aian_weight), 1)?;
        draft.set_fitted("fertility_groups", groups::fertility(api_weight, native_group), 1)?;
        immigration.write(draft)?;
        native.write(draft)?;
        kid_links.write(draft)?;
        if round == ROUNDS {
            break;
        }

        let project = draft.project(&["projection.detail=races"])?;
        let run = build(&project, &["projection-main".into(), "projection-zero".into()])?;
        let ours = (Series::of(&run, "main")?, Series::of(&run, "zero")?);
        let (main, zero) =
            (Gap { theirs: &main, ours: &ours.0 }, Gap { theirs: &zero, ours: &ours.1 });
        immigration.correct(&power, Evidence { main, zero: Some(zero) });
        native.correct(main, *DETAILED.start(), Unknown::ProfilesAndTotals);
        kid_links.correct(&run, &[("main", main), ("zero", zero)], DETAILED)?;
        // These would chase the large errors that the others start with.
        if round >= 2 {
            entry.correct(
                &base,
                BASE_YEAR,
                &run.table(run.manifest("emigration", "zero")?, "rates")?,
                zero,
            )?;
            black_aian_weight = mortality::correct_weight(black_aian_weight, main, DETAILED);
            // It matters most late, when people of several races are many.
            let [with, without] = [main, zero]
                .map(|gap| gap.ratio(|files| files.total(FileKind::D1, &[0, 0, 0, LAST_YEAR])));
            api_weight = fertility::correct_weight(api_weight, with.midpoint(without), 0.006);
        }
    }
    Ok(())
}

fn native_group(race: Race) -> &'static str {
    match race {
        Race::WHITE => "native_white",
        _ if groups::is_api(race) => "native_api",
        _ => "native_other",
    }
}

/// The inputs that regressions on the published rates give at once.
fn schedules(sources: &Sources, main: &Series, draft: &mut Draft) -> Result<()> {
    let jump_off =
        Lines::of(main, FERTILITY_GROUPS.len(), DETAILED, 2020, 2120).jump_off(|rates| {
            let (foreign_born_api, native_white) = (rates.row(1), rates.row(4));
            let mut target = &foreign_born_api + &native_white;
            scale_to(&mut target, native_white.sum());
            target
        });
    draft.set("fertility_rates", fertility::rates_table(&FERTILITY_GROUPS, MOTHERS, &jump_off)?)?;
    draft.set("sex_ratios", fertility::sex_ratios(main, DETAILED)?)?;
    draft.set_fitted("sex_ratio_groups", groups::five(), 0)?;

    let (rates, target) = mortality::log_lines(main, DETAILED, LAST_YEAR, 2019, 2123);
    draft.set("mortality_rates", mortality::rates_table(&rates, &groups::MORTALITY)?)?;
    draft.set("model_life_tables", mortality::model_table(&target, [88, 91])?)?;
    draft.set(
        "life_expectancy",
        sources
            .mortality([2000, 2019], &groups::five(), json!({}), "kannisto", 1, 100)?
            .take("life_expectancy")?,
    )
}
