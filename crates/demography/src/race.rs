//! Races, their combinations, and the schemes that list them.

use std::fmt;

use crate::Origin;

/// A race alone, or a combination of races. Prints as `white` or `white+asian`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Race(u8);

impl Race {
    /// White alone.
    pub const WHITE: Self = Self(1);
    /// Black or African American alone.
    pub const BLACK: Self = Self(2);
    /// American Indian or Alaska Native alone.
    pub const AIAN: Self = Self(4);
    /// Asian alone.
    pub const ASIAN: Self = Self(8);
    /// Native Hawaiian or Other Pacific Islander alone.
    pub const NHPI: Self = Self(16);
    /// Asian or Pacific Islander, one race under the 1977 standard.
    pub const API: Self = Self(32);
    /// Any combination, where the races in it are not told apart.
    pub const TWO_OR_MORE: Self = Self(64);
    /// The five races of the 1997 standard.
    pub const ALONE: [Self; 5] = [Self::WHITE, Self::BLACK, Self::AIAN, Self::ASIAN, Self::NHPI];

    const WORDS: [&str; 7] = ["white", "black", "aian", "asian", "nhpi", "api", "two_or_more"];
    const FIVE: u8 = 31;

    /// The race that prints as `word`; the parts of a combination may come in any order.
    pub fn from_word(word: &str) -> Option<Self> {
        let part = |word| Self::WORDS.iter().position(|&w| w == word).map(|bit| Self(1 << bit));
        Self::combining(word.split('+').map(part).collect::<Option<Vec<_>>>()?)
    }

    /// All of `races` at once; `None` if there are none, or some do not combine.
    pub fn combining(races: impl IntoIterator<Item = Self>) -> Option<Self> {
        let bits = races.into_iter().fold(0, |bits, race| bits | race.0);
        (bits != 0 && (bits <= Self::FIVE || bits.is_power_of_two())).then_some(Self(bits))
    }

    /// Whether this is `race` alone or in combination.
    pub const fn includes(self, race: Self) -> bool {
        self.0 & race.0 == race.0
    }

    /// The races that make up this one: itself, unless it is a combination.
    pub fn parts(self) -> impl Iterator<Item = Self> + Clone {
        (0..Self::WORDS.len()).map(|bit| Self(1 << bit)).filter(move |&part| self.includes(part))
    }

    /// The race as the Bureau publishes it: every combination is "two or more".
    pub const fn published(self) -> Self {
        if self.0.is_power_of_two() { self } else { Self::TWO_OR_MORE }
    }
}

impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = self.parts().map(|part| Self::WORDS[part.0.trailing_zeros() as usize]);
        f.write_str(&words.collect::<Vec<_>>().join("+"))
    }
}

/// A race together with a Hispanic origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RaceOrigin {
    /// The race.
    pub race: Race,
    /// The origin.
    pub origin: Origin,
}

/// A way to divide people by race, each person falling in exactly one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RaceScheme {
    /// Five races and their 26 combinations.
    ThirtyOne,
    /// Five races, and two or more.
    Six,
    /// White, Black, AIAN and API.
    Four,
}

impl RaceScheme {
    /// The races, those alone first.
    pub fn races(self) -> Vec<Race> {
        match self {
            Self::ThirtyOne => {
                let mut races: Vec<_> = (1..=Race::FIVE).map(Race).collect();
                races.sort_by_key(|race| (race.parts().count(), race.parts().collect::<Vec<_>>()));
                races
            }
            Self::Six => [&Race::ALONE[..], &[Race::TWO_OR_MORE]].concat(),
            Self::Four => vec![Race::WHITE, Race::BLACK, Race::AIAN, Race::API],
        }
    }

    /// Every race by origin, origin varying fastest.
    pub fn race_origins(self) -> Vec<RaceOrigin> {
        let by_origin = |race| Origin::ALL.map(|origin| RaceOrigin { race, origin });
        self.races().into_iter().flat_map(by_origin).collect()
    }

    /// The scheme of the published tables.
    pub const fn published(self) -> Self {
        match self {
            Self::ThirtyOne | Self::Six => Self::Six,
            Self::Four => Self::Four,
        }
    }

    /// For each race, the position of its published race in the published scheme.
    pub fn published_positions(self) -> Vec<usize> {
        let published = self.published().races();
        let position = |race: Race| published.iter().position(|&p| p == race.published());
        self.races().into_iter().filter_map(position).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thirty_one_races_print_and_parse() {
        let races = RaceScheme::ThirtyOne.races();
        assert_eq!(races.len(), 31);
        assert_eq!(races[..5], Race::ALONE);
        assert_eq!(races[5].to_string(), "white+black");
        assert_eq!(races[30].to_string(), "white+black+aian+asian+nhpi");
        assert!(races.iter().all(|&race| Race::from_word(&race.to_string()) == Some(race)));
        assert_eq!(races.iter().filter(|race| race.includes(Race::NHPI)).count(), 16);
        assert_eq!(RaceScheme::ThirtyOne.published_positions()[3..7], [3, 4, 5, 5]);
    }

    #[test]
    fn only_the_five_races_combine() {
        assert_eq!(Race::from_word("asian+white"), Race::from_word("white+asian"));
        assert_eq!(Race::from_word("api"), Some(Race::API));
        for word in ["api+white", "two_or_more+black", "", "white+"] {
            assert_eq!(Race::from_word(word), None, "{word}");
        }
    }
}
