//! The base population: a seed from ACS records, raked to the published margins.

use demography::raking::{Margin, rake};
use demography::rounding::round_keeping_total;
use demography::{Nativity, Race, RaceScheme};
use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array4, Array5, Axis as Dim, aview1, s};
use sources::FileKind;
use stage::{Groups, axes};
use tables::{Axis, Table};

use crate::Result;
use crate::draft::grid;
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

    /// Those of the tables `population` and `alone_or_in_combination` of one year's estimate.
    pub(crate) fn of_estimate(once: &Table, in_combination: &Table) -> Result<Self> {
        let by_race = |table: &Table, race: Axis| {
            table.sums(
                "population",
                [&race, &axes::origin(), &axes::sex(), &Axis::ages(0..=AGES - 1)],
            )
        };
        let people = ndarray::concatenate![
            Dim(0),
            by_race(once, axes::race(RaceScheme::Six))?,
            by_race(in_combination, Axis::words("race", Race::ALONE))?
        ];
        Ok(Self { people, foreign_born: None })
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
}

/// People by race, origin, sex, nativity and age.
pub(crate) struct Base(pub(crate) Array5<f64>);

impl Base {
    /// `native_shares` seed nativity, or settle it if the margins have none.
    pub(crate) fn rake(
        margins: &Margins,
        native_shares: &Table,
        sources: &Sources,
    ) -> Result<Self> {
        let (race, origin, sex, age) = (
            axes::race(RaceScheme::ThirtyOne),
            axes::origin(),
            axes::sex(),
            Axis::ages(0..=AGES - 1),
        );
        let surveyed = sources.population.sums("population", [&race, &origin, &age])?;
        let mut total = Array4::zeros((race.len(), 2, 2, AGES));
        total.slice_mut(s![..ALONE, .., .., ..]).assign(&margins.people.slice(s![
            ..ALONE,
            ..,
            ..,
            ..
        ]));
        for (origin, sex, age) in iproduct!(0..2, 0..2, 0..AGES) {
            let mut combinations = combination_seed(&surveyed, origin, age);
            let races = margins.people.slice(s![.., origin, sex, age]);
            rake_combinations(&mut combinations, races[ALONE], |race| {
                races[ALONE + 1 + race] - races[race]
            });
            total.slice_mut(s![ALONE.., origin, sex, age]).assign(&aview1(&combinations));
        }

        let by = [&axes::race_for_rates(RaceScheme::ThirtyOne), &origin, &sex, &age];
        let native = native_shares.array("share", by)?.clamp(0.002, 0.998) * &total;
        let mut people = ndarray::stack![Dim(3), native, &total - &native];
        if let Some(foreign_born) = &margins.foreign_born {
            iproduct!(0..2, 0..FLOW_AGES)
                .for_each(|(sex, age)| rake_nativity(&mut people, foreign_born, sex, age));
        }
        Ok(Self(people))
    }

    /// Whole people, who keep the margins.
    pub(crate) fn whole(mut self) -> Self {
        for (origin, sex, age) in iproduct!(0..2, 0..2, 0..AGES) {
            round_keeping_total(self.0.slice_mut(s![.., origin, sex, .., age]));
        }
        self
    }

    pub(crate) fn table(&self) -> Result<Table> {
        let by = [
            &axes::race(RaceScheme::ThirtyOne),
            &axes::origin(),
            &axes::sex(),
            &axes::nativity(),
            &Axis::ages(0..=AGES - 1),
        ];
        grid("base-population/population", &by, self.0.iter().copied())
    }

    /// The people who follow each of the `groups`' rates, by nativity, sex, group and age. Only
    /// those race-origins are taken that `counts` accepts.
    pub(crate) fn by_group(&self, groups: &Groups, counts: impl Fn(usize) -> bool) -> Array4<f64> {
        let mut sums = Array4::zeros((2, 2, groups.axis().len(), AGES));
        for ((race, origin, sex, nativity, age), people) in self.0.indexed_iter() {
            let who = 2 * race + origin;
            for (group, share) in groups.of(who, Nativity::ALL[nativity]).filter(|_| counts(who)) {
                sums[[nativity, sex, group, age]] += share * people;
            }
        }
        sums
    }

    /// The people of each race-origin, of one nativity and these ages.
    pub(crate) fn by_race_origin(&self, nativity: usize, ages: std::ops::Range<usize>) -> Vec<f64> {
        self.0
            .slice(s![.., .., .., nativity, ages])
            .sum_axis(Dim(3))
            .sum_axis(Dim(2))
            .into_iter()
            .collect()
    }
}

/// The survey's people of each combination near `age`, smoothed so that none is impossible.
fn combination_seed(surveyed: &Array3<f64>, origin: usize, age: usize) -> Vec<f64> {
    let near = surveyed
        .slice(s![ALONE.., origin, age.saturating_sub(10)..AGES.min(age + 11)])
        .sum_axis(Dim(1));
    let anywhere = surveyed.slice(s![ALONE.., .., ..]).sum_axis(Dim(2)).sum_axis(Dim(1));
    let weight = 0.1 * near.sum().max(1.0) / anywhere.sum();
    (near + (anywhere + 100.0) * weight).to_vec()
}

/// Rakes the 26 combinations to their `total`, and to the number that includes each race.
pub(crate) fn rake_combinations(seed: &mut [f64], total: f64, including: impl Fn(usize) -> f64) {
    let combinations = &RaceScheme::ThirtyOne.races()[ALONE..];
    let margins = iproduct!(0..ALONE, [true, false]).map(|(race, wanted)| {
        let cells = combinations
            .iter()
            .positions(|combination| combination.includes(Race::ALONE[race]) == wanted)
            .collect();
        let with = including(race).clamp(0.0, total);
        Margin { cells, total: if wanted { with } else { total - with } }
    });
    let all = Margin { cells: (0..seed.len()).collect(), total };
    rake(seed, &margins.chain([all]).collect_vec());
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
