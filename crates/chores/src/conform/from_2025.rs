//! Our own projection against the figures that it starts from, and beside other projections.

use std::collections::BTreeMap;
use std::path::Path;

use calibration::kinds::{build, bytes, read_as, read_records};
use calibration::{Result, root};
use demography::RaceScheme;
use itertools::{Itertools, izip};
use popproj::Project;
use review::{Basis, Run};
use serde_json::json;
use sources::{BureauFile, FileKind};
use stage::axes;
use stage::columns::{AGE, CALENDAR_YEAR, POPULATION, SEX};
use tables::{Axis, Schema, Table};

use super::readers::{components, in_year, sum};
use super::record::{Line, Section};
use crate::own_vintage::{self, table};

pub(super) fn sections(data: &Path) -> Result<Vec<Section>> {
    let open = |sets: &[String]| Project::open(&root().join("pipelines/2025.yaml"), sets);
    let held = ["fertility", "mortality"].map(|stage| format!("{stage}.assume.constant_from=2024"));
    let jump_off = jump_off(&build(&open(&held)?, &["projection-main".into()])?)?;
    let project = open(&[])?;
    let from_sources = own_vintage::open(data, own_vintage::FIRST)?;
    // A build keeps the artifacts locked while it lives.
    [&project, &from_sources].into_iter().try_for_each(|project| build(project, &[]).map(drop))?;
    let (run, from_sources) = (project.review()?, from_sources.review()?);
    let lines = [
        base(data, &run)?,
        jump_off,
        first_years(data, &run, &from_sources)?,
        regenerated(&run, &from_sources)?,
    ];
    let lines = lines.into_iter().flatten();
    Ok(vec![
        Section::new("start", lines.collect()),
        Section::of_figures("growth", &growth(data, &run, &from_sources)?),
    ])
}

/// The shipped projection against the one that is made `from_sources`.
fn regenerated(shipped: &Run<'_>, from_sources: &Run<'_>) -> Result<Vec<Line>> {
    let mut largest = 0.0;
    for series in shipped.series() {
        let [ours, theirs] =
            [from_sources.results(series, "totals")?, shipped.results(series, "totals")?];
        let both = izip!(ours.numbers("population"), theirs.numbers("population"));
        largest =
            both.map(|(ours, theirs)| 100.0 * (ours / theirs - 1.0).abs()).fold(largest, f64::max);
    }
    let what = "The largest gap in any year to the vintage template's total, in percent";
    Ok(vec![Line::against(what, largest, 0.0, 0.05, 4)])
}

/// One year's people by race, origin, sex and age.
fn cells(table: &Table, race: &Axis, year: i32) -> Result<Vec<f64>> {
    let by = [race, &axes::origin(), &axes::sex(), &Axis::ages(0..=100)];
    let table = table.filter(|row| row.integer("year") == year);
    Ok(table.sums("population", by)?.into_iter().collect())
}

fn base(data: &Path, run: &Run<'_>) -> Result<Vec<Line>> {
    let params = json!({ "layout": "alldata", "years": [2025, 2025], "in_combination": true });
    let file = data.join("recent/nc-est2025-alldata-r-file12.july.transcribed.csv");
    let mut estimate = read_records("census-estimates", params, &[file])?;
    let mut largest_gap = |table, race: Axis| -> Result<f64> {
        let [ours, theirs] = [run.results("main", table)?, estimate.take(table)?];
        let both = izip!(cells(&ours, &race, 2025)?, cells(&theirs, &race, 2025)?);
        Ok(both.map(|(ours, theirs)| (ours - theirs).abs()).fold(0.0, f64::max))
    };
    let alone = largest_gap("population", axes::race(RaceScheme::Six))?;
    let combined =
        largest_gap("alone_or_in_combination", Axis::words("race", demography::Race::ALONE))?;
    let people = run.results("main", "population")?.filter(|row| row.integer("year") == 2025);
    let foreign_born = sum(&people, "population", |row| row.text("nativity") == "foreign_born");
    Ok([
        Line::count("Population, July 2025", in_year(&people, "population", 2025), 341_784_857),
        Line::count("Its largest gap by age, sex, race and origin", alone, 0),
        Line {
            target: String::new(),
            is_met: None,
            ..Line::count("The same for races in combination", combined, 0)
        },
        Line::percent(
            "The foreign born, against the ACS a year before",
            foreign_born,
            50_280_846.0,
            None,
        ),
    ]
    .map(|line| line.being(Basis::Fitted))
    .into())
}

/// The `run` must hold its rates at the jump-off.
fn jump_off(run: &Run<'_>) -> Result<Vec<Line>> {
    let all = run.results("main", "indicators")?.filter(|row| row.text("group") == "total");
    let of = |column| in_year(&all, column, 2026);
    Ok(vec![
        Line::against("NCHS's total fertility, 2024", of("total_fertility"), 1.5995, 0.005, 4)
            .being(Basis::Fitted),
        Line::against(
            "NCHS's life expectancy of males, 2024",
            of("male_life_expectancy"),
            76.53,
            0.05,
            2,
        ),
        Line::against(
            "NCHS's life expectancy of females, 2024",
            of("female_life_expectancy"),
            81.44,
            0.05,
            2,
        ),
    ])
}

fn first_years(data: &Path, run: &Run<'_>, from_sources: &Run<'_>) -> Result<Vec<Line>> {
    let (observed, totals) = (components(data)?, run.results("main", "totals")?);
    let next = |what, column, within| {
        let what = format!("{what} in 2026, against the Bureau's of 2025");
        Line::percent(
            &what,
            in_year(&totals, column, 2026),
            in_year(&observed, column, 2025),
            Some(within),
        )
    };

    let params = json!({ "layout": "age_sex", "years": [2024, 2024] });
    let people = read_records(
        "census-estimates",
        params,
        &[data.join("population/nc-est2025-agesex-res.csv")],
    )?
    .take("population")?
    .sums("population", [&axes::sex(), &Axis::ages(0..=100)])?;
    let official = table(from_sources, "life-tables/life_tables")?;
    let official = official.filter(|row| {
        row.integer("year") == 2024
            && (!official.has("nativity") || row.text("nativity") == "native")
    });
    let by_life_table =
        (people * official.sums("death_rate", [&axes::sex(), &Axis::ages(0..=100)])?).sum();
    let in_2024 = in_year(&observed, "deaths", 2024).midpoint(in_year(&observed, "deaths", 2025));

    let mothers =
        run.results("main", "births_by_mother")?.filter(|row| row.integer("year") == 2026);
    let from_abroad = sum(&mothers, "births", |row| row.text("nativity") == "foreign_born");
    let from_abroad = 100.0 * from_abroad / in_year(&mothers, "births", 2026);

    let theirs = table(from_sources, "trustees/net_migration")?;
    let gaps = totals.rows().take(5).map(|row| {
        let net =
            row.number("immigrants") - row.number("emigrants") + row.number("native_net_migration");
        (net - in_year(&theirs, "net_migration", row.integer("year"))).abs()
    });
    let of_mothers = Line::against(
        "Percent of mothers born outside the states, in NCHS's births of 2023",
        from_abroad,
        23.5,
        0.0,
        1,
    );
    Ok(vec![
        next("Births", "births", 2.0).being(Basis::Independent),
        next("Deaths", "deaths", 3.0).being(Basis::Independent),
        Line::percent(
            "Deaths in 2024 by NCHS's life tables, against the Bureau's",
            by_life_table,
            in_2024.round(),
            None,
        ),
        Line { target: String::new(), is_met: None, ..of_mothers }.being(Basis::Independent),
        step_at_age_0(&run.results("main", "population")?)?,
        Line::against(
            "The largest gap to the Trustees' net migration, 2026 to 2030",
            gaps.fold(0.0, f64::max),
            0.0,
            500.0,
            0,
        )
        .being(Basis::Fitted),
    ])
}

/// The first projected cohort against the base's youngest. The target is the base's own last step.
fn step_at_age_0(people: &Table) -> Result<Line> {
    let shares = |year, age| -> Result<Vec<f64>> {
        let rows = people.filter(|row| row.integer("year") == year && row.integer("age") == age);
        let sums = rows.sums("population", [&axes::race(RaceScheme::Six), &axes::origin()])?;
        Ok((&sums / sums.sum()).into_iter().collect())
    };
    let step = |from: Vec<f64>, to: Vec<f64>| {
        izip!(from, to).map(|(from, to)| 100.0 * (to / from - 1.0).abs()).fold(0.0, f64::max)
    };
    let (ours, theirs) =
        (step(shares(2025, 0)?, shares(2026, 0)?), step(shares(2025, 1)?, shares(2025, 0)?));
    Ok(Line {
        what: "The largest step in a race and origin's share of infants, 2025 to 2026".into(),
        off_by: format!("{ours:.1}%"),
        target: format!("{theirs:.1}%, as from age 1 to 0 in the base"),
        is_met: Some(ours <= theirs),
        basis: Some(Basis::Fitted),
    })
}

fn growth(data: &Path, run: &Run<'_>, from_sources: &Run<'_>) -> Result<Vec<Vec<String>>> {
    const YEARS: [i32; 5] = [2025, 2035, 2050, 2075, 2100];
    let of = |table: &Table| YEARS.map(|year| (year, in_year(table, "population", year))).into();
    let ours = |series| -> Result<BTreeMap<i32, f64>> {
        Ok(of(&run.results(series, "indicators")?.filter(|row| row.text("group") == "total")))
    };
    let d1 = BureauFile::read(
        FileKind::D1,
        vec![bytes(&data.join("published/2023/np2023_d1_mid.csv"))?],
    )?;
    let bureau =
        YEARS.map(|year| (year, d1.row(&[0, 0, 0, year]).unwrap_or_default().iter().sum()));
    let prospects = read_as(
        &data.join("world/wpp2024/population_july1.csv.gz"),
        &Schema { about: "", columns: &[CALENDAR_YEAR, SEX, AGE, POPULATION] },
        json!({ "keep": { "country": "USA" } }),
    )?;
    let all = [
        ("Ours, main", ours("main")?),
        ("Ours, the method alone", ours("method-alone")?),
        ("Census Bureau, 2023, main", bureau.into()),
        ("United Nations, 2024, median", of(&prospects)),
        (
            "Social Security Trustees, 2026, intermediate",
            of(&table(from_sources, "trustees/population")?),
        ),
    ];
    let header = ["Projection".into(), "Millions in 2025".into()].into_iter();
    let mut rows =
        vec![header.chain(YEARS[1..].iter().map(|year| format!("To {year}"))).collect_vec()];
    rows.extend(all.map(|(name, people)| {
        let growth = |year| format!("{:+.1}%", 100.0 * (people[year] / people[&2025] - 1.0));
        let start = [name.into(), format!("{:.1}", people[&2025] / 1e6)];
        start.into_iter().chain(YEARS[1..].iter().map(growth)).collect()
    }));
    Ok(rows)
}
