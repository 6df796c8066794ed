//! Files in the layouts of statistical offices. Every figure is made up.

use itertools::zip_eq;
use serde_json::{Value, json};
use stage::columns::{AGE, POPULATION, SEX, YEAR_AT};
use tables::{Column, Schema, Table, Type};

use crate::project::{Project, assert_near, assert_says, sum};
use crate::rows::read_as;

pub(crate) const BASE: Schema = Schema {
    about: "",
    columns: &[
        Column::new("area", Type::Name, "").optional(),
        YEAR_AT.optional(),
        SEX.optional(),
        AGE,
        POPULATION,
    ],
};

pub(crate) fn base(mapping: Value, file: &str) -> Result<Table, String> {
    read_as(&BASE, mapping, &[file.as_bytes()])
}

#[test]
fn flags_after_numbers_are_noted_and_units_are_refused() {
    let file = |cell: &str| format!("age;population\n0;10\n1;{cell}\n");
    for cell in
        ["1200 p", "1200 bep", "1 200 [e]", "1200(r47113)", "1200*", "1200r", "1200 [note 2]"]
    {
        let table = base(json!({}), &file(cell)).unwrap();
        assert_eq!(table.numbers("population"), [10.0, 1200.0], "{cell}");
        assert_says(&table.remarks().concat(), &["flags"]);
    }
    for cell in ["12 k", "12m", "12 bn", "12 (thousands)", "12O", "1e"] {
        assert_says(&base(json!({}), &file(cell)).unwrap_err(), &["a:3", "not a number"]);
    }
    assert_says(&base(json!({}), &file(": c")).unwrap_err(), &["missing or suppressed"]);
    assert_eq!(sum(&base(json!({}), &file("7")).unwrap(), "population", ""), 17.0);
}

#[test]
fn keys_that_are_joined_by_commas_are_read_apart() {
    let file = "unit,sex,age,geo\\TIME_PERIOD\t2024 \t2025 \n\
        NR,M,Y_LT1,AA\t1 \t2 p\nNR,F,Y_LT1,AA\t4 \t8 \nNR,F,Y_LT1,BB\t: \t16 \n";
    let one_year = base(json!({ "columns": { "population": 2025, "area": "geo" } }), file).unwrap();
    assert_eq!(sum(&one_year, "population", "sex=female"), 24.0);
    let mapping = json!({ "across": { "year": "population" }, "keep": { "geo": "AA" } });
    assert_eq!(sum(&base(mapping, file).unwrap(), "population", "year=2024"), 5.0);
    let short = file.replace("NR,F,Y_LT1,AA", "F,Y_LT1,AA");
    assert_says(&base(json!({ "columns": { "population": 2025 } }), &short).unwrap_err(), &["a:3"]);
}

#[test]
fn a_sex_and_an_age_may_share_a_cell_or_a_header() {
    let expected = "sex,age,population\nfemale,0,4\nfemale,1,8\nmale,0,1\nmale,1,2\n";
    let long = "who;population\nMales, under 1;1\n1+ male;2\nF0;4\nfemale_1_plus;8\n";
    let mapping = json!({ "columns": { "sex": "who", "age": "who" } });
    assert_eq!(base(mapping, long).unwrap().to_csv(), expected);
    let wide = "LAD 2021 Code,Total,Male total,M0,M1+,f_0,f_1+\nE1,15,3,1,2,4,8\n";
    let mapping = json!({ "across": { "sex": "population", "age": "population" } });
    assert_eq!(base(mapping, wide).unwrap().to_csv(), expected);
}

#[test]
fn keys_without_headers_are_recognised_or_named_by_position() {
    let file = "People by date and age;;;\n;;male;female\n\
        31.12.2024;0;1;2\n31.12.2024;1+;4;8\n31.12.2025;0;16;32\n31.12.2025;1+;64;128\n";
    let mapping =
        json!({ "across": { "sex": "population" }, "keep": { "column 1": "31.12.2025" } });
    let table = base(mapping, file).unwrap();
    assert_eq!(sum(&table, "population", "age=1"), 192.0);
    assert_eq!(table.remarks(), ["column 2 has no header, and was read as age"]);

    // The unnamed column is a row number, as pandas writes.
    let numbered = ",years old,population\n0,0-4,500\n1,5+,600\n";
    assert_says(&base(json!({}), numbered).unwrap_err(), &["no column age", "`column 2`"]);
}

#[test]
fn people_of_unknown_age_are_shared_out_within_their_sex() {
    let file = "sex,age,population\nf,0,10\nf,1+,30\nf,UNK,8\nm,0,5\nm,1+,5\nm,999,3\n";
    let table = base(json!({ "values": { "age": { "999": "unknown" } } }), file).unwrap();
    assert_eq!(table.numbers("population"), [12.0, 36.0, 6.5, 6.5]);
    assert_says(&table.remarks().concat(), &["11 of unknown age"]);
    let grouped = base(json!({}), "age,population\n0-4,50\n5+,50\nNot stated,20\n").unwrap();
    assert_eq!(sum(&grouped, "population", "age=5"), 60.0);

    let alone = "sex,age,population\nf,0,10\nm,unknown,3\n";
    assert_says(&base(json!({}), alone).unwrap_err(), &["a:3", "cannot be shared out"]);
    let blank = "age,population\n0,10\n1,30\n,8\n";
    assert_says(&base(json!({}), blank).unwrap_err(), &["a:4", "empty"]);
}

#[test]
fn an_area_that_ends_at_a_younger_age_is_spread_like_the_others() {
    let file = |open: [&str; 2]| {
        let [older, younger] = open;
        format!("area,age,population\na,0,9\na,1,6\na,2,3\na,{older},1\nb,0,50\nb,{younger},40\n")
    };
    for open in [["3+", "1+"], ["Y_OPEN", "Y_OPEN"]] {
        let table = base(json!({}), &file(open)).unwrap();
        let known = [9.0, 6.0, 3.0, 1.0, 50.0, 24.0, 12.0, 4.0];
        zip_eq(table.numbers("population"), known)
            .for_each(|(&ours, known)| assert_near(ours, known, 1e-9));
        assert_eq!(table.integers("age"), [0, 1, 2, 3]);
    }
    let both = file(["3+", "1+"]) + "a,1+,10\n";
    assert_says(&base(json!({}), &both).unwrap_err(), &["overlaps"]);
}

#[test]
fn codes_for_age_groups_are_refused_as_ages_and_read_by_their_scheme() {
    let rows = |first: usize| (first..=18).map(|code| format!("{code},100\n")).collect::<String>();
    let file = format!("AGEGRP,population\n0,1800\n{}", rows(1));
    let as_ages = base(json!({ "columns": { "age": "AGEGRP" } }), &file).unwrap_err();
    assert_says(&as_ages, &["column age: 0 has as many people", "`age_codes`"]);
    let table = base(json!({ "age_codes": "agegrp" }), &file).unwrap();
    assert_near(sum(&table, "population", ""), 1800.0, 1e-9);
    assert_near(sum(&table, "population", "age=40"), 20.0, 1e-9);
    assert_eq!(sum(&table, "population", "age=85"), 100.0);

    let intercensal = format!("AGEGRP,population\n99,1900\n{}", rows(0));
    let table = base(json!({ "age_codes": "agegrp_with_infants" }), &intercensal).unwrap();
    assert_near(sum(&table, "population", "age=0"), 100.0, 1e-9);
    assert_near(sum(&table, "population", ""), 1900.0, 1e-9);
    // Each scheme refuses the other's file.
    assert!(base(json!({ "age_codes": "agegrp" }), &intercensal).is_err());
    assert!(base(json!({ "age_codes": "agegrp_with_infants" }), &file).is_err());
}

#[test]
fn areas_that_are_sums_of_others_are_warned_of() {
    // In the order of their names, no total stands beside its parts.
    let districts = [("Ash", 3), ("Elm", 5), ("Birch", 7), ("Fir", 11), ("Cedar", 13)];
    let rows = |name: &str, parts: &[(&str, usize)]| {
        let people =
            |age: usize| parts.iter().map(|(_, step)| 100 + age * step % 17).sum::<usize>();
        (0..6).map(|age| format!("{name},{age},{}\n", people(age))).collect::<String>()
    };
    let each = |parts: &[(&str, usize)]| {
        parts.iter().map(|part| rows(part.0, &[*part])).collect::<String>()
    };
    let header = "area,age,population\n";
    assert!(
        base(json!({}), &format!("{header}{}", each(&districts))).unwrap().warnings().is_empty()
    );
    let nested = [
        header.into(),
        rows("Realm", &districts),
        rows("North", &districts[..2]),
        each(&districts),
    ];
    let table = base(json!({}), &nested.concat()).unwrap();
    assert_says(&table.warnings()[0].what, &["Realm, North each have as many people", "twice"]);
}

#[test]
fn a_name_is_a_total_only_if_it_cannot_be_a_place() {
    let file = |name: &str| format!("area,age,population\n{name},0,10\nEast,0,30\nWest,0,60\n");
    for place in ["All Saints", "All Hallows", "Both Meadows"] {
        assert_eq!(sum(&base(json!({}), &file(place)).unwrap(), "population", ""), 100.0);
        let summed = base(json!({ "add_up": true }), &file(place).replace("area", "ward"));
        assert_eq!(summed.unwrap().numbers("population"), [100.0]);
    }
    for total in ["All", "All areas", "North total", "Insgesamt"] {
        assert_says(&base(json!({}), &file(total)).unwrap_err(), &["a:2", "is a total"]);
    }
    let labels =
        crate::rows::total(json!({ "add_up": true }), &[b"region,population\n<50k,1\n>50k,2\n"]);
    assert_says(&labels.unwrap_err(), &["would be the same name"]);
}

#[test]
fn add_up_says_what_it_summed_and_warns_of_years_and_variants() {
    let summed = |header: &str, [first, second]: [&str; 2]| {
        let rows = (0..6).map(|age| {
            let rows =
                [(first, "S,single"), (first, "W,wed"), (second, "S,single"), (second, "W,wed")];
            let row = |((other, status), n): ((&str, &str), usize)| {
                format!("{other},{status},{age},{},{}\n", 50 + n + age, 9 * age + n)
            };
            rows.into_iter().zip(0..).map(row).collect::<String>()
        });
        let file =
            format!("{header},status,label,age,population,births\n{}", rows.collect::<String>());
        base(json!({ "add_up": true }), &file).unwrap()
    };
    let parts = summed("year of birth", ["2000", "2001"]);
    let remark =
        r#"`add_up` summed over the columns year of birth ("2000", "2001"), status ("S", "W")"#;
    assert!(parts.remarks().contains(&remark.to_owned()) && parts.warnings().is_empty());
    for (header, values, seem) in [
        ("TIME_PERIOD", ["a", "b"], "years or dates"),
        ("Stichtag", ["31.12.2024", "31.12.2025"], "years or dates"),
        ("Variant", ["a", "b"], "variants"),
        ("path", ["Low", "High"], "variants"),
    ] {
        assert_says(&summed(header, values).warnings()[0].what, &[header, seem]);
    }
}

#[test]
fn a_value_ten_times_its_neighbours_is_warned_of() {
    for (file, right, wrong, says) in [
        ("fertility", "25-29,0.096", "25-29,0.96", "age 25-29 is 0.96, which is"),
        ("population", "female,5-9,154800", "female,5-9,1548000", "sex female, age 5-9"),
        ("mortality", "male,85-89,0.13762", "male,85-89,0.013762", "sex male, age 85-89"),
    ] {
        let project = Project::template("simple");
        project.edit(&format!("inputs/{file}.csv"), right, wrong);
        assert_says(
            &project.ok("run"),
            &["warning: projection: input ", "the neighbouring ages", says],
        );
    }
}

#[test]
fn no_column_that_may_be_meant_is_passed_over_in_silence() {
    let across = || json!({ "across": { "age": "population" } });
    let table = base(across(), "sex,Total,Y0,Y1,Y_OPEN,UNK\nf,20,2,3,5,10\n").unwrap();
    assert_eq!(table.numbers("population"), [4.0, 6.0, 10.0]);
    let table = base(across(), "sex,Under 1 year,1,Older,Total\nf,2,3,5,10\n").unwrap();
    assert_says(&table.remarks().concat(), &[r#"did not read the columns "Older";"#]);

    let file = "TIME_PERIOD,Geschlecht,age,population\n2019,männlich,0,5\n2019,männlich,1,5\n";
    let remarks = base(json!({ "add": { "year": 1 } }), file).unwrap().remarks().concat();
    assert_says(&remarks, &["if it is the year", "if it is the sex", "`add` did nothing"]);
}

#[test]
fn a_village_does_not_set_the_oldest_ages_of_a_city() {
    let file = "area,age,population\ncity,0-74,900000\ncity,75+,100000\n\
        village,0-74,450\nvillage,75-89,40\nvillage,90+,0\n";
    // Among those over 75 in rich countries, 10% to 20% are over 90.
    assert_near(
        sum(&base(json!({}), file).unwrap(), "population", "area=city age=90"),
        15000.0,
        5000.0,
    );
}
