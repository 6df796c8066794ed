//! What is wrong with an input, and where.

use std::fmt;

/// The result of reading or checking an input.
pub type Result<T> = std::result::Result<T, Faults>;

/// One or more faults in the user's input. Each names its place and its mend.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Faults {
    shown: Vec<String>,
    hidden: usize,
}

impl Faults {
    const MOST_SHOWN: usize = 20;

    /// One fault at `place`, such as `births.csv:412`.
    pub fn at(place: impl fmt::Display, problem: impl fmt::Display) -> Self {
        Self { shown: vec![format!("{place}: {problem}")], hidden: 0 }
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

    /// The same faults, with each mend that `better` has another for replaced. It is given a fault's
    /// place and problem, and its mend.
    #[doc(hidden)]
    pub fn amended(mut self, better: impl Fn(&str, &str) -> Option<String>) -> Self {
        for fault in &mut self.shown {
            if let Some((problem, mend)) = fault.rsplit_once(". ")
                && let Some(mend) = better(problem, mend)
            {
                *fault = format!("{problem}. {mend}");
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
        f.write_str(&self.shown.join("\n"))?;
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
