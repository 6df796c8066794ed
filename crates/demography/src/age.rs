//! Groups of whole ages.

use std::fmt;
use std::ops::Range;

/// One age, a closed run of ages, or an age and all above it. Prints as `7`, `0-4` or `85+`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AgeGroup {
    first: usize,
    last: Option<usize>,
}

impl AgeGroup {
    /// The oldest age that any table may hold.
    pub const OLDEST: usize = 150;

    /// Ages `first` to `last` inclusive, or `first` and over. `None` for an impossible group.
    pub fn new(first: usize, last: Option<usize>) -> Option<Self> {
        (first..=Self::OLDEST).contains(&last.unwrap_or(first)).then_some(Self { first, last })
    }

    /// The group that prints as `word`.
    pub fn from_word(word: &str) -> Option<Self> {
        if let Some(first) = word.strip_suffix('+') {
            return Self::new(first.parse().ok()?, None);
        }
        let (first, last) = word.split_once('-').unwrap_or((word, word));
        Self::new(first.parse().ok()?, Some(last.parse().ok()?))
    }

    /// The youngest age.
    pub const fn first(self) -> usize {
        self.first
    }

    /// The oldest age, unless the group is open.
    pub const fn last(self) -> Option<usize> {
        self.last
    }

    /// Whether `age` is in the group.
    pub fn contains(self, age: usize) -> bool {
        age >= self.first && self.last.is_none_or(|last| age <= last)
    }

    /// The group's part of an axis that holds ages `0..length`.
    pub fn within(self, length: usize) -> Range<usize> {
        self.first.min(length)..self.last.map_or(length, |last| length.min(last + 1))
    }
}

impl fmt::Display for AgeGroup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.last {
            None => write!(f, "{}+", self.first),
            Some(last) if last == self.first => write!(f, "{last}"),
            Some(last) => write!(f, "{}-{last}", self.first),
        }
    }
}
