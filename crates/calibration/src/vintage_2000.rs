//! The 2000 vintage, of which only the paper is at hand: source data, scaled to its tables.

mod emigration;

use demography::math::{Line, exp, ratio, root};
use demography::raking::scale_to;
use demography::rounding::round_keeping_total;
use demography::{Origin, RaceScheme, Sex};
use itertools::{Itertools, iproduct};
use ndarray::{Array2, Array4, Array5, Axis as Dim, s};
use serde_json::json;
use stage::axes;
use stage::columns::{YEAR, people};
use tables::{Axis, Column, Schema, Type};

use crate::Result;
use crate::draft::{Draft, grid};
use crate::fertility;
use crate::groups::{self, FIVE};
use crate::kinds::{build, read_as};
use crate::mortality::rates_table;
use crate::published::{AGES, printed};
use crate::sources::{Sources, national_fertility};

const FOUR: RaceScheme = RaceScheme::Four;
/// Table A's populations of July 1998 and July 2000, a quarter of the way between them.
const TOTAL: f64 = 270_299e3 + (275_306e3 - 270_299e3) / 4.0;
/// The open age of the life tables, past which Coale and Kisker's rate reaches 1.
const LAST_AGE: usize = 114;
const MOTHERS: std::ops::RangeInclusive<usize> = 10..=49;

/// The position in [`FIVE`] of one of the four races and an origin.
fn group_of(race: usize, origin: usize) -> usize {
    if origin == Origin::Hispanic.index() { 3 } else { [4, 2, 0, 1][race] }
}

pub(crate) fn calibrate(sources: &Sources, draft: &mut Draft) -> Result<()> {
    let races: Vec<_> = FOUR.races().iter().map(ToString::to_string).collect();
    draft.set_fitted(
        "groups",
        groups::five().filter(|row| races.iter().any(|race| race == row.text("race"))),
        0,
    )?;
    let rates = fertility(sources)?;
    let base = base(sources, &rates)?;
    let by = [
        &axes::race(FOUR),
        &axes::origin(),
        &axes::sex(),
        &axes::nativity(),
        &Axis::ages(0..=AGES - 1),
    ];
    draft.set("base_population", grid("base-population/population", &by, base.iter().copied())?)?;
    println!(
        "The 2000 base has {:.1} million foreign born.",
        base.index_axis(Dim(3), 1).sum() / 1e6
    );
    draft.set("fertility_rates", fertility::rates_table(&FIVE, MOTHERS, &rates)?)?;
    migrant_ages(draft)?;
    mortality(sources, draft)?;
    emigration::estimate(&base, draft)
}

/// Whole people on January 1, 1999, by race, origin, sex, nativity and age.
fn base(sources: &Sources, fertility: &Array2<f64>) -> Result<Array5<f64>> {
    let age = Axis::words("age", 0..=85);
    let counted = sources
        .denominators
        .sums(
            "population",
            [&Axis::years([1998, 1999]), &axes::race(FOUR), &axes::origin(), &axes::sex(), &age],
        )?
        .sum_axis(Dim(0));
    // Within 85+, ages fall off as a stationary population's would under rising death rates.
    let mut oldest = (0..=AGES - 86)
        .map(|step| exp(-0.12 * step as f64 - 0.007 * (step * step) as f64))
        .collect_vec();
    scale_to(&mut oldest, 1.0);
    let mut total = Array4::from_shape_fn((4, 2, 2, AGES), |(race, origin, sex, age)| {
        counted[[race, origin, sex, age.min(85)]]
            * age.checked_sub(85).map_or(1.0, |step| oldest[step])
    });
    let factor = hispanic_factor(&total, fertility)?;
    println!("The 2000 base has {factor:.3} times the Hispanics of the later estimates.");
    total.index_axis_mut(Dim(1), Origin::Hispanic.index()).mapv_inplace(|people| people * factor);
    scale_to(&mut total, TOTAL);

    // The 2013 base gives the pattern by age, and the ACS tables the level.
    let later = Sources::shipped("2014/base_population.csv", "base-population/population")?;
    let by = [
        &Axis::words("race", ["white", "black", "aian", "asian"]).ignoring_others(),
        &axes::origin(),
        &axes::nativity(),
        &Axis::ages(0..=AGES - 1),
    ];
    let later = later.sums("population", by)?;
    let mut foreign_born = Array4::from_shape_fn(total.dim(), |(race, origin, sex, age)| {
        let near = later.slice(s![
            if origin == 1 { 0 } else { race },
            origin,
            ..,
            age.saturating_sub(2)..AGES.min(age + 3)
        ]);
        total[[race, origin, sex, age]] * ratio(near.row(1).sum(), near.sum())
    });
    let shares = foreign_born_shares(sources)?;
    for (race, origin, sex, (band, ages)) in
        iproduct!(0..4, 0..2, 0..2, [0..18, 18..AGES].into_iter().enumerate())
    {
        let everyone = total.slice(s![race, origin, sex, ages.clone()]);
        let mut of_band = foreign_born.slice_mut(s![race, origin, sex, ages]);
        scale_to(
            of_band.view_mut(),
            shares[[group_of(race, origin), 2 * sex + band]] * everyone.sum(),
        );
        of_band.zip_mut_with(&everyone, |count, &all| *count = count.min(0.95 * all));
    }
    let mut people = ndarray::stack![Dim(3), &total - &foreign_born, foreign_born];
    round_keeping_total(&mut people);
    Ok(people)
}

/// The later estimates take in the 2000 census, which the Bureau's base could not. Table B shows how many
/// Hispanics that base had, since its rate for all White women is a mean of Hispanics' and the others'.
fn hispanic_factor(people: &Array4<f64>, fertility: &Array2<f64>) -> Result<f64> {
    // Table B's middle series in 1999.
    const ALL_WHITES: f64 = 2.0095;
    const BY_ORIGIN: [f64; 2] = [1.8330, 2.9205];
    let [others, hispanics] = [0, 1].map(|origin| {
        let mut rates = fertility.row(group_of(0, origin)).to_owned();
        scale_to(&mut rates, BY_ORIGIN[origin]);
        (rates, people.slice(s![0, origin, Sex::Female.index(), MOTHERS]))
    });
    let gap = |factor: f64| {
        let women = &hispanics.1 * factor;
        ((&others.0 * &others.1 + &hispanics.0 * &women) / (&women + &others.1)).sum() - ALL_WHITES
    };
    Ok(root(gap, 0.5, 1.5).ok_or("no number of Hispanics gives Table B's rate")?)
}

/// By group, then sex and whether adult: the line through 2005 to 2018, carried back to 1999.
fn foreign_born_shares(sources: &Sources) -> Result<Array2<f64>> {
    const CELLS: Schema = Schema {
        about: "Cells of ACS tables",
        columns: &[
            YEAR,
            Column::new("table", Type::Label, "its number"),
            Column::new("label", Type::Label, "its row"),
            people("estimate", "people"),
        ],
    };
    // Sex by age by nativity, for each of the five groups.
    let tables = ["B05003C", "B05003D", "B05003B", "B05003I", "B05003H"];
    let cells = read_as(
        &sources.data.join("acs/tables_2005-2018.csv.gz"),
        &CELLS,
        json!({ "keep": { "table": tables }, "values": { "label": { "Estimate!!Total": "everyone" } } }),
    )?;
    let mut shares = Array2::zeros((FIVE.len(), 4));
    for ((g, table), sex, (band, ages)) in iproduct!(
        tables.into_iter().enumerate(),
        Sex::ALL,
        ["under_18_years", "18_years_and_over"].into_iter().enumerate()
    ) {
        let series = |ending: &str| {
            let label = format!("estimate_total_{sex}_{ages}{ending}");
            cells
                .rows()
                .filter(|row| {
                    row.text("table").eq_ignore_ascii_case(table) && row.text("label") == label
                })
                .collect_vec()
        };
        let points = series("_foreign_born").into_iter().zip(series("")).map(|(part, all)| {
            (all.integer("year").into(), part.number("estimate") / all.number("estimate"))
        });
        shares[[g, 2 * sex.index() + band]] = Line::fit(&points.collect_vec())
            .ok_or(format!("{table} has no rows for {sex} {ages}"))?
            .at(1998.5)
            .max(0.0);
    }
    Ok(shares)
}

/// Each group's rates of 2008, times how the nation's of 1998 differ, at the level that puts the
/// line to 2025 through Table B's value for 1999.
fn fertility(sources: &Sources) -> Result<Array2<f64>> {
    let age = Axis::ages(MOTHERS);
    let national =
        national_fertility(&sources.data, &sources.denominators, [1998, 2008], [10, 49])?
            .array("rate", [&Axis::years([1998, 2008]), &age])?;
    let mut rates = sources
        .fertility(2008, [10, 49], &groups::five())?
        .array("rate", [&Axis::words("group", FIVE), &age])?;
    let table_b = printed(2000, "schedule_total_fertility", "middle")?;
    for (group, mut by_age) in FIVE.iter().zip(rates.outer_iter_mut()) {
        by_age
            .iter_mut()
            .enumerate()
            .for_each(|(x, rate)| *rate *= ratio(national[[0, x]], national[[1, x]]));
        let points = table_b
            .iter()
            .filter(|figure| figure.0 == *group && figure.1 <= 2025)
            .map(|figure| (figure.1.into(), figure.2));
        scale_to(
            by_age,
            Line::fit(&points.collect_vec()).ok_or("Table B lacks a group")?.at(1998.0),
        );
    }
    Ok(rates)
}

/// Migrants' ages, which the paper does not give, from the nearest later vintage that has them.
fn migrant_ages(draft: &mut Draft) -> Result<()> {
    let (origin, sex, age) = (axes::origin(), axes::sex(), Axis::ages(0..=AGES - 1));
    let later = Sources::shipped("2012/immigrant_ages.csv", "immigration/ages")?;
    let region = axes::labels(&later, "region");
    let later = later.array("share", [&region, &origin, &sex, &age])?;
    let like = [
        ("latin_america", 1),
        ("asia_pacific", 0),
        ("africa_caribbean", 0),
        ("latin_america", 1),
        ("europe_middle_east", 0),
    ];
    let shares = like.into_iter().flat_map(|(name, origin)| {
        later.slice(s![region.position(name).unwrap_or_default(), origin, .., ..])
    });
    draft.set_fitted(
        "immigrant_ages",
        grid("immigration/ages", &[&Axis::words("region", FIVE), &sex, &age], shares.copied())?,
        0,
    )?;

    let outflow = |row: tables::Row<'_>| row.text("stream") == "native_emigration";
    draft.set_fitted(
        "native_ages",
        Sources::shipped("2014/native_ages.csv", "native-migration/ages")?.filter(outflow),
        0,
    )
}

/// Observed rates, scaled so that Table C's values come out for 1999 and, as the long-term series
/// rests on the base of 1990 alone, for 2025.
fn mortality(sources: &Sources, draft: &mut Draft) -> Result<()> {
    const YEARS_PER_LOG_RATE: f64 = 10.0;
    let (sex, group, age) = (axes::sex(), Axis::words("group", FIVE), Axis::ages(0..=LAST_AGE));
    let observed = |years: [i32; 2]| {
        sources.mortality(
            years,
            &groups::five(),
            json!({}),
            "coale_kisker",
            (years[1] - years[0] + 1) as usize,
            LAST_AGE,
        )
    };
    let national = observed([1990, 1990])?.take("national_rates")?.array("rate", [&sex, &age])?;
    draft.set(
        "national_mortality_rates",
        grid("mortality-by-decline/national_rates", &[&sex, &age], national)?,
    )?;
    let mut bases = vec![];
    // Three years even for 1990, or the smaller groups would have ages without a death.
    for (name, years, fitted_to) in
        [("mortality_rates", [1990, 1992], 2025), ("recent_mortality_rates", [1996, 1998], 1999)]
    {
        bases.push((
            name,
            observed(years)?
                .take("rates")?
                .array("rate", [&Axis::years([years[1]]), &sex, &group, &age])?,
            fitted_to,
        ));
    }

    let table_c = printed(2000, "schedule_life_expectancy", "middle")?;
    for _ in 0..12 {
        bases
            .iter()
            .try_for_each(|(name, rates, _)| draft.set(name, rates_table(rates, &FIVE)?))?;
        let project = draft.project(&[])?;
        let run = build(&project, &["mortality-middle".into()])?;
        let tables = run
            .table(run.manifest("mortality", "middle")?, "life_tables")?
            .filter(|row| row.integer("age") == 0);
        for &mut (_, ref mut rates, year) in &mut bases {
            let ours = tables.array(
                "life_expectancy",
                [&Axis::years([year]), &axes::nativity(), &sex, &group],
            )?;
            for (sex, (g, name)) in iproduct!(Sex::ALL, FIVE.iter().enumerate()) {
                let wanted = table_c
                    .iter()
                    .find(|figure| figure.0 == format!("{sex}_{name}") && figure.1 == year)
                    .ok_or("Table C lacks a group")?
                    .2;
                let factor = exp((ours[[0, 0, sex.index(), g]] - wanted) / YEARS_PER_LOG_RATE);
                rates
                    .slice_mut(s![0, sex.index(), g, ..])
                    .mapv_inplace(|rate| (rate * factor).min(1.0));
            }
        }
    }
    Ok(())
}
