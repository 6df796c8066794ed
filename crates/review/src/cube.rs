//! The engine's tables as arrays at the published detail.

use std::ops::RangeInclusive;

use demography::{Race, RaceScheme};
use itertools::Itertools;
use ndarray::{Array6, ArrayView6, s};
use stage::axes;
use tables::raw::TableReader;
use tables::{Cell, Table};

use crate::Result;

/// The oldest age in the Bureau's files, which is open.
pub(crate) const OPEN_AGE: usize = 100;

const KEYS: [&str; 6] = ["year", "race", "origin", "sex", "nativity", "age"];

/// People or events by year, race, origin, sex, nativity and age. The races are the published six;
/// Asians and Pacific Islanders together take the Asians' place.
#[derive(Clone)]
pub(crate) struct Cube {
    pub(crate) first_year: i32,
    pub(crate) values: Array6<f64>,
    /// The last age that has anyone, which is open.
    pub(crate) open_age: usize,
}

/// Some of the people in a [`Cube`], as positions on its axes.
#[derive(Clone)]
pub(crate) struct Slice {
    pub(crate) races: RangeInclusive<usize>,
    pub(crate) origins: RangeInclusive<usize>,
    pub(crate) sexes: RangeInclusive<usize>,
    pub(crate) nativities: RangeInclusive<usize>,
}

impl Slice {
    pub(crate) const ALL: Self =
        Self { races: 0..=5, origins: 0..=1, sexes: 0..=1, nativities: 0..=1 };

    /// The positions that one of the Bureau's codes means: 0 is all of them.
    pub(crate) fn coded(code: i32, all: RangeInclusive<usize>) -> RangeInclusive<usize> {
        if code == 0 { all } else { code as usize - 1..=code as usize - 1 }
    }

    /// The people of a `RACE_HISP` code.
    pub(crate) fn race_hisp(code: i32) -> Self {
        match code {
            7 | 8 => Self { origins: Self::coded(code - 6, 0..=1), ..Self::ALL },
            9 => Self { races: 0..=0, origins: 0..=0, ..Self::ALL },
            _ => Self { races: Self::coded(code, 0..=5), ..Self::ALL },
        }
    }

    /// The five groups of the papers' tables and figures.
    pub(crate) fn five_groups() -> [(&'static str, Vec<Self>); 5] {
        let non_hispanic = |races| Self { races, origins: 0..=0, ..Self::ALL };
        [
            ("Non-Hispanic White", vec![non_hispanic(0..=0)]),
            ("Non-Hispanic Black", vec![non_hispanic(1..=1)]),
            ("Non-Hispanic Asian", vec![non_hispanic(3..=3)]),
            ("Non-Hispanic other", vec![non_hispanic(2..=2), non_hispanic(4..=5)]),
            ("Hispanic", vec![Self::race_hisp(8)]),
        ]
    }
}

impl Cube {
    /// A number column of one of the engine's tables. Everyone has the first value of a key that it
    /// lacks, and its further keys are summed over.
    pub(crate) fn of(table: &Table, column: &str) -> Self {
        let mut cube = Self::empty(table);
        cube.add(table, column);
        cube
    }

    /// The same for a stored table, which is read in parts.
    pub(crate) fn read(reader: &TableReader, column: &str) -> Result<Self> {
        let mut cube = Self::empty(&reader.outline(&|key| key == "year")?);
        for part in reader.parts(&|name| name == column || KEYS.contains(&name)) {
            cube.add(&part?, column);
        }
        Ok(cube)
    }

    /// Nobody, in each year of `table`.
    pub(crate) fn empty(table: &Table) -> Self {
        let (first_year, last_year) =
            table.integers("year").into_iter().minmax().into_option().unwrap_or_default();
        let years = (last_year - first_year + 1) as usize;
        Self { first_year, values: Array6::zeros((years, 6, 2, 2, 2, OPEN_AGE + 1)), open_age: 0 }
    }

    /// Adds a number column of some rows, whose years it has.
    pub(crate) fn add(&mut self, table: &Table, column: &str) {
        let Self { first_year, values, open_age } = self;
        let six = RaceScheme::Six.races();
        let place = |name: &'static str, position: &dyn Fn(&Cell) -> Option<usize>| {
            let (levels, codes) = table.field(name).and_then(|field| field.keys())?;
            Some((
                levels.iter().map(|level| position(level).unwrap_or_default()).collect_vec(),
                codes,
            ))
        };

        let keys = [
            place("year", &|level| Some((level.integer()? - *first_year) as usize)),
            place("race", &|level| {
                let race = Race::from_word(&level.to_string())?.published();
                six.iter()
                    .position(|&other| other == if race == Race::API { Race::ASIAN } else { race })
            }),
            place("origin", &|level| axes::origin().position(level)),
            place("sex", &|level| axes::sex().position(level)),
            place("nativity", &|level| axes::nativity().position(level)),
            place("age", &|level| Some(OPEN_AGE.min(level.integer()? as usize))),
        ];

        // Each row's cell is found a column at a time.
        let mut places = vec![0_u32; table.len()];
        for (key, &stride) in keys.iter().zip(values.strides()) {
            let Some((positions, codes)) = key else { continue };
            let steps =
                positions.iter().map(|&position| (position * stride as usize) as u32).collect_vec();
            places.iter_mut().zip(*codes).for_each(|(place, &code)| *place += steps[code as usize]);
        }
        let cells = values.as_slice_mut().unwrap_or_default();
        places
            .into_iter()
            .zip(table.numbers(column))
            .for_each(|(place, number)| cells[place as usize] += number);
        *open_age = OPEN_AGE.min(axes::ages_of(table).len() - 1).max(*open_age);
    }

    /// Immigrants less emigrants, plus natives' net migration.
    pub(crate) fn net_migration(components: &Table) -> Self {
        if components.has("net_migration") {
            return Self::of(components, "net_migration");
        }
        let mut net = Self::of(components, "immigrants");
        net.values -= &Self::of(components, "emigrants").values;
        net.values += &Self::of(components, "native_net_migration").values;
        net
    }

    pub(crate) fn years(&self) -> RangeInclusive<i32> {
        self.first_year..=self.first_year + self.values.dim().0 as i32 - 1
    }

    fn view(&self, year: i32, slice: &Slice) -> ArrayView6<'_, f64> {
        let (t, Slice { races, origins, sexes, nativities }) =
            ((year - self.first_year) as usize, slice.clone());
        self.values.slice(s![t..=t, races, origins, sexes, nativities, ..])
    }

    pub(crate) fn total(&self, year: i32, slices: &[Slice]) -> f64 {
        slices.iter().map(|slice| self.view(year, slice).sum()).sum()
    }

    /// One year by age, with everyone from `open_age` up together.
    pub(crate) fn by_age(&self, year: i32, slice: &Slice, open_age: usize) -> Vec<f64> {
        let mut sums = vec![0.0; open_age + 1];
        for ages in self.view(year, slice).rows() {
            ages.iter().enumerate().for_each(|(age, people)| sums[age.min(open_age)] += people);
        }
        sums
    }
}
