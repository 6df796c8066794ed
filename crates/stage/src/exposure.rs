//! The two sides of a rate: events, and the people at risk of them, made to match.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use demography::{AgeGroup, Sex};
use ndarray::{Array5, Axis as Dim, s};
use tables::{Result, Schema, Table};

use crate::bridge::{bridged, years_to_bridge};
use crate::by_age::{ByAge, Infants};
use crate::counts::Series;
use crate::matching::{Side, refuse_uncovered};
use crate::schemas::{BRIDGED_BIRTH_COUNTS, DEATH_COUNTS, DENOMINATORS};
use crate::{Outputs, Tabulation};

/// The ages that "under 15" and "50 and over" can mean among mothers.
const CHILDBEARING: RangeInclusive<usize> = 10..=54;
/// Every population has births at these ages.
const PRIME: RangeInclusive<usize> = 20..=39;

/// A sample may have no births at an age outside these.
const COMMON: RangeInclusive<usize> = 15..=44;

/// What is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// Births, to women.
    Birth,
    /// Deaths.
    Death,
}

/// Events and people in the same races.
pub struct Exposure<'a> {
    event: Event,
    /// The events.
    pub events: Cow<'a, Table>,
    /// The mid-year population.
    pub people: Cow<'a, Table>,
}

impl Event {
    const fn counted(self) -> (&'static Schema, &'static str) {
        match self {
            Self::Birth => (&BRIDGED_BIRTH_COUNTS, "births"),
            Self::Death => (&DEATH_COUNTS, "deaths"),
        }
    }
}

impl<'a> Exposure<'a> {
    /// Bridges both sides to four races wherever one has only four and `groups` go by race.
    pub fn new(
        event: Event,
        [events, people]: [&'a Table; 2],
        groups: Option<&Table>,
        bridge: Option<&Table>,
        outputs: &mut Outputs,
    ) -> Result<Self> {
        let mut exposure =
            Self { event, events: Cow::Borrowed(events), people: Cow::Borrowed(people) };
        let is_by_race = |table: &Table| table.has("race") && !table.has("group");
        let goes_by_race = groups.is_some_and(|groups| groups.has("race"));
        let years = (goes_by_race && is_by_race(events) && is_by_race(people))
            .then(|| years_to_bridge(events, people));
        if let Some(years) = years.filter(|years| !years.is_empty()) {
            let (schema, count) = event.counted();
            exposure.events =
                Cow::Owned(bridged((events, schema, count), &years, bridge, outputs)?);
            let people = (people, &DENOMINATORS, "population");
            exposure.people = Cow::Owned(bridged(people, &years, bridge, outputs)?);
        } else if bridge.is_some() {
            outputs.note("input bridge: nobody needed bridging, so it was not used");
        }
        Ok(exposure)
    }

    /// The people at risk, laid out as by [`Tabulation::sum`]. For births they are the women of
    /// exactly these ages; for deaths the last age is open.
    pub fn at_risk(&self, tabulation: &Tabulation<'_>) -> Result<Array5<f64>> {
        let (table, ages) = (&self.people, tabulation.ages.clone());
        let mut series = tabulation.series(table, "population")?;
        if self.event == Event::Death {
            tabulation.refuse_spanning_open_age(table, &series, "`counts_end_at`")?;
            self.refuse_closed_end(tabulation, table, &series)?;
        } else {
            series.retain(|key, _| key[2] == Sex::Female.index());
            let is_too_wide =
                |group: &AgeGroup| group.last().is_none() && group.first() <= *ages.end();
            if let Some(open) = series.values().flat_map(ByAge::groups).find(is_too_wide) {
                return Err(table.fault(format_args!(
                    "column age: {open} does not say how many women are aged up to {}. End `ages` at {}",
                    ages.end(),
                    open.first().saturating_sub(1)
                )));
            }
        }
        // Women are not needed at ages that have no births.
        let [_, people] = self.sides(tabulation.years);
        let gaps = people.gaps(ages.clone());
        if let Some(gap) =
            gaps.iter().find(|(_, gap)| self.event == Event::Death || !gap.is_at_an_end())
        {
            return Err(people.absent(gap));
        }
        Ok(tabulation.array(&series, |_, by_age| {
            let mut single = by_age.single_ages(0..=0, None, Infants::OnTheCurve);
            if self.event == Event::Birth {
                single[..*ages.start()].fill(0.0);
                single.truncate(ages.end() + 1);
            }
            single
        }))
    }

    /// The events, laid out likewise. Grouped ages are split so that the rate is smooth.
    pub fn events(
        &self,
        tabulation: &Tabulation<'_>,
        outputs: &mut Outputs,
    ) -> Result<Array5<f64>> {
        let (table, count) = (&self.events, self.event.counted().1);
        let series = tabulation.series(table, count)?;
        let [events, people] = self.sides(tabulation.years);
        refuse_uncovered(events, people)?;
        if self.event == Event::Death {
            tabulation.refuse_spanning_open_age(table, &series, "`counts_end_at`")?;
            self.refuse_closed_end(tabulation, table, &series)?;
            if series
                .values()
                .flat_map(ByAge::groups)
                .any(|group| group.contains(0) && group.contains(1))
            {
                outputs.note("infants' deaths are not given apart, so the rate at age 0 is too low and the next too high");
            }
        }
        for found @ (_, gap) in &events.gaps(tabulation.ages.clone()) {
            let is_a_tail = gap.is_at_an_end() && !gap.ages.clone().any(|age| PRIME.contains(&age));
            let is_rare = !gap.ages.clone().any(|age| COMMON.contains(&age));
            if self.event == Event::Death || !(is_a_tail || is_rare) {
                return Err(events.absent(found));
            } else if !is_a_tail {
                outputs.note(
                    "the births have no rows for some ages under 15 or over 44, whose rates are 0",
                );
                continue;
            }
            let side =
                if gap.ages.start() == tabulation.ages.start() { "youngest" } else { "oldest" };
            outputs.note(format!(
                "the births have no rows for the {side} of `ages`, whose rates are 0"
            ));
        }
        if self.event == Event::Birth
            && table.has("sex")
            && let [only] = &table.words("sex")[..]
        {
            outputs.note(format!(
                "every birth is {only}, so the rates leave out children of the other sex"
            ));
        }

        let everyone = Tabulation { ages: 0..=AgeGroup::OLDEST, ..*tabulation };
        let people = everyone.series(&self.people, "population")?;
        let people = everyone.array(&people, |_, by_age| {
            by_age.closed().single_ages(0..=0, None, Infants::OnTheCurve)
        });
        let by_nativity = table.has("nativity") && self.people.has("nativity");
        let span = *CHILDBEARING.start().min(tabulation.ages.start())
            ..=*CHILDBEARING.end().max(tabulation.ages.end());
        Ok(tabulation.array(&series, |[year, nativity, sex, group], by_age| {
            let nativities = if by_nativity { nativity..nativity + 1 } else { 0..2 };
            let sex = if self.event == Event::Birth { Sex::Female.index() } else { sex };
            let at_risk = people.slice(s![year, nativities, sex, group, ..]).sum_axis(Dim(0));
            match self.event {
                Event::Birth => {
                    by_age.single_ages(span.clone(), at_risk.as_slice(), Infants::OnTheCurve)
                }
                Event::Death => by_age.open_from(*tabulation.ages.end()).single_ages(
                    0..=0,
                    at_risk.as_slice(),
                    Infants::Apart,
                ),
            }
        }))
    }

    /// Refuses a last group such as 80-84, which would pass for 80+.
    fn refuse_closed_end(
        &self,
        tabulation: &Tabulation<'_>,
        table: &Table,
        series: &Series,
    ) -> Result<()> {
        let last = series
            .values()
            .flat_map(ByAge::groups)
            .max_by_key(|group| group.last().unwrap_or(usize::MAX));
        let is_cut = |group: &AgeGroup| {
            group.first() >= *tabulation.ages.end()
                && group.last().is_some_and(|end| (group.first() + 1..99).contains(&end))
        };
        last.filter(is_cut).map_or(Ok(()), |last| {
            Err(table.fault(format_args!(
                "column age: its last group, {last}, is closed, so older people are left out. Add the open group"
            )))
        })
    }

    /// The events, and the people.
    fn sides<'s>(&'s self, years: &'s [i32]) -> [Side<'s>; 2] {
        const TRAITS: [&str; 5] = ["sex", "group", "origin", "race", "nativity"];
        // A birth's sex is the child's.
        let traits = &TRAITS[usize::from(self.event == Event::Birth)..];
        [
            Side { table: &self.events, count: self.event.counted().1, years, traits },
            Side { table: &self.people, count: "population", years, traits: &TRAITS },
        ]
    }
}
