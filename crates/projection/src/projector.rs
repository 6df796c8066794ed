//! Reads a projection's parameters and input tables into the engine's model.

use births_race_assignment::KidLink;
use demography::raking::scale_to;
use engine::{Accounts, Adjustments, Deflation, Engine, Layout, Model, Summary};
use ndarray::{Array2, Array4};
use stage::{Inputs, Outputs, Path, axes};
use tables::{Axis, Faults, Result, Table};

use crate::assumptions::reader::InputReader;
use crate::assumptions::{fertility, migration, mortality, net_migration, removals};
use crate::measures::Measures;
use crate::params::{ChildRace, Detail, Exposure, Projection, Timing};
use crate::people::{Base, Group, People};
use crate::size::{PUBLISHED_OPEN_AGE, ages_kept, check_rows};
use crate::targets::is_set;

/// What a projector is read for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// The stage's tables, which must not pass the limit on rows.
    Tables,
    /// The population in one year.
    OneYear,
    /// Draws around the series, in which net migration can be changed as it can for a target.
    Draws,
}

/// A projection whose inputs have been read and checked. It owns them, and can be run any number of
/// times, from any number of threads.
pub struct Projector {
    pub(crate) params: Projection,
    pub(crate) model: Model,
    pub(crate) people: People,
    pub(crate) base_year: i32,
    /// The base population's last age, unless its file writes that as open.
    pub(crate) unmarked_last_age: Option<usize>,
    /// Steps from the base to July 1 of its year.
    pub(crate) lead_in_steps: usize,
    /// The engine's year 0.
    pub(crate) first_year: i32,
    pub(crate) fertility_group: Axis,
    pub(crate) mortality_group: Axis,
    /// A path, or none, for each measure that can have a target.
    pub(crate) targets: [Option<Path>; 7],
    /// By year, how many people each of the model's removals but the last is to take.
    pub(crate) emigrants: Array2<f64>,
    /// How many of those removals are an input's, and no assumption's.
    pub(crate) given_emigrants: usize,
    pub(crate) measures: Measures,
    kid_link: Option<KidLink>,
}

impl Projector {
    /// Reads the `inputs`. Notes, and the table `life_tables`, go to the `outputs`.
    pub(crate) fn read(
        purpose: Purpose,
        params: &Projection,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
    ) -> Result<Self> {
        let (people, Base { year: base_year, people: mut base }) =
            People::read(params, inputs.table("base")?, outputs)?;
        let unmarked_last_age =
            inputs.table("base")?.open_age().is_none().then_some(base.dim().3 - 1);
        let lead_in_steps = params.base_months_before_july * params.steps_per_year / 12;
        let first_year = base_year + i32::from(lead_in_steps == 0);
        let targets = params
            .assume
            .with_file(inputs.optional("assumptions"), base_year + 1..=params.last_year)?;
        refuse_unusable(params, inputs, &people, &targets)?;

        if params.birth_registration != 1.0 && inputs.optional("deflation_factors").is_none() {
            outputs.note(
                "`birth_registration` was not used, as there is no input `deflation_factors`",
            );
        }

        let reader = &mut InputReader {
            params,
            inputs,
            people: &people,
            years: first_year..=params.last_year,
            outputs,
        };
        let (mut faults, ages) = (Faults::default(), mortality::ages(reader, base.dim().3));
        if purpose == Purpose::Tables {
            check_rows(params, &people, base_year, ages)?;
        }
        let fertility = faults.keep(fertility::read(reader, ages));
        let mortality = faults.keep(mortality::read(reader, ages));
        if let Some((mortality, _)) = mortality.as_ref().filter(|_| ages > base.dim().3) {
            let open = base.dim().3 - 1;
            reader.outputs.note(format!(
                "the base population aged {open} and over was spread to {}+ by the life table",
                ages - 1
            ));
            base = mortality::spread_open_age(&base, mortality);
        }
        let migration = faults.keep(if people.has_nativity {
            migration::read(reader, &base)
                .map(|(foreign_born, natives)| (Some(foreign_born), natives))
        } else {
            let are_targeted =
                is_set(&targets, "net_migration") || params.assume.replacement_migration.is_some();
            net_migration::read(reader, &base, are_targeted || purpose == Purpose::Draws)
                .map(|natives| (None, natives))
        });
        let removals = faults.keep(removals::read(reader, ages));
        let scheme = people.scheme.filter(|_| params.child_race == Some(ChildRace::KidLink));
        let kid_link = scheme.map(|scheme| {
            KidLink::read(
                inputs.table("links")?,
                inputs.table("fatherhood")?,
                inputs.table("father_ages")?,
                scheme,
            )
        });
        let factors = inputs
            .optional("deflation_factors")
            .map(|table| deflation_factors(table, ages, &people));
        let (
            Some((fertility, fertility_group)),
            Some((mortality, mortality_group)),
            Some((foreign_born, [net_migration, further_migrant])),
            Some(removals),
            Some(kid_link),
            Some(factors),
        ) = (
            fertility,
            mortality,
            migration,
            removals,
            faults.keep(kid_link.transpose()),
            faults.keep(factors.transpose()),
        )
        else {
            return Err(faults);
        };

        let season = |weights: Option<&Vec<f64>>| {
            let mut shares = weights.cloned().unwrap_or_else(|| vec![1.0; params.steps_per_year]);
            scale_to(&mut shares, 1.0);
            shares
        };
        let model = Model {
            base,
            birth_season: season(params.seasons.as_ref().map(|seasons| &seasons.births)),
            death_season: season(params.seasons.as_ref().map(|seasons| &seasons.deaths)),
            exposure: match (params.migrants_arrive, params.exposure) {
                (Timing::AtYearEnd, _) => engine::Exposure::MigrantsAtEnd,
                (_, Exposure::SurvivalRatios) => engine::Exposure::SurvivalRatios,
                (_, Exposure::MidStep) => engine::Exposure::MidStep,
            },
            fertility,
            mortality,
            net_migration,
            further_migrant,
            removals: removals.of,
            foreign_born,
            deflation: factors.map(|factors| Deflation {
                factors,
                birth_registration: params.birth_registration,
            }),
        };
        Ok(Self {
            emigrants: removals.numbers,
            given_emigrants: removals.given,
            measures: Measures::new(params, &people, (ages - 1).min(PUBLISHED_OPEN_AGE))?,
            params: params.clone(),
            model,
            people,
            base_year,
            unmarked_last_age,
            lead_in_steps,
            first_year,
            fertility_group,
            mortality_group,
            targets,
            kid_link,
        })
    }

    /// An engine at the base.
    pub(crate) fn engine(&self) -> Engine<'_> {
        let Layout { sum_of_group: of_group, by_years_since_entry, .. } =
            self.layout(self.params.detail);
        Engine::new(&self.model, Accounts { of_group, by_years_since_entry }, self.child_group())
    }

    pub(crate) fn child_group(&self) -> engine::ChildGroup {
        match self.kid_link.clone() {
            Some(mut kid_link) => Box::new(move |parents, children| {
                kid_link.assign(parents.births, parents.first_age, parents.men, children);
            }),
            None => engine::mothers_group(),
        }
    }

    /// Takes the `engine` to July 1 of `year`, calling `after_step` on each step.
    pub(crate) fn advance(
        &self,
        engine: &mut Engine<'_>,
        year: i32,
        adjustments: &Adjustments,
        after_step: impl FnMut(&Engine<'_>),
    ) {
        let steps = if year == self.base_year { self.lead_in_steps } else { self.model.steps() };
        engine.advance((year - self.first_year) as usize, steps, adjustments, after_step);
    }

    /// An empty summary of the `engine` at this detail.
    pub(crate) fn summary(&self, engine: &Engine<'_>, detail: Detail) -> Summary {
        Summary::new(engine, self.layout(detail))
    }

    /// An empty summary for tallies. It keeps every age, because life expectancy from a pooled open
    /// group would depend on the ages of the people in it.
    pub(crate) fn summary_of_all_ages(&self, engine: &Engine<'_>) -> Summary {
        Summary::new(engine, Layout { ages: self.model.ages(), ..self.layout(Detail::Published) })
    }

    pub(crate) fn layout(&self, detail: Detail) -> Layout {
        let people = &self.people;
        let (published, races) = match people.scheme {
            Some(scheme) if !detail.keeps_every_race() => {
                (scheme.published_positions(), people.published_race().len())
            }
            _ => ((0..people.race().len()).collect(), people.race().len()),
        };
        let position =
            |group: Group| people.position(Group { race: published[group.race], ..group }, races);
        Layout {
            sum_of_group: people.groups().into_iter().map(position).collect(),
            by_years_since_entry: detail == Detail::Full && self.people.has_nativity,
            ages: ages_kept(detail, self.model.ages()),
        }
    }
}

/// Refuses inputs and settings that these `people` can make no use of.
fn refuse_unusable(
    params: &Projection,
    inputs: &Inputs<'_>,
    people: &People,
    targets: &[Option<Path>],
) -> Result<()> {
    let given = |names: &[&str]| {
        names
            .iter()
            .find(|name| inputs.optional(name).is_some())
            .map(|name| format!("inputs.{name}"))
    };
    let set = |name: &str, is_set: bool| is_set.then(|| format!("params.{name}"));
    let (unusable, problem) = if people.has_nativity {
        let timing = set("migrants_arrive", params.migrants_arrive == Timing::AtYearEnd);
        (
            given(&["net_migration"])
                .or(timing)
                .or(set("migrant_ages", params.migrant_ages.is_some())),
            "it is for a base population without nativity. Remove it, and give `immigrants`, `emigration` and `native_migrants`",
        )
    } else {
        (
            given(&migration::INPUTS).or(set("assume.emigrants", is_set(targets, "emigrants"))),
            "it is for a base population with a column nativity. Add that, or give `net_migration` instead",
        )
    };
    let of_races =
        given(&["links", "fatherhood", "father_ages"]).filter(|_| people.scheme.is_none());
    let of_races = of_races.map(|place| {
        Faults::at(place, "it is for a population with races. Set `child_race`, or remove it")
    });
    unusable.map(|place| Faults::at(place, problem)).or(of_races).map_or(Ok(()), Err)
}

fn deflation_factors(table: &Table, ages: usize, people: &People) -> Result<Array4<f64>> {
    let by = [
        &people.race_for_rates(),
        &people.origin(),
        &axes::sex(),
        &people.nativity(),
        &axes::ages_of(table),
    ];
    let (given, groups) = (table.array("factor", by)?, people.groups());
    Ok(Array4::from_shape_fn(
        (people.group_count(), 2, by[3].len(), ages),
        |(who, sex, nativity, age)| {
            given[[groups[who].race, groups[who].origin, sex, nativity, age.min(by[4].len() - 1)]]
        },
    ))
}
