//! No row of a table is dropped, invented or counted twice, and sound files open.

use rust_xlsxwriter::{Format, Formula, Workbook};
use serde_json::{Value, json};
use stage::columns::{AGES, REGION, SEX, YEAR, people};
use tables::{Cell, Rows, Schema, Table};
use zip::CompressionMethod::{Bzip2, Deflated};

use crate::project::{Project, assert_says, fixture_file, kind};
use crate::saved_files::{gzipped, workbook};
use crate::source_files::zipped;

pub(crate) const PEOPLE: Schema = Schema {
    about: "",
    columns: &[
        REGION.optional(),
        YEAR.optional(),
        SEX.or_unknown().optional(),
        AGES.optional(),
        people("population", ""),
    ],
};

pub(crate) fn read_as(schema: &Schema, mapping: Value, files: &[&[u8]]) -> Result<Table, String> {
    let files =
        files.iter().zip('a'..).map(|(bytes, name)| (name.into(), bytes.to_vec())).collect();
    tables::read(files, schema, &serde_json::from_value(mapping).unwrap())
        .map_err(|fault| fault.to_string())
}

pub(crate) fn total(mapping: Value, files: &[&[u8]]) -> Result<f64, String> {
    Ok(read_as(&PEOPLE, mapping, files)?.numbers("population").iter().sum())
}

#[test]
fn a_stray_quote_is_refused_and_a_remark_of_two_lines_is_not() {
    let file = |first: &str, second: &str| {
        format!("year,population,remark\n2020,1,{first}\n2021,2,{second}\n2022,4,\n")
    };
    for stray in [file("\"a", "b"), file("\"a", "\"b"), file("\"a", "b\""), file("\"", "\"")] {
        assert_says(&total(json!({}), &[stray.as_bytes()]).unwrap_err(), &["a:2", "quote"]);
    }
    assert_eq!(
        total(json!({}), &[file("\"a, b,\nc, \"\"d\"\"\"", "5\" tall").as_bytes()]),
        Ok(7.0)
    );
}

#[test]
fn last_rows_are_no_notes_and_notes_are_no_rows() {
    let schema = kind("sending-regions").inputs()[1].schema.unwrap();
    let rows = "country,region\nMexico,americas\nUnited Kingdom,north europe\nviet nam,asia\n";
    for notes in ["", "Source: ours, revised\n", "Compiled by us, for a test\n", "---\nPM\n"] {
        assert_eq!(
            read_as(schema, json!({}), &[format!("{rows}{notes}").as_bytes()]).unwrap().len(),
            3
        );
    }
    assert_says(
        &total(json!({}), &[b"region,population\nAsia,1\nLatin America,\n"]).unwrap_err(),
        &["a:3", "missing"],
    );
}

#[test]
fn a_total_is_never_added_to_its_parts() {
    let (adding, parts) = (
        json!({ "add_up": true }),
        "year,state,population\n2020,OH,100\n2020,IA,50\n2021,OH,90\n2021,IA,60\n",
    );
    assert_eq!(
        total(adding.clone(), &[parts.as_bytes(), b"year,state,population\n2020,UT,100\n"]),
        Ok(400.0)
    );
    for more in [
        "2020,All states,151\n",
        "2020,US,150\n2021,US,150\n",
        "2020,Midwest,150\n2021,Midwest,150\n2020,UT,7\n2021,UT,8\n",
    ] {
        assert_says(
            &total(adding.clone(), &[format!("{parts}{more}").as_bytes()]).unwrap_err(),
            &["a:6", "total"],
        );
    }
    assert_says(&total(adding, &[parts.as_bytes(), &gzipped(parts)]).unwrap_err(), &["overlaps"]);
    assert_says(
        &total(json!({}), &[b"sex,population\nm,100\nf,110\n,210\n"]).unwrap_err(),
        &["a:4", "total"],
    );
    assert_eq!(total(json!({}), &[b"sex,population\nm,100\nf,110\n,3\n"]), Ok(213.0));
}

#[test]
fn merged_keys_are_filled_but_no_count_is_made_up() {
    let book = |last: &dyn Fn(&mut rust_xlsxwriter::Worksheet)| {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet();
        sheet
            .write_row(0, 0, ["sex", "age", "population"])
            .unwrap()
            .write_column(1, 1, [0, 1])
            .unwrap();
        last(sheet.merge_range(1, 0, 2, 0, "male", &Format::new()).unwrap());
        total(json!({}), &[&book.save_to_buffer().unwrap()])
    };
    assert_eq!(book(&|sheet| _ = sheet.write_column(1, 2, [5, 0]).unwrap()), Ok(5.0));
    let merged = book(&|sheet| _ = sheet.merge_range(1, 2, 2, 2, "5", &Format::new()).unwrap());
    assert_says(&merged.unwrap_err(), &[":3", "merged"]);
    let formula =
        book(&|sheet| _ = sheet.write(1, 2, 5).unwrap().write_formula(2, 2, "=C2").unwrap());
    assert_says(&formula.unwrap_err(), &[":3", "never calculated"]);

    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, ["year", "population"]).unwrap();
    sheet
        .write_row(1, 0, [2030, 5])
        .unwrap()
        .write_row(2, 0, ["=A2+1", "=B2"].map(Formula::new))
        .unwrap();
    assert_says(
        &total(json!({}), &[&book.save_to_buffer().unwrap()]).unwrap_err(),
        &["never calculated"],
    );
}

#[test]
fn a_header_that_is_nearly_a_year_is_not_passed_over() {
    let across = json!({ "across": { "year": "population" } });
    assert_eq!(total(across.clone(), &[b"Table 1\nregion,2030,2040,remark\na,1,2,x\n"]), Ok(3.0));
    assert_says(&total(across, &[b"region,2030,2040*\na,1,2\n"]).unwrap_err(), &["2040*"]);
}

#[test]
fn parquet_is_read_exactly_or_refused() {
    // Made up, and written by pyarrow: 60 and 97 people, of 20 decimals, with dates and checksums.
    let mut file = fixture_file("packed/typed.parquet");
    assert_eq!(total(json!({}), &[&file]), Ok(157.0));
    let said = total(json!({ "drop": { "as_of": "2020-07-01" } }), &[&file]).unwrap_err();
    assert_says(&said, &["column as_of", "dates", "Write it as text"]);

    let year = file.windows(4).position(|bytes| bytes == 2021_i32.to_le_bytes()).unwrap();
    file[year] += 1;
    assert_says(&total(json!({}), &[&file]).unwrap_err(), &["damaged"]);
}

#[test]
fn sound_files_open_and_only_damage_is_called_so() {
    let text = "year,population\n2020,60\n2021,30\n";
    let (lz4, adding) = (fixture_file("packed/lz4.parquet"), json!({ "add_up": true }));
    for file in [
        zipped(Deflated, &[("t.xlsx", &workbook(text)), ("~$t.xlsx", b"lock")]),
        zipped(Bzip2, &[("t.parquet", &lz4)]),
        zipped(Deflated, &[("t.csv.gz", &gzipped(text))]),
        fixture_file("packed/brotli.parquet"),
    ] {
        assert_eq!(total(adding.clone(), &[&file, b"", b"year,population\n"]), Ok(90.0));
    }
    for (file, what) in [(&b"7z\xbc\xaf\x27\x1c"[..], "7-Zip"), (b"\n<!DOCTYPE html>", "web page")]
    {
        let said = total(json!({}), &[file]).unwrap_err();
        assert!(said.contains(what) && !said.contains("damaged"), "{said}");
    }
}

#[test]
fn life_tables_need_no_script() {
    let project = Project::tiny();
    project.write(
        "hmd.txt",
        "Nowhere, Death rates, \tLast modified: 2099\n\nYear  Age  Female  Male  Total\n",
    );
    project.write("ssa.csv", "Year,0,1,2,3,4,5\n2001,0.02,0.01,0.01,0.02,0.1,0.4\n");
    project.write("~$ssa.csv", "Excel's lock");
    for (age, rate) in
        ["0", "1", "2", "3", "4", "5+"].into_iter().zip([0.02, 0.01, 0.01, 0.02, 0.1, 0.4])
    {
        project.append("hmd.txt", &format!("2001  {age}  {rate}  {rate}  9\n"));
    }
    project.ok("run mortality");
    let known = project.table("tiny/mortality/life_tables").to_csv();
    let pipeline = project.read("pipeline.yaml");
    let each_sex = |mapping: &str| {
        format!("[{}, {}]", mapping.replace("SEX", "male"), mapping.replace("SEX", "female"))
    };
    for input in [
        "{ file: hmd.txt, across: { sex: rate } }".to_owned(),
        each_sex("{ file: hmd.txt, columns: { rate: SEX }, constants: { sex: SEX } }"),
        each_sex("{ file: '*ssa.csv', across: { age: rate }, constants: { sex: SEX } }"),
    ] {
        project.write("pipeline.yaml", pipeline.replace("mortality.csv", &input));
        assert_eq!(project.work("run mortality"), "mortality ran");
        assert_eq!(project.table("tiny/mortality/life_tables").to_csv(), known);
    }
    project.write("pipeline.yaml", pipeline.replace("mortality.csv", "hmd.txt"));
    assert_says(&project.ends(2, "run"), &["hmd.txt:3", "`across"]);
}

#[test]
fn a_stages_table_is_not_to_be_edited() {
    let said = Project::tiny().ends(2, "run --set mortality.last_year=2003");
    assert_says(&said, &["mortality/survival", "Change the inputs or parameters of mortality"]);
}

#[test]
fn every_column_of_a_workbook_is_read() {
    let others = (0..1200).map(|at| format!("remark {at},")).collect::<String>();
    let book = workbook(&format!("{others}year,population\n{}2020,5", ",".repeat(1200)));
    assert_eq!(total(json!({}), &[&book]), Ok(5.0));
}

#[test]
fn a_hidden_sheet_is_read_with_a_note_unless_it_is_named() {
    let mut book = Workbook::new();
    book.add_worksheet().write_column(0, 0, ["people now", "7"]).unwrap();
    let old = book.add_worksheet().set_name("Old").unwrap().set_hidden(true);
    old.write_column(0, 0, ["population", "5"]).unwrap();
    let book = book.save_to_buffer().unwrap();
    let remarks = |mapping| read_as(&PEOPLE, mapping, &[&book]).unwrap().remarks().join("\n");
    assert_says(&remarks(json!({})), &["hidden sheet \"Old\"", "`sheet`"]);
    assert_eq!(remarks(json!({ "sheet": "Old" })), "");
}

#[test]
fn a_header_is_found_below_the_most_title_rows_allowed() {
    let file = format!("{}year,population\n2020,5\n", "A title\n".repeat(100));
    assert_eq!(total(json!({}), &[file.as_bytes()]), Ok(5.0));
}

#[test]
fn a_row_of_nulls_is_skipped_and_a_row_with_some_is_refused() {
    let file = |region: &str| {
        let mut rows = Rows::without(&PEOPLE, &["year", "sex", "age"]);
        rows.push([Cell::text("north"), 5.0.into()]);
        rows.push([Cell::text(region), f64::NAN.into()]);
        rows.finish().to_parquet().unwrap()
    };
    assert_eq!(total(json!({}), &[&file("")]), Ok(5.0));
    assert_says(&total(json!({}), &[&file("south")]).unwrap_err(), &["row 2", "missing"]);
}

#[test]
fn numbered_notes_end_a_table_only_below_another_note() {
    let file = |heading| format!("age,population\n0,5\n{heading}1,These figures are made up.\n");
    assert_eq!(total(json!({}), &[file("Footnotes:\n").as_bytes()]), Ok(5.0));
    assert_says(&total(json!({}), &[file("").as_bytes()]).unwrap_err(), &["a:3", "not a number"]);
}
