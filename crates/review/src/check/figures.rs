//! Our results beside the figures that the Bureau printed.

use std::collections::HashMap;

use itertools::Itertools;
use stage::columns::{CALENDAR_YEAR, number};
use tables::{Column, Schema, Type, Unit, Vocabulary, word};

use super::figure_values::Results;
use crate::run::read_file;
use crate::{Basis, Result, Run};

const TEXT: Vocabulary = Vocabulary { words: "any text", spelled: |text| Some(text.into()) };

const BASES: Vocabulary = Vocabulary {
    words: "independent, fitted or echo",
    spelled: |text| Basis::from_word(&word(text)).map(|basis| basis.word().into()),
};

pub(crate) const FIGURES: Schema = Schema {
    about: "Published figures, and how near a pipeline must come to each",
    columns: &[
        Column::new("source", Type::Category(&TEXT), "where it is printed"),
        Column::new("series", Type::Label, "the series"),
        Column::new("measure", Type::Category(&TEXT), "what it is"),
        Column::new("group", Type::Category(&TEXT), "whom it is for"),
        CALENDAR_YEAR.meaning("its year; for a crossover or a peak, the published year"),
        number("value", Unit::Plain, "the published value"),
        number("tolerance", Unit::Ratio, "the largest difference allowed"),
        Column::new("basis", Type::Category(&BASES), "what agreement with it is worth").optional(),
        number("recorded_miss", Unit::Ratio, "the difference of a known miss, or 0").optional(),
    ],
};

/// One published figure, and ours.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figure {
    /// Where it is printed.
    pub source: String,
    /// Its series, measure, group and year.
    pub what: String,
    /// The Bureau's value.
    pub published: f64,
    /// Ours; NaN if the run has none.
    pub ours: f64,
    /// The largest difference allowed.
    pub tolerance: f64,
    /// The difference of a known miss, or 0.
    pub recorded_miss: f64,
    /// What agreement with it is worth, if the pipeline says.
    pub basis: Option<Basis>,
    /// Whether its values are calendar years.
    pub(crate) is_a_year: bool,
}

impl Figure {
    /// Its source, and its basis if that is known.
    pub(crate) fn heading(&self) -> String {
        self.basis
            .map_or(self.source.clone(), |basis| format!("{} ({})", self.source, basis.word()))
    }

    /// How far ours is from it; infinite if we have none.
    pub fn distance(&self) -> f64 {
        if self.ours.is_nan() { f64::INFINITY } else { (self.ours - self.published).abs() }
    }
}

/// Some `figures` in sets that have one source and basis, in the order of their first ones.
#[doc(hidden)]
pub fn by_source(figures: &[Figure]) -> Vec<Vec<&Figure>> {
    let key = |figure: &Figure| (figure.source.clone(), figure.basis);
    let sets = figures.iter().map(key).unique();
    sets.map(|set| figures.iter().filter(|figure| key(figure) == set).collect()).collect()
}

/// Every figure that the pipeline declares.
pub fn figures(run: &Run<'_>) -> Result<Vec<Figure>> {
    let Some(path) = &run.settings.figures else { return Ok(vec![]) };
    let (table, mut known, mut figures) = (read_file(path, &FIGURES)?, HashMap::new(), vec![]);
    for row in table.rows() {
        let Some(series) = run.series().iter().find(|series| word(series) == row.text("series"))
        else {
            return Err(row
                .fault(
                    "series",
                    format_args!(
                        "there is no such series. {}",
                        runner::suggest(row.text("series"), run.series())
                    ),
                )
                .into());
        };
        if !known.contains_key(series) {
            known.insert(series, Results::of(run, series)?);
        }
        figures.push(Figure {
            source: row.text("source").into(),
            what: format!(
                "{series} {} of {} in {}",
                row.text("measure"),
                row.text("group"),
                row.integer("year")
            ),
            is_a_year: matches!(row.text("measure"), "crossover" | "peak" | "natural_decrease"),
            published: row.number("value"),
            ours: known[series].value(row)?.unwrap_or(f64::NAN),
            tolerance: row.number("tolerance"),
            recorded_miss: row.number_or("recorded_miss", 0.0),
            basis: table.has("basis").then(|| Basis::from_word(row.text("basis"))).flatten(),
        });
    }
    Ok(figures)
}
