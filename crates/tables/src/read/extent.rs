//! The numbers, ages or years that a cell stands for, to be held against a range.

use super::ages::Ages;
use super::range::{Ranges, number};
use super::{parse_age_group, periods};

/// What a range takes a cell for.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    Number(f64),
    /// Ages or years; an open group has no last.
    Group(i32, Option<i32>),
    Unread,
}

impl Extent {
    /// That of each of the `cells`, read among the others as in a key.
    pub(super) fn of_each(cells: &[String]) -> Vec<Self> {
        let (ages, mut spelled) = (Ages::of(cells.iter().map(String::as_str)), cells.to_vec());
        // Periods that are written in two ways stay as they are: those that are kept may agree.
        periods::respell(spelled.iter_mut(), &[]).ok();
        let extent = |(cell, spelled): (&String, String)| {
            if let Some(number) = number(cell) {
                return Self::Number(number);
            }
            let year = || Some([spelled.parse().ok()?; 2]);
            if let Some([first, last]) = periods::years_of(&spelled).or_else(year) {
                return Self::Group(first, Some(last));
            }
            parse_age_group(&ages.spelling(cell)).map_or(Self::Unread, |ages| match ages.last() {
                Some(last) if last == ages.first() => Self::Number(last as f64),
                last => Self::Group(ages.first() as i32, last.map(|last| last as i32)),
            })
        };
        cells.iter().zip(spelled).map(extent).collect()
    }

    /// Whether any of it is in the `ranges`.
    pub(super) fn meets(self, ranges: &Ranges) -> bool {
        self.members().into_iter().any(|member| ranges.contain(member))
    }

    /// Whether all of it is in the `ranges`.
    pub(super) fn lies_in(self, ranges: &Ranges) -> bool {
        self.members().into_iter().all(|member| ranges.contain(member))
    }

    /// An open group counts as its first age.
    fn members(self) -> Vec<f64> {
        match self {
            Self::Number(number) => vec![number],
            Self::Group(first, last) => (first..=last.unwrap_or(first)).map(f64::from).collect(),
            Self::Unread => vec![],
        }
    }

    /// Whether it is a group, and `other` a number within it.
    pub(super) fn holds(self, other: Self) -> bool {
        let (Self::Group(first, last), Self::Number(number)) = (self, other) else { return false };
        (first.into()..=last.map_or(f64::MAX, f64::from)).contains(&number)
    }
}
