//! Populations by age and sex alone, in groups of ages, and in several areas.

use demography::math::exp;
use tables::Table;

use crate::project::{Project, assert_near, assert_says, files_under, sum};

/// A made-up stationary population: Makeham's law for both sexes, integrated finely, so that it
/// owes nothing to popproj's life tables. Gives each group's name, person-years and deaths.
fn stationary(firsts: &[usize]) -> Vec<(String, f64, f64)> {
    let alive = |age: f64| exp(-4e-4 * age - 2e-5 / 0.1 * (exp(0.1 * age) - 1.0));
    let ends = firsts.iter().skip(1).map(Some).chain([None]);
    let group = |(&first, end): (&usize, Option<&usize>)| {
        let (from, to) = (first as f64, *end.unwrap_or(&130) as f64);
        let years: f64 = (0..((to - from) * 50.0) as u32)
            .map(|step| alive(from + (f64::from(step) + 0.5) / 50.0) / 50.0)
            .sum();
        (
            end.map_or(format!("{first}+"), |end| format!("{first}-{}", end - 1)),
            years,
            alive(from) - alive(to),
        )
    };
    firsts.iter().zip(ends).map(group).collect()
}

fn both_sexes(header: &str, rows: impl Iterator<Item = (String, f64)>) -> String {
    rows.fold(format!("sex,age,{header}\n"), |text, (age, value)| {
        format!("{text}male,{age},{value}\nfemale,{age},{value}\n")
    })
}

/// The template with these population and death rates, births at replacement and no migrants.
fn stationary_project(of_people: &[usize], of_rates: &[usize]) -> Project {
    let project = Project::template("simple");
    project.write(
        "inputs/population.csv",
        both_sexes(
            "population",
            stationary(of_people).into_iter().map(|(age, people, _)| (age, 1e5 * people)),
        ),
    );
    project.write(
        "inputs/mortality.csv",
        both_sexes(
            "rate",
            stationary(of_rates).into_iter().map(|(age, years, deaths)| (age, deaths / years)),
        ),
    );
    let rate = 2.0 / stationary(&[20, 40])[0].1;
    project.write(
        "inputs/fertility.csv",
        format!("age,rate\n20-24,{rate}\n25-29,{rate}\n30-34,{rate}\n35-39,{rate}\n"),
    );
    project.write("inputs/migration.csv", "net_migrants\n0\n");
    project
}

#[test]
fn a_stationary_population_stays_so_for_sixty_years() {
    let single = |open: usize| (0..=open).collect::<Vec<_>>();
    let fives = |open: usize| (0..=open).step_by(5).collect::<Vec<_>>();
    let abridged = |open| [&[0, 1], &fives(open)[1..]].concat();
    for (people, rates, within) in [
        (single(85), single(85), [0.0005, 0.01]),
        (single(85), single(110), [0.0005, 0.01]),
        (single(100), single(85), [0.0005, 0.01]),
        (fives(85), abridged(85), [0.005, 0.03]),
        (fives(85), fives(100), [0.005, 0.03]),
    ] {
        let project = stationary_project(&people, &rates);
        project.ok("run --set sex_ratio=100 --set last_year=2085");
        let population = project.table("simple/projection/population");
        for (from, within) in [0, 85].into_iter().zip(within) {
            let (known, older) = (
                2e5 * stationary(&[from])[0].1,
                population.filter(|row| row.integer("age") >= from as i32),
            );
            for year in 2025..=2085 {
                assert_near(
                    sum(&older, "population", &format!("year={year}")) / known,
                    1.0,
                    within,
                );
            }
        }
    }
}

/// Three ages in two states, of which the first has two counties. Nobody dies before the open age.
fn counties() -> Project {
    let project = Project::template("simple");
    let rows = [("A", "01", 100), ("A", "St. Ives", 200), ("B", "01", 400)].map(
        |(state, county, people)| {
            ["male", "female"]
                .map(|sex| {
                    ["0", "1", "2+"]
                        .map(|age| format!("{state},{county},{sex},{age},{people}\n"))
                        .concat()
                })
                .concat()
        },
    );
    project.write(
        "inputs/population.csv",
        format!("State,County,sex,age,population\n{}", rows.concat()),
    );
    project.write(
        "inputs/mortality.csv",
        both_sexes(
            "rate",
            [("0", 0.0), ("1", 0.0), ("2+", 1.0)].map(|(age, rate)| (age.into(), rate)).into_iter(),
        ),
    );
    project.write("inputs/fertility.csv", "state,age,rate\na,1,1\nb,1,0.5\nc,1,0.9\n");
    project.write(
        "inputs/migration.csv",
        "state,county,age,net_migrants\nA,1,1,40\nA,st ives,1,-40\nB,1,1,0\n",
    );
    project.edit("pipeline.yaml", "by: []", "by: [state, county]");
    project.edit("pipeline.yaml", "sex_ratio: 105", "sex_ratio: 100");
    project.edit("pipeline.yaml", "2075", "2027");
    project
}

fn columns(table: &Table) -> String {
    table.fields().iter().map(|field| field.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn areas_are_projected_apart_and_summed() {
    let project = counties();
    assert_says(&project.ok("run"), &["the rows for c were not used", "half are of each"]);
    let [population, indicators] = ["population", "indicators"]
        .map(|name| project.table(&format!("simple/projection/{name}")));
    assert_eq!(columns(&population), "year age sex state county population");
    // Of 100 women aged 1 at the start and 120 at the end, each bears a child. Half of 400 die.
    for (age, people) in [(0, 110.0), (1, 240.0), (2, 200.0)] {
        assert_near(
            sum(&population, "population", &format!("year=2026 state=A county=01 age={age}")),
            people,
            1e-9,
        );
    }
    assert_near(sum(&indicators, "births", "year=2026 group=A"), 110.0 + 190.0, 1e-9);
    assert_near(sum(&indicators, "births", "year=2026 group=total"), 300.0 + 200.0, 1e-9);
    assert_eq!(indicators.words("group"), ["total", "A", "B", "A / 01", "A / St. Ives", "B / 01"]);
    assert_says(&project.ok("validate"), &["0 fail"]);
    project.write("one.csv", "year,state,county,population\n2026,A,01,550");
    assert_says(&project.ok("score one.csv"), &["has 1 areas and the projection has 3"]);

    project.ok("run --set migrants_arrive=at_year_end");
    assert_near(
        sum(
            &project.table("simple/projection/components"),
            "births",
            "year=2026 state=A county=01",
        ),
        100.0,
        1e-9,
    );
}

#[test]
fn what_would_misplace_people_is_refused() {
    let project = counties();
    assert_says(&project.ends(2, "run --set by=[]"), &["population.csv:", "name it under `by`"]);
    assert_says(&project.ends(2, "run --set by=[state,county,ward]"), &["there is no column ward"]);
    assert_says(&project.ends(2, "run --set by=[age]"), &["age has a meaning of its own"]);
    assert_says(&project.ends(2, "run --set sex_ratio=1.05"), &["per 100 girls"]);
    assert_says(
        &project.ends(2, "run --set projection.assume.emigrants=5"),
        &["with a column nativity"],
    );
    for (file, content, says) in [
        ("migration", "net_migrants\n10\n", "there is no column state"),
        ("migration", "state,county,net_migrants\nA,1,10\n", "no rows for A / St. Ives, B / 01"),
        ("fertility", "state,age,rate\nA,1,1\n", "no rows for B"),
        (
            "fertility",
            "year,age,rate\n2020-2030,1,1\n2025-2035,1,1\n",
            "year 2026, age 1 is a duplicate",
        ),
    ] {
        let project = counties();
        project.write(&format!("inputs/{file}.csv"), content);
        assert_says(&project.ends(2, "run"), &[&format!("{file}.csv"), says]);
    }
}

#[test]
fn periods_and_groups_keep_what_was_given() {
    let project = Project::template("simple");
    project.write("inputs/migration.csv", "year,net_migrants\n2025-2030,-500\n2040,1500\n");
    assert_says(
        &project.ok("run"),
        &["graduated to single ages", "no rows for 2031 to 2039, 2041 to 2075"],
    );
    let totals = project.table("simple/projection/totals");
    for (year, net) in [(2026, -500.0), (2030, -500.0), (2035, 500.0), (2075, 1500.0)] {
        assert_near(sum(&totals, "net_migration", &format!("year={year}")), net, 1e-6);
    }
    assert_near(
        sum(&project.table("simple/projection/indicators"), "total_fertility", "year=2050"),
        1.6,
        1e-9,
    );
    let firsts: Vec<_> = (0..=85).step_by(5).map(|age| age.to_string()).collect();
    project.ok(&format!("export --out out --age-groups {}", firsts.join(",")));
    let exported = project.read("out/simple_population_main.csv");
    for given in project.read("inputs/population.csv").lines().skip(1) {
        let [sex, age, people] = given.split(',').collect::<Vec<_>>()[..] else {
            panic!("{given}")
        };
        let ours =
            exported.lines().find_map(|line| line.strip_prefix(&format!("2025,{age},{sex},")));
        assert_near(ours.unwrap().parse().unwrap(), people.parse().unwrap(), 1e-6);
    }
    assert_says(
        &project.ends(2, "run --set projection.extend=[]"),
        &["no rows for 2031 to 2039", "`extend`"],
    );
}

#[test]
fn targets_are_met_and_attributed() {
    let project = Project::template("simple");
    project.append("pipeline.yaml", "series:\n  main: {}\n  other:\n    projection: { assume: { total_fertility: 2.1, life_expectancy: 85, net_migration: -9000 } }\n");
    project.ok("run");
    let indicators = project.table("simple/projection-other/indicators");
    for (column, target) in
        [("total_fertility", 2.1), ("life_expectancy", 85.0), ("net_migration", -9000.0)]
    {
        assert_near(sum(&indicators, column, "year=2040"), target, 1e-3);
    }
    let parts = project.json("attribute main other --format json");
    let people = |part: &str| {
        parts.as_array().unwrap().iter().find(|row| row["part"] == part).unwrap()["people"]
            .as_f64()
            .unwrap()
    };
    assert!(people("fertility") > 0.0 && people("mortality") > 0.0 && people("migration") < 0.0);
    let difference = sum(&indicators, "population", "year=2075")
        - sum(&project.table("simple/projection-main/indicators"), "population", "year=2075");
    assert_near(people("difference"), difference, 1e-3);
}

#[test]
fn nothing_that_it_shows_speaks_of_the_united_states() {
    let project = counties().built();
    let commands = [
        "run",
        "validate",
        "compare",
        "inspect",
        "inspect projection --lineage",
        "report --out report.html",
        "export --out out",
    ];
    let tables = [
        "population",
        "components",
        "totals",
        "indicators",
        "crossovers",
        "births_by_mother",
        "life_tables",
    ];
    let mut shown = commands.map(|command| project.ok(command)).concat()
        + &tables.map(|table| project.ok(&format!("inspect projection/{table}"))).concat();
    shown += project.read("report.html").split("</main>").next().unwrap();
    for (name, content) in
        files_under(&project.path("out")).into_iter().filter(|file| file.0.ends_with(".csv"))
    {
        shown += &(name + &String::from_utf8(content).unwrap());
    }
    let words: Vec<_> = shown.split(|c: char| !c.is_alphabetic()).map(str::to_lowercase).collect();
    for word in [
        "race", "races", "hispanic", "origin", "nativity", "native", "foreign", "census", "bureau",
        "minority", "united",
    ] {
        assert!(!words.contains(&word.into()), "{word}");
    }
    assert_says(&shown, &["series (people)"]);
}

#[test]
fn nativity_needs_no_race_and_race_no_nativity() {
    let project = counties();
    project.write("inputs/fertility.csv", "age,rate\n1,1\n");
    project.write("inputs/migration.csv", "net_migrants\n0\n");
    project.edit("pipeline.yaml", "by: [state, county]", "by: []");
    let base = |header: &str, keys: &[String]| {
        let rows = keys.iter().map(|key| {
            ["male", "female"]
                .map(|sex| ["0", "1", "2"].map(|age| format!("{key},{sex},{age},100\n")).concat())
                .concat()
        });
        project.write(
            "inputs/population.csv",
            format!("{header},sex,age,population\n{}", rows.collect::<String>()),
        );
    };
    let review = |sets: &str| {
        ["validate", "report", "export --out out"]
            .map(|command| project.ok(&format!("{command} {sets}")))
    };

    base("nativity", &["native".into(), "foreign_born".into()]);
    assert_says(&project.ends(2, "run"), &["inputs.net_migration", "without nativity"]);
    project.write("emigration.csv", "rate\n0.1\n");
    project.edit(
        "pipeline.yaml",
        "net_migration: inputs/migration.csv",
        "emigration: emigration.csv",
    );
    project.ok("run");
    assert_near(
        sum(&project.table("simple/projection/totals"), "emigrants", "year=2026"),
        60.0,
        1e-9,
    );
    review("--set by=[]");

    let races =
        ["white", "black", "aian", "api"].map(|race| [format!("{race},h"), format!("{race},nh")]);
    base("race,origin", &races.concat());
    project.edit("pipeline.yaml", "emigration: emigration.csv", "");
    let sets = "--set projection.races=four --set projection.child_race=mother --set projection.sex_ratio_of=mother";
    project.ok(&format!("run {sets}"));
    assert_near(
        sum(&project.table("simple/projection/indicators"), "births", "year=2026 group=hispanic"),
        400.0,
        1e-9,
    );
    review(sets);
}

#[test]
fn what_the_data_cannot_show_is_left_empty_or_noted() {
    let ages: Vec<_> = (0..=60).step_by(5).collect();
    let project = stationary_project(&ages, &ages);
    assert_says(&project.ok("run"), &["the last age is 60+"]);
    let last = &project.json("compare --format json")[0];
    assert!(last["percent_65_and_over"].is_null() && last["percent_under_18"].is_number());

    let project = counties();
    let rows = ["male", "female"]
        .map(|sex| ["0", "1", "2+"].map(|age| format!("A,000,{sex},{age},300\n")).concat());
    project.append("inputs/population.csv", &rows.concat());
    project.append("inputs/migration.csv", "A,0,1,0\n");
    assert_says(
        &project.ok("run --set projection.assume.net_migration=0"),
        &["A / 000 has as many people", "some still come and others go"],
    );
}

#[test]
fn extra_emigrants_include_infants_and_stop_when_nobody_is_left() {
    let project = Project::template("simple");
    project.write("inputs/migration.csv", "net_migrants\n0\n");
    let run = |emigrants: &str| {
        project.ok(&format!("run --set projection.assume.extra_emigrants={emigrants}"))
    };
    let infants = r#"{"ages":[0,0],"path":100}"#;
    assert!(!run(infants).contains("capped"));
    let components = project.table("simple/projection/components");
    assert_near(sum(&components, "net_migration", "year=2026 age=0"), -100.0, 1e-3);
    assert_says(
        &project.ok(&format!("validate --set projection.assume.extra_emigrants={infants}")),
        &["0 fail"],
    );

    assert_says(&run("3000000"), &["fewer people left than assumed"]);
    assert_near(
        sum(&project.table("simple/projection/totals"), "population", "year=2027"),
        0.0,
        1e-6,
    );
}

#[test]
fn life_expectancy_counts_each_age_past_100() {
    let ages: Vec<_> = (0..=110).collect();
    let project = stationary_project(&ages, &ages);
    // Equal numbers at every age make the centenarians far older than the life table's.
    let people = stationary(&ages).into_iter().map(|(age, ..)| (age, 100.0));
    project.write("inputs/population.csv", both_sexes("population", people));
    project.ok("run");
    let indicators = project.table("simple/projection/indicators");
    assert_near(sum(&indicators, "life_expectancy", "year=2026"), stationary(&[0])[0].1, 0.005);
}

#[test]
fn a_name_in_two_columns_is_chosen_with_its_column() {
    let project = counties();
    for file in ["inputs/population.csv", "inputs/migration.csv"] {
        project.write(file, project.read(file).replace("St. Ives", "B").replace("st ives", "B"));
    }
    let run = |name: &str| {
        let emigrants = format!(r#"{{"for":["{name}"],"path":12}}"#);
        project.ok(&format!("run --set projection.assume.extra_emigrants={emigrants}"))
    };
    let migrants = |area: &str| {
        let components = project.table("simple/projection/components");
        sum(&components, "net_migration", &format!("year=2026 {area}"))
    };
    assert_says(&run("B"), &["warning: projection:", "Write `state=B` or `county=B`"]);
    assert_near(migrants("state=B"), -12.0, 1e-3);
    assert!(!run("county=B").contains("ambiguous"));
    assert_near(migrants("county=B"), -40.0 - 12.0, 1e-3);
}

#[test]
fn rates_by_the_age_reached_keep_a_stationary_population() {
    let ages: Vec<_> = (0..=110).collect();
    let project = stationary_project(&ages, &ages);
    // In a stationary population, a cohort's chance of dying is the step from one age to the next.
    let lived = stationary(&ages);
    let younger = std::iter::once(1.0).chain(lived.iter().map(|(_, years, _)| *years));
    let chances = lived.iter().zip(younger).map(|((age, years, _), younger)| {
        (age.clone(), if age.ends_with('+') { 1.0 } else { 1.0 - years / younger })
    });
    project.write("inputs/mortality.csv", both_sexes("probability", chances));
    let oldest = || {
        project.ok("run --set sex_ratio=100 --set projection.age_ranges=[85+]");
        let indicators = project.table("simple/projection/indicators");
        sum(&indicators, "aged_85_and_over", "year=2060") / (2e5 * stationary(&[85])[0].1)
    };
    assert!(oldest() > 1.05);
    project.edit(
        "pipeline.yaml",
        "inputs/mortality.csv",
        "{ file: inputs/mortality.csv, age_definition: reached }",
    );
    assert_near(oldest(), 1.0, 0.005);
    project.edit(
        "pipeline.yaml",
        "inputs/migration.csv",
        "{ file: inputs/migration.csv, age_definition: reached }",
    );
    assert_says(&project.ends(2, "run"), &["age_definition", "by the age reached already"]);
}
