//! Splits the difference between two series among the assumptions that differ.
//!
//! The engine is run on every mix of the two series' assumptions. A part is its Shapley value: the
//! change that it makes, averaged over every order in which the parts could be swapped. Series with
//! different base years both start from the later one, where the earlier has its own projection.

use std::sync::OnceLock;

use itertools::Itertools;
use projection::Projector;
use projection::components::{self, Component, RACES_COUNT};
use runner::on_all_cores;
use serde::Serialize;
use serde_json::{Value, json};
use stage::Inputs;
use tables::{Cell, Faults};

use crate::compare::assumptions::Assumptions;
use crate::compare::series::{indicator, shared_years};
use crate::listing::grouped;
use crate::{Error, Filter, Listing, Result, Side};

/// The parts of the change from `a` to `b` in the population of `year` that passes the `filters`.
/// The year is by default the last that they share. Returns a title too, whose later lines are notes.
pub fn attribute(
    a: &Side<'_>,
    b: &Side<'_>,
    year: Option<i32>,
    filters: &[Filter],
) -> Result<(String, Listing)> {
    let attribution = Attribution::of(a, b, year, filters)?;
    let lines = std::iter::once(attribution.title()).chain(attribution.notes());
    Ok((lines.collect_vec().join("\n"), attribution.listing()))
}

/// The difference between two series' populations in one year, split among their assumptions.
#[derive(Clone, Debug)]
pub struct Attribution {
    /// The year.
    pub year: i32,
    /// The population in the first series.
    pub start: f64,
    /// The parts, which add up to the difference.
    pub parts: Vec<Part>,
    labels: [String; 2],
    filters: Vec<Filter>,
    /// If the base years differ, the side that was restarted and the year that both start from.
    restarted: Option<(usize, i32)>,
    /// What the filters took in beyond what they ask for.
    filter_notes: Vec<String>,
}

/// One assumption's part in an [`Attribution`].
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Part {
    /// The assumption.
    pub name: &'static str,
    /// The people that it accounts for.
    pub people: f64,
    #[serde(skip)]
    pub(crate) component: Option<&'static Component>,
}

impl Attribution {
    /// The parts are Shapley values.
    pub fn of(a: &Side<'_>, b: &Side<'_>, year: Option<i32>, filters: &[Filter]) -> Result<Self> {
        shapley(a, b, year, filters)
    }

    fn difference(&self) -> f64 {
        self.parts.iter().map(|part| part.people).sum()
    }

    /// A line with the two populations.
    pub fn title(&self) -> String {
        let [from, to] =
            [self.start, self.start + self.difference()].map(|people| grouped(people, 0));
        let (who, [a, b]) =
            (self.filters.iter().map(|filter| format!(", {filter}")).join(""), &self.labels);
        format!("Population in {}{who}: {from} in {a}, {to} in {b}", self.year)
    }

    /// What a reader should know, in sentences.
    pub fn notes(&self) -> Vec<String> {
        let restart = self.restarted.map(|(side, year)| {
            format!(
                "Both start from {year}. The base of {} is its own projection for that year.",
                self.labels[side]
            )
        });
        restart
            .into_iter()
            .chain(self.filter_notes.iter().map(|note| format!("Here {note}.")))
            .collect()
    }

    /// A row for each part, and one for the whole difference.
    pub fn listing(&self) -> Listing {
        let mut listing =
            Listing::new(["part", "people", "percent_of_difference"]).with_decimals([0, 1]);
        let whole = Part { name: "difference", people: self.difference(), component: None };
        for &Part { name, people, .. } in self.parts.iter().chain([&whole]) {
            let percent =
                if whole.people == 0.0 { f64::NAN } else { 100.0 * people / whole.people };
            listing.push([Cell::text(name), people.into(), percent.into()]);
        }
        listing
    }
}

/// Each side's base year, and the last year that they share.
fn years_of(a: &Side<'_>, b: &Side<'_>) -> Result<([i32; 2], i32)> {
    let years = [a.run.table(a.engine(), "indicators")?, b.run.table(b.engine(), "indicators")?];
    Ok((years.each_ref().map(|table| shared_years([table]).0), shared_years(&years).1))
}

fn shapley(
    a: &Side<'_>,
    b: &Side<'_>,
    year: Option<i32>,
    filters: &[Filter],
) -> Result<Attribution> {
    let (bases, last) = years_of(a, b)?;
    let (start, year) = (bases[0].max(bases[1]), year.unwrap_or(last));
    if last <= start {
        return Err(Error::Invalid(format!(
            "one ends in {last} and the other starts in {start}, so they project no year in common. Raise the first one's `last_year`"
        )));
    }
    if !(start..=last).contains(&year) || filters.iter().any(|filter| filter.column() == "year") {
        return Err(Error::Invalid(format!("choose one year from {start} to {last} with --year")));
    }
    let given = [Assumptions::of(a)?, Assumptions::of(b)?];
    let [components, theirs] =
        given.each_ref().map(|side| side.tables.get("base").map_or(&[][..], components::of));
    let [races, other_races] = [a, b].map(|side| side.engine().counts.get(RACES_COUNT));
    if races != other_races || components.len() != theirs.len() {
        let what = if races == other_races { "columns" } else { "races" };
        return Err(Error::Invalid(format!(
            "the two have different {what}, so their assumptions cannot be mixed. Compare them with `diff`"
        )));
    }

    // What is in no component comes from `a`, unless it is a list that only `b` has.
    let mut shared = a.engine().recipe.params.clone();
    for (name, value) in
        shared.as_object_mut().into_iter().flatten().filter(|(_, value)| **value == json!([]))
    {
        *value = given[1].settings[name].clone();
    }
    let detail =
        if filters.iter().any(Filter::names_a_combination) { "races" } else { "published" };
    for (name, value) in
        [("last_year", json!(last)), ("detail", json!(detail)), ("snapshot_year", Value::Null)]
    {
        shared[name] = value;
    }

    // The projection with each part from its side in `side_of`, or all from the only one.
    let mix = |side_of: &[&Assumptions]| {
        let (mut params, mut inputs) = (shared.clone(), Inputs::default());
        for (component, side) in components.iter().zip(side_of.iter().cycle()) {
            inputs = side.added(inputs, component.inputs.iter().copied());
            for &name in component.settings {
                let is_assumed = side.settings["assume"].get(name).is_some();
                *if is_assumed { &mut params["assume"][name] } else { &mut params[name] } =
                    side.settings[name].clone();
            }
        }
        Projector::new(params, &inputs).map_err(unmixable)
    };
    let notes = OnceLock::new();
    let population = |side_of: &[&Assumptions]| -> Result<f64> {
        let projector = mix(side_of)?;
        if filters.is_empty() {
            return projector.total_in(year).map_err(unmixable);
        }
        let people = projector.population_in(year).map_err(unmixable)?;
        notes.get_or_init(|| Filter::notes(filters, &people));
        Ok(Filter::apply(filters, people)?.numbers("population").iter().sum())
    };

    let (mut sides, earlier) = (given.clone(), bases.iter().position(|&base| base < start));
    if let Some(earlier) = earlier {
        let snapshot = mix(&[&given[earlier]])?.snapshot_in(start).map_err(unmixable)?;
        sides[earlier] = given[earlier].clone().restarted(start, snapshot);
    }
    let differs = |Component { inputs, settings, .. }: &Component| {
        let [old, new] = [a, b].map(|side| {
            inputs.iter().map(|&name| {
                side.engine().recipe.inputs.get(name).map(|input| (&input.hashes, &input.reading))
            })
        });
        !old.eq(new)
            || (earlier.is_some() && inputs.contains(&"base"))
            || settings.iter().any(|&name| sides[0].settings[name] != sides[1].settings[name])
    };
    let differing = components.iter().positions(differs).collect_vec();

    // Bit i of a mix says that the i-th differing part is taken from `b`.
    let bit_of = |part| differing.iter().position(|&other| other == part);
    let outcomes = on_all_cores(&(0..1 << differing.len()).collect_vec(), |&mix: &usize| {
        // The two series themselves have been run.
        if let Some(side) = [0, (1 << differing.len()) - 1].iter().position(|&pure| pure == mix)
            && filters.is_empty()
            && earlier != Some(side)
        {
            let unmixed = [a, b][side];
            return Ok(indicator(
                &unmixed.run.table(unmixed.engine(), "indicators")?,
                "total",
                year,
                "population",
            )
            .unwrap_or(f64::NAN));
        }
        let side_of = |part| &sides[bit_of(part).map_or(0, |bit| mix >> bit & 1)];
        population(&(0..components.len()).map(side_of).collect_vec())
    })?;
    let values = shapley_values(&outcomes);
    let parts = components.iter().enumerate();
    let mut parts = parts
        .map(|(part, component)| Part {
            name: component.name,
            people: bit_of(part).map_or(0.0, |bit| values[bit]),
            component: Some(component),
        })
        .collect_vec();

    // Migrants' ages and a path's start may have been taken from the old base.
    let mut ends = [outcomes[0], outcomes[outcomes.len() - 1]];
    if let Some(earlier) = earlier {
        let restarted = ends[1] - ends[0];
        ends[earlier] = population(&[&given[earlier]])?;
        let rest = ends[1] - ends[0] - restarted;
        parts.extend((rest.abs() > 1e-9 * ends[0]).then_some(Part {
            name: "restarting",
            people: rest,
            component: None,
        }));
    }
    Ok(Attribution {
        year,
        start: ends[0],
        parts,
        labels: [a, b].map(|side| side.label.clone()),
        filters: filters.into(),
        restarted: earlier.map(|side| (side, start)),
        filter_notes: notes.into_inner().unwrap_or_default(),
    })
}

fn unmixable(faults: Faults) -> Error {
    Error::Invalid(format!("the two series' assumptions cannot be mixed:\n{faults}"))
}

/// Each player's value, given the outcome of every coalition, indexed by its members' bits.
fn shapley_values(outcomes: &[f64]) -> Vec<f64> {
    let players = outcomes.len().trailing_zeros();
    let factorial = |n: u32| f64::from((1..=n).product::<u32>());
    let value = |player: u32| {
        let without = (0..outcomes.len()).filter(|others| others >> player & 1 == 0);
        let orders = |others: usize| {
            factorial(others.count_ones()) * factorial(players - 1 - others.count_ones())
        };
        without
            .map(|others| orders(others) * (outcomes[others | 1 << player] - outcomes[others]))
            .sum::<f64>()
            / factorial(players)
    };
    (0..players).map(value).collect()
}

#[cfg(test)]
mod tests {
    use super::shapley_values;

    #[test]
    fn an_interaction_is_shared_equally() {
        assert_eq!(shapley_values(&[0.0, 10.0, 20.0, 36.0]), [13.0, 23.0]);
        // The glove game: one left glove, two right ones.
        assert_eq!(shapley_values(&[0.0, 0.0, 0.0, 6.0, 0.0, 6.0, 0.0, 6.0]), [4.0, 1.0, 1.0]);
    }
}
