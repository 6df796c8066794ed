//! Things that may happen, and the share of the draws in which each does.

use itertools::Itertools;
use ndarray::{Array2, ArrayView2};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{YEAR_AT, number};
use tables::{Axis, Column, Faults, Result, Schema, Table, Type, Unit};

use crate::bounds::is_too_few;

pub(crate) const CHANCES: Schema = Schema {
    about: "The chance that each event holds in each year",
    columns: &[
        YEAR_AT,
        Column::new("event", Type::Label, "what happens").overlapping(),
        number("chance", Unit::Share, "the share of the draws; empty if it cannot be told")
            .optional(),
    ],
};

/// By this year it has had its largest size, which is not in the last year projected.
const HAS_PEAKED: &str = "population_has_peaked";

const USUAL: [(&str, &str); 3] = [
    ("deaths_exceed_births", "deaths > births"),
    ("population_declines", "growth < 0"),
    ("older_outnumber_children", "aged_65_and_over > aged_0_to_17"),
];

/// One indicator, group or number that is greater than another.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
#[schemars(with = "String")]
pub(crate) struct Event {
    greater: String,
    less: String,
}

impl TryFrom<String> for Event {
    type Error = &'static str;

    fn try_from(text: String) -> std::result::Result<Self, Self::Error> {
        let sides = text.split(['<', '>']).map(|side| side.trim().to_owned()).collect_tuple();
        let is_a_side = |side: &String| !side.is_empty() && !side.contains(['=', ' ', ',']);
        match sides.filter(|(a, b)| is_a_side(a) && is_a_side(b)) {
            Some((greater, less)) if text.contains('>') => Ok(Self { greater, less }),
            Some((less, greater)) => Ok(Self { greater, less }),
            None => Err(
                "write two indicators, or one and a plain number, with < or > between them, like population > 400000000",
            ),
        }
    }
}

impl From<Event> for String {
    fn from(event: Event) -> Self {
        format!("{} > {}", event.greater, event.less)
    }
}

#[derive(Clone, Copy)]
enum Side {
    Column(usize),
    Number(f64),
}

/// Events whose sides have been found among a draw's columns.
pub(crate) struct Events {
    names: Vec<String>,
    sides: Vec<[Side; 2]>,
    population: usize,
}

pub(crate) fn is_usual(name: &str) -> bool {
    name == HAS_PEAKED || USUAL.iter().any(|&(usual, _)| usual == name)
}

impl Events {
    /// The usual events and those that are `asked` for.
    pub(crate) fn new<'a>(
        asked: impl Iterator<Item = (&'a String, &'a Event)>,
        columns: &[&str],
    ) -> Result<Self> {
        let column = |name: &str| columns.iter().position(|column| *column == name);
        let usual = USUAL.iter().filter_map(|&(name, event)| {
            Some((name.to_owned(), event.to_owned().try_into().ok()?))
        });
        let (mut names, mut sides) = (vec![HAS_PEAKED.to_owned()], vec![]);
        for (name, Event { greater, less }) in
            usual.chain(asked.map(|(name, event)| (name.clone(), event.clone())))
        {
            let side = |text: &str| {
                let number = text.parse().ok().filter(|number: &f64| number.is_finite());
                number.map(Side::Number).or(column(text).map(Side::Column)).ok_or_else(|| {
                    let problem = format!(
                        "there is no indicator or group `{text}`. {}",
                        runner::suggest(text, columns)
                    );
                    Faults::at(format_args!("params.events.{name}"), problem)
                })
            };
            sides.push([side(&greater)?, side(&less)?]);
            names.push(name);
        }
        Ok(Self { names, sides, population: column("population").unwrap_or_default() })
    }

    /// By year and event, 1 if it holds in a draw's `values`, 0 if not, and NaN if a side is unknown.
    fn held(&self, values: ArrayView2<'_, f64>) -> Array2<f64> {
        let people = values.column(self.population);
        let peak = people
            .iter()
            .position_max_by(|a, b| a.total_cmp(b))
            .filter(|&peak| peak + 1 < people.len());
        Array2::from_shape_fn((values.nrows(), self.names.len()), |(year, event)| {
            let Some(sides) = event.checked_sub(1).map(|position| self.sides[position]) else {
                return peak.is_some_and(|peak| peak <= year).into();
            };
            let [greater, less] = sides.map(|side| match side {
                Side::Column(column) => values[[year, column]],
                Side::Number(number) => number,
            });
            if (greater - less).is_nan() { f64::NAN } else { (greater > less).into() }
        })
    }

    pub(crate) fn chances(&self, year: &Axis, draws: &[Array2<f64>]) -> Table {
        let mut counts = Array2::from_elem((year.len(), self.names.len()), (0.0, 0));
        for values in draws {
            let both =
                counts.iter_mut().zip(self.held(values.view())).filter(|(_, held)| !held.is_nan());
            both.for_each(|(count, held)| *count = (count.0 + held, count.1 + 1));
        }
        let chance = |(held, known)| {
            if is_too_few(known, draws.len()) { f64::NAN } else { held / known as f64 }
        };
        Table::grid(&CHANCES, &[year, &Axis::words("event", &self.names)], [counts.mapv(chance)])
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use stage::testing::assert_column;

    use super::*;

    #[test]
    fn a_population_that_is_largest_at_the_end_has_not_peaked() {
        let columns =
            ["population", "births", "deaths", "growth", "aged_0_to_17", "aged_65_and_over"];
        let asked = ("large".to_owned(), Event::try_from("6<population".to_owned()).unwrap());
        let events = Events::new([(&asked.0, &asked.1)].into_iter(), &columns).unwrap();
        let draws = [array![5.0, 7.0, 4.0], array![5.0, 4.0, 8.0]].map(|people| {
            Array2::from_shape_fn(
                (3, 6),
                |(year, column)| if column == 0 { people[year] } else { 0.0 },
            )
        });
        let table = events.chances(&Axis::years(2000..=2002), &draws);
        assert_column(&table, "chance", "event=population_has_peaked", &[0.0, 0.5, 0.5]);
        assert_column(&table, "chance", "event=large", &[0.0, 0.5, 0.5]);
        assert!(Event::try_from("births >= 4".to_owned()).is_err());
    }
}
