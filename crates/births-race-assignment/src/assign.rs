//! One year's births, from their mothers' race and origin to their own.

use std::ops::Range;

use demography::RaceScheme;
use itertools::Itertools;
use ndarray::{Array3, ArrayView2, s};
use tables::{Axis, Cell, Faults, Result, Rows, Table};

use crate::pairing::Pairing;
use crate::schemas::{LINKS, family_axes};

/// The method's tables, ready for use. Race-origins are in the order of their scheme.
#[derive(Clone, Debug)]
pub struct KidLink {
    pairing: Pairing,
    /// Each pair of parents, one of its children's race-origins, and its share.
    links: Vec<([u8; 2], u8, f64)>,
}

impl KidLink {
    /// Reads the three tables. `links` must have every pair of parents.
    pub fn read(
        links: &Table,
        fatherhood: &Table,
        father_ages: &Table,
        scheme: RaceScheme,
    ) -> Result<Self> {
        let (shares, count) = (link_shares(links, scheme)?, scheme.race_origins().len());
        let mut faults = Faults::default();
        let people = scheme.race_origins();
        let unseen = (0..count)
            .cartesian_product(0..count)
            .filter(|&(m, f)| shares.slice(s![m, f, ..]).sum() == 0.0);
        faults.add_alike(unseen.map(|(m, f)| {
            let (mother, father) = (people[m], people[f]);
            links.fault(format_args!(
                "there are no children of a {} {} mother and a {} {} father. Pass it through a births-race-assignment stage",
                mother.origin, mother.race, father.origin, father.race
            ))
        }));
        let [mother_race, mother_origin, father_race, father_origin, ..] = &family_axes(scheme);
        let weights = fatherhood
            .sparse("weight", [mother_race, mother_origin, father_race, father_origin])?;
        let nonzero = shares.indexed_iter().filter(|(_, share)| **share > 0.0);
        let weights = weights
            .into_shape_with_order((count, count))
            .map_err(|error| fatherhood.fault(error))?;
        faults.or(Self {
            pairing: Pairing::new(weights.view(), windows(father_ages)?),
            links: nonzero
                .map(|((m, f, child), &share)| ([m as u8, f as u8], child as u8, share))
                .collect(),
        })
    }

    /// Births by mother and father.
    ///
    /// `births` are by mother and her age from `first_age`; `men` by race-origin and age from 0.
    /// A mother's births go to the men in her age's window in proportion to their number times
    /// their weight. If there are none, the father is of her own race and origin.
    pub fn pair(
        &mut self,
        births: ArrayView2<'_, f64>,
        first_age: usize,
        men: ArrayView2<'_, f64>,
    ) -> ArrayView2<'_, f64> {
        self.pairing.pair(births, first_age, men)
    }

    /// Adds the same births to `children`, by the child's race-origin.
    pub fn assign(
        &mut self,
        births: ArrayView2<'_, f64>,
        first_age: usize,
        men: ArrayView2<'_, f64>,
        children: &mut [f64],
    ) {
        let pairs = self.pairing.pair(births, first_age, men);
        for &(parents, child, share) in &self.links {
            children[usize::from(child)] += pairs[parents.map(usize::from)] * share;
        }
    }
}

/// A table of links by mother, father and child, with 0 where it has no row.
pub fn link_shares(links: &Table, scheme: RaceScheme) -> Result<Array3<f64>> {
    let count = scheme.race_origins().len();
    let shares = links.sparse("share", family_axes(scheme).each_ref())?;
    shares.into_shape_with_order((count, count, count)).map_err(|error| links.fault(error))
}

/// The reverse of [`link_shares`].
pub fn links_table(shares: &Array3<f64>, scheme: RaceScheme) -> Table {
    let (people, mut rows) = (scheme.race_origins(), Rows::new(&LINKS));
    for ((mother, father, child), &share) in
        shares.indexed_iter().filter(|(_, share)| **share > 0.0)
    {
        let keys = [mother, father, child]
            .map(|i| [Cell::text(people[i].race), Cell::text(people[i].origin)]);
        rows.push(keys.into_iter().flatten().chain([share.into()]));
    }
    rows.finish()
}

fn windows(table: &Table) -> Result<Vec<Range<usize>>> {
    let ages = table.integers("mother_age");
    let (first, last) = ages.iter().copied().minmax().into_option().unwrap_or_default();
    let age = Axis::integers("mother_age", first..=last);
    let (youngest, oldest) =
        (table.array("youngest_father", [&age])?, table.array("oldest_father", [&age])?);
    if let Some(row) =
        table.rows().find(|row| row.number("youngest_father") > row.number("oldest_father"))
    {
        return Err(row.fault("oldest_father", "it is below youngest_father. Swap them"));
    }
    let window = |age: i32| {
        let listed = (age.max(first) - first) as usize;
        youngest[listed].round() as usize..oldest[listed].round() as usize + 1
    };
    Ok((0..=last).map(window).collect())
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, array};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use tables::{Mapping, Schema};

    use super::*;
    use crate::complete::{Fallback, complete};
    use crate::schemas::{FATHER_AGES, FATHERHOOD};

    fn read(schema: &Schema, rows: &str) -> Table {
        let csv = format!("{}\n{rows}", schema.columns.iter().map(|column| column.name).join(","));
        tables::read(vec![("made-up.csv".into(), csv.into())], schema, &Mapping::default()).unwrap()
    }

    /// Non-Hispanic White mothers weight White men 3 and Black men 1. Mothers aged 1 look to men
    /// aged 1 and 2; older ones to men aged 3.
    fn kid_link() -> KidLink {
        let mut shares = Array3::zeros((12, 12, 12));
        complete(&mut shares, RaceScheme::Six, Fallback::BothParents);
        let weights = read(&FATHERHOOD, "white,nh,white,nh,3\nwhite,nh,black,nh,1\n");
        let windows = read(&FATHER_AGES, "1,1,2\n2,3,3\n");
        KidLink::read(&links_table(&shares, RaceScheme::Six), &weights, &windows, RaceScheme::Six)
            .unwrap()
    }

    #[test]
    fn fathers_come_from_the_weighted_men_in_the_window() {
        let (mut births, mut men) = (Array2::zeros((12, 2)), Array2::zeros((12, 4)));
        births.row_mut(0).assign(&array![100.0, 10.0]);
        men.row_mut(0).assign(&array![999.0, 4.0, 6.0, 0.0]);
        men.row_mut(2).assign(&array![999.0, 15.0, 5.0, 7.0]);
        let mut children = [0.0; 12];
        kid_link().assign(births.view(), 1, men.view(), &mut children);
        // At 1, the pool is 3 × 10 White to 20 Black; at 2, it is Black alone.
        assert_eq!((children[0], children[10]), (60.0, 50.0));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

        #[test]
        fn births_are_conserved_even_without_men(
            births in prop::collection::vec(0.0..1e4f64, 24),
            men in prop::collection::vec(prop_oneof![Just(0.0), 0.0..1e6f64], 48),
        ) {
            let (births, men) = (Array2::from_shape_vec((12, 2), births).unwrap(), Array2::from_shape_vec((12, 4), men).unwrap());
            let mut children = [0.0; 12];
            kid_link().assign(births.view(), 1, men.view(), &mut children);
            prop_assert!(children.iter().all(|&born| born >= 0.0));
            prop_assert!((children.iter().sum::<f64>() - births.sum()).abs() < 1e-6);
        }
    }
}
