//! The base population: a seed from ACS records, raked to the published margins.

use demography::Race;
use demography::raking::{Margin, rake};
use denominators::fitting::in_detail;
use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array4, Array5, Axis as Dim, aview1, s};
use sources::FileKind;
pub(crate) use stage::estimating::People as Base;
use tables::Table;

use crate::Result;
use crate::published::{AGES, FLOW_AGES, Gap, Series, everyone, has_code};
use crate::sources::Sources;

const ALONE: usize = Race::ALONE.len();

/// What the published files say of one year's population.
#[derive(Clone)]
pub(crate) struct Margins {
    /// By d1's `RACE` code less 1, origin, sex and age.
    people: Array4<f64>,
    /// By `RACE_HISP` code, sex and age to 85+, where there is a d5.
    foreign_born: Option<Array3<f64>>,
}

impl Margins {
    pub(crate) fn of(series: &Series, year: i32) -> Self {
        let mut people = Array4::zeros((11, 2, 2, AGES));
        for (race, origin, sex) in iproduct!(0..11, 0..2, 0..2) {
            people.slice_mut(s![race, origin, sex, ..]).assign(&aview1(&series.people(
                race + 1,
                origin,
                sex,
                year,
            )));
        }
        let foreign_born = series.has(FileKind::D5).then(|| {
            Array3::from_shape_fn((10, 2, FLOW_AGES), |(code, sex, age)| {
                series.row(FileKind::D5, &[2, code as i32, sex as i32 + 1, year])[age]
            })
        });
        Self { people, foreign_born }
    }

    /// Corrects the margins of a base that was not published, by how each cohort comes out in
    /// `year`, the first that was. The two oldest ages merge, so they share one correction.
    pub(crate) fn correct(&mut self, gap: Gap<'_>, year: i32) {
        fn apply(mut base: ndarray::ArrayViewMut1<'_, f64>, gaps: ndarray::ArrayView1<'_, f64>) {
            let open = base.len() - 1;
            let oldest = base[open - 1] + base[open];
            for (age, people) in base.iter_mut().enumerate() {
                let part =
                    if age + 1 < open { 1.0 } else { demography::math::ratio(*people, oldest) };
                *people = (*people + part * gaps[(age + 1).min(open)]).max(0.0);
            }
        }
        let (theirs, ours) = (Self::of(gap.theirs, year), Self::of(gap.ours, year));
        self.people
            .rows_mut()
            .into_iter()
            .zip((theirs.people - ours.people).rows())
            .for_each(|(base, gaps)| apply(base, gaps));
        if let (Some(base), Some(theirs), Some(ours)) =
            (&mut self.foreign_born, theirs.foreign_born, ours.foreign_born)
        {
            base.rows_mut()
                .into_iter()
                .zip((theirs - ours).rows())
                .for_each(|(base, gaps)| apply(base, gaps));
        }
    }

    /// The margins of the year before, had nobody died or moved.
    pub(crate) fn a_year_younger(mut self) -> Self {
        for mut ages in self
            .people
            .rows_mut()
            .into_iter()
            .chain(self.foreign_born.iter_mut().flat_map(|people| people.rows_mut()))
        {
            (0..ages.len() - 2).for_each(|age| ages[age] = ages[age + 1]);
        }
        self
    }

    /// The base that has these margins. `native_shares` seed nativity, or settle it if the margins have none.
    pub(crate) fn rake(&self, native_shares: &Table, sources: &Sources) -> Result<Base> {
        let (once, in_combination) = self.people.view().split_at(Dim(0), ALONE + 1);
        let mut base = in_detail(once, Some(in_combination), &sources.population, native_shares)?;
        if let Some(foreign_born) = &self.foreign_born {
            iproduct!(0..2, 0..FLOW_AGES)
                .for_each(|(sex, age)| rake_nativity(&mut base.0, foreign_born, sex, age));
        }
        Ok(base)
    }
}

/// Rakes one sex and published age to the foreign born of each code, keeping every other total.
fn rake_nativity(people: &mut Array5<f64>, foreign_born: &Array3<f64>, sex: usize, age: usize) {
    let ages = if age + 1 == FLOW_AGES { age..AGES } else { age..age + 1 };
    let mut view = people.slice_mut(s![.., .., sex, .., ages.clone()]);
    let mut cells = view.iter().copied().collect_vec();
    let (persons, cell) = (everyone(), |who: usize, nativity: usize, age: usize| {
        (2 * who + nativity) * ages.len() + age
    });
    let by_code = (1..=9).map(|code| {
        let members = persons
            .iter()
            .positions(|&person| has_code(person, code))
            .cartesian_product(0..ages.len());
        Margin {
            cells: members.map(|(who, age)| cell(who, 1, age)).collect(),
            total: foreign_born[[code as usize, sex, age]],
        }
    });
    let totals = iproduct!(0..persons.len(), 0..ages.len()).map(|(who, age)| {
        let both = vec![cell(who, 0, age), cell(who, 1, age)];
        Margin { total: both.iter().map(|&position| cells[position]).sum(), cells: both }
    });
    let margins = by_code.chain(totals).collect_vec();
    rake(&mut cells, &margins);
    view.iter_mut().zip(cells).for_each(|(people, raked)| *people = raked);
}
