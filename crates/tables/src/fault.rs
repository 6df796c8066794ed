//! What is wrong with an input, and where. A fault becomes a sentence only when it is printed.

use std::fmt;

/// The result of reading or checking an input.
pub type Result<T> = std::result::Result<T, Faults>;

/// One or more faults in the user's input. Each names its place and how to fix it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Faults {
    shown: Vec<Fault>,
    hidden: usize,
}

/// One fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The table that it is in, if it is in one: a file's name, or `stage/table`.
    pub table: Option<String>,
    /// What is wrong.
    pub problem: Problem,
    place: String,
    column: Option<String>,
    hint: Option<Hint>,
}

/// What is wrong. The variants are the kinds that a caller may have better advice for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Problem {
    /// A row has the same key as an earlier one.
    Duplicate {
        /// The key, in words.
        key: String,
        /// The place of the earlier row.
        first: String,
        /// How to resolve it.
        fix: &'static str,
    },
    /// A total is among the rows that it is the sum of.
    TotalAmongParts {
        /// What shows that it is a total.
        what: String,
    },
    /// The file cannot be read as it stands, but a mapping may describe it.
    NeedsMapping {
        /// What is wrong.
        what: String,
        /// The advice, which names a setting of the mapping.
        fix: String,
    },
    /// A sound table lacks rows or columns that the stage needs, or has some that it cannot use.
    Mismatch {
        /// What is wrong.
        what: String,
        /// How to edit the table.
        edit: String,
        /// How to change the stage's parameters instead, starting in lower case.
        parameter: Option<String>,
        /// Whether it would be fixed by other first and last ages in the stage.
        is_of_age_range: bool,
        /// The values that the stage needs.
        needed: Option<String>,
    },
    /// Anything else: a sentence that says what is wrong and how to fix it.
    Other(String),
}

/// A likely mistake in an input that can be read all the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Warning {
    /// What looks wrong.
    pub what: String,
    /// The advice, which may name a setting of the mapping.
    pub fix: String,
}

/// Advice from a caller who knows more about the input than the code that found the fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Hint {
    /// Follows the problem's own advice.
    Also(&'static str),
    /// Replaces it.
    Instead(&'static str),
    /// The stage of this name wrote the table, so the table is not to be edited.
    WrittenBy(String),
}

impl From<String> for Problem {
    fn from(sentence: String) -> Self {
        Self::Other(sentence)
    }
}

impl From<&str> for Problem {
    fn from(sentence: &str) -> Self {
        Self::Other(sentence.into())
    }
}

impl Problem {
    pub(crate) fn needs_mapping(what: impl Into<String>, fix: impl Into<String>) -> Self {
        Self::NeedsMapping { what: what.into(), fix: fix.into() }
    }

    /// A mismatch that only an `edit` of the table can fix.
    pub(crate) fn mismatch(what: impl Into<String>, edit: impl Into<String>) -> Self {
        let (what, edit) = (what.into(), edit.into());
        Self::Mismatch { what, edit, parameter: None, is_of_age_range: false, needed: None }
    }

    /// What is wrong, and the advice where that is separate.
    fn sentences(&self, hint: Option<&Hint>) -> (String, Option<String>) {
        let writer = if let Some(Hint::WrittenBy(stage)) = hint { Some(stage) } else { None };
        let (what, fix) = match self {
            Self::Duplicate { key, first, fix } => {
                (format!("{key} is a duplicate of {first}, and would count twice"), fix.to_string())
            }
            Self::TotalAmongParts { what } => (
                format!("{what}, so its parts would count twice"),
                "Remove the row, or skip it with `drop`".into(),
            ),
            Self::NeedsMapping { what, fix } => (what.clone(), fix.clone()),
            Self::Mismatch { what, edit, parameter, needed, .. } => {
                let mut fix = writer.map_or(edit.clone(), |stage| {
                    format!("Change the inputs or parameters of {stage}, which wrote that table")
                });
                fix.extend(parameter.iter().map(|parameter| format!(", or {parameter}")));
                fix.extend(needed.iter().map(|needed| format!(": the stage needs {needed}")));
                (what.clone(), fix)
            }
            Self::Other(sentence) => return (sentence.clone(), None),
        };
        (what, Some(fix))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.place)?;
        self.column.iter().try_for_each(|column| write!(f, "column {column}: "))?;
        let (what, fix) = self.problem.sentences(self.hint.as_ref());
        match (&self.hint, fix) {
            (Some(Hint::Instead(fix)), _) => write!(f, "{what}. {fix}"),
            (Some(Hint::Also(more)), Some(fix)) => write!(f, "{what}. {fix}; {more}"),
            (Some(Hint::Also(more)), None) => write!(f, "{what}; {more}"),
            (_, Some(fix)) => write!(f, "{what}. {fix}"),
            (_, None) => f.write_str(&what),
        }?;
        match (&self.hint, &self.problem) {
            (_, Problem::Mismatch { .. }) => Ok(()),
            (Some(Hint::WrittenBy(stage)), _) => {
                write!(
                    f,
                    " (to change that table, change the inputs or parameters of {stage}, which wrote it)"
                )
            }
            _ => Ok(()),
        }
    }
}

impl Faults {
    const MOST_SHOWN: usize = 20;

    /// One fault at `place`, such as `births.csv:412`.
    pub fn at(place: impl fmt::Display, problem: impl fmt::Display) -> Self {
        Self::of(place, problem.to_string())
    }

    /// The same for a typed `problem`.
    pub(crate) fn of(place: impl fmt::Display, problem: impl Into<Problem>) -> Self {
        let (place, problem) = (place.to_string(), problem.into());
        let fault = Fault { table: None, problem, place, column: None, hint: None };
        Self { shown: vec![fault], hidden: 0 }
    }

    /// The same faults, which are in this `column`.
    pub(crate) fn in_column(mut self, column: &str) -> Self {
        self.shown.iter_mut().for_each(|fault| fault.column = Some(column.into()));
        self
    }

    /// The same faults, which are in this `table`.
    pub(crate) fn in_table(mut self, table: &str) -> Self {
        self.shown.iter_mut().for_each(|fault| fault.table = Some(table.into()));
        self
    }

    /// Adds `more`.
    pub fn add(&mut self, more: Self) {
        self.hidden += more.hidden;
        for fault in more.shown {
            if self.shown.contains(&fault) {
                continue;
            }
            if self.shown.len() < Self::MOST_SHOWN {
                self.shown.push(fault)
            } else {
                self.hidden += 1
            }
        }
    }

    /// Adds the first few of many faults of one kind, so that they do not crowd out other kinds.
    pub fn add_alike(&mut self, mut alike: impl Iterator<Item = Self>) {
        alike.by_ref().take(3).for_each(|fault| self.add(fault));
        self.hidden += alike.count();
    }

    /// The value of `result`; otherwise keeps its faults, to be reported with the rest.
    pub fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|faults| self.add(faults)).ok()
    }

    /// The same faults, each with the hint that `hint_for` has for it, unless it has one already.
    #[doc(hidden)]
    pub fn with_hints(mut self, hint_for: impl Fn(&Fault) -> Option<Hint>) -> Self {
        for fault in self.shown.iter_mut().filter(|fault| fault.hint.is_none()) {
            fault.hint = hint_for(fault);
        }
        self
    }

    /// The same faults, found by a stage whose range of ages is set by these `parameters`.
    #[doc(hidden)]
    pub fn with_age_parameters(mut self, parameters: &[String]) -> Self {
        let names = itertools::join(parameters.iter().map(|name| format!("`{name}`")), " or ");
        for fault in self.shown.iter_mut().filter(|_| !parameters.is_empty()) {
            if let Problem::Mismatch { parameter, is_of_age_range: true, .. } = &mut fault.problem {
                *parameter = Some(format!("change the stage's {names}"));
            }
        }
        self
    }

    /// `value` if there are no faults.
    pub fn or<T>(self, value: T) -> Result<T> {
        if self.shown.is_empty() { Ok(value) } else { Err(self) }
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&itertools::join(&self.shown, "\n"))?;
        if self.hidden > 0 {
            write!(f, "\n… and {} more", self.hidden)?;
        }
        Ok(())
    }
}

impl std::error::Error for Faults {}

/// The one of `known` that `typed` was probably meant to be.
pub fn near_miss<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let scored = known.into_iter().map(|name| (strsim::jaro_winkler(typed, name), name));
    scored.filter(|&(score, _)| score > 0.8).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// The first few `items`, and how many more there are.
pub(crate) fn listed(mut items: impl Iterator<Item = String>) -> String {
    let first = items.by_ref().take(5).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// A cell's text in quotes, cut to a length that suits a message.
pub(crate) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stages_table_is_changed_through_that_stage() {
        let missing = Faults::of(
            "rates/survival",
            Problem::Mismatch {
                what: "there are no rows for 5".into(),
                edit: "Add them".into(),
                parameter: Some("set `ages`".into()),
                is_of_age_range: true,
                needed: Some("0 to 5".into()),
            },
        );
        assert_eq!(
            missing.to_string(),
            "rates/survival: there are no rows for 5. Add them, or set `ages`: the stage needs 0 to 5"
        );
        assert_eq!(
            missing.with_hints(|_| Some(Hint::WrittenBy("rates".into()))).to_string(),
            "rates/survival: there are no rows for 5. Change the inputs or parameters of rates, \
             which wrote that table, or set `ages`: the stage needs 0 to 5"
        );
    }
}
