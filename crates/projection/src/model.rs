//! The engine's inputs as arrays. The first axis of a rate is the year, from `first_year`.

use births_race_assignment::KidLink;
use demography::raking::scale_to;
use demography::{Arrival, Nativity, RaceScheme};
use itertools::Itertools;
use ndarray::{Array2, Array3, Array4, Array5, Array6, s};
use stage::params::LONGEST_HORIZON;
use stage::{Base, Groups, Inputs, axes};
use tables::{Axis, Faults, Result, Table};

use crate::kind::{ChildRace, Detail, Projection};
use crate::migration::Migration;
use crate::vectors::{ByAge, add_scaled};

pub(crate) struct Model<'a> {
    pub(crate) params: &'a Projection,
    pub(crate) scheme: RaceScheme,
    pub(crate) base: Base,
    /// Steps from the base to July 1 of its year.
    pub(crate) lead_in_steps: usize,
    pub(crate) first_year: i32,
    pub(crate) fertility: Fertility,
    pub(crate) mortality: Mortality,
    pub(crate) emigration: Emigration,
    pub(crate) immigration: Migration,
    pub(crate) native_migration: Migration,
    pub(crate) kid_link: Option<KidLink>,
    /// By race-origin, sex, nativity and age.
    pub(crate) deflation_factors: Option<Array4<f64>>,
    /// Each step's share of the year's births, and of its mortality.
    pub(crate) birth_season: Vec<f64>,
    pub(crate) death_season: Vec<f64>,
}

pub(crate) struct Fertility {
    pub(crate) groups: Groups,
    pub(crate) first_age: usize,
    /// By year, group and age.
    pub(crate) rates: Array3<f64>,
    /// The share of births that are boys, by race-origin and nativity.
    pub(crate) boys: Array2<f64>,
}

pub(crate) struct Mortality {
    pub(crate) groups: Groups,
    /// By year, nativity, sex, group and age.
    pub(crate) survival: Array5<f64>,
}

/// Rates by year, race, origin, sex, arrival and age. An axis of years, races or ages may be
/// short, and then its last entry serves for the rest.
pub(crate) struct Emigration(pub(crate) Array6<f64>);

impl<'a> Model<'a> {
    /// The position that each race-origin has in tables of this detail.
    pub(crate) fn summed_into(&self, detail: Detail) -> Vec<usize> {
        let published = self.scheme.published_positions();
        let position = |who: usize| {
            if detail.keeps_every_race() { who } else { 2 * published[who / 2] + who % 2 }
        };
        (0..self.race_origins()).map(position).collect()
    }

    pub(crate) fn read(params: &'a Projection, inputs: &Inputs<'_>) -> Result<Self> {
        let (scheme, steps) = (params.races.scheme(), params.steps_per_year);
        let base_table = inputs.table("base")?;
        let base = Base::read(base_table, scheme)?;
        if !(1..=LONGEST_HORIZON).contains(&(params.last_year - base.year)) || base.ages() < 2 {
            return Err(base_table.fault(format_args!(
                "its year is {}. It needs two ages or more, and `last_year` must be 1 to {LONGEST_HORIZON} years later",
                base.year
            )));
        }
        let lead_in_steps = params.base_months_before_july * steps / 12;
        let first_year = base.year + i32::from(lead_in_steps == 0);
        let (year, age) =
            (Axis::years(first_year..=params.last_year), Axis::ages(0..=base.ages() - 1));

        let mut faults = Faults::default();
        let migration = |totals, column, profiles, source| {
            Migration::read(inputs, (totals, column), (profiles, source), &year, &age, scheme)
        };
        let parts = (
            faults.keep(Fertility::read(inputs, &year, base.ages(), scheme)),
            faults.keep(Mortality::read(inputs, &year, &age, scheme)),
            faults.keep(Emigration::read(inputs.optional("emigration"), &year, scheme)),
            faults.keep(migration("immigrants", "immigrants", "immigrant_profiles", "region")),
            faults.keep(migration("native_migrants", "net_migrants", "native_profiles", "stream")),
            faults.keep(
                (params.child_race == ChildRace::KidLink)
                    .then(|| kid_link(inputs, scheme))
                    .transpose(),
            ),
            faults.keep(
                inputs
                    .optional("deflation_factors")
                    .map(|table| deflation_factors(table, base.ages(), scheme))
                    .transpose(),
            ),
        );
        let (
            Some(fertility),
            Some(mortality),
            Some(emigration),
            Some(immigration),
            Some(native_migration),
            Some(kid_link),
            Some(deflation_factors),
        ) = parts
        else {
            return Err(faults);
        };
        let season = |weights: Option<&Vec<f64>>| {
            let mut shares = weights.cloned().unwrap_or_else(|| vec![1.0; steps]);
            scale_to(&mut shares, 1.0);
            shares
        };
        let birth_season = season(params.seasons.as_ref().map(|seasons| &seasons.births));
        let death_season = season(params.seasons.as_ref().map(|seasons| &seasons.deaths));
        Ok(Self {
            params,
            scheme,
            base,
            lead_in_steps,
            first_year,
            fertility,
            mortality,
            emigration,
            immigration,
            native_migration,
            kid_link,
            deflation_factors,
            birth_season,
            death_season,
        })
    }

    pub(crate) fn steps(&self) -> usize {
        self.params.steps_per_year
    }

    /// Ages, each divided into as many bins as there are steps in a year.
    pub(crate) fn bins(&self) -> usize {
        self.base.ages() * self.steps()
    }

    pub(crate) fn race_origins(&self) -> usize {
        self.base.people.dim().0 * 2
    }

    /// The race-origins, in sets that have the same mortality and emigration, so that the chances
    /// of dying and leaving are worked out once for each set.
    pub(crate) fn sets_with_one_fate(&self) -> Vec<Vec<usize>> {
        let shares = self.mortality.groups.shares();
        let by_race = self.emigration.0.dim().1 > 1;
        let alike = |a: usize, b: usize| {
            a % 2 == b % 2 && !by_race && shares.slice(s![a, .., ..]) == shares.slice(s![b, .., ..])
        };
        let mut sets: Vec<Vec<usize>> = vec![];
        for who in 0..self.race_origins() {
            match sets.iter_mut().find(|set| alike(who, set[0])) {
                Some(set) => set.push(who),
                None => sets.push(vec![who]),
            }
        }
        sets
    }
}

impl Fertility {
    fn read(inputs: &Inputs<'_>, year: &Axis, ages: usize, scheme: RaceScheme) -> Result<Self> {
        let (table, groups) =
            (inputs.table("fertility")?, Groups::read(inputs.table("fertility_groups")?, scheme)?);
        let (first, last) =
            table.integers("age").into_iter().minmax().into_option().unwrap_or_default();
        if first < 1 || last as usize >= ages {
            return Err(table
                .fault(format_args!("mothers must be aged 1 to {}. Remove other ages", ages - 1)));
        }
        let rates =
            table.array("rate", [year, groups.axis(), &Axis::integers("age", first..=last)])?;
        let by = [&axes::race_for_rates(scheme), &axes::origin(), &axes::nativity()];
        let ratios = inputs.table("sex_ratios")?.array("males_per_100_females", by)?;
        let boys = Array2::from_shape_fn((ratios.len() / 2, 2), |(who, nativity)| {
            let ratio = ratios[[who / 2, who % 2, nativity]];
            ratio / (100.0 + ratio)
        });
        Ok(Self { groups, first_age: first as usize, rates, boys })
    }

    pub(crate) fn ages(&self) -> usize {
        self.rates.dim().2
    }
}

impl Mortality {
    fn read(inputs: &Inputs<'_>, year: &Axis, age: &Axis, scheme: RaceScheme) -> Result<Self> {
        let groups = Groups::read(inputs.table("mortality_groups")?, scheme)?;
        let table = inputs.table("survival")?;
        let (oldest, of_base) = (axes::ages_of(table).len() - 1, age.len() - 1);
        if oldest != of_base {
            return Err(table.fault(format_args!(
                "its ages end at {oldest}, and the base population's at {of_base}. \
                 Give both one `oldest_age`, in the stages or files that they come from"
            )));
        }
        let by = [year, &axes::nativity(), &axes::sex(), groups.axis(), age];
        let survival = table.array("survival_ratio", by)?;
        Ok(Self { groups, survival })
    }

    /// Sets one year's survival ratios of a race-origin: the mean of its groups'.
    #[inline(always)]
    pub(crate) fn ratios(
        &self,
        year: usize,
        who: usize,
        sex: usize,
        nativity: Nativity,
        by_age: &mut [f64],
    ) {
        by_age.fill(0.0);
        for (group, share) in self.groups.of(who, nativity) {
            add_scaled(by_age, share, self.survival.at([year, nativity.index(), sex, group]));
        }
        by_age.iter_mut().for_each(|ratio| *ratio = ratio.min(1.0));
    }
}

impl Emigration {
    fn read(table: Option<&Table>, year: &Axis, scheme: RaceScheme) -> Result<Self> {
        let Some(table) = table else { return Ok(Self(Array6::zeros((1, 1, 2, 2, 2, 1)))) };
        let or_any =
            |column, axis: Axis| if table.has(column) { axis } else { axes::labels(table, column) };
        let age = if table.has("age") { axes::ages_of(table) } else { axes::labels(table, "age") };
        let (year, race) =
            (or_any("year", year.clone()), or_any("race", axes::race_for_rates(scheme)));
        table
            .array("rate", [&year, &race, &axes::origin(), &axes::sex(), &axes::arrival(), &age])
            .map(Self)
    }

    pub(crate) fn rates(&self, year: usize, who: usize, sex: usize, arrival: Arrival) -> &[f64] {
        let (years, races, ..) = self.0.dim();
        self.0.at([year.min(years - 1), (who / 2).min(races - 1), who % 2, sex, arrival.index()])
    }
}

fn kid_link(inputs: &Inputs<'_>, scheme: RaceScheme) -> Result<KidLink> {
    KidLink::read(
        inputs.table("links")?,
        inputs.table("fatherhood")?,
        inputs.table("father_ages")?,
        scheme,
    )
}

fn deflation_factors(table: &Table, ages: usize, scheme: RaceScheme) -> Result<Array4<f64>> {
    let given = table.array(
        "factor",
        [
            &axes::race_for_rates(scheme),
            &axes::origin(),
            &axes::sex(),
            &axes::nativity(),
            &axes::ages_of(table),
        ],
    )?;
    let (races, .., given_ages) = given.dim();
    Ok(Array4::from_shape_fn((2 * races, 2, 2, ages), |(who, sex, nativity, age)| {
        given[[who / 2, who % 2, sex, nativity, age.min(given_ages - 1)]]
    }))
}
