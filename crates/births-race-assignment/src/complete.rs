//! Gives every pair of parents its children's shares.

use demography::{Race, RaceOrigin, RaceScheme};
use itertools::iproduct;
use ndarray::{Array3, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::Races;
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Result, Schema};

use crate::schemas::{FATHER_AGES, FATHERHOOD, LINKS};
use crate::{KidLink, link_shares, links_table};

/// Prepares the Kid Link tables for the engine, which pairs each year's births with that year's
/// men. Pairs of parents that `links` lacks get their children's shares by a rule.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct BirthsRaceAssignment {
    /// The races of parents and children.
    #[serde(default)]
    races: Races,
    /// The rule for pairs never seen.
    unseen_pairs: Fallback,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fallback {
    /// The child has every race of both parents, and is Hispanic if either is. Where races do not
    /// combine, half have each parent's race.
    BothParents,
    /// Half of the children are like the mother, and half like the father.
    EitherParent,
}

impl Stage for BirthsRaceAssignment {
    const KIND: &'static str = "births-race-assignment";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("links", &LINKS),
        Input::table("fatherhood", &FATHERHOOD),
        Input::table("father_ages", &FATHER_AGES),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("links", &LINKS), ("fatherhood", &FATHERHOOD), ("father_ages", &FATHER_AGES)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let scheme = self.races.scheme();
        let mut shares = link_shares(inputs.table("links")?, scheme)?;
        outputs.count(
            "pairs of parents never seen",
            complete(&mut shares, scheme, self.unseen_pairs) as f64,
        );
        let (links, fatherhood, father_ages) = (
            links_table(&shares, scheme),
            inputs.table("fatherhood")?,
            inputs.table("father_ages")?,
        );
        // Faults are better named here, in the user's files, than by the engine.
        KidLink::read(&links, fatherhood, father_ages, scheme)?;
        outputs.table("links", links);
        outputs.table("fatherhood", fatherhood.clone());
        outputs.table("father_ages", father_ages.clone());
        Ok(())
    }
}

/// Fills in the pairs that have no children, and returns how many there were.
pub(crate) fn complete(shares: &mut Array3<f64>, scheme: RaceScheme, rule: Fallback) -> usize {
    let people = scheme.race_origins();
    let mut unseen = 0;
    for ((m, &mother), (f, &father)) in
        iproduct!(people.iter().enumerate(), people.iter().enumerate())
    {
        let mut children = shares.slice_mut(s![m, f, ..]);
        if children.sum() == 0.0 {
            unseen += 1;
            let halves = rule.children(mother, father, scheme).into_iter();
            halves
                .filter_map(|child| people.iter().position(|&person| person == child))
                .for_each(|child| children[child] += 0.5);
        }
    }
    unseen
}

impl Fallback {
    /// What each half of the pair's children is.
    fn children(
        self,
        mother: RaceOrigin,
        father: RaceOrigin,
        scheme: RaceScheme,
    ) -> [RaceOrigin; 2] {
        let both = match scheme {
            RaceScheme::ThirtyOne => Race::combining([mother.race, father.race]),
            RaceScheme::Six if mother.race != father.race => Some(Race::TWO_OR_MORE),
            _ => None,
        };
        [mother, father].map(|parent| match self {
            Self::EitherParent => parent,
            Self::BothParents => RaceOrigin {
                race: both.unwrap_or(parent.race),
                origin: mother.origin.max(father.origin),
            },
        })
    }
}
