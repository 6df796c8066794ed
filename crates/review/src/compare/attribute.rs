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
use serde_json::{Value, json};
use stage::Inputs;
use tables::{Cell, Faults};

use crate::compare::assumptions::Assumptions;
use crate::compare::series::{indicator, shared_years};
use crate::{Error, Filter, Listing, Result, Side};

/// The parts of the change from `a` to `b` in the population of `year` that passes the `filters`.
/// The year is by default the last that they share. Returns a title too, whose later lines are notes.
pub fn attribute(
    a: &Side<'_>,
    b: &Side<'_>,
    year: Option<i32>,
    filters: &[Filter],
) -> Result<(String, Listing)> {
    let Split { year, start, parts, notes } = shapley(a, b, year, filters)?;
    let mut listing =
        Listing::new(["part", "people", "percent_of_difference"]).with_decimals([0, 1]);
    let difference: f64 = parts.iter().map(|part| part.1).sum();
    for (name, people) in parts.into_iter().chain([("difference", difference)]) {
        listing.push([
            Cell::text(name),
            people.into(),
            if difference == 0.0 { f64::NAN } else { 100.0 * people / difference }.into(),
        ]);
    }
    let [from, to] = [start, start + difference].map(|people| crate::listing::grouped(people, 0));
    let who = filters.iter().map(|filter| format!(", {filter}")).join("");
    let mut title =
        format!("Population in {year}{who}: {from} in {}, {to} in {}", a.label, b.label);
    let (bases, _) = years_of(a, b)?;
    if bases[0] != bases[1] {
        let (earlier, start) = (if bases[0] < bases[1] { a } else { b }, bases[0].max(bases[1]));
        title += &format!(
            "\nBoth start from {start}. The base of {} is its own projection for that year.",
            earlier.label
        );
    }
    title.extend(notes.iter().map(|note| format!("\nHere {note}.")));
    Ok((title, listing))
}

/// Each side's base year, and the last year that they share.
fn years_of(a: &Side<'_>, b: &Side<'_>) -> Result<([i32; 2], i32)> {
    let years = [a.run.table(a.engine(), "indicators")?, b.run.table(b.engine(), "indicators")?];
    Ok((years.each_ref().map(|own| shared_years([own]).0), shared_years(&years).1))
}

/// An assumption's name, and the people that it accounts for.
type Part = (&'static str, f64);

/// A difference between two series, in its parts.
pub(crate) struct Split {
    pub(crate) year: i32,
    /// The population in the first series.
    pub(crate) start: f64,
    pub(crate) parts: Vec<Part>,
    /// What the filters took in beyond what they ask for.
    notes: Vec<String>,
}

/// Each part's Shapley value.
pub(crate) fn shapley(
    a: &Side<'_>,
    b: &Side<'_>,
    year: Option<i32>,
    filters: &[Filter],
) -> Result<Split> {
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
    for (name, own) in
        shared.as_object_mut().into_iter().flatten().filter(|own| *own.1 == json!([]))
    {
        *own = given[1].settings[name].clone();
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

    let (mut sides, earlier) = (given.clone(), bases.iter().position(|&own| own < start));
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
    let bit_of = |part| differing.iter().position(|&own| own == part);
    let outcomes = on_all_cores(&(0..1 << differing.len()).collect_vec(), |&mix: &usize| {
        // The two series themselves have been run.
        if let Some(side) = [0, (1 << differing.len()) - 1].iter().position(|&own| own == mix)
            && filters.is_empty()
            && earlier != Some(side)
        {
            let own = [a, b][side];
            return Ok(indicator(
                &own.run.table(own.engine(), "indicators")?,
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
        .map(|(part, own)| (own.name, bit_of(part).map_or(0.0, |bit| values[bit])))
        .collect_vec();

    // Migrants' ages and a path's start may have been taken from the old base.
    let mut ends = [outcomes[0], outcomes[outcomes.len() - 1]];
    if let Some(earlier) = earlier {
        let restarted = ends[1] - ends[0];
        ends[earlier] = population(&[&given[earlier]])?;
        let rest = ends[1] - ends[0] - restarted;
        parts.extend((rest.abs() > 1e-9 * ends[0]).then_some(("restarting", rest)));
    }
    Ok(Split { year, start: ends[0], parts, notes: notes.into_inner().unwrap_or_default() })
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
