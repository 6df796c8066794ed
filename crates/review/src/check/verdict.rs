//! One check, and how it came out.

use tables::Cell;

use crate::Listing;

/// How a check came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Verdict {
    /// It tests nothing: it has no target, or it repeats an input.
    Info = -1,
    /// All is well.
    Pass,
    /// It deserves a look, or it is a recorded miss.
    Warn,
    /// Something is wrong.
    Fail,
}

impl Verdict {
    /// Of a `distance` from a published value: a miss is a warning only if it is no worse than recorded.
    pub(super) fn of(distance: f64, tolerance: f64, recorded_miss: f64) -> Self {
        // A printed figure such as 0.1 has no exact binary form.
        let within = |limit: f64| distance <= limit * (1.0 + 1e-9);
        if tolerance.is_nan() {
            Self::Info
        } else if within(tolerance) {
            Self::Pass
        } else if within(recorded_miss) {
            Self::Warn
        } else {
            Self::Fail
        }
    }

    pub(crate) const fn word(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Pass => "pass",
            Self::Warn => "warn",
            Self::Fail => "FAIL",
        }
    }
}

/// What agreement with a published figure is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Basis {
    /// No input was made from it.
    Independent,
    /// The inputs were fitted to it among others, or to the numbers behind it.
    Fitted,
    /// An input was set to give it, so it agrees whatever the method does.
    Echo,
}

impl Basis {
    pub(super) fn from_word(word: &str) -> Option<Self> {
        [Self::Independent, Self::Fitted, Self::Echo].into_iter().find(|basis| basis.word() == word)
    }

    /// As files and pages write it.
    pub const fn word(self) -> &'static str {
        match self {
            Self::Independent => "independent",
            Self::Fitted => "fitted",
            Self::Echo => "echo",
        }
    }
}

/// One check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// How it came out.
    pub verdict: Verdict,
    /// What should be so.
    pub subject: String,
    /// What was found.
    pub detail: String,
}

impl Check {
    pub(crate) fn new(verdict: Verdict, subject: String, detail: String) -> Self {
        Self { verdict, subject, detail }
    }

    /// Those of the `checks` that failed, in words.
    pub(crate) fn failures(checks: &[Self]) -> Vec<String> {
        let failed = checks.iter().filter(|check| check.verdict == Verdict::Fail);
        failed.map(|check| format!("{}: {}", check.subject, check.detail)).collect()
    }

    /// Some checks as rows.
    pub fn listing(checks: &[Self]) -> Listing {
        let mut listing = Listing::new(["verdict", "check", "detail"]);
        checks.iter().for_each(|check| {
            listing.push([check.verdict.word(), &check.subject, &check.detail].map(Cell::text))
        });
        listing
    }
}
