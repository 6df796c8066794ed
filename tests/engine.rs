//! The engine against hand calculations, and in the cases that break engines.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use stage::Outputs;
use tables::Table;

use crate::project::{apply, assert_near, inputs, kind, sum};

const AGES: usize = 4;

/// Ages 0 to 3+. Everyone is White and not Hispanic, and the base stands in 2000.
struct Case {
    /// How many of the ages are used. Three leave part of the engine's vector empty.
    ages: usize,
    /// By sex and age.
    natives: [[f64; AGES]; 2],
    /// The same, for those who entered ten years ago or more.
    foreign_born: [[f64; AGES]; 2],
    survival: [f64; AGES],
    /// At ages 1 and 2.
    fertility: [f64; 2],
    /// Women, who end the year aged 2.
    immigrants: f64,
    native_migrants: f64,
    emigration: f64,
    last_year: i32,
    params: Value,
    files: Vec<(&'static str, String)>,
}

impl Default for Case {
    fn default() -> Self {
        Self {
            ages: AGES,
            natives: [[100.0, 80.0, 60.0, 40.0]; 2],
            foreign_born: [[0.0; AGES]; 2],
            survival: [0.9, 0.8, 0.5, 0.25],
            fertility: [0.5, 1.0],
            immigrants: 0.0,
            native_migrants: 0.0,
            emigration: 0.0,
            last_year: 2001,
            params: json!({}),
            files: vec![],
        }
    }
}

impl Case {
    fn files(&self) -> Vec<(&'static str, String)> {
        let mut files = BTreeMap::new();
        let mut add = |name, header: &str, row: String| {
            *files.entry(name).or_insert(format!("{header}\n")) += &format!("{row}\n")
        };
        let everyone = ["white", "black", "aian", "api"]
            .map(|race| ["nh", "hispanic"].map(|origin| format!("{race},{origin}")))
            .concat();
        for (x, sex) in ["male", "female"].into_iter().enumerate() {
            for age in 0..self.ages {
                for (who, status) in
                    everyone.iter().flat_map(|who| (0..12).map(move |status| (who, status)))
                {
                    let (status, people) = match status {
                        10 => ("foreign_born,10+".into(), self.foreign_born[x][age]),
                        11 => ("native,none".into(), self.natives[x][age]),
                        years => (format!("foreign_born,{years}"), 0.0),
                    };
                    let people = if who == "white,nh" { people } else { 0.0 };
                    add(
                        "base",
                        "year,race,origin,sex,nativity,years_since_entry,age,population",
                        format!("2000,{who},{sex},{status},{age},{people}"),
                    );
                }
                for year in 2001..=self.last_year {
                    add(
                        "survival",
                        "year,sex,group,age,survival_ratio",
                        format!("{year},{sex},a,{age},{}", self.survival[age]),
                    );
                }
            }
            add("emigration", "sex,rate", format!("{sex},{}", self.emigration));
        }
        for year in 2001..=self.last_year {
            add(
                "fertility",
                "year,group,age,rate",
                format!("{year},a,1,{}\n{year},a,2,{}", self.fertility[0], self.fertility[1]),
            );
            add("immigrants", "year,region,immigrants", format!("{year},r,{}", self.immigrants));
            add(
                "native_migrants",
                "year,stream,net_migrants",
                format!("{year},s,{}", self.native_migrants),
            );
        }
        add(
            "immigrant_profiles",
            "region,race,origin,sex,age,share",
            "r,white,nh,female,2,1".into(),
        );
        add("native_profiles", "stream,race,origin,sex,age,share", "s,white,nh,female,2,1".into());
        add("sex_ratios", "nativity,males_per_100_females", "native,100\nforeign_born,100".into());
        add("fertility_groups", "group,share", "a,1".into());
        add("mortality_groups", "group,share", "a,1".into());
        files.into_iter().chain(self.files.clone()).collect()
    }

    fn params(&self) -> Value {
        let mut params = json!({ "last_year": self.last_year, "races": "four", "exposure": "survival_ratios", "child_race": "mother", "sex_ratio_of": "mother" });
        params.as_object_mut().unwrap().extend(self.params.as_object().unwrap().clone());
        params
    }

    /// Runs it, and checks what must hold whatever the case.
    fn run(&self) -> [Table; 3] {
        let mut outputs: Outputs = apply("projection", self.params(), &self.files()).unwrap();
        let [population, components, totals] =
            ["population", "components", "totals"].map(|name| outputs.take(name).unwrap());
        assert!(
            population
                .numbers("population")
                .iter()
                .all(|people| people.is_finite() && *people >= 0.0)
        );
        for year in 2001..=self.last_year.min(2010) {
            let flow = |name| sum(&components, name, &format!("year={year}"));
            let people = |year| sum(&population, "population", &format!("year={year}"));
            let change = flow("births") - flow("deaths") + flow("immigrants") - flow("emigrants")
                + flow("native_net_migration");
            let deflation = if components.has("deflation_adjustment") {
                flow("deflation_adjustment")
            } else {
                0.0
            };
            assert_near(
                people(year),
                people(year - 1) + change + deflation,
                1e-9 * (1.0 + people(year)),
            );
        }
        [population, components, totals]
    }
}

fn women(population: &Table, nativity: &str, age: usize) -> f64 {
    sum(population, "population", &format!("year=2001 sex=female nativity={nativity} age={age}"))
}

#[test]
fn one_year_by_hand() {
    let foreign_born = [[0.0; AGES], [0.0, 50.0, 0.0, 0.0]];
    let [population, _, totals] =
        Case { foreign_born, immigrants: 20.0, emigration: 0.1, ..Case::default() }.run();
    // 7 of 50 + 20 leave, and half of 50 + 13 / 2 die.
    assert_near(women(&population, "foreign_born", 2), 50.0 + 13.0 - 28.25, 1e-12);
    // The last age is open: it takes those aged 2 and keeps its own.
    assert_near(women(&population, "native", 3), (60.0 + 40.0) * 0.25, 1e-12);
    let births = 0.5 * (80.0 + 50.0 + 80.0) / 2.0 + (60.0 + 40.0 + 34.75) / 2.0;
    assert_near(sum(&totals, "births", ""), births, 1e-12);
    assert_near(women(&population, "native", 0), 0.9 * births / 2.0, 1e-12);
}

#[test]
fn rates_on_the_mid_step_population_by_hand() {
    let foreign_born = [[0.0; AGES], [0.0, 60.0, 0.0, 0.0]];
    let case = Case {
        foreign_born,
        survival: [0.6; AGES],
        emigration: 0.5,
        params: json!({ "exposure": "mid_step" }),
        ..Case::default()
    };
    // Survival of 0.6 is a death rate of 0.5. Then end = 60 − (0.5 + 0.5) × (60 + end) / 2.
    assert_near(women(&case.run()[0], "foreign_born", 2), 20.0, 1e-12);
}

#[test]
fn years_since_entry_by_hand() {
    for ages in [3, 4] {
        let (params, survival) = (json!({ "detail": "full" }), [0.5; AGES]);
        let case = Case {
            ages,
            survival,
            immigrants: 20.0,
            emigration: 0.1,
            last_year: 2012,
            params,
            ..Case::default()
        };
        let [population, components, _] = case.run();
        let in_2012 = |table, column, years| {
            sum(table, column, &format!("year=2012 years_since_entry={years}"))
        };
        // Of 20 arrivals, 2 leave and 4.5 die. After that, 0.1 leave and 0.475 die each year.
        let left_after = |years: usize| (0..years).fold(13.5, |people, _| people * 0.425);
        assert_near(in_2012(&components, "immigrants", "0"), 20.0, 1e-12);
        assert_near(in_2012(&components, "deaths", "0"), 4.5, 1e-12);
        assert_near(in_2012(&components, "deaths", "1"), 13.5 * 0.475, 1e-12);
        assert_near(in_2012(&population, "population", "9"), left_after(9), 1e-12);
        assert_near(
            in_2012(&population, "population", "10+"),
            left_after(10) + left_after(11),
            1e-12,
        );
        assert_near(
            in_2012(&components, "emigrants", "10+"),
            0.1 * (left_after(9) + left_after(10)),
            1e-12,
        );
    }
}

#[test]
fn quarters_and_seasons_keep_a_closed_cohorts_survival() {
    let params = json!({ "steps_per_year": 4, "exposure": "mid_step", "seasons": { "births": [1, 2, 3, 4], "deaths": [4, 1, 1, 2] } });
    assert_near(
        women(&Case { params, ..Case::default() }.run()[0], "native", 2),
        80.0 * 0.5,
        1e-12,
    );
}

#[test]
fn an_empty_cohort_takes_migrants() {
    let [population, ..] = Case {
        natives: [[0.0; AGES]; 2],
        immigrants: 20.0,
        native_migrants: 8.0,
        ..Case::default()
    }
    .run();
    assert_eq!(
        [women(&population, "foreign_born", 2), women(&population, "native", 2)],
        [15.0, 6.0]
    );
}

#[test]
fn an_outflow_is_capped_and_the_shortfall_told() {
    let [population, _, totals] = Case { native_migrants: -1000.0, ..Case::default() }.run();
    assert_near(women(&population, "native", 2), 0.0, 1e-12);
    // 80 × 0.5 − moved × 0.75 = 0.
    assert_near(sum(&totals, "outflow_shortfall", ""), 1000.0 - 40.0 / 0.75, 1e-9);
}

#[test]
fn a_people_of_one_sex() {
    let births = |natives| sum(&Case { natives, ..Case::default() }.run()[2], "births", "");
    assert_eq!(births([[10.0; AGES], [0.0; AGES]]), 0.0);
    assert_eq!(births([[0.0; AGES], [10.0; AGES]]), 0.5 * 9.0 + 7.5);
}

#[test]
fn a_closed_population_grows_at_lotkas_rate() {
    let [.., totals] = Case {
        fertility: [1.0, 1.0],
        survival: [1.0, 1.0, 1.0, 0.0],
        last_year: 2200,
        ..Case::default()
    }
    .run();
    let growth = sum(&totals, "population", "year=2200") / sum(&totals, "population", "year=2199");
    // Girls are a quarter of (B₋₁ + 2 B₋₂ + B₋₃), so 4λ³ = λ² + 2λ + 1, and λ = 1.
    assert_near(growth, 1.0, 1e-9);
    let [.., totals] = Case {
        fertility: [1.0, 1.0],
        survival: [0.9, 0.8, 0.5, 0.0],
        last_year: 2060,
        ..Case::default()
    }
    .run();
    let growth = sum(&totals, "population", "year=2060") / sum(&totals, "population", "year=2059");
    let lotka = [(1, 0.72), (2, 0.36)]
        .map(|(age, alive)| alive * (growth.powi(-age) + growth.powi(-age - 1)) / 4.0);
    assert_near(lotka[0] + lotka[1], 1.0, 1e-9);
}

#[test]
fn inflation_deflation_keeps_an_undercount_at_its_age() {
    let factors = ("deflation_factors", "age,factor\n0,1\n1,0.8\n2,1\n3,1\n".to_owned());
    let case = Case {
        survival: [1.0; AGES],
        fertility: [0.0; 2],
        files: vec![factors],
        ..Case::default()
    };
    let [population, ..] = case.run();
    // The true 100, 100, 60, 40 age to 0, 100, 100, 100, and deflate to the census's total of 280.
    assert_eq!(
        [1, 2, 3].map(|age| women(&population, "native", age).round()),
        [80.0, 100.0, 100.0]
    );
}

#[test]
fn the_total_shows_what_inflation_deflation_adds_when_everyone_dies() {
    let factors = ("deflation_factors", "age,factor\n0,0.8\n".to_owned());
    let case = Case {
        survival: [0.0; AGES],
        fertility: [0.0; 2],
        files: vec![factors],
        ..Case::default()
    };
    // The census counted 560 of the 700 who die.
    let [.., totals] = case.run();
    assert_near(sum(&totals, "deflation_adjustment", ""), 140.0, 1e-9);
}

#[test]
fn a_target_that_cannot_be_measured_says_why() {
    let params = json!({ "exposure": "mid_step", "assume": { "total_fertility": 2 } });
    let case = Case { natives: [[1.0; AGES], [0.0; AGES]], params, ..Case::default() };
    let fault = apply("projection", case.params(), &case.files()).unwrap_err().to_string();
    assert!(fault.contains("in 2001, since there is nobody at some age"), "{fault}");
}

#[test]
fn random_inputs_stay_finite_and_balanced() {
    let mut random = fastrand::Rng::with_seed(9);
    let mut draw =
        |most: f64| [0.0, most, most * random.f64(), most * random.f64()][random.usize(..4)];
    for round in 0..60 {
        let (exposure, steps) = (["survival_ratios", "mid_step"][round % 2], [1, 1, 4][round % 3]);
        let case = Case {
            ages: AGES - round / 30,
            natives: [[0.0; AGES]; 2].map(|ages| ages.map(|_| draw(1e4))),
            foreign_born: [[0.0; AGES]; 2].map(|ages| ages.map(|_| draw(1e3))),
            survival: [0.0; AGES].map(|_| draw(1.0)),
            fertility: [draw(1.0), draw(1.0)],
            immigrants: draw(1e3),
            native_migrants: draw(1e3) - draw(1e5),
            emigration: draw(1.0),
            last_year: 2005,
            params: json!({ "exposure": exposure, "steps_per_year": steps }),
            files: vec![],
        };
        let [.., totals] = case.run();
        assert!(totals.numbers("deaths").iter().all(|&deaths| deaths >= -1e-9), "round {round}");
    }
}

#[test]
fn more_years_take_no_more_allocations() {
    let allocations = |last_year| {
        let params = json!({ "exposure": "mid_step", "assume": { "total_fertility": 2 } });
        let case = Case { last_year, immigrants: 20.0, emigration: 0.1, params, ..Case::default() };
        let (params, inputs) = (case.params(), inputs("projection", &case.files()).unwrap());
        allocation_counter::measure(|| drop(kind("projection").apply(params, inputs).unwrap()))
            .count_total
    };
    // The tables' axes grow by doubling, which takes a few more.
    let (short, long) = (allocations(2010), allocations(2210));
    assert!(long - short < 200, "{short} allocations became {long}");
}
