//! A publisher's file is read right, or refused by name. Every file here is made up.

use std::io::{Cursor, Write};

use serde_json::{Value, json};
use zip::CompressionMethod;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::project::{Project, assert_near, assert_says, fixture_file, sum};

/// One reader, called `s`, of all these files.
fn reader(kind: &str, params: Value, files: &[&dyn AsRef<[u8]>]) -> Project {
    let input = crate::project::kind(kind).inputs()[0].name;
    let project = Project::of_one_stage(kind, json!({ input: "in/*" }), params);
    files.iter().zip('a'..).for_each(|(file, name)| project.write(&format!("in/{name}"), file));
    project
}

pub(crate) fn zipped(method: CompressionMethod, members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(vec![]));
    for (name, content) in members {
        archive.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// An export whose cells are split by `|` and whose rows and notes by ` / `. A row that starts with
/// `Total` is one.
fn export(rows: &str, notes: &str) -> String {
    let row = |(number, row): (usize, &str)| {
        let note = if number == 0 {
            "Notes\t"
        } else if row.starts_with("Total") {
            ""
        } else {
            "\t"
        };
        format!("{note}{}\n", row.replace('|', "\t"))
    };
    let notes = format!("--- / Dataset: Made up / Query Parameters: / {notes}");
    let notes = notes.split(" / ").map(|line| format!("\"{line}\"\n"));
    rows.split(" / ").enumerate().map(row).chain(notes).collect()
}

fn deaths(exports: &[&dyn AsRef<[u8]>]) -> Project {
    reader("cdc-wonder", json!({ "counts": "deaths" }), exports)
}

#[test]
fn a_wonder_export_without_ages_gives_totals() {
    let by_state = export("Year|State|Deaths / 2020|Ohio|10 / 2020|Utah|5 / 2021|Ohio|7", "Title:");
    let project = deaths(&[&by_state]);
    assert_says(&project.ok("run"), &["no ages"]);
    assert_eq!(project.table("one/s/totals").numbers("deaths"), [15.0, 7.0]);
    let by_age = export("Year|Single-Year Ages|Deaths / 2019|70 years|10", "Title:");
    assert_says(&deaths(&[&by_age, &by_state]).ends(2, "run"), &["not grouped by age"]);
}

#[test]
fn wonder_pooled_years_are_divided() {
    let pooled =
        export("Age of Mother 9|Births / 20-24 years|2000", "Year: 2020; 2021; 2022; 2023");
    let project = reader("cdc-wonder", json!({ "counts": "births" }), &[&pooled]);
    assert_says(&project.ends(2, "run"), &["pools the years 2020, 2021", "`year`"]);
    assert_says(&project.ends(2, "run --set s.year=2019"), &["one of them"]);
    assert_says(&project.ok("run --set s.year=2021"), &["pools the 4 years"]);
    assert_eq!(sum(&project.table("one/s/births"), "births", "year=2021"), 500.0);
}

#[test]
fn wonder_filters_supply_keys() {
    let hispanic = export(
        "Ten-Year Age Groups|Deaths / 65-74 years|300",
        "Hispanic Origin: Hispanic or Latino / Year/Month: 2020",
    );
    let others = export(
        "Year|Hispanic Origin|Single/Multi Race 31|Deaths / 2020|Not Hispanic or Latino|White (only)|800 / 2020|Not Hispanic or Latino|Black, AIAN, and White|200",
        "Five-Year Age Groups: 65-69 years; 70-74 years",
    );
    let table = deaths(&[&hispanic, &others]).built().table("one/s/deaths");
    assert_eq!(sum(&table, "deaths", "year=2020 origin=hispanic age=65-74"), 300.0);
    assert_eq!(sum(&table, "deaths", "origin=non_hispanic race=white+black+aian age=65-74"), 200.0);
}

#[test]
fn wonder_filters_of_several_values_go_to_no_other() {
    let of = |filter: &str| export("Year|Ten-Year Age Groups|Deaths / 2020|25-34 years|10", filter);
    let (hispanic, rest) = (
        of("Hispanic Origin: Hispanic or Latino"),
        of("Hispanic Origin: Not Hispanic or Latino; Not Stated"),
    );
    assert_eq!(
        sum(
            &deaths(&[&hispanic, &rest]).built().table("one/s/deaths"),
            "deaths",
            "origin=hispanic"
        ),
        10.0
    );
    let (white, two) = (of("Race: White"), of("Race: Black or African American; Asian"));
    assert_says(&deaths(&[&white, &two]).ends(2, "run"), &["in/b", "Group it by race"]);
    let younger = deaths(&[&of("Five-Year Age Groups: 25-29 years")]).built().table("one/s/deaths");
    assert_eq!(younger.words("age"), ["25-29"]);
    let (south, division) = (
        of("Census Regions: Census Region 3: South (CENS-R3)"),
        of("Census Regions: Division 6: East South Central (CENS-D6)"),
    );
    assert_says(&deaths(&[&south, &division]).ends(2, "run"), &["overlaps"]);
}

#[test]
fn wonder_exports_add_up_unless_they_overlap() {
    let of = |filter: &str| export("Year|Single-Year Ages|Deaths / 2020|70 years|10", filter);
    let (ohio, iowa) = (of("States: Ohio (39)"), of("States: Iowa (19)"));
    let project = deaths(&[&ohio, &iowa]);
    assert_says(&project.ok("run"), &["covers only \"States: Ohio (39)\""]);
    assert_eq!(project.table("one/s/deaths").numbers("deaths"), [20.0]);
    let grouped = export(
        "Year|Ten-Year Age Groups|Sex|Deaths / 2020|65-74 years|Male|90",
        "Show Totals: False",
    );
    for other in [ohio.clone(), of("Title: all"), of("States: Adams County, OH (39001)"), grouped] {
        assert_says(
            &deaths(&[&ohio, &other]).ends(2, "run"),
            &["in/b", "overlaps", "in/a", "year 2020"],
        );
    }
}

#[test]
fn wonder_exports_of_something_else_are_refused() {
    let rows = "Year|Single-Year Ages|Deaths / 2020|70 years|10";
    for (rows, notes, words) in [
        (rows, "ICD-10 Codes: U07.1 (COVID-19)", "some causes"),
        (
            rows,
            "States: Ohio (39) / ICD-10 130 Cause List (Infants): Septicemia (A40-A41)",
            "some causes",
        ),
        (rows, "Year/Month: Jan., 2020; Feb., 2020", "parts of years"),
        (
            "Year|Single-Year Ages|ICD Chapter|Deaths / 2020|70 years|A|10",
            "Title:",
            "causes overlap",
        ),
        ("Year|Age of Father|Deaths / 2020|20-24 years|10", "Title:", "not grouped by age"),
        (&format!("{rows} / 2020|70 years|10"), "Title:", "repeats line 2"),
        (&format!("{rows} / Total|2020||25"), "Show Suppressed: True", "add up to 10"),
    ] {
        assert_says(&deaths(&[&export(rows, notes)]).ends(2, "run"), &["in/a", words]);
    }
}

#[test]
fn wonder_partial_years_are_left_out() {
    let labelled = export(
        "Year|Single-Year Ages|Deaths / 2024 (provisional)|70 years|110 / 2025 (provisional and partial)|70 years|40",
        "Title:",
    );
    let in_a_caveat = labelled.replace(" and partial", "")
        + "\"---\"\n\"3. Deaths occurring through July 31, 2025.\"\n";
    for export in [labelled, in_a_caveat] {
        let project = deaths(&[&export]);
        assert_says(&project.ok("run"), &["2024 are provisional", "2025 was left out"]);
        assert_eq!(project.table("one/s/deaths").numbers("deaths"), [110.0]);
    }
}

#[test]
fn wonder_nativity_and_populations_are_read() {
    let births = export(
        "Year|Age of Mother 9|Mother's Nativity|Births / 2022|20-24 years|Born in the U.S. (50 US States)|400 / 2022|20-24 years|Born outside the U.S. (includes possessions)|80 / Total|2022|||480",
        "Title:",
    );
    let table = reader("cdc-wonder", json!({ "counts": "births" }), &[&births])
        .built()
        .table("one/s/births");
    assert_eq!(sum(&table, "births", "nativity=foreign_born"), 80.0);

    let young = export(
        "Five-Year Age Groups|Deaths|Population / 80-84 years|9|600 / 85-89 years|9|Not Applicable",
        "Year: 2019; 2020",
    );
    let old =
        export("Ten-Year Age Groups|Deaths|Population / 85+ years|20|400", "Year: 2019; 2020");
    let project =
        reader("cdc-wonder", json!({ "counts": "population", "year": 2020 }), &[&young, &old]);
    assert_eq!(
        project.built().table("one/s/population").to_csv(),
        "year,age,population\n2020,80-84,300\n2020,85+,200\n"
    );
}

const ACS: &str = "SERIALNO,SPORDER,ST,ADJINC,PWGTP,AGEP,SEX,CIT,HISP,RAC1P\n";

fn persons(year: i32, state: u8, income_factor: u32, serials: std::ops::Range<u32>) -> String {
    serials
        .map(|serial| format!("{year}HU{serial:07},1,{state},{income_factor},20,30,1,1,1,1\n"))
        .collect()
}

fn survey(files: &[&dyn AsRef<[u8]>]) -> Project {
    reader("acs-persons", json!({ "races": "six", "tables": ["population"] }), files)
}

fn people(project: Project, conditions: &str) -> f64 {
    sum(&project.built().table("one/s/population"), "population", conditions)
}

#[test]
fn acs_five_year_files_give_each_year_its_people() {
    let file = |factors: [u32; 5]| {
        (2019..)
            .zip(factors)
            .fold(ACS.to_owned(), |file, (year, factor)| file + &persons(year, 39, factor, 0..10))
    };
    let five_year = file([1_200_000, 1_180_000, 1_140_000, 1_060_000, 1_020_000]);
    let stacked = file([1_010_000, 1_006_000, 1_030_000, 1_042_000, 1_020_000]);
    assert_eq!(people(survey(&[&five_year]), "year=2021"), 1000.0);
    assert_eq!(people(survey(&[&stacked]), "year=2021"), 200.0);
    let one_year = ACS.to_owned() + &persons(2021, 39, 1_030_000, 50..60);
    assert_says(&survey(&[&five_year, &one_year]).ends(2, "run"), &["overlaps", "year 2021"]);
    assert_says(
        &survey(&[&five_year.replace("ADJINC", "X")]).ends(2, "run"),
        &["`years_per_file`"],
    );
}

#[test]
fn acs_households_count_once() {
    let of = |state, serials| ACS.to_owned() + &persons(2022, state, 1_000_000, serials);
    let (ohio, more_of_ohio, puerto_rico) = (of(39, 0..2000), of(39, 2000..3000), of(72, 0..50));
    let titled = format!("sep=,\nA title\n\n{more_of_ohio}");
    assert_eq!(people(survey(&[&ohio, &titled, &puerto_rico, &ACS]), ""), 60_000.0);
    let packed = zipped(
        CompressionMethod::Deflated,
        &[("p.csv", ohio.as_bytes()), ("README.pdf", b"%PDF-")],
    );
    for copy in [packed, of(39, 1000..2500).into()] {
        assert_says(&survey(&[&ohio, &copy]).ends(2, "run"), &["overlaps", "same households"]);
    }
    let twice = of(39, 0..5) + &persons(2022, 39, 1_000_000, 0..5);
    assert_says(&survey(&[&twice]).ends(2, "run"), &["in/a:7", "count twice"]);
}

#[test]
fn acs_one_race_beside_some_other_race_is_not_two() {
    let file = |more: &str, rows: [&str; 3]| {
        let rows = rows
            .iter()
            .zip(0..)
            .map(|(row, serial)| format!("2022HU{serial:07},100,30,1,1,{row}\n"));
        format!("SERIALNO,PWGTP,AGEP,SEX,CIT,HISP,RAC1P{more}\n") + &rows.collect::<String>()
    };
    let bare = file("", ["2,1", "2,9", "1,9"]);
    assert_says(&survey(&[&bare]).ok("run"), &["some other race"]);
    assert_eq!(people(survey(&[&bare]), "race=white"), 200.0);
    let counted = file(",RACSOR,RACNUM,RACBLK", ["2,1,0,1,0", "1,9,1,2,1", "2,9,0,2,1"]);
    assert_eq!(people(survey(&[&counted]), "race=black origin=non_hispanic"), 100.0);
    assert_eq!(people(survey(&[&counted]), "race=two_or_more origin=hispanic"), 100.0);
}

#[test]
fn acs_in_a_workbook() {
    let workbook =
        crate::saved_files::workbook(&(ACS.to_owned() + &persons(2022, 39, 1_000_000, 0..5)));
    assert_eq!(people(survey(&[&workbook]), "year=2022"), 100.0);
}

fn all_data(universe: char, month: u8, each: u32) -> String {
    let races = ["WA", "BA", "IA", "AA", "NA", "TOM"];
    let columns = ["NH", "H"]
        .map(|o| races.map(|r| format!("{o}{r}_MALE,{o}{r}_FEMALE")).join(","))
        .join(",");
    let row = |age, each: u32| {
        format!("{universe},{month},2021,{age},{}{}\n", 24 * each, format!(",{each}").repeat(24))
    };
    format!(
        "UNIVERSE,MONTH,YEAR,AGE,TOT_POP,{columns}\n{}{}{}",
        row(999, 2 * each),
        row(0, each),
        row(1, each)
    )
}

#[test]
fn estimates_are_of_residents_on_one_date() {
    let estimates = |files: &[&dyn AsRef<[u8]>]| {
        reader("census-estimates", json!({ "layout": "alldata", "years": [2021, 2021] }), files)
    };
    let (january, july) = (all_data('R', 1, 90), all_data('R', 7, 100));
    assert_eq!(people(estimates(&[&january, &july]), ""), 4800.0);
    assert_says(&estimates(&[&all_data('C', 7, 99)]).ends(2, "run"), &["UNIVERSE", "civilians"]);
    assert_says(&estimates(&[&july, &all_data('R', 7, 101)]).ends(2, "run"), &["overlaps"]);
    let cut = july.lines().take(3).collect::<Vec<_>>().join("\n");
    assert_says(&estimates(&[&cut]).ends(2, "run"), &["add up to 2400"]);
    let said = estimates(&[&july.replace("TOT_POP", "X")]).ends(2, "run");
    assert!(said.contains("no column tot_pop") && !said.contains("`columns`"), "{said}");
}

#[test]
fn races_in_combination_are_a_table_of_their_own() {
    let params = json!({ "layout": "alldata", "years": [2021, 2021], "in_combination": true });
    let plain = all_data('R', 7, 100);
    assert_says(
        &reader("census-estimates", params.clone(), &[&plain]).ends(2, "run"),
        &["Remove `in_combination`"],
    );
    let headers =
        itertools::iproduct!(["NH", "H"], ["WAC", "BAC", "IAC", "AAC", "NAC"], ["MALE", "FEMALE"]);
    let headers: String =
        headers.map(|(origin, race, sex)| format!(",{origin}{race}_{sex}")).collect();
    let counts = |times: u32| (101..=120).map(|count| format!(",{}", times * count)).collect();
    let ends = [headers, counts(2), counts(1), counts(1)];
    let file: String =
        plain.lines().zip(ends).map(|(line, end)| format!("{line}{end}\n")).collect();
    let wrong = reader("census-estimates", params.clone(), &[&file.replace(",114", ",99")]);
    assert_says(&wrong.ends(2, "run"), &["not between the race alone"]);
    let project = reader("census-estimates", params, &[&file]).built();
    let keys = "age=1 origin=hispanic race=black sex=female";
    assert_eq!(sum(&project.table("one/s/alone_or_in_combination"), "population", keys), 114.0);
    assert_eq!(sum(&project.table("one/s/population"), "population", keys), 100.0);
}

/// An NST-EST file of a quarter in `first`, and two years after it.
fn components(first: i32) -> String {
    let stems = ["POPESTIMATE", "BIRTHS", "DEATHS", "INTERNATIONALMIG", "DOMESTICMIG", "RESIDUAL"];
    let headers: String = itertools::iproduct!(stems, first..first + 3)
        .map(|(stem, year)| format!(",{stem}{year}"))
        .collect();
    format!(
        "SUMLEV,NAME{headers}\n\
        010,United States,900,915,917,5,20,22,4,10,12,1,5,-8,0,0,0,0,0,0\n\
        020,West Region,900,915,917,5,20,22,4,10,12,1,5,-8,0,0,0,0,0,0\n\
        040,Utah,600,612,612,3,12,13,3,6,7,1,3,-4,0,2,-2,0,1,0\n\
        040,New Mexico,300,303,305,2,8,9,1,4,5,0,2,-4,0,-2,2,0,-1,0\n"
    )
}

#[test]
fn components_are_of_whole_years_and_must_balance() {
    let read = |files: &[&dyn AsRef<[u8]>]| reader("census-components", json!({}), files);
    let project = read(&[&components(2020), &components(2018)]);
    assert_says(&project.ok("run"), &["differ by -17 people on July 1, 2020"]);
    let nation = project.table("one/s/components");
    assert_eq!(nation.integers("year"), [2019, 2020, 2021, 2022]);
    assert_eq!(
        ["births", "net_migration"].map(|column| sum(&nation, column, "year=2020")),
        [22.0, -8.0]
    );
    let states = project.table("one/s/by_state");
    assert_eq!(sum(&states, "population", "year=2021"), 915.0);
    assert_eq!(sum(&states, "net_domestic_migration", "year=2021 state=new_mexico"), -2.0);

    let file = components(2020);
    for (changed, said) in [
        (file.replace("600,612", "600,613"), "miss it by -1"),
        (file.replace("010,United", "020,United"), "one row for the nation"),
        (file.replace("DEATHS2022", "X"), "no column deaths2022"),
        (file.replace("BIRTHS", "X"), "Give a file like"),
    ] {
        assert_says(&read(&[&changed]).ends(2, "run"), &[said]);
    }
    let cut = file.lines().take(4).collect::<Vec<_>>().join("\n");
    assert_says(&read(&[&cut]).ok("run"), &["do not add up to the nation in 2021"]);
    assert_says(&read(&[&file, &components(2021)]).ends(2, "run"), &["overlaps"]);
}

/// A record with each of the space-separated `position=code`.
fn record(fields: &str) -> String {
    let mut record = " ".repeat(500) + "\n";
    for (position, code) in fields.split(' ').map(|field| field.split_once('=').unwrap()) {
        let start = position.parse::<usize>().unwrap() - 1;
        record.replace_range(start..start + code.len(), code);
    }
    record
}

#[test]
fn nchs_records_of_every_era() {
    let births = [
        (
            "1=1990 6=1 70=31 77=1 80=02 88=57 90=2 154=33 189=2",
            "1990,hispanic,black,foreign_born,female,31",
        ),
        (
            "15=2003 138=1 89=18 96=PR 100=2 143=4 148=0 184=33 436=M",
            "2003,non_hispanic,api,native,male,31",
        ),
        (
            "15=2013 138=2 89=31 100=2 143=3 148=0 182=33 436=F",
            "2013,non_hispanic,aian,foreign_born,female,31",
        ),
        (
            "9=2019 104=1 75=31 84=1 105=06 110=2 115=0 147=33 475=M",
            "2019,non_hispanic,white+black,black,native,male,31",
        ),
    ];
    let deaths = [
        (
            "1=89 20=1 59=2 60=04 64=101 78=55 80=00",
            "1989,non_hispanic,api,foreign_born,female,101",
        ),
        ("115=2002 20=3 59=1 60=01 64=299 78=52 80=02", "2002,hispanic,white,native,male,0"),
        (
            "102=2019 20=1 55=ZZ 59=MX 69=M 70=1070 445=01 484=210",
            "2019,hispanic,white,foreign_born,male,70",
        ),
        (
            "102=2019 20=1 55=ON 59=CC 69=M 70=1070 445=01 484=100",
            "2019,non_hispanic,white,foreign_born,male,70",
        ),
        (
            "102=2024 20=1 59=OH 69=F 70=1070 489=22 484=100",
            "2024,non_hispanic,white+asian,native,female,70",
        ),
    ];
    for (events, cases) in [("births", &births[..]), ("deaths", &deaths)] {
        for (fields, row) in cases {
            let project =
                reader(&format!("nchs-{events}"), json!({ "nativity": true }), &[&record(fields)]);
            assert_says(
                &project.built().table(&format!("one/s/{events}")).to_csv(),
                &[&format!("\n{row},1\n")],
            );
        }
    }
}

#[test]
fn nchs_records_count_once_and_only_in_the_states() {
    let births =
        |files: &[&dyn AsRef<[u8]>]| reader("nchs-births", json!({ "nativity": false }), files);
    let of = |ages: std::ops::Range<u8>, more: &str| {
        let one = |age| record(&format!("9=2020 104=1 75={age} 105=01 115=0 147=99 475=F{more}"));
        ages.map(one).collect::<String>().repeat(10)
    };
    let (young, old, territory) = (of(15..30, ""), of(30..45, ""), of(20..30, " 24=PR"));
    let packed = zipped(CompressionMethod::PPMD, &[("Nat2020us.txt", old.as_bytes())]);
    let project = births(&[&young, &packed, &territory]);
    assert_says(&project.ok("run"), &["100 records of Puerto Rico"]);
    assert_eq!(sum(&project.table("one/s/births"), "births", ""), 300.0);
    // The second is the same births with their states, as a restricted file has them.
    for copy in [old.clone(), of(30..45, " 24=OH")] {
        assert_says(&births(&[&packed, &copy]).ends(2, "run"), &["overlaps", "year 2020"]);
    }
    let numbered = |serials: std::ops::Range<u32>| -> String {
        serials
            .map(|n| {
                record(&format!(
                    "9=2020 104=1 75={} 105=01 115=0 147={} 475=F 480={n}",
                    15 + n % 30,
                    20 + n % 7
                ))
            })
            .collect()
    };
    births(&[&numbered(0..500), &numbered(500..1100)]).ok("run");
    assert_says(
        &births(&[&numbered(0..600), &numbered(500..1200)]).ends(2, "run"),
        &["same records"],
    );
    assert_says(&births(&[&numbered(0..600).repeat(2)]).ends(2, "run"), &["twice"]);
    let table = births(&[&fixture_file("packed/deflate64.zip")]).built().table("one/s/births");
    assert_near(sum(&table, "births", ""), 10.0, 0.0);
}

#[test]
fn acs_arrivals_by_residence_and_hispanics_of_some_other_race() {
    let people = "SERIALNO,PWGTP,AGEP,SEX,RAC1P,HISP,CIT,MIGSP
2024HU0000001,100,30,1,8,2,5,303
2024HU0000002,10,30,1,3,2,5,006
2024HU0000003,1,30,1,1,1,1,303
2024HU0000004,1000,30,1,6,1,5,
";
    let params =
        json!({ "tables": ["population", "arrivals"], "races": "six", "arrivals_by": "residence" });
    let project = reader("acs-persons", params, &[&people]);
    assert_says(&project.ok("run"), &["100 Hispanics of unknown race"]);
    let arrivals = project.table("one/s/arrivals");
    assert_eq!(
        (arrivals.len(), sum(&arrivals, "population", "country=303 entry_year=2023 race=white")),
        (1, 100.0)
    );
    assert_eq!(sum(&project.table("one/s/population"), "population", "race=aian"), 10.0);
}
