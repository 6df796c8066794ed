//! However a file was saved, it gives the clean file's result.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::project::{Project, assert_says, kind};

const CLEAN: &str = "race,origin,sex,age,population
white,hispanic,female,0,1234.5
white,hispanic,female,1-4,20
black,non_hispanic,male,85+,3
";

fn read(bytes: impl Into<Vec<u8>>) -> tables::Table {
    let schema = kind("rebase").inputs()[1].schema.unwrap();
    tables::read(vec![("saved".into(), bytes.into())], schema, &Default::default()).unwrap()
}

fn utf_16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

pub(crate) fn arrow_file(table: &tables::Table) -> Vec<u8> {
    let mut bytes = vec![];
    let mut writer = tables::raw::IpcWriter::new(&mut bytes, table).unwrap();
    writer.write(table).unwrap();
    writer.finish().unwrap();
    bytes
}

pub(crate) fn gzipped(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(vec![], Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn workbook(text: &str) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    for (row, line) in (2..).zip(text.lines()) {
        for (column, cell) in (0..).zip(line.split(',')) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number),
                Err(_) => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
    sheet.write(0, 0, "A title").unwrap();
    book.save_to_buffer().unwrap()
}

#[test]
fn every_way_of_saving_reads_alike() {
    let lines: Vec<_> = CLEAN.lines().collect();
    let each = |change: &dyn Fn(&str) -> String| {
        lines.iter().map(|line| change(line) + "\n").collect::<String>()
    };
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', ";").replace("1234.5", "1.234,5"),
        CLEAN.replace("1234.5", "\"1,234.5\""),
        CLEAN.replace("1234.5", "1.2345E+03"),
        CLEAN.replace(',', " , "),
        CLEAN.to_uppercase(),
        each(&|line| format!("\"{}\"", line.replace(',', "\",\""))),
        each(&|line| line.rsplit(',').collect::<Vec<_>>().join(",")),
        each(&|line| format!("{line},remark")),
        [lines[0], lines[3], "", lines[1], ",,,,", lines[2]].join("\n"),
        format!("Table 1. People\nMade up, 2020\n\n{CLEAN}\nSource: nobody\n"),
        CLEAN.replace(",0,", ",<1,").replace("1-4", "1–4").replace("85+", "85 and over"),
        CLEAN
            .replace("female", "F")
            .replace("male", "Male")
            .replace("non_hispanic", "Not Hispanic"),
    ];
    let windows_1252 = CLEAN.bytes().map(|byte| if byte == b'-' { 0x96 } else { byte }).collect();
    let others = [
        utf_16(CLEAN),
        windows_1252,
        gzipped(CLEAN),
        workbook(CLEAN),
        read(CLEAN).to_parquet().unwrap(),
        arrow_file(&read(CLEAN)),
    ];
    assert_says(&read(CLEAN).to_csv(), &["female,1-4,20", "85+,3", "1234.5"]);
    for (number, bytes) in texts.map(String::into_bytes).into_iter().chain(others).enumerate() {
        assert_eq!(read(bytes).to_csv(), read(CLEAN).to_csv(), "variant {number}");
    }
}

#[test]
fn a_pipeline_saved_on_windows_is_the_same_pipeline() {
    let project = Project::tiny().built();
    let text = project.read("pipeline.yaml").replace('\n', "\r\n");
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf_16(&text),
        [b"# caf\xe9\r\n", text.as_bytes()].concat(),
    ] {
        project.write("pipeline.yaml", bytes);
        assert_eq!(project.work("run"), "");
    }
}

#[test]
fn an_ambiguous_number_stops_until_a_setting_settles_it() {
    let project = Project::tiny().built();
    project.write("immigrants.csv", "year;region;immigrants\n2001;north;1,000\n2001;south;2,000\n");
    assert_says(&project.ends(2, "run"), &["immigrants.csv:2", "decimal"]);
    project.edit("pipeline.yaml", "immigrants.csv", "{ file: immigrants.csv, decimal: point }");
    assert_eq!(project.work("run"), "immigration ran");
}
