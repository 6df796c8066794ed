//! A base population as an array.

use demography::{Nativity, RaceScheme, SETTLED_YEARS};
use itertools::izip;
use ndarray::Array5;
use tables::{Axis, Cell, Faults, Field, Result, Table};

use crate::axes;
use crate::columns::NEVER_ENTERED;
use crate::schemas::BASE_POPULATION;

/// Natives, and the foreign born at 0 to 10+ years since entry.
pub const STATUSES: usize = SETTLED_YEARS + 2;

/// The population at full detail on one date.
#[derive(Clone, Debug)]
pub struct Base {
    /// Its year.
    pub year: i32,
    /// Its races.
    pub scheme: RaceScheme,
    /// People by race, origin, sex, status and age.
    pub people: Array5<f64>,
}

impl Base {
    /// Reads a table of [`BASE_POPULATION`].
    pub fn read(table: &Table, scheme: RaceScheme) -> Result<Self> {
        let [year] = table.integers("year")[..] else {
            return Err(table.fault("a base population has one year. Choose it with `keep`"));
        };
        Self::check_entries(table)?;
        let axes = [
            &axes::race(scheme),
            &axes::origin(),
            &axes::sex(),
            &axes::status(),
            &axes::ages_of(table),
        ];
        Ok(Self { year, scheme, people: table.array("population", axes)? })
    }

    /// Refuses natives with years since entry, and the foreign born without.
    #[doc(hidden)]
    pub fn check_entries(table: &Table) -> Result<()> {
        let mut faults = Faults::default();
        let is = |column, word: &str| {
            let (levels, codes) = table.field(column).and_then(Field::keys).unwrap_or_default();
            let code = levels.iter().position(|level| *level == Cell::text(word));
            codes.iter().map(move |&row_code| Some(row_code as usize) == code)
        };
        let rows = izip!(
            table.rows(),
            is("nativity", Nativity::Native.word()),
            is("years_since_entry", NEVER_ENTERED)
        );
        let contradictions = rows.filter(|(_, native, never_entered)| native != never_entered);
        faults.add_alike(contradictions.map(|(row, ..)| {
            row.fault("years_since_entry", "natives, and natives alone, have `none`. Correct it")
        }));
        faults.or(())
    }

    /// The number of single ages.
    pub fn ages(&self) -> usize {
        self.people.dim().4
    }

    /// A table of [`BASE_POPULATION`].
    pub fn to_table(self) -> Table {
        let (year, race, age) =
            (Axis::years([self.year]), axes::race(self.scheme), Axis::ages(0..=self.ages() - 1));
        Table::grid(
            &BASE_POPULATION,
            &[&year, &race, &axes::origin(), &axes::sex(), &axes::status(), &age],
            [self.people],
        )
    }
}
