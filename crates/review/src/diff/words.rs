//! A [`Diff`] in words.

use std::fmt;

use itertools::Itertools;
use runner::changed::as_typed;
use tables::Cell;

use super::changes::{Change, Effect, What};
use super::exports::{FileChange, LineChange};
use super::model::Diff;
use super::publication::PublicationChange;
use super::results::{FirstTable, SeriesDiff};
use crate::listing::grouped;
use crate::{Format, Listing, TableDiff};

/// The text shows this many of an input's changed cells, and this many of a change's effects.
const MOST_CELLS: usize = 20;
const MOST_EFFECTS: usize = 4;

/// One change: a heading, any cells that differ, and further lines.
pub(crate) struct Entry {
    pub(crate) heading: String,
    pub(crate) cells: Option<Listing>,
    pub(crate) lines: Vec<String>,
}

impl Entry {
    fn new(heading: String) -> Self {
        Self { heading, cells: None, lines: vec![] }
    }

    /// The same, with up to `most` of the cells and rows that differ between two `sides`.
    fn with_cells(mut self, diff: &TableDiff, most: usize, sides: [&str; 2]) -> Self {
        if diff.is_unmatchable {
            self.lines.push("Its rows cannot be matched, because their keys differ.".into());
            return self;
        }
        self.cells = (diff.changed_cells > 0).then(|| diff.listing(most));
        let mut hidden = diff.changed_cells.saturating_sub(most);
        for (side, rows) in sides.iter().zip(&diff.unmatched) {
            for row in rows.iter().take(most) {
                let cells = row
                    .iter()
                    .map(|(column, value)| format!("{column} {}", as_typed(value)))
                    .join(", ");
                self.lines.push(format!("Only {side} has the row: {cells}."));
            }
            hidden += rows.len().saturating_sub(most);
        }
        for (position, column) in diff.unshared_columns.iter().enumerate() {
            let side = sides[usize::from(position >= diff.unshared_in_first)];
            self.lines.push(format!("Only {side} has the column {column}."));
        }
        self.lines.extend((hidden > 0).then(|| {
            format!(
                "{} more cells or rows differ. --format json lists them all.",
                grouped(hidden as f64, 0)
            )
        }));
        self.lines
            .extend((!diff.differs()).then(|| "No value that is read from it differs.".into()));
        self
    }
}

impl Diff {
    pub(crate) fn labels(&self) -> [&str; 2] {
        self.sides.each_ref().map(|side| side.label.as_str())
    }

    /// Whether any stage's numbers differ by more than the tolerance.
    pub fn has_other_numbers(&self) -> bool {
        self.series.iter().any(SeriesDiff::differs)
    }

    /// The changes to stages, each with up to `most` cells.
    pub(crate) fn assumption_entries(&self, most: usize) -> Vec<Entry> {
        self.assumptions.iter().map(|change| self.assumption_entry(change, most)).collect()
    }

    fn assumption_entry(&self, change: &Change, most: usize) -> Entry {
        let what = match &change.what {
            What::Unshared { only_in } => format!("only in {only_in}"),
            What::Recipe(difference) => difference.to_string(),
        };
        let series = match change.series.len() < self.series.len() {
            true => format!(" (series {})", change.series.join(", ")),
            false => String::new(),
        };
        let mut entry = Entry::new(format!("{}: {what}{series}", change.stage));
        if let Some(cells) = &change.cells {
            entry = entry.with_cells(cells, most, self.labels());
        }
        if !change.path.is_empty() {
            entry.lines.push(format!("Stages affected: {}.", change.path.join(", ")));
        } else if self.has_other_numbers() && matches!(change.what, What::Recipe(_)) {
            entry.lines.push("It changes no number by more than the tolerance.".into());
        }
        let effects = change.effects.iter().take(MOST_EFFECTS);
        entry.lines.extend(effects.map(|Effect { series, year, people, joint_with }| {
            let series =
                if self.series.len() > 1 { format!(" of {series}") } else { String::new() };
            let sign = if people.round() > 0.0 { "+" } else { "" };
            let whose = joint_with.as_ref().map_or("Effect".into(), |part| {
                format!("Joint effect of all the changes to {part}")
            });
            format!("{whose} on the population{series} in {year}: {sign}{}.", grouped(*people, 0))
        }));
        let more = change.effects.len().saturating_sub(MOST_EFFECTS);
        entry.lines.extend((more > 0).then(|| format!("It affects {more} more series.")));
        entry
    }

    /// The changes to how the runs are published and checked, each with up to `most` cells.
    pub(crate) fn publication_entries(&self, most: usize) -> Vec<Entry> {
        let settings = self.publication.iter().map(|change| match change {
            PublicationChange::File { cells: Some(cells), .. } => {
                Entry::new(change.to_string()).with_cells(cells, most, self.labels())
            }
            _ => Entry::new(change.to_string()),
        });
        let files = self.exported.iter().map(|FileChange { file, only_in, first_line }| {
            match (only_in, first_line) {
                (Some(side), _) => Entry::new(format!("only {side} exports {file}")),
                (None, None) => Entry::new(format!("{file} differs")),
                (None, Some(LineChange { number, from, to })) => Entry {
                    lines: vec![format!("- {from}"), format!("+ {to}")],
                    ..Entry::new(format!("{file} differs, first on line {number}"))
                },
            }
        });
        settings.chain(files).collect()
    }

    /// A row for each series, with its population on both sides.
    pub(crate) fn populations(&self) -> Listing {
        let [a, b] = self.labels();
        let mut listing = Listing::new(["Population", "year", a, b, "change"]).right_aligned();
        for (series, headline) in
            self.series.iter().filter_map(|diff| Some((&diff.series, diff.headline.as_ref()?)))
        {
            listing.push(
                [Cell::text(series), headline.year.into()]
                    .into_iter()
                    .chain(headline.indicators[0].cells()),
            );
        }
        listing
    }

    /// What was found, in a sentence.
    pub(crate) fn verdict(&self) -> String {
        let differing = self
            .series
            .iter()
            .filter(|series| series.differs())
            .map(|diff| &diff.series)
            .collect_vec();
        match (&differing[..], self.differs) {
            ([], false) => "No number differs by more than the tolerance.".into(),
            ([], true) => {
                "The stages' numbers agree, but the two runs are published or checked differently."
                    .into()
            }
            _ => format!("Numbers differ in the series {}.", differing.iter().join(", ")),
        }
    }

    fn write_series(&self, f: &mut fmt::Formatter<'_>, series: &SeriesDiff) -> fmt::Result {
        let Some(FirstTable { stage, table, diff }) = &series.first_table else { return Ok(()) };
        match self.series.len() {
            1 => write!(f, "\nThe")?,
            _ => write!(f, "\nIn {}, the", series.series)?,
        }
        write!(f, " first table that differs is {stage}/{table}: {diff}")?;
        if let Some(headline) = &series.headline {
            write!(f, "\n{}", headline.listing(self.labels()).render(Format::Table))?;
        }
        series.population.iter().try_for_each(|population| write!(f, "\nPopulation: {population}"))
    }
}

impl fmt::Display for PublicationChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Series { from, to } => {
                write!(f, "series [{}] → [{}]", from.join(", "), to.join(", "))
            }
            Self::Prefix { from, to } => write!(f, "the prefix of exported files: {from} → {to}"),
            Self::Setting { keys, from, to } => {
                write!(f, "review.{} {} → {}", keys.join("."), as_typed(from), as_typed(to))
            }
            Self::File { key, from, to: Some(to), .. } if from.as_ref() == Some(to) => {
                write!(f, "review.{key}: {to} changed")
            }
            Self::File { key, from, to, .. } => {
                let [from, to] = [from, to].map(|path| path.as_deref().unwrap_or("unset"));
                write!(f, "review.{key} {from} → {to}")
            }
            Self::Table { stage, table, only_in } => {
                write!(f, "only {only_in} has the table {stage}/{table}")
            }
        }
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "  {}", self.heading)?;
        let cells =
            self.cells.as_ref().map(|cells| cells.render(Format::Table)).unwrap_or_default();
        cells
            .lines()
            .chain(self.lines.iter().map(String::as_str))
            .try_for_each(|line| writeln!(f, "    {line}"))
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b] = &self.sides;
        writeln!(f, "From {a} to {b}\n\nAssumptions")?;
        match &self.assumption_entries(MOST_CELLS)[..] {
            [] => writeln!(f, "  none differ")?,
            entries => write!(f, "{}", entries.iter().join(""))?,
        }
        if let entries @ [_, ..] = &self.publication_entries(MOST_CELLS)[..] {
            write!(f, "\nPublication and checks\n{}", entries.iter().join(""))?;
        }
        let populations = self.populations();
        if self.has_other_numbers() && populations.rows.len() > 1 {
            write!(f, "\n{}", populations.render(Format::Table))?;
        }
        let first = self.series.iter().find(|series| series.differs());
        first.map_or(Ok(()), |series| self.write_series(f, series))?;
        if first.is_none() || self.series.len() > 1 {
            writeln!(f, "\n{}", self.verdict())?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "Note: {note}."))
    }
}
