//! Ages mean what the file means, and estimators divide like by like. Every figure is made up.

use demography::math::exp;
use serde_json::{Value, json};
use tables::Table;

use crate::project::{Project, apply, assert_near, assert_says, sum};

/// Kannisto's curve, with a constant risk at any age.
fn death_rate(age: usize) -> f64 {
    let odds = 3e-5 * exp(0.095 * (age as f64 + 0.5));
    2e-4 + odds / (1.0 + odds)
}

/// The stationary population of those rates to age 139, from 100,000 births a year.
fn stationary() -> Vec<f64> {
    let people = (0..140).scan(1e5, |born, age| {
        let lived = *born / (1.0 + death_rate(age) / 2.0);
        *born -= lived * death_rate(age);
        Some(lived)
    });
    people.collect()
}

fn life_expectancy() -> f64 {
    stationary().iter().sum::<f64>() / 1e5
}

/// Rows for both sexes in 2030, from each age's label and value.
fn by_age(column: &str, rows: impl IntoIterator<Item = (String, f64)>) -> String {
    let both = |(age, value)| format!("2030,male,{age},{value}\n2030,female,{age},{value}\n");
    format!("year,sex,age,{column}\n") + &rows.into_iter().map(both).collect::<String>()
}

/// `counts` in the groups that start at these ages, the last open.
fn grouped(
    column: &str,
    counts: &[f64],
    firsts: &[usize],
    label: fn(usize, usize) -> String,
) -> String {
    let ends = firsts.iter().skip(1).copied().chain([counts.len()]);
    by_age(
        column,
        firsts
            .iter()
            .zip(ends)
            .map(|(&first, end)| (label(first, end), counts[first..end].iter().sum())),
    )
}

fn range(first: usize, end: usize) -> String {
    if end > 100 { format!("{first}+") } else { format!("{first}-{}", end - 1) }
}

fn abridged(width: usize) -> Vec<usize> {
    [0, 1].into_iter().chain((5..=85).step_by(width)).collect()
}

fn mortality_rates(deaths: String, people: String) -> tables::Result<Table> {
    let params = json!({
        "years": [2030, 2030], "by_nativity": false, "counts_end_at": 85, "open_age": 100,
        "old_ages": "kannisto", "infant_years_lived": 0.5,
    });
    apply("mortality-rates", params, &[("deaths", deaths), ("population", people)])?
        .take("life_tables")
}

fn deaths() -> Vec<f64> {
    stationary().iter().enumerate().map(|(age, people)| people * death_rate(age)).collect()
}

#[test]
fn grouped_deaths_give_back_the_rate_at_every_age() {
    let single = (0..=85).collect::<Vec<_>>();
    let first_age: fn(usize, usize) -> String = |first, _| first.to_string();
    let birthdays: fn(usize, usize) -> String = |first, end| range(first, end + 1);
    for (width, within) in [(5, 0.005), (10, 0.02)] {
        for (firsts, label) in [
            (&single, range as fn(_, _) -> _),
            (&abridged(width), first_age),
            (&abridged(width), birthdays),
        ] {
            let people = grouped("population", &stationary(), firsts, label);
            let tables =
                mortality_rates(grouped("deaths", &deaths(), &abridged(width), label), people)
                    .unwrap();
            for age in 0..85 {
                assert_near(
                    sum(&tables, "death_rate", &format!("sex=male age={age}")) / death_rate(age),
                    1.0,
                    within,
                );
            }
        }
    }
}

#[test]
fn ages_that_are_absent_are_no_rate_of_zero() {
    let all = (0..=85).collect::<Vec<_>>();
    let (deaths, people) = (
        grouped("deaths", &deaths(), &all, range),
        grouped("population", &stationary(), &all, range),
    );
    let without = |table: &str, age: &str| {
        table.lines().filter(|line| !line.contains(age)).collect::<Vec<_>>().join("\n")
    };
    for (age, words) in [(",60-60,", "no rows for 60"), (",85+,", "no rows for 85")] {
        for (deaths, people) in [
            (without(&deaths, age), people.clone()),
            (without(&deaths, age), without(&people, age)),
        ] {
            assert_says(&mortality_rates(deaths, people).unwrap_err().to_string(), &[words]);
        }
    }
    let mut firsts = abridged(5);
    firsts.retain(|&age| age != 60);
    let uneven = grouped("population", &stationary(), &firsts, |first, _| first.to_string());
    assert_says(&mortality_rates(deaths.clone(), uneven).unwrap_err().to_string(), &["uneven"]);
    let thousands = grouped(
        "population",
        &stationary().iter().map(|n| n / 1e3).collect::<Vec<_>>(),
        &all,
        range,
    );
    assert_says(&mortality_rates(deaths, thousands).unwrap_err().to_string(), &["thousands"]);
}

#[test]
fn however_a_life_table_ends_it_keeps_its_life_expectancy() {
    let rates = |last| (0..=last).map(|age| (age.to_string(), death_rate(age)));
    let probabilities = |last| rates(last).map(|(age, rate)| (age, rate / (1.0 + rate / 2.0)));
    let open_rate = deaths()[85..].iter().sum::<f64>() / stationary()[85..].iter().sum::<f64>();
    let thin = |rate: f64| (105..=110).map(move |age| (age.to_string(), rate));
    for table in [
        by_age("rate", rates(84)),
        by_age("rate", rates(84).chain([("85".into(), open_rate)])),
        by_age("rate", rates(84).chain([("85-".into(), open_rate)])),
        by_age("probability", probabilities(84).chain([("85+".into(), 1.0)])),
        by_age(
            "probability",
            probabilities(94).chain((95..=100).map(|age| (age.to_string(), 1.0))),
        ),
        by_age("rate", rates(97).chain((98..=100).map(|age| (age.to_string(), f64::NAN))))
            .replace("NaN", "."),
        by_age("rate", rates(104).chain(thin(0.0))),
        by_age("rate", rates(104).chain(thin(6.0))),
        by_age("rate", rates(104).chain(thin(f64::NAN))).replace("NaN", "."),
    ] {
        let params = json!({
            "first_year": 2030, "last_year": 2030, "extend": ["races", "ages"],
            "life_table": { "open_age": 100, "oldest_age": 115, "infant_years_lived": 0.5 },
        });
        let files = [("rates", table), ("groups", "group,share\nall,1".into())];
        let tables = apply("mortality-given", params, &files).unwrap().take("life_tables").unwrap();
        assert_near(
            sum(&tables, "life_expectancy", "nativity=native sex=male age=0"),
            life_expectancy(),
            0.02,
        );
    }
}

fn fertility_rates(ages: [usize; 2], files: &[(&'static str, &str)]) -> tables::Result<Table> {
    let files: Vec<_> = files.iter().map(|&(name, rows)| (name, rows.replace(' ', "\n"))).collect();
    apply("fertility-rates", json!({ "years": [2030, 2030], "ages": ages }), &files)?.take("rates")
}

#[test]
fn a_group_of_women_is_split_whole_before_it_is_cut() {
    let births = ("births", "year,age,births 2030,14,5 2030,15-19,25");
    let women =
        ("population", "year,sex,age,population 2030,f,10-14,500 2030,f,15-19,500 2030,f,20+,9000");
    let rates = fertility_rates([14, 19], &[births, women]).unwrap();
    rates.numbers("rate").iter().for_each(|&rate| assert_near(rate, 0.05, 1e-12));
    assert_says(
        &fertility_rates([14, 24], &[births, women]).unwrap_err().to_string(),
        &["20+", "`ages`"],
    );
}

#[test]
fn mothers_are_bridged_when_the_women_are() {
    let women =
        ("population", "year,race,sex,age,population 2030,white,f,30,100 2030,black,f,30,100");
    let groups = ("groups", "race,group,share white,white,1 black,other,1 two_or_more,other,1");
    let plain = ("births", "year,race,age,births 2030,white,30,10 2030,white+black,30,8");
    let recorded = (
        "births",
        "year,race,bridged_race,age,births 2030,white,white,30,10 2030,white+black,white,30,6 2030,white+black,black,30,2",
    );
    let bridge =
        ("bridge", "race,bridged_race,share two_or_more,white,0.25 two_or_more,black,0.75");
    for (files, rate) in
        [(vec![recorded, bridge], 0.16), (vec![plain, bridge], 0.12), (vec![plain], 0.14)]
    {
        let rates = fertility_rates([30, 30], &[&files[..], &[women, groups]].concat()).unwrap();
        assert_near(sum(&rates, "rate", "group=white"), rate, 1e-12);
    }
}

#[test]
fn births_of_some_are_not_divided_by_all() {
    let births = ("births", "year,origin,age,births 2030,hispanic,30,500");
    let women =
        ("population", "year,origin,sex,age,population 2030,hispanic,f,30,5000 2030,nh,f,30,20000");
    assert_says(
        &fertility_rates([30, 30], &[births, women]).unwrap_err().to_string(),
        &["no births of origin non_hispanic"],
    );
}

#[test]
fn each_race_of_each_origin_and_nativity_needs_its_births() {
    let classes = ["white,native", "white,foreign_born", "black,native", "black,foreign_born"];
    let births =
        classes[..3].iter().fold("year,race,nativity,age,births".to_owned(), |rows, who| {
            format!("{rows} 2030,{who},30,500")
        });
    let women =
        classes.iter().fold("year,race,nativity,sex,age,population".to_owned(), |rows, who| {
            format!("{rows} 2030,{who},f,30,5000")
        });
    let said =
        fertility_rates([30, 30], &[("births", &births), ("population", &women)]).unwrap_err();
    assert_says(&said.to_string(), &["no births of race black, nativity foreign_born"]);
}

#[test]
fn a_spline_stops_at_its_last_knot() {
    let params =
        json!({ "first_year": 2030, "last_year": 2030, "single_ages": "spline", "open_age": 85 });
    let files = [("rates", "age,rate_per_1000\n0-29,60\n30-64,4\n65+,10".to_owned())];
    let rates = apply("emigration", params, &files).unwrap().take("rates").unwrap();
    assert_near(sum(&rates, "rate", "arrival=recent origin=hispanic sex=male age=85"), 0.01, 1e-15);
}

#[test]
fn what_no_population_shows_is_noted_by_every_run_and_by_validate() {
    let inputs: Value = json!({ "births": "births.csv", "population": "women.csv" });
    let project = Project::of_one_stage(
        "fertility-rates",
        inputs,
        json!({ "years": [2029, 2030], "ages": [20, 39] }),
    );
    project.write("births.csv", "year,age,births\n2029,20-39,2000\n2030,20-39,10000\n");
    project.write("women.csv", "year,sex,age,population\n2029,f,20-39,20000\n2030,f,20-39,20000\n");
    for command in ["run", "run", "validate"] {
        assert_says(
            &project.ok(command),
            &["total fertility is 10.00 for group all in 2030", "from 2000 in 2029 to 10000"],
        );
    }
}

#[test]
fn oldest_ages_that_differ_name_their_setting() {
    let said = Project::tiny().ends(2, "run --set base.oldest_age=6");
    assert_says(&said, &["mortality/survival", "end at 7", "at 6", "`oldest_age`"]);
}

#[test]
fn advice_on_ages_names_only_the_stages_own_parameters() {
    let project = Project::template("simple");
    project.write("inputs/population.csv", "sex,age,population\nf,1,5\nf,2,5\nm,1,5\nm,2,5\n");
    let said = project.ends(2, "run");
    assert_says(&said, &["no rows for 0", "`add: { age: -1 }`"]);
    assert!(!said.contains("open_age") && !said.contains("`ages`"), "{said}");

    let params =
        json!({ "first_year": 2030, "last_year": 2030, "ages": [20, 22], "extend": ["races"] });
    let files = [
        ("rates", "year,age,rate\n2030,20,0.1\n2030,21,0.1".into()),
        ("sex_ratios", "group,males_per_100_females\nall,105".into()),
    ];
    let said = apply("fertility-given", params, &files).unwrap_err().to_string();
    assert_says(&said, &["no rows for 22. Add them, or change the stage's `ages`: the"]);
}
