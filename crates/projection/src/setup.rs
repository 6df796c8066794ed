//! The stage's tables, as the engine's model.

use births_race_assignment::KidLink;
use demography::raking::scale_to;
use demography::{Nativity, RaceScheme};
use engine::{
    Accounts, Deflation, Dials, Engine, Fertility, Followed, ForeignBorn, Layout, Migration, Model,
    Mortality, Summary, Yearly,
};
use itertools::Itertools;
use ndarray::{Array, Array4, Array5, Ix5};
use stage::params::LONGEST_HORIZON;
use stage::{Base, Groups, Inputs, axes};
use tables::{Axis, Faults, Result, Table};

use crate::migration;
use crate::params::{ChildRace, Detail, Exposure, Parent, Projection};

/// The open age of the published tables.
const PUBLISHED_OPEN_AGE: usize = 100;

/// The engine's model, and what its groups, schedules and years stand for.
pub(crate) struct Setup<'a> {
    pub(crate) params: &'a Projection,
    pub(crate) model: Model,
    pub(crate) scheme: RaceScheme,
    pub(crate) base_year: i32,
    /// Steps from the base to July 1 of its year.
    pub(crate) lead_in_steps: usize,
    /// The engine's year 0.
    pub(crate) first_year: i32,
    pub(crate) fertility_group: Axis,
    pub(crate) mortality_group: Axis,
    kid_link: Option<KidLink>,
}

impl<'a> Setup<'a> {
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
            migration::read(inputs, (totals, column), (profiles, source), &year, &age, scheme)
        };
        let parts = (
            faults.keep(fertility(params, inputs, &year, base.ages())),
            faults.keep(mortality(inputs, &year, &age, scheme)),
            faults.keep(emigration(inputs.optional("emigration"), &year, scheme)),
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
            Some((fertility, fertility_group)),
            Some((mortality, mortality_group)),
            Some(emigration),
            Some(immigration),
            Some(net_migration),
            Some(kid_link),
            Some(factors),
        ) = parts
        else {
            return Err(faults);
        };
        let season = |weights: Option<&Vec<f64>>| {
            let mut shares = weights.cloned().unwrap_or_else(|| vec![1.0; steps]);
            scale_to(&mut shares, 1.0);
            shares
        };
        let (groups, base_year) = (scheme.race_origins().len(), base.year);
        let emigration_schedules =
            (0..groups).map(|group| group % emigration.values.dim().1).collect();
        let shape = (groups, 2, stage::STATUSES, age.len());
        let model = Model {
            base: base
                .people
                .into_shape_with_order(shape)
                .map_err(|error| base_table.fault(error))?,
            birth_season: season(params.seasons.as_ref().map(|seasons| &seasons.births)),
            death_season: season(params.seasons.as_ref().map(|seasons| &seasons.deaths)),
            exposure: match params.exposure {
                Exposure::SurvivalRatios => engine::Exposure::SurvivalRatios,
                Exposure::MidStep => engine::Exposure::MidStep,
            },
            fertility,
            mortality,
            net_migration,
            further_migrant: Migration::default(),
            foreign_born: Some(ForeignBorn { immigration, emigration, emigration_schedules }),
            deflation: factors.map(|factors| Deflation {
                factors,
                birth_registration: params.birth_registration,
            }),
        };
        Ok(Self {
            params,
            model,
            scheme,
            base_year,
            lead_in_steps,
            first_year,
            fertility_group,
            mortality_group,
            kid_link,
        })
    }

    /// An engine at the base.
    pub(crate) fn engine(&self) -> Engine<'_> {
        let Layout { sum_of_group: of_group, by_years_since_entry, .. } =
            self.layout(self.params.detail);
        let child_group: engine::ChildGroup = match self.kid_link.clone() {
            Some(mut kid_link) => Box::new(move |parents, children| {
                kid_link.assign(parents.births, parents.first_age, parents.men, children);
            }),
            None => engine::mothers_group(),
        };
        Engine::new(&self.model, Accounts { of_group, by_years_since_entry }, child_group)
    }

    /// Takes the `engine` to July 1 of `year`, calling `after_step` on each step.
    pub(crate) fn advance(
        &self,
        engine: &mut Engine<'_>,
        year: i32,
        dials: &Dials,
        after_step: impl FnMut(&Engine<'_>),
    ) {
        let steps = if year == self.base_year { self.lead_in_steps } else { self.model.steps() };
        engine.advance((year - self.first_year) as usize, steps, dials, after_step);
    }

    /// An empty summary of the `engine` at this detail.
    pub(crate) fn summary(&self, engine: &Engine<'_>, detail: Detail) -> Summary {
        Summary::new(engine, self.layout(detail))
    }

    fn layout(&self, detail: Detail) -> Layout {
        let published = self.scheme.published_positions();
        let position = |who: usize| {
            if detail.keeps_every_race() { who } else { 2 * published[who / 2] + who % 2 }
        };
        let is_full = detail == Detail::Full;
        Layout {
            sum_of_group: (0..self.model.groups()).map(position).collect(),
            by_years_since_entry: is_full,
            ages: self.model.ages().min(if is_full { usize::MAX } else { PUBLISHED_OPEN_AGE + 1 }),
        }
    }
}

fn followed(groups: &Groups) -> Followed {
    Followed::from_shape_fn((groups.shares().dim().0, 2), |(who, nativity)| {
        groups.of(who, Nativity::ALL[nativity]).collect()
    })
}

fn fertility(
    params: &Projection,
    inputs: &Inputs<'_>,
    year: &Axis,
    ages: usize,
) -> Result<(Fertility, Axis)> {
    let scheme = params.races.scheme();
    let (table, groups) =
        (inputs.table("fertility")?, Groups::read(inputs.table("fertility_groups")?, scheme)?);
    let (first, last) =
        table.integers("age").into_iter().minmax().into_option().unwrap_or_default();
    if first < 1 || last as usize >= ages {
        return Err(
            table.fault(format_args!("mothers must be aged 1 to {}. Remove other ages", ages - 1))
        );
    }
    let rates = table.array("rate", [year, groups.axis(), &Axis::integers("age", first..=last)])?;
    let by = [&axes::race_for_rates(scheme), &axes::origin(), &axes::nativity()];
    let ratios = inputs.table("sex_ratios")?.array("males_per_100_females", by)?;
    let boys = Array::from_shape_fn((1, ratios.len() / 2, 2), |(_, who, nativity)| {
        let ratio = ratios[[who / 2, who % 2, nativity]];
        ratio / (100.0 + ratio)
    });
    let fertility = Fertility {
        first_age: first as usize,
        rates: Yearly::each_of(year.len(), rates),
        followed: followed(&groups),
        boys: Yearly::each_of(year.len(), boys),
        sex_ratio_of: match params.sex_ratio_of {
            Parent::Mother => engine::Parent::Mother,
            Parent::Child => engine::Parent::Child,
        },
    };
    Ok((fertility, groups.axis().clone()))
}

fn mortality(
    inputs: &Inputs<'_>,
    year: &Axis,
    age: &Axis,
    scheme: RaceScheme,
) -> Result<(Mortality, Axis)> {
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
    let survival = Yearly::each_of(year.len(), table.array("survival_ratio", by)?);
    Ok((Mortality { survival, followed: followed(&groups) }, groups.axis().clone()))
}

/// Rates by race-origin, or by origin alone; then by sex, arrival and age.
fn emigration(table: Option<&Table>, year: &Axis, scheme: RaceScheme) -> Result<Yearly<Ix5>> {
    let Some(table) = table else {
        return Ok(Yearly::each_of(year.len(), Array5::zeros((1, 2, 2, 2, 1))));
    };
    let or_any =
        |column, axis: Axis| if table.has(column) { axis } else { axes::labels(table, column) };
    let age = if table.has("age") { axes::ages_of(table) } else { axes::labels(table, "age") };
    let (own, race) = (or_any("year", year.clone()), or_any("race", axes::race_for_rates(scheme)));
    let rates = table
        .array("rate", [&own, &race, &axes::origin(), &axes::sex(), &axes::arrival(), &age])?;
    let rates = rates.into_shape_with_order((own.len(), 2 * race.len(), 2, 2, age.len()));
    Ok(Yearly::each_of(year.len(), rates.map_err(|error| table.fault(error))?))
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
