//! Migrants' profiles, which inputs hold in two factors: who they are, and how old.

use demography::{Origin, RaceScheme};
use itertools::iproduct;
use ndarray::{Array5, s};
use tables::raw::Split;
use tables::{Axis, Column, Faults, Result, Table};

use crate::axes;
use crate::columns::{AGE_AT_END, ORIGIN, RACE, REGION, SEX, STREAM, share};

const fn composition(source: Column, within: &'static [&'static str]) -> [Column; 4] {
    [source, RACE, ORIGIN, share("share of its migrants").summing_to_one_within(within)]
}

const fn ages(source: Column, within: &'static [&'static str]) -> [Column; 6] {
    let share = share("share of such migrants who have this sex and age")
        .summing_to_one_within(within)
        .split(Split::Migrants);
    [source, RACE.optional(), ORIGIN.optional(), SEX, AGE_AT_END, share]
}

/// The columns of immigrants' race and origin.
pub const REGION_COMPOSITION: [Column; 4] = composition(REGION, &["region"]);
/// The columns of immigrants' sex and age.
pub const REGION_AGES: [Column; 6] = ages(REGION, &["region", "race", "origin"]);
/// The columns of native migrants' race and origin.
pub const STREAM_COMPOSITION: [Column; 4] = composition(STREAM, &["stream"]);
/// The columns of native migrants' sex and age.
pub const STREAM_AGES: [Column; 6] = ages(STREAM, &["stream", "race", "origin"]);

/// The product of the two factors by source, race, origin, sex and age; and the age axis.
pub fn multiply(
    composition: &Table,
    ages: &Table,
    sources: &Axis,
    scheme: RaceScheme,
) -> Result<(Array5<f64>, Axis)> {
    let (origin, age) = (axes::origin(), axes::ages_of(ages));
    let mut faults = Faults::default();
    let who = faults.keep(composition.sparse("share", [sources, &axes::race(scheme), &origin]));
    let how_old = faults.keep(
        ages.sparse("share", [sources, &axes::race_for_rates(scheme), &origin, &axes::sex(), &age]),
    );
    let (Some(who), Some(mut profiles)) = (who, how_old) else { return Err(faults) };

    for (source, name) in sources.levels().iter().enumerate() {
        if who.slice(s![source, .., ..]).sum() == 0.0 {
            faults.add(composition.lacks(
                format_args!("there are no rows for {name}"),
                "Add them",
                None,
            ));
        }
        faults.add_alike(
            iproduct!(scheme.races().into_iter().enumerate(), Origin::ALL).filter_map(
                |((r, race), origin)| {
                    let share = who[[source, r, origin.index()]];
                    let mut profile = profiles.slice_mut(s![source, r, origin.index(), .., ..]);
                    let unknown = share > 0.0 && profile.sum() == 0.0;
                    profile *= share;
                    unknown.then(|| {
                        ages.lacks(
                            format_args!(
                                "there are no rows for {name}, race {race}, origin {origin}"
                            ),
                            "Add them",
                            None,
                        )
                    })
                },
            ),
        );
    }
    faults.or((profiles, age))
}
