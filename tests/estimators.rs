//! Each estimator finds the rates that made the made-up country's records.

use std::sync::LazyLock;

use demography::{Nativity, Origin, Sex};
use made_up::truth;
use tables::Table;

use crate::project::{Project, assert_near, assert_says, sum};

fn country(seed: Option<u64>) -> impl Fn(&str) -> Table {
    let mut options = made_up::Options::default();
    options.seed = seed;
    let files = Project::of(made_up::country(&options).unwrap()).built().artifacts();
    move |name| {
        Table::from_parquet(name, files[&format!("records/{name}.parquet")].clone()).unwrap()
    }
}

type Tables = LazyLock<Box<dyn Fn(&str) -> Table + Send + Sync>>;
static EXACT: Tables = LazyLock::new(|| Box::new(country(None)));
static NOISY: Tables = LazyLock::new(|| Box::new(country(Some(1))));

/// Each country, and how far its count of events may be from the expected count: by rounding in
/// each of `cells`, or by four standard errors.
fn both(cells: f64) -> [(&'static Tables, impl Fn(f64) -> f64); 2] {
    [(&EXACT, 0.0), (&NOISY, 4.0)]
        .map(|(tables, errors)| (tables, move |events: f64| cells + errors * events.sqrt()))
}

#[test]
fn fertility_rates_and_sex_ratios() {
    for (tables, allowed) in both(16.0) {
        let (rates, people) = (tables("fertility-rates/rates"), tables("denominators/population"));
        for (group, who) in [
            ("foreign_born", "nativity=foreign_born"),
            ("native_black", "nativity=native race=black"),
        ] {
            for age in [22, 28, 34] {
                let women =
                    sum(&people, "population", &format!("year=2018 sex=female age={age} {who}"));
                let (ours, expected) = (
                    sum(&rates, "rate", &format!("year=2018 group={group} age={age}")),
                    truth::fertility_rate(group, age),
                );
                assert_near(
                    ours * women,
                    expected * women,
                    allowed(expected * women).min(expected * women / 2.0).max(4.0),
                );
            }
        }
    }
    let ratio = |tables: &Tables| {
        sum(&tables("fertility-rates/sex_ratios"), "males_per_100_females", "group=native_other")
    };
    assert_near(ratio(&EXACT), truth::SEX_RATIO, 0.2);
    // Some 30,000 births give a standard error of 1.2.
    assert_near(ratio(&NOISY), truth::SEX_RATIO, 4.8);
}

#[test]
fn death_rates() {
    for (tables, allowed) in both(4.0) {
        let (rates, people) = (tables("mortality-rates/rates"), tables("denominators/population"));
        assert!(!rates.integers("year").contains(&2020), "the year was to be left out");
        for (sex, age) in [(Sex::Male, 0), (Sex::Male, 70), (Sex::Female, 80)] {
            let who = format!("sex={sex} nativity=native age={age}");
            let at_risk = |year| {
                sum(&people, "population", &format!("year={year} origin=non_hispanic {who}"))
            };
            let deaths = |year| {
                at_risk(year)
                    * truth::death_rate(year, Origin::NonHispanic, Nativity::Native, sex, age)
            };
            let (pooled, expected) =
                ((2015..=2019).map(at_risk).sum::<f64>(), (2015..=2019).map(deaths).sum());
            assert_near(
                pooled * sum(&rates, "rate", &format!("year=2019 group=non_hispanic {who}")),
                expected,
                allowed(expected),
            );
        }
    }
}

#[test]
fn immigration_and_its_power_function() {
    for (tables, allowed) in both(3.0) {
        let immigrants = tables("immigration-history/immigrants");
        for (index, (region, ..)) in truth::REGIONS.into_iter().enumerate() {
            // A census's cohort is revived, and a survey's is taken as it stands.
            for year in [1992, 2017] {
                let expected = truth::immigrants(index, year);
                assert_near(
                    sum(&immigrants, "immigrants", &format!("region={region} year={year}")),
                    expected,
                    allowed(expected),
                );
            }
        }
    }
    for (region, _, exponent) in truth::REGIONS {
        let fitted = |tables: &Tables| {
            sum(
                &tables("immigration-history/coefficients"),
                "exponent",
                &format!("region={region}"),
            )
        };
        assert_near(fitted(&EXACT), exponent, 0.003);
        // Sixteen years of some 800 immigrants give a standard error of 0.01.
        assert_near(fitted(&NOISY), exponent, 0.04);
    }
    let white = |tables: &Tables| {
        sum(&tables("immigrant-profiles/composition"), "share", "region=north race=white")
    };
    assert_near(white(&EXACT), 0.6, 0.003);
    assert_near(white(&NOISY), 0.6, 4.0 * (0.24_f64 / 4000.0).sqrt());
}

#[test]
fn emigration_by_the_residual() {
    for (tables, allowed) in both(10.0) {
        let periods = tables("emigration-residual/periods");
        for (arrival, sex) in [("recent", Sex::Male), ("earlier", Sex::Female)] {
            let cohort = format!(
                "start=2015 end=2019 arrival={arrival} origin=hispanic sex={sex} age=30-59"
            );
            let person_years = 4.0 * sum(&periods, "observed", &cohort);
            let expected = truth::emigration_rate(arrival == "recent", Origin::Hispanic, sex);
            // Both surveys' counts of the cohort carry error.
            assert_near(
                sum(&periods, "rate_per_1000", &cohort) / 1000.0,
                expected,
                allowed(person_years / 2.0) / person_years,
            );
        }
    }
}

#[test]
fn kid_link() {
    let pair =
        "mother_race=white mother_origin=non_hispanic father_race=black child_race=two_or_more";
    assert_near(sum(&EXACT("kid-link/links"), "share", pair), truth::BOTH_RACES, 1e-9);
    assert_near(
        sum(&NOISY("kid-link/links"), "share", pair),
        truth::BOTH_RACES,
        4.0 * (0.75_f64 * 0.25 / 368.0).sqrt(),
    );
    // Stepchildren, grown children and those of same-sex couples are the only unlike ones here.
    let alike = "mother_race=white mother_origin=non_hispanic father_race=white father_origin=non_hispanic child_race=white";
    assert_near(sum(&EXACT("kid-link/links"), "share", alike), 1.0, 1e-9);
    let windows = EXACT("kid-link/father_ages");
    assert_eq!(
        ["youngest_father", "oldest_father"].map(|end| sum(&windows, end, "mother_age=30")),
        [29.0, 35.0]
    );
}

#[test]
fn the_template_says_that_it_is_made_up_and_counts_what_it_set_aside() {
    let project = Project::template("records").built();
    assert_says(&project.read("pipeline.yaml"), &["MADE UP"]);
    assert_says(
        &project.read("artifacts/records/births/manifest.json"),
        &["non-residents, left out", "unknown"],
    );
    assert_says(&project.ok("validate"), &[" 0 fail"]);
}
