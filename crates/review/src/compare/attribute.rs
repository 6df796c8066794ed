//! Splits the difference between two series among the assumptions that differ.
//!
//! The engine is run on every mix of the two series' assumptions. A part is its Shapley value: the
//! change that it makes, averaged over every order in which the parts could be swapped.

use std::collections::BTreeMap;

use itertools::Itertools;
use runner::on_all_cores;
use serde_json::{Value, json};
use stage::projecting::Component;
use stage::{Inputs, Path};
use tables::{Cell, Row, Table};

use crate::compare::series::shared_years;
use crate::{Error, Filter, Listing, Result, Side};

/// What one series gives its engine.
struct Assumptions {
    tables: BTreeMap<String, Table>,
    /// Its parameters, with those under `assume` and in its `assumptions` file beside the rest.
    settings: Value,
}

impl Assumptions {
    fn of(side: &Side<'_>) -> Result<Self> {
        let (engine, mut tables) = (side.engine(), BTreeMap::new());
        for name in engine.recipe.inputs.keys() {
            tables.extend(side.run.input(engine, name)?.map(|table| (name.clone(), table)));
        }
        let mut settings = engine.recipe.params.clone();
        for (name, path) in engine.recipe.params["assume"].as_object().into_iter().flatten() {
            settings[name] = path.clone();
        }
        if let Some(file) = tables.remove("assumptions") {
            for name in file
                .fields()
                .iter()
                .filter(|field| field.numbers().is_some())
                .map(|field| field.name())
            {
                if let Some(path) = Path::in_rows(file.rows(), name) {
                    settings[name] = json!(path);
                }
            }
        }
        Ok(Self { tables, settings })
    }

    /// The `inputs`, and its own tables of these `names`.
    fn added<'n>(&self, inputs: Inputs<'n>, names: impl Iterator<Item = &'n str>) -> Inputs<'n> {
        names
            .filter_map(|name| Some((name, self.tables.get(name)?)))
            .fold(inputs, |inputs, (name, table)| inputs.with(name, table.clone()))
    }
}

/// The parts of the change from `a` to `b` in the population of `year` that passes the `filters`.
/// The year is by default the last that they share. Returns a title too.
pub fn attribute(
    a: &Side<'_>,
    b: &Side<'_>,
    year: Option<i32>,
    filters: &[Filter],
) -> Result<(String, Listing)> {
    let (year, start, parts) = shapley(a, b, year, filters)?;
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
    Ok((format!("Population in {year}{who}: {from} in {}, {to} in {}", a.label, b.label), listing))
}

/// An assumption's name, and the people that it accounts for.
type Part = (&'static str, f64);

/// The year, the population in `a`, and each part's Shapley value.
pub(crate) fn shapley(
    a: &Side<'_>,
    b: &Side<'_>,
    year: Option<i32>,
    filters: &[Filter],
) -> Result<(i32, f64, Vec<Part>)> {
    let (first, last) =
        shared_years(&[a.run.table(a.engine(), "totals")?, b.run.table(b.engine(), "totals")?]);
    let year = year.unwrap_or(last);
    if !(first - 1..=last).contains(&year) || filters.iter().any(|filter| filter.column() == "year")
    {
        return Err(Error::Invalid(format!(
            "choose one year from {} to {last} with --year",
            first - 1
        )));
    }
    let sides = [Assumptions::of(a)?, Assumptions::of(b)?];
    let kind = a.run.kind(a.engine())?;
    let [components, theirs] = sides.each_ref().map(|own| {
        kind.components(&own.added(Inputs::default(), own.tables.keys().map(String::as_str)))
    });
    let [races, other_races] = [a, b].map(|side| side.engine().counts.get("races"));
    if races != other_races || components.len() != theirs.len() {
        let what = if races == other_races { "columns" } else { "races" };
        return Err(Error::Invalid(format!(
            "the two have different {what}, so their assumptions cannot be mixed. Compare them with `diff`"
        )));
    }
    let differs = |Component { inputs, settings, .. }: &Component| {
        let [old, new] = [a, b].map(|side| {
            inputs.iter().map(|&name| {
                side.engine().recipe.inputs.get(name).map(|input| (&input.hashes, &input.reading))
            })
        });
        !old.eq(new)
            || settings.iter().any(|&name| sides[0].settings[name] != sides[1].settings[name])
    };
    let differing = components.iter().positions(differs).collect_vec();

    // What is in no component comes from `a`, unless it is a list that only `b` has.
    let mut shared = a.engine().recipe.params.clone();
    for (name, own) in
        shared.as_object_mut().into_iter().flatten().filter(|own| *own.1 == json!([]))
    {
        *own = sides[1].settings[name].clone();
    }
    let needs_races =
        filters.iter().any(|filter| filter.to_string().contains('+') && filter.column() == "race");
    let (detail, table) = match filters {
        [] => ("indicators", "indicators"),
        _ => (if needs_races { "races" } else { "published" }, "population"),
    };
    for (name, value) in
        [("last_year", json!(last)), ("detail", json!(detail)), ("snapshot_year", Value::Null)]
    {
        shared[name] = value;
    }

    // Bit i of a mix says that the i-th differing part is taken from `b`.
    let population = |&mix: &usize| -> Result<f64> {
        let (mut params, mut inputs) = (shared.clone(), Inputs::default());
        for (part, component) in components.iter().enumerate() {
            let side = &sides
                [differing.iter().position(|&own| own == part).map_or(0, |bit| mix >> bit & 1)];
            inputs = side.added(inputs, component.inputs.iter().copied());
            for &name in component.settings {
                let is_assumed = side.settings["assume"].get(name).is_some();
                *if is_assumed { &mut params["assume"][name] } else { &mut params[name] } =
                    side.settings[name].clone();
            }
        }
        let table = kind.apply(params, inputs).and_then(|mut outputs| outputs.take(table));
        let table = table.map_err(|faults| {
            Error::Invalid(format!("the two series' assumptions cannot be mixed:\n{faults}"))
        })?;
        let is_counted = |row: Row<'_>| {
            row.integer("year") == year && (!filters.is_empty() || row.text("group") == "total")
        };
        Ok(Filter::apply(filters, table.filter(is_counted))?.numbers("population").iter().sum())
    };
    let outcomes = on_all_cores(&(0..1 << differing.len()).collect_vec(), population)?;
    let values = shapley_values(&outcomes);
    let parts = components.iter().enumerate().map(|(part, own)| {
        (own.name, differing.iter().position(|&own| own == part).map_or(0.0, |bit| values[bit]))
    });
    Ok((year, outcomes[0], parts.collect()))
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
