//! The overlapping groups that indicators describe, and who is in each.

use std::collections::HashMap;

use demography::{Nativity, Origin, Race, RaceOrigin};
use itertools::{Itertools, iproduct};
use tables::{Faults, Result};

use crate::areas::joined;
use crate::people::People;
use crate::tally::Member;

pub(crate) struct Groups {
    pub(crate) names: Vec<String>,
    /// Each area, published race and origin, and nativity.
    pub(crate) members: Vec<Member>,
}

/// Some of the population, in all areas; `None` takes in all values.
#[derive(Clone, Copy, Default)]
struct Part {
    race: Option<Race>,
    origin: Option<Origin>,
    nativity: Option<Nativity>,
}

impl Part {
    fn name(self) -> String {
        let words = [
            self.nativity.map(|n| n.to_string()),
            self.origin.map(|o| o.to_string()),
            self.race.map(|r| r.to_string()),
        ];
        let words: Vec<_> = words.into_iter().flatten().collect();
        if words.is_empty() { "total".into() } else { words.join("_") }
    }

    fn includes(self, who: Option<RaceOrigin>, nativity: Nativity) -> bool {
        who.is_none_or(|who| {
            self.race.is_none_or(|race| race == who.race)
                && self.origin.is_none_or(|origin| origin == who.origin)
        }) && self.nativity.is_none_or(|chosen| chosen == nativity)
    }
}

impl Groups {
    /// Everyone, as one group.
    pub(crate) fn total(people: &People) -> Self {
        Self::of(people, &[Part::default()], 0)
    }

    /// The total; each nativity, origin, race, and race by origin; and each area, after the larger
    /// ones that its first columns name.
    pub(crate) fn all(people: &People) -> Result<Self> {
        let groups = Self::of(people, &Self::parts(people), people.areas.columns.len());
        match groups.names.iter().duplicates().next() {
            None => Ok(groups),
            Some(name) => Err(Faults::at(
                "params.by",
                format_args!(
                    "two groups would be called {name}. Recode that name under the inputs' `values`"
                ),
            )),
        }
    }

    /// The same without the areas.
    pub(crate) fn in_all_areas(people: &People) -> Self {
        Self::of(people, &Self::parts(people), 0)
    }

    fn parts(people: &People) -> Vec<Part> {
        let total = Part::default();
        let mut parts = vec![total];
        parts.extend(
            Nativity::ALL
                .map(|nativity| Part { nativity: Some(nativity), ..total })
                .into_iter()
                .filter(|_| people.has_nativity),
        );
        if let Some(races) = people.scheme.map(|scheme| scheme.published().races()) {
            parts.extend(Origin::ALL.map(|origin| Part { origin: Some(origin), ..total }));
            parts.extend(races.iter().map(|&race| Part { race: Some(race), ..total }));
            parts.extend(iproduct!(Origin::ALL, races).map(|(origin, race)| Part {
                race: Some(race),
                origin: Some(origin),
                ..total
            }));
        }
        parts
    }

    /// These `parts`, and the areas that are named by up to so many `columns`.
    fn of(people: &People, parts: &[Part], columns: usize) -> Self {
        let mut names = parts.iter().map(|part| part.name()).collect_vec();
        let mut of_area = vec![vec![]; people.areas.len()];
        let mut known = HashMap::new();
        for (columns, (area, area_names)) in
            iproduct!(1..=columns, people.areas.names.iter().enumerate())
        {
            of_area[area].push(*known.entry(&area_names[..columns]).or_insert_with(|| {
                names.push(joined(&area_names[..columns]));
                names.len() - 1
            }));
        }
        let race_origins = people.scheme.map_or(vec![None], |scheme| {
            scheme.published().race_origins().into_iter().map(Some).collect()
        });
        let nativities = &Nativity::ALL[..people.nativity().len()];
        let members = iproduct!(iproduct!(&of_area, race_origins).enumerate(), nativities).map(
            |((who, (areas, race_origin)), &nativity)| {
                let within = parts.iter().positions(|part| part.includes(race_origin, nativity));
                Member {
                    position: who,
                    nativity,
                    tallies: within.chain(areas.iter().copied()).collect(),
                }
            },
        );
        Self { members: members.collect(), names }
    }
}
