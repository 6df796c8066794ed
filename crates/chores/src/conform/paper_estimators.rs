//! The older papers' own estimators, run on real data.

use std::path::Path;

use calibration::kinds::{apply, build, files_in, read, read_records};
use calibration::{Result, bridged_estimates, grid, root};
use demography::math::exp;
use demography::{Origin, RaceScheme, Sex};
use itertools::{Itertools, iproduct};
use ndarray::{Array2, Array4, Axis as Dim, s};
use popproj::Project;
use serde_json::json;
use stage::axes;
use tables::{Axis, Table};

use super::readers::{in_year, open};
use super::record::{Line, Section};
use crate::own_vintage::table;

pub(super) fn sections(data: &Path) -> Result<Vec<Section>> {
    let population = bridged_estimates(data)?;
    Ok(vec![
        Section::of_figures("life expectancy fit", &life_expectancy_fit(data, &population)?),
        Section::new("subtraction", subtraction(data, &population)?),
        Section::new("ultimate rates", ultimate_rates(data)?),
    ])
}

/// The 2014 paper's curve through 1999 to 2012, under several caps on its asymptote.
fn life_expectancy_fit(data: &Path, population: &Table) -> Result<Vec<Vec<String>>> {
    // The paper's Table 2, for non-Hispanic White and API males and females in 2014 and 2060.
    const PRINTED: [[f64; 2]; 2] = [[77.4, 84.6], [81.8, 87.5]];
    let mapping =
        json!({ "columns": { "age": "age_years", "deaths": "n_deaths" }, "add_up": true });
    let deaths =
        read(&data.join("deaths/deaths_1990-2020.csv"), "mortality-rates/deaths", mapping)?;
    let params = json!({
        "years": [1999, 2012], "by_nativity": false, "counts_end_at": 85, "open_age": 100,
        "old_ages": "kannisto", "infant_years_lived": 0.12,
    });
    let history =
        apply("mortality-rates", params, &[("deaths", &deaths), ("population", population)])?
            .take("life_expectancy")?;

    let header =
        ["Sex", "Cap", "Asymptote", "Root mean squared error, 1999 to 2012", "2060", "Paper"];
    let mut rows = vec![header.map(String::from).to_vec()];
    for (sex, cap) in iproduct!(Sex::ALL, [95, 100, 110, 150]) {
        let params = json!({ "years": [1999, 2012], "highest_asymptote": cap });
        let curves = apply("life-expectancy-fit", params, &[("life_expectancy", &history)])?
            .take("complement")?;
        let curve =
            curves.rows().find(|row| row.text("sex") == sex.word()).ok_or("a sex has no curve")?;
        let [asymptote, rate, level] =
            ["asymptote", "rate", "level"].map(|column| curve.number(column));
        let observed = history.rows().filter(|row| row.text("sex") == sex.word());
        let squares = observed.map(|row| {
            let fitted = asymptote - level * exp(rate * f64::from(row.integer("year") - 2012));
            (fitted - row.number("life_expectancy")).powi(2)
        });
        let squares = squares.collect_vec();
        let [first, last] = PRINTED[sex.index()];
        rows.push(vec![
            sex.to_string(),
            cap.to_string(),
            format!("{asymptote:.1}"),
            format!("{:.3}", (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()),
            format!("{:.1}", asymptote - (asymptote - first) * exp(rate * f64::from(2060 - 2014))),
            last.to_string(),
        ]);
    }
    Ok(rows)
}

/// The 2000 paper's subtraction of Hispanic deaths, for 2015 to 2019 and ages under 85. No file at hand
/// has a race's deaths of any origin, so the whole nation is taken as one race.
fn subtraction(data: &Path, population: &Table) -> Result<Vec<Line>> {
    let (sex, age) = (axes::sex(), Axis::ages(0..=84).ignoring_others());
    let deaths = |start: &str, is_chosen: &dyn Fn(&str) -> bool| -> Result<Array2<f64>> {
        let mut files = files_in(&data.join("deaths/wonder"), start)?;
        files.retain(|path| is_chosen(&path.file_name().unwrap_or_default().to_string_lossy()));
        let params = json!({ "counts": "deaths", "year": 2019, "suppressed": 5 });
        let table = read_records("cdc-wonder", params, &files)?.take("deaths")?;
        let mut counts = Array2::zeros((2, age.len()));
        for row in table.rows() {
            if let Ok(at @ 0..=84) = row.key("age").to_string().parse::<usize>() {
                counts[[row.position(&sex)?, at]] += row.number("deaths");
            }
        }
        Ok(counts)
    };
    // The reader gives the pooled exports as a yearly mean, so the other two are made so too.
    let all = deaths("annual", &|_| true)? / 5.0;
    let hispanic = deaths("single-age", &|name| name.contains("hispanic"))?;
    let others = deaths("single-age", &|name| !name.contains("hispanic"))?;

    let (race, origin) = (axes::race(RaceScheme::Four), axes::origin());
    let is_wanted = |row: tables::Row<'_>| {
        (2015..=2019).contains(&row.integer("year")) && row.key("age").to_string() != "85+"
    };
    let words = Axis::words("age", 0..=84).ignoring_others();
    let people = population.filter(is_wanted).sums("population", [&origin, &sex, &words])? / 5.0;
    let age = Axis::ages(0..=84);
    let national = &all / people.sum_axis(Dim(0));
    let by_race =
        Array4::from_shape_fn((race.len(), 2, 2, age.len()), |(_, o, x, a)| people[[o, x, a]]);
    let hispanic_rates = &hispanic / &people.index_axis(Dim(0), Origin::Hispanic.index());
    let race_rates = grid(
        "non-hispanic-mortality/race_rates",
        &[&race, &sex, &age],
        race.levels().iter().flat_map(|_| &national).copied(),
    )?;
    let hispanic_rates =
        grid("non-hispanic-mortality/hispanic_rates", &[&sex, &age], hispanic_rates)?;
    let by_race =
        grid("non-hispanic-mortality/population", &[&race, &origin, &sex, &age], by_race)?;
    let inputs = [
        ("race_rates", &race_rates),
        ("hispanic_rates", &hispanic_rates),
        ("population", &by_race),
    ];
    let rates = apply("non-hispanic-mortality", json!({}), &inputs)?.take("rates")?;
    let rates = rates.filter(|row| row.text("group") == "white").array("rate", [&sex, &age])?;
    let ours = rates * people.index_axis(Dim(0), Origin::NonHispanic.index());
    let line = |sex: Sex| {
        let [ours, known] = [&ours, &others].map(|deaths| deaths.slice(s![sex.index(), ..]).sum());
        Line::percent(
            &format!("WONDER's non-Hispanic {sex} deaths under 85"),
            ours,
            known.round(),
            Some(1.0),
        )
    };
    Ok(Sex::ALL.map(line).into())
}

/// The 2012 paper's method on the stand-in history, against the immigrants that the Bureau's files imply.
fn ultimate_rates(data: &Path) -> Result<Vec<Line>> {
    const HALF_LIFE: f64 = 15.0;
    let sources = open("sources", data)?;
    let run = build(&sources, &["immigration-history".into()])?;
    let history = table(&run, "immigration-history/sending_rates")?;
    let sending = table(&run, "sending-regions/population")?;
    // A run holds the lock on the artifacts, which the 2012 vintage needs below.
    drop(run);
    let params = json!({ "years": [1980, 2010], "half_life": HALF_LIFE });
    let rates =
        apply("ultimate-sending-rates", params, &[("sending_rates", &history)])?.take("rates")?;

    // Races and ages do not change the totals, but the kind needs them.
    let profile = |input| {
        let file = root().join(format!("inputs/2023/immigrant_{input}.csv"));
        read(&file, &format!("immigration-to-ultimate/{input}"), json!({}))
    };
    let inputs = [
        ("rates", &rates),
        ("sending_population", &sending),
        ("composition", &profile("composition")?),
        ("ages", &profile("ages")?),
    ];
    let params = json!({ "first_year": 2010, "last_year": 2060, "half_life": HALF_LIFE });
    let ours = apply("immigration-to-ultimate", params, &inputs)?.take("immigrants")?;

    let fitted = Project::open(&root().join("pipelines/2012.yaml"), &[])?;
    let implied = table(&build(&fitted, &["immigration".into()])?, "immigration/immigrants")?;
    let line = |year| {
        let known = (in_year(&implied, "immigrants", year) / 1e3).round() * 1e3;
        Line::percent(
            &format!("The 2012 vintage's immigrants in {year}"),
            in_year(&ours, "immigrants", year),
            known,
            None,
        )
    };
    Ok([2030, 2045, 2060].map(line).into())
}
