//! Each assumption is read back from the results.

use crate::project::{Project, assert_near, assert_says, sum};

/// The 2023 vintage to 2032, with `main` and these series.
fn with_series(series: &str) -> Project {
    let project = Project::template("what-if");
    let head = "version: 1\nname: t\nextends: 2023.yaml\nsettings: { last_year: 2032 }\nseries:\n  high: removed\n  low: removed\n  zero: removed\n";
    project.write("pipeline.yaml", [head, series].concat());
    project.built()
}

#[test]
fn targets_for_everyone() {
    let project = with_series(
        "  a: { projection: { assume: { total_fertility: { 2026: 1.5, 2030: 1.9 }, life_expectancy: { 2030: 84 }, net_migration: 400000 } } }
  b: { projection: { assume: { emigrants: { 2025: 900000 }, female_life_expectancy: { 2030: 86 } } } }",
    );
    for (series, column, row, expected) in [
        ("a", "total_fertility", "year=2028 group=total", 1.7),
        ("a", "total_fertility", "year=2032 group=total", 1.9),
        ("a", "life_expectancy", "year=2030 group=total", 84.0),
        ("a", "net_migration", "year=2023 group=total", 400e3),
        ("b", "female_life_expectancy", "year=2031 group=total", 86.0),
    ] {
        assert_near(
            sum(&project.table(&format!("t/projection-{series}/indicators")), column, row)
                / expected,
            1.0,
            1e-6,
        );
    }
    let emigrants = |series, year| {
        sum(
            &project.table(&format!("t/projection-{series}/totals")),
            "emigrants",
            &format!("year={year}"),
        )
    };
    assert_near(emigrants("b", 2025), 900e3, 1.0);
    assert_eq!(
        emigrants("b", 2024),
        emigrants("main", 2024),
        "nothing changes before the first point"
    );
}

#[test]
fn changes_for_some() {
    let project = with_series(
        "  a:
    fertility: { assume: { total_fertility: { for: [native_white], path: { 2025: 2.0 } } } }
    mortality: { assume: { life_expectancy: { for: [hispanic, male], path: { 2025: 70 } } } }
    immigration: { assume: { immigrants: { for: [mexico], path: { 2025: 1000 } }, factor: { for: [asia], path: { 2025: 2 } } } }
    emigration: { assume: { factor: { 2025: 3 } } }
  shock: { mortality: { assume: { factor: { ages: [60, 100], path: { 2025: 1, 2026: 1.5, 2027: 1 } } } } }",
    );
    let value = |series: &str, table: &str, column, row| {
        let (stage, table) = table.split_once('/').unwrap();
        sum(&project.table(&format!("t/{stage}-{series}/{table}")), column, row)
    };
    let ratio = |series, table, column, row| {
        value(series, table, column, row) / value("main", table, column, row)
    };
    let white = project
        .table("t/projection-a/births_by_group")
        .filter(|row| row.integer("year") == 2030 && row.text("group") == "native_white");
    assert_near(
        white.rows().map(|row| row.number("births") / row.number("women")).sum(),
        2.0,
        1e-9,
    );
    assert_eq!(ratio("a", "fertility/rates", "rate", "group=native_api"), 1.0);
    assert_near(
        value(
            "a",
            "mortality/life_tables",
            "life_expectancy",
            "year=2030 nativity=native sex=male group=hispanic age=0",
        ),
        70.0,
        1e-6,
    );
    assert_near(
        value("a", "immigration/immigrants", "immigrants", "year=2030 region=mexico"),
        1000.0,
        1e-9,
    );
    assert_near(
        ratio("a", "immigration/immigrants", "immigrants", "year=2030 region=asia"),
        2.0,
        1e-12,
    );
    assert_near(
        value("a", "emigration/rates", "rate", "year=2030")
            / value("main", "emigration/rates", "rate", ""),
        3.0,
        1e-12,
    );
    for (row, factor) in
        [("year=2026 age=70", 1.5), ("year=2026 age=50", 1.0), ("year=2027 age=70", 1.0)]
    {
        assert_near(ratio("shock", "mortality/life_tables", "death_rate", row), factor, 1e-12);
    }
}

#[test]
fn what_matches_nothing_or_cannot_be_met_is_an_error() {
    let project = Project::tiny();
    assert_says(
        &project.ends(2, "run --set fertilty.converge_in=2030"),
        &["fertilty", "fertility"],
    );
    assert_says(
        &project.ends(2, "run --set projection.assume.net_migration=-1000000"),
        &["cannot be met"],
    );
    project.append(
        "pipeline.yaml",
        "series: { a: { immigration: { assume: { factor: { for: [west], path: 2 } } } } }",
    );
    assert_says(&project.ends(2, "run"), &["west", "north"]);
    assert_says(&project.ends(2, "run --set series.b.immigration.scale=2"), &["series has no `b`"]);
}

#[test]
fn a_path_can_come_from_a_file() {
    let project = Project::tiny();
    project.write("path.csv", "year,net_migration\n2002,100\n2004,300\n");
    project.write("slip.csv", "year,net_migration,life_expectency\n2002,100,5\n");
    assert_says(
        &project.ends(2, "run --set projection.inputs.assumptions=slip.csv"),
        &["slip.csv:1", "looks like life_expectancy"],
    );
    project.ok("run --set projection.inputs.assumptions=path.csv");
    assert_near(
        sum(&project.table("tiny/projection/indicators"), "net_migration", "year=2003 group=total"),
        200.0,
        1e-3,
    );
}

#[test]
fn the_standard_variants() {
    let project = Project::template("what-if");
    project.ok("run --pipeline variants.yaml --set last_year=2030");
    let years = |table: &str, column| {
        [2023, 2030].map(|year| {
            sum(&project.table(&format!("variants/{table}")), column, &format!("year={year}"))
        })
    };
    for (table, column) in [
        ("fertility-constant-fertility/rates", "rate"),
        ("mortality-constant-mortality/survival", "survival_ratio"),
    ] {
        assert_eq!(years(table, column)[0], years(table, column)[1]);
    }
    for series in ["no-migration", "momentum"] {
        let totals = project.table(&format!("variants/projection-{series}/totals"));
        assert_eq!(
            ["immigrants", "emigrants", "native_net_migration"].map(|flow| sum(&totals, flow, "")),
            [0.0; 3]
        );
    }
    let replacement = project.table("variants/projection-instant-replacement/indicators");
    // Some 2.05 children for each girl, of whom about 98.5% live to bear.
    assert_near(sum(&replacement, "total_fertility", "year=2023 group=total"), 2.08, 0.01);
}

#[test]
fn a_rebase_meets_the_estimate_in_every_cell() {
    let project = Project::template("what-if");
    let people = |sex: i32, age: i32| f64::from(2_000_000 - 19_000 * age + sex);
    let rows = (1..=2)
        .flat_map(|sex| (0..=100).map(move |age| format!("{sex},{age},{}\n", people(sex, age))));
    project.write(
        "data/population/nc-est2025-agesex-res.csv",
        format!("SEX,AGE,POPESTIMATE2025\n{}", rows.collect::<String>()),
    );
    let with = "--pipeline rebase.yaml --set last_year=2027";
    project.ok(&format!("run {with}"));
    let first =
        project.table("rebase/projection/population").filter(|row| row.integer("year") == 2025);
    for (code, sex) in [(1, "male"), (2, "female")] {
        (0..=100).for_each(|age| {
            assert_near(
                sum(&first, "population", &format!("sex={sex} age={age}")),
                people(code, age),
                1e-3,
            )
        });
    }
    project.ok(&format!("report --out r.html {with}"));
    assert_says(&project.read("r.html"), &["gap"]);
}

#[test]
fn attribution_adds_up_and_blames_only_what_changed() {
    let project = Project::tiny();
    project.append("pipeline.yaml", "series: { a: {}, b: { immigration: { scale: 2 }, fertility: { assume: { factor: 0.5 } } } }");
    project.ok("run");
    let parts = |arguments: &str| {
        let rows = project.json(&format!("attribute {arguments} --format json"));
        rows.as_array()
            .unwrap()
            .iter()
            .map(|row| row["people"].as_f64().unwrap())
            .collect::<Vec<_>>()
    };
    let people = |series| {
        sum(&project.table(&format!("tiny/projection-{series}/totals")), "population", "year=2006")
    };
    let [base, fertility, mortality, immigration, emigration, _] = parts("a b")[..] else {
        panic!()
    };
    assert_eq!([base, mortality, emigration], [0.0; 3]);
    assert!(fertility < 0.0 && immigration > 0.0);
    assert_near(fertility + immigration, people("b") - people("a"), 1e-6);
    assert_near(parts("b a")[1], -fertility, 1e-6);
    // Nobody born since the base is 3 by 2002.
    assert_near(parts("a b --year 2002 --where age=3..")[1], 0.0, 1e-9);
    for format in ["table", "csv"] {
        let said = project.ok(&format!("attribute a b --where age=3-9 --format {format}"));
        assert_says(&said, &["age 3-9 takes in all of"]);
    }
}

#[test]
fn attribution_starts_both_from_the_later_base() {
    let project = Project::tiny();
    project.ok("run --set projection.snapshot_year=2003");
    let base = project.table("tiny/projection/snapshot");
    let later = |name: &str, factor: f64, rest: &str| {
        project.write(
            &format!("{name}.csv"),
            base.clone().map("population", |people| factor * people).to_csv(),
        );
        project.write(
            &format!("{name}.yaml"),
            format!("version: 1\nextends: pipeline.yaml\nstages:\n  projection: {{ inputs: {{ base: {name}.csv }} }}\n{rest}"),
        );
    };
    let parts = |arguments: &str| {
        let rows = project.json(&format!("attribute {arguments} --format json"));
        let rows = rows.as_array().unwrap().iter();
        rows.map(|row| row["people"].as_f64().unwrap()).collect::<Vec<_>>()
    };
    project.ok("run");

    // From the very people who were projected, only the changed assumption counts.
    later("same", 1.0, "  fertility: { params: { assume: { factor: 0.5 } } }");
    let [base_part, fertility, .., difference] = parts("pipeline.yaml same.yaml")[..] else {
        panic!()
    };
    assert!(fertility < -100.0);
    assert_near(base_part, 0.0, 1e-6);
    assert_near(difference, fertility, 1e-6);

    later("more", 1.1, "");
    let tenth = 0.1 * sum(&base, "population", "");
    assert_near(parts("pipeline.yaml more.yaml --year 2003")[0], tenth, 1e-6);
    assert_near(parts("more.yaml pipeline.yaml --year 2003")[0], -tenth, 1e-6);
    assert_says(&project.ok("attribute pipeline.yaml more.yaml"), &["Both start from 2003"]);
    assert_says(
        &project.ends(2, "attribute pipeline.yaml more.yaml --year 2002"),
        &["from 2003 to 2006"],
    );

    // This path counts from the value of 2001, which a restart does not have.
    project.append("pipeline.yaml", "series: { main: {}, path: { projection: { assume: { total_fertility: { 2001: baseline, 2006: 3 } } }, fertility: { assume: { factor: { 2001: 1, 2003: 0.5 } } } } }");
    project.ok("run");
    project.ok("run --pipeline more.yaml");
    let people =
        |stage: &str| sum(&project.table(&format!("{stage}/totals")), "population", "year=2006");
    project.write("held.yaml", "version: 1\nextends: pipeline.yaml\nseries: { path: removed }\nstages:\n  projection: { params: { assume: { replacement_migration: { holds: population, from: 2001 } } } }");
    assert_says(&project.ok("attribute held.yaml more.yaml"), &["Both start from 2003"]);
    let with_a_rest = parts("path more.yaml");
    assert_eq!(with_a_rest.len(), 7);
    assert_near(
        with_a_rest[6],
        people("more/projection-main") - people("tiny/projection-path"),
        1e-6,
    );
}

#[test]
fn a_grid_becomes_series_and_one_table() {
    let project = Project::tiny();
    project.append("pipeline.yaml", "sweeps:\n  g:\n    vary: { immigration.scale: [0, 2], emigration.scale: [0, 1, 2] }\n    with: { projection: { detail: indicators } }");
    project.ok("run");
    assert_eq!(project.json("compare --format json").as_array().unwrap().len(), 1 + 6);
    assert_near(
        sum(&project.table("tiny/projection-g-2-0/totals"), "immigrants", "year=2001"),
        6000.0,
        1e-9,
    );
    assert!(!project.path("artifacts/tiny/projection-g-2-0/population.parquet").exists());
}
