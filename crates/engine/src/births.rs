//! One step's births, and the sex and group of each.

use demography::{Nativity, Sex};
use itertools::{iproduct, izip};
use ndarray::{Array2, Array3, ArrayView2};

use crate::ledger::Place;
use crate::model::{Adjustments, Model, Moment, Parent};
use crate::rules;
use crate::vectors::{ByAge, add, add_scaled, sum};

/// Those from whom a step's children get their group.
pub struct Parents<'a> {
    /// The year, counted from 0.
    pub year: usize,
    /// Births by the mother's group and age.
    pub births: ArrayView2<'a, f64>,
    /// The youngest of those ages.
    pub first_age: usize,
    /// Men in mid-step, by group and age from 0.
    pub men: ArrayView2<'a, f64>,
}

/// The rule that adds the parents' births to each group's children.
pub type ChildGroup = Box<dyn FnMut(Parents<'_>, &mut [f64]) + Send>;

/// The rule that a child is of its mother's group.
pub fn mothers_group() -> ChildGroup {
    Box::new(|parents, children| {
        izip!(children, parents.births.outer_iter())
            .for_each(|(born, by_age)| *born += by_age.sum());
    })
}

pub(crate) struct Births {
    /// This step's births, by the child's sex and group.
    pub(crate) children: Array2<f64>,
    /// The year's woman-years and births so far, by group, nativity and age.
    pub(crate) women: Array3<f64>,
    pub(crate) borne: Array3<f64>,
    /// The year's births so far, by schedule and age.
    pub(crate) by_schedule: Array2<f64>,
    /// This step's births by the child's sex, and the mother's group and age.
    by_mother: Array3<f64>,
    /// Men in mid-step, by group and age; and women, by group, nativity and age.
    men: Array2<f64>,
    mothers: Array3<f64>,
    /// One group's and nativity's births, by age.
    of_group: Vec<f64>,
    child_group: ChildGroup,
}

impl Births {
    pub(crate) fn new(model: &Model, child_group: ChildGroup) -> Self {
        let (count, nativities, ages) =
            (model.groups(), model.nativities().len(), model.fertility.ages());
        Self {
            children: Array2::zeros((2, count)),
            women: Array3::zeros((count, nativities, ages)),
            borne: Array3::zeros((count, nativities, ages)),
            by_schedule: Array2::zeros((model.fertility.schedules(), ages)),
            by_mother: Array3::zeros((2, count, ages)),
            men: Array2::zeros((count, model.ages())),
            mothers: Array3::zeros((count, nativities, ages)),
            of_group: vec![0.0; ages],
            child_group,
        }
    }

    pub(crate) fn start_year(&mut self) {
        self.women.fill(0.0);
        self.borne.fill(0.0);
        self.by_schedule.fill(0.0);
    }

    pub(crate) fn start_step(&mut self) {
        self.men.fill(0.0);
        self.mothers.fill(0.0);
        self.by_mother.fill(0.0);
        self.children.fill(0.0);
    }

    /// Counts half of `people`, who are by nativity and bin. Done at both ends of the step, this
    /// gives the mean at each age.
    #[inline(always)]
    pub(crate) fn expose(&mut self, model: &Model, place: Place, people: &[f64]) {
        let steps = model.steps();
        for (nativity, bins) in people.chunks(people.len() / model.nativities().len()).enumerate() {
            let (by_age, bins) = if place.sex == Sex::Male.index() {
                (self.men.at_mut([place.group]), bins)
            } else {
                let first_bin = model.fertility.first_age * steps;
                (self.mothers.at_mut([place.group, nativity]), &bins[first_bin..])
            };
            if steps == 1 {
                add_scaled(by_age, 0.5, bins);
            } else {
                izip!(by_age, bins.chunks(steps)).for_each(|(mean, bins)| *mean += 0.5 * sum(bins));
            }
        }
    }

    #[inline(always)]
    pub(crate) fn bear(&mut self, model: &Model, now: Moment, adjustments: &Adjustments) {
        let fertility = &model.fertility;
        let (edition, of_boys) =
            (fertility.rates.editions[now.year], fertility.boys.editions[now.year]);
        let by_mother = fertility.sex_ratio_of == Parent::Mother;
        let factor = model.birth_season[now.step] * adjustments.fertility;

        for (group, nativity) in iproduct!(0..model.groups(), 0..model.nativities().len()) {
            let whose = [group, nativity];
            let mothers = self.mothers.at(whose);
            add_scaled(self.women.at_mut(whose), 1.0 / model.steps() as f64, mothers);
            self.of_group.fill(0.0);
            for &(schedule, share) in &fertility.followed[whose] {
                let (rates, sums) = (
                    fertility.rates.values.at([edition, schedule]),
                    self.by_schedule.at_mut([schedule]),
                );
                for (borne, sum, &women, &rate) in izip!(&mut self.of_group, sums, mothers, rates) {
                    let births = rules::births(factor * share, women, rate);
                    *borne += births;
                    *sum += births;
                }
            }
            add(self.borne.at_mut(whose), &self.of_group);
            // Where the child's own group picks the sex ratio, all births pass as boys until then.
            let boys =
                if by_mother { fertility.boys.values[[of_boys, group, nativity]] } else { 1.0 };
            add_scaled(self.by_mother.at_mut([Sex::Male.index(), group]), boys, &self.of_group);
            add_scaled(
                self.by_mother.at_mut([Sex::Female.index(), group]),
                1.0 - boys,
                &self.of_group,
            );
        }

        for (sex, births) in
            self.by_mother.outer_iter().enumerate().take(if by_mother { 2 } else { 1 })
        {
            let parents = Parents {
                year: now.year,
                births,
                first_age: fertility.first_age,
                men: self.men.view(),
            };
            (self.child_group)(parents, self.children.at_mut([sex]));
        }
        if !by_mother {
            for (group, mut by_sex) in self.children.columns_mut().into_iter().enumerate() {
                let boys = fertility.boys.values[[of_boys, group, Nativity::Native.index()]];
                (by_sex[0], by_sex[1]) = (by_sex[0] * boys, by_sex[0] * (1.0 - boys));
            }
        }
    }
}
