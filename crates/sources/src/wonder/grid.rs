//! An export's rows as it has them, checked against its own totals.

use std::collections::HashMap;

use itertools::Itertools;
use tables::raw::{records, whole_number};
use tables::{Faults, Result, word};

use super::footer::Footer;

/// A count is suppressed up to this.
const MOST_SUPPRESSED: f64 = 9.0;
const TITLE_ROWS: usize = 100;
/// The columns that hold numbers start with one of these.
const MEASURES: [&str; 13] = [
    "births",
    "deaths",
    "population",
    "female_population",
    "crude_rate",
    "age_adjusted",
    "fertility_rate",
    "birth_rate",
    "death_rate",
    "average",
    "standard_deviation",
    "of_total",
    "percent_of_total",
];

pub(super) struct Grid {
    pub(super) file: String,
    /// The header of the counts.
    pub(super) measure: String,
    /// The headers that it is grouped by.
    pub(super) groupings: Vec<String>,
    /// The rows that are not totals.
    pub(super) rows: Vec<GridRow>,
    pub(super) footer: Footer,
}

pub(super) struct GridRow {
    pub(super) line: u32,
    /// One for each grouping; a total leaves some empty.
    pub(super) labels: Vec<String>,
    /// Their codes, where the export has them.
    pub(super) codes: Vec<String>,
    pub(super) count: Count,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    Given(f64),
    Suppressed,
    /// `Not Applicable` and the like.
    Absent,
}

impl Grid {
    /// The export in `text`, whose counts are under one of the `measures`.
    pub(super) fn read(file: &str, text: &str, measures: &[&str]) -> Result<Self> {
        let is_measure = |header: &String| measures.contains(&word(header).as_str());
        let mut lines =
            text.split_inclusive('\n').zip(1..).take(TITLE_ROWS).scan(0, |end, (line, number)| {
                *end += line.len();
                Some((line, number, *end))
            });
        let found = lines.find_map(|(line, number, end)| {
            b"\t,;|".iter().find_map(|&delimiter| {
                let (_, header) = records(file, line, delimiter, number, 0).next()?.ok()?;
                let count = header.iter().position(is_measure).filter(|_| header.len() > 1)?;
                Some((delimiter, header, count, number, end))
            })
        });
        let Some((delimiter, header, count, number, end)) = found else {
            let problem = format!(
                "there is no column {}. Check `counts`, and export that measure",
                measures[0]
            );
            return Err(Faults::at(file, problem));
        };
        let names = header.iter().map(|name| word(name)).collect_vec();
        let width = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        let position = |name: &str| names.iter().position(|header| header == name);
        let is_grouping = |name: &String| {
            let is_twin = name.strip_suffix("_code").is_some_and(|label| position(label).is_some());
            let is_measure = MEASURES
                .iter()
                .any(|measure| name.starts_with(measure) || name.ends_with("_population"));
            !(name.is_empty() || name == "notes" || is_twin || is_measure)
        };
        let grouped = names.iter().positions(is_grouping).collect_vec();
        let coded = grouped
            .iter()
            .map(|&at| position(&format!("{}_code", names[at])).unwrap_or(at))
            .collect_vec();

        let (mut faults, mut rows, mut totals, mut notes) = (vec![], vec![], vec![], vec![]);
        for record in records(file, &text[end..], delimiter, number + 1, width) {
            let (line, cells) = record?;
            let fault = |problem: String| Faults::at(format_args!("{file}:{line}"), problem);
            let Some(filled) = cells.iter().rposition(|cell| !cell.is_empty()) else { continue };
            if !notes.is_empty() || cells[filled].starts_with("---") {
                if cells
                    .get(count)
                    .is_some_and(|cell| is_measure(cell) || whole_number(cell).is_some())
                    && filled + 1 >= width
                {
                    return Err(fault(
                        "rows go on below the notes. Give each export its own file".into(),
                    ));
                }
                notes.push(cells.iter().filter(|cell| !cell.is_empty()).join(", "));
                continue;
            }
            if filled >= width || cells.len() < width {
                faults.push(fault(format!(
                    "the row has {} cells and the header has {width}. Export it again",
                    cells.len()
                )));
                continue;
            }
            let Some(count) = Count::of(&cells[count]) else {
                faults.push(fault(format!(
                    "column {}: {:?} is not a count. Export it again",
                    header[count], cells[count]
                )));
                continue;
            };
            let pick =
                |positions: &[usize]| positions.iter().map(|&at| cells[at].clone()).collect_vec();
            let row = GridRow { line, labels: pick(&grouped), codes: pick(&coded), count };
            let blank = row.labels.iter().position(String::is_empty);
            match (position("notes").map(|at| cells[at].eq_ignore_ascii_case("total")), blank) {
                (Some(true), _) | (None, Some(_)) => totals.push(row),
                (Some(false), Some(blank)) => faults.push(fault(format!(
                    "column {}: the cell is empty. Export it again",
                    header[grouped[blank]]
                ))),
                (_, None) => rows.push(row),
            }
        }
        let groupings = grouped.iter().map(|&at| header[at].clone()).collect();
        let grid = Self {
            file: file.into(),
            measure: header[count].clone(),
            groupings,
            rows,
            footer: Footer::read(&notes),
        };
        let mut all = Faults::default();
        all.add_alike(faults.into_iter());
        all.clone().or(())?;
        all.add_alike(grid.repeats().into_iter());
        all.add_alike(grid.unmet_totals(&totals).into_iter());
        all.or(grid)
    }

    pub(super) fn fault(&self, row: &GridRow, problem: impl std::fmt::Display) -> Faults {
        Faults::at(format_args!("{}:{}", self.file, row.line), problem)
    }

    fn repeats(&self) -> Vec<Faults> {
        let mut seen = HashMap::new();
        let repeated = self.rows.iter().filter_map(|row| {
            let first = seen.insert((&row.labels, &row.codes), row.line)?;
            Some(self.fault(
                row,
                format_args!(
                    "the row repeats line {first}, and would count twice. Export it again"
                ),
            ))
        });
        repeated.collect()
    }

    /// The `totals` that their rows do not add up to, allowing for what is suppressed.
    fn unmet_totals(&self, totals: &[GridRow]) -> Vec<Faults> {
        // A population is the same in each row of a month or a cause, and absent in some.
        if word(&self.measure).contains("population") {
            return vec![];
        }
        let given = |total: &GridRow| {
            total.labels.iter().positions(|label| !label.is_empty()).collect_vec()
        };
        let mut faults = vec![];
        for (columns, totals) in totals
            .iter()
            .into_group_map_by(|total| given(total))
            .into_iter()
            .sorted_by(|a, b| b.0.cmp(&a.0))
        {
            let key = |row: &GridRow| columns.iter().map(|&at| row.codes[at].clone()).collect_vec();
            let parts = self.rows.iter().into_group_map_by(|row| key(row));
            let others = (0..self.groupings.len()).filter(|at| !columns.contains(at));
            // Two more of each, since a label whose rows are all hidden does not show.
            let possible: f64 = others
                .map(|at| (self.rows.iter().map(|row| &row.codes[at]).unique().count() + 2) as f64)
                .product();
            for total in totals {
                let (Count::Given(whole), parts) =
                    (total.count, parts.get(&key(total)).map_or(&[][..], Vec::as_slice))
                else {
                    continue;
                };
                let sum: f64 = parts
                    .iter()
                    .map(|row| if let Count::Given(count) = row.count { count } else { 0.0 })
                    .sum();
                let shown =
                    parts.iter().filter(|row| row.count == Count::Suppressed).count() as f64;
                let may_hide = self.footer.hides_suppressed || !self.footer.has_query;
                let hidden = if may_hide { possible - parts.len() as f64 } else { 0.0 };
                if !(sum..=sum + MOST_SUPPRESSED * (shown + hidden)).contains(&whole) {
                    faults.push(self.fault(total, format_args!(
                        "the total is {whole}, and its rows add up to {sum}, so some are missing, changed or counted twice. Export it again"
                    )));
                }
            }
        }
        faults
    }
}

impl Count {
    fn of(cell: &str) -> Option<Self> {
        match word(cell).as_str() {
            "suppressed" => Some(Self::Suppressed),
            "not_applicable" | "not_available" | "missing" => Some(Self::Absent),
            _ => whole_number(cell).map(Self::Given),
        }
    }
}
