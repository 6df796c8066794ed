//! The workbook of summary tables.

use itertools::Itertools;
use rust_xlsxwriter::{
    Color, DocProperties, ExcelDateTime, Format, FormatAlign, Workbook, XlsxError,
};
use tables::Cell;

use crate::assumed::words::Statement;
use crate::bounds::stacked;
use crate::compare::series::{key_indicators, parts, whole_population};
use crate::cube::{Cube, OPEN_AGE, Slice};
use crate::listing::in_words;
use crate::publish::papers;
use crate::{Error, Listing, Result, Run, headline};

pub(crate) fn summary(run: &Run<'_>, statement: &Statement) -> Result<Vec<u8>> {
    let mut sheets = vec![
        ("Headline", "Population and its make-up, by series", headline(run)?),
        ("By year", "Key indicators by series and year", by_year(run)?),
    ];
    if let Some(&main) = run.detailed_series()?.first() {
        let (ages, groups) = by_age_and_group(run)?;
        sheets.push(("By age", "Population by age group", ages));
        if run.has_races() {
            sheets.push(("By race and origin", "Population by race and Hispanic origin", groups));
        }
        if run.is_like_the_bureaus() {
            sheets.extend(papers::life_expectancy(run, main)?.map(|table| {
                (
                    "Life expectancy",
                    "Life expectancy at birth and at 65, in the first series",
                    table,
                )
            }));
            sheets.push((
                "Net migration",
                "Net international migration by race and Hispanic origin, in the first series",
                papers::net_migration(&run.results(main, "components")?),
            ));
        }
    }
    if run.has_areas() {
        sheets.push(("Parts", "The parts of the first series", parts(run, run.main_series())?));
    }
    for (table, name, about) in [
        ("bounds", "Bounds", "The median, and the 80% and 95% prediction intervals"),
        ("bounds_by_group", "Bounds by group", "The same for each group's population"),
        ("chances", "Chances", "The chance that each event holds"),
    ] {
        sheets.extend(stacked(run, table)?.map(|listing| (name, about, listing)));
    }
    let mut assumptions = statement.assumptions.clone();
    for (sort, caveat) in statement.caveats() {
        assumptions.push([sort.to_lowercase(), caveat].map(Cell::Text));
    }
    sheets.push(("Assumptions", "What each series assumes", assumptions));
    write(&statement.title, &statement.notice, &sheets)
        .map_err(|error| Error::Failed(format!("the workbook: {error}")))
}

fn by_year(run: &Run<'_>) -> Result<Listing> {
    let tables: Vec<_> =
        run.series().iter().map(|series| whole_population(run, series)).try_collect()?;
    let keys = key_indicators(&tables);
    let mut listing =
        Listing::new(["Series", "Year"].into_iter().chain(keys.iter().map(|key| key.heading)))
            .with_decimals(keys.iter().map(|key| key.decimals));
    for (series, table) in run.series().iter().zip(&tables) {
        for row in table.rows() {
            listing.push(
                [Cell::text(series), row.key("year").clone()]
                    .into_iter()
                    .chain(keys.iter().map(|key| row.number_or(key.column, f64::NAN).into())),
            );
        }
    }
    Ok(listing)
}

fn by_age_and_group(run: &Run<'_>) -> Result<(Listing, Listing)> {
    let mut cubes = vec![];
    for series in run.detailed_series()? {
        cubes.push((series, Cube::read(&run.open_results(series, "population")?, "population")?));
    }
    let open_age = cubes.iter().map(|(_, cube)| cube.open_age).min().unwrap_or(OPEN_AGE);
    let firsts =
        [0, 5, 18, 25, 45, 65, 85, OPEN_AGE].into_iter().filter(|&first| first <= open_age);
    let spans =
        firsts.chain([OPEN_AGE + 1]).tuple_windows().map(|(first, next)| first..next).collect_vec();
    let label = |ages: &std::ops::Range<usize>| {
        if ages.end > OPEN_AGE {
            format!("{}+", ages.start)
        } else {
            format!("{} to {}", ages.start, ages.end - 1)
        }
    };
    let keys = || ["Series", "Year"].into_iter().map(str::to_owned);
    let mut ages =
        Listing::new(keys().chain(spans.iter().map(label))).with_decimals(vec![0; spans.len()]);
    let mut groups = Listing::new(keys().chain(Slice::five_groups().map(|group| group.0.into())))
        .with_decimals([0; 5]);
    let last_detail = run.settings.export.detail_through.unwrap_or(i32::MAX);
    for (series, people) in cubes {
        for year in people.years() {
            let (key, by_age) =
                ([Cell::text(series), year.into()], people.by_age(year, &Slice::ALL, OPEN_AGE));
            ages.push(
                key.iter().cloned().chain(
                    spans.iter().map(|span| by_age[span.clone()].iter().sum::<f64>().into()),
                ),
            );
            if year <= last_detail {
                groups.push(
                    key.into_iter().chain(
                        Slice::five_groups().map(|group| people.total(year, &group.1).into()),
                    ),
                );
            }
        }
    }
    Ok((ages, groups))
}

fn write(
    title: &str,
    notice: &str,
    sheets: &[(&str, &str, Listing)],
) -> std::result::Result<Vec<u8>, XlsxError> {
    const HEADER_ROW: u32 = 3;
    let mut workbook = Workbook::new();
    // A fixed date keeps the bytes the same from one export to the next.
    workbook.set_properties(
        &DocProperties::new()
            .set_title(title)
            .set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?),
    );
    let heading = Format::new()
        .set_bold()
        .set_text_wrap()
        .set_font_color(Color::White)
        .set_background_color(Color::RGB(0x1F_4E_79));
    for (name, about, listing) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name)?;
        sheet.write_string_with_format(
            0,
            0,
            format!("{title}: {about}"),
            &Format::new().set_bold().set_font_size(13),
        )?;
        sheet.write_string_with_format(1, 0, notice, &Format::new().set_italic())?;
        for (column, header) in (0..).zip(&listing.header) {
            let (at, decimals) = (usize::from(column), listing.decimals(column.into()));
            let number = Format::new().set_num_format(if decimals == 0 {
                "#,##0".into()
            } else {
                format!("#,##0.{}", "0".repeat(decimals))
            });
            let small = Format::new().set_num_format("0.00");
            let mut width = 14;
            for (row, cells) in (HEADER_ROW + 1..).zip(&listing.rows) {
                match &cells[at] {
                    // Written as a string, text is never taken for a formula.
                    Cell::Text(text) => {
                        width = sheet
                            .write_string(row, column, text)
                            .map(|_| width.max(text.chars().count() + 2))?
                    }
                    Cell::Integer(key) => {
                        sheet.write_number(row, column, *key)?;
                    }
                    Cell::Number(value) if value.is_finite() => {
                        let is_a_rate = listing.decimals_of(*value, decimals) != decimals;
                        sheet.write_number_with_format(
                            row,
                            column,
                            *value,
                            if is_a_rate { &small } else { &number },
                        )?;
                    }
                    Cell::Number(_) => {}
                }
            }
            let is_text = listing.rows.first().is_some_and(|row| matches!(row[at], Cell::Text(_)));
            sheet.write_string_with_format(
                HEADER_ROW,
                column,
                in_words(header),
                &heading.clone().set_align(if is_text {
                    FormatAlign::Left
                } else {
                    FormatAlign::Right
                }),
            )?;
            sheet.set_column_width(column, width.min(120) as f64)?;
        }
        sheet
            .set_row_height(HEADER_ROW, 32)?
            .set_freeze_panes(HEADER_ROW + 1, 0)?
            .set_repeat_rows(HEADER_ROW, HEADER_ROW)?
            .set_landscape()
            .set_print_fit_to_pages(1, 0);
    }
    workbook.save_to_buffer()
}
