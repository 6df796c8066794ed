//! A person's race, from whichever of the survey's variables a file has.

use std::ops::RangeInclusive;

use demography::{Origin, Race};
use stage::params::Races;

/// From this year the Bureau coded most Hispanics' write-ins as some other race, beside any box
/// that they ticked, so that `RAC1P` has them as of two or more races.
pub(super) const NEW_CODING: u32 = 2020;
/// The `RAC3P` of "White; Some Other Race", and the year from which it is so.
const WHITE_AND_OTHER: (u32, u32) = (29, 2017);

const FLAGS: [(&str, Race); 7] = [
    ("RACWHT", Race::WHITE),
    ("RACBLK", Race::BLACK),
    ("RACAIAN", Race::AIAN),
    ("RACASN", Race::ASIAN),
    ("RACNH", Race::NHPI),
    ("RACPI", Race::NHPI),
    ("RACNHPI", Race::NHPI),
];

/// A variable's name and position.
#[derive(Clone, Copy)]
pub(super) struct Variable(pub(super) &'static str, pub(super) usize);

pub(super) struct RaceFrom {
    flags: Vec<(Variable, Race)>,
    races: Races,
    /// For a file that lacks some flags.
    recode: Option<Recode>,
}

struct Recode {
    nine_groups: Variable,
    some_other_race: Option<Variable>,
    how_many: Option<Variable>,
    detailed: Option<Variable>,
}

type Read<T> = Result<T, String>;

impl RaceFrom {
    /// `look` finds a variable if the file has it, and `need` insists on one.
    pub(super) fn find(
        races: Races,
        look: &dyn Fn(&'static str) -> Option<Variable>,
        need: &mut dyn FnMut(&[&'static str]) -> Variable,
    ) -> Self {
        // Native Hawaiians and other Pacific Islanders share one flag in early years.
        let unused: &[_] =
            if look("RACNHPI").is_some() { &["RACNH", "RACPI"] } else { &["RACNHPI"] };
        let used = FLAGS.into_iter().filter(|flag| !unused.contains(&flag.0));
        let needs_recode = races == Races::Six && used.clone().any(|flag| look(flag.0).is_none());
        let flags = used.filter(|flag| !needs_recode || look(flag.0).is_some());
        let flags = flags.map(|(name, race)| (need(&[name]), race)).collect();
        let recode = needs_recode.then(|| {
            let [some_other_race, how_many, detailed] =
                ["RACSOR", "RACNUM", "RAC3P"].map(|name| look(name).map(|_| need(&[name])));
            Recode { nine_groups: need(&["RAC1P"]), some_other_race, how_many, detailed }
        });
        Self { flags, races, recode }
    }

    /// The race, or `None` if it is not known; and whether the file leaves it open. `code` reads
    /// one variable.
    #[inline]
    pub(super) fn of(
        &self,
        code: &impl Fn(Variable, RangeInclusive<u32>) -> Read<u32>,
        origin: Origin,
        year: u32,
    ) -> Read<(Option<Race>, bool)> {
        let mut flagged = None;
        for &(variable, race) in &self.flags {
            if code(variable, 0..=1)? == 1 {
                flagged = Race::combining(flagged.into_iter().chain([race]));
            }
        }
        let Some(recode) = &self.recode else {
            let is_six = self.races == Races::Six;
            return Ok((flagged.map(|race| if is_six { race.published() } else { race }), false));
        };
        let alone = match code(recode.nine_groups, 1..=9)? {
            1 => Some(Race::WHITE),
            2 => Some(Race::BLACK),
            3..=5 => Some(Race::AIAN),
            6 => Some(Race::ASIAN),
            7 => Some(Race::NHPI),
            8 => None,
            _ => return recode.of_several(code, flagged, origin, year),
        };
        Ok((alone, false))
    }
}

impl Recode {
    /// The same for `RAC1P` 9, which takes in one race beside "some other race".
    fn of_several(
        &self,
        code: &impl Fn(Variable, RangeInclusive<u32>) -> Read<u32>,
        flagged: Option<Race>,
        origin: Origin,
        year: u32,
    ) -> Read<(Option<Race>, bool)> {
        let read = |variable: Option<Variable>, valid| {
            variable.map(|variable| code(variable, valid)).transpose()
        };
        let detailed = read(self.detailed.filter(|_| year >= WHITE_AND_OTHER.1), 1..=999)?;
        let (has_other, how_many) =
            (read(self.some_other_race, 0..=1)?, read(self.how_many, 1..=6)?);
        let several = Some(Race::TWO_OR_MORE);
        Ok(match (has_other, how_many) {
            _ if detailed == Some(WHITE_AND_OTHER.0) => (Some(Race::WHITE), false),
            _ if flagged.map(Race::published) == several => (several, false),
            (Some(0), _) | (_, Some(3..)) => (several, false),
            (Some(_), Some(_)) => (flagged, flagged.is_none()),
            (Some(_), None) => (flagged, true),
            (None, _) if origin == Origin::Hispanic && year >= NEW_CODING && detailed.is_none() => {
                (flagged, true)
            }
            (None, _) => (several, true),
        })
    }
}
