//! One step's births, and the sex, race and origin of each.

use births_race_assignment::KidLink;
use demography::{Nativity, Sex};
use itertools::{iproduct, izip};
use ndarray::{Array2, Array3};

use crate::engine::{Dials, Moment};
use crate::kind::Parent;
use crate::ledger::Place;
use crate::model::Model;
use crate::vectors::{ByAge, add, add_scaled, sum};

pub(crate) struct Births {
    /// This step's births, by the child's sex and race-origin.
    pub(crate) children: Array2<f64>,
    /// The year's woman-years and births so far, by race-origin, nativity and age.
    pub(crate) women: Array3<f64>,
    pub(crate) borne: Array3<f64>,
    /// The year's births so far, by fertility group and age.
    pub(crate) by_group: Array2<f64>,
    /// This step's births by the child's sex, and the mother's race-origin and age.
    by_mother: Array3<f64>,
    /// Men in mid-step, by race-origin and age; and women, by race-origin, nativity and age.
    men: Array2<f64>,
    mothers: Array3<f64>,
    /// One race-origin's and nativity's births, by age.
    own: Vec<f64>,
    kid_link: Option<KidLink>,
}

impl Births {
    pub(crate) fn new(model: &Model<'_>) -> Self {
        let (count, ages) = (model.race_origins(), model.fertility.ages());
        Self {
            children: Array2::zeros((2, count)),
            women: Array3::zeros((count, 2, ages)),
            borne: Array3::zeros((count, 2, ages)),
            by_group: Array2::zeros((model.fertility.groups.axis().len(), ages)),
            by_mother: Array3::zeros((2, count, ages)),
            men: Array2::zeros((count, model.base.ages())),
            mothers: Array3::zeros((count, 2, ages)),
            own: vec![0.0; ages],
            kid_link: model.kid_link.clone(),
        }
    }

    pub(crate) fn start_year(&mut self) {
        self.women.fill(0.0);
        self.borne.fill(0.0);
        self.by_group.fill(0.0);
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
    pub(crate) fn expose(&mut self, model: &Model<'_>, place: Place, people: &[f64]) {
        let steps = model.steps();
        for (nativity, bins) in people.chunks(people.len() / 2).enumerate() {
            let (by_age, bins) = if place.sex == Sex::Male.index() {
                (self.men.at_mut([place.who]), bins)
            } else {
                let first_bin = model.fertility.first_age * steps;
                (self.mothers.at_mut([place.who, nativity]), &bins[first_bin..])
            };
            if steps == 1 {
                add_scaled(by_age, 0.5, bins);
            } else {
                izip!(by_age, bins.chunks(steps)).for_each(|(mean, bins)| *mean += 0.5 * sum(bins));
            }
        }
    }

    /// Births are each age's rate times the women of that age in mid-step.
    #[inline(always)]
    pub(crate) fn bear(&mut self, model: &Model<'_>, now: Moment, dials: &Dials) {
        let fertility = &model.fertility;
        let by_mother = model.params.sex_ratio_of == Parent::Mother;
        let factor = model.birth_season[now.step] * dials.fertility;

        for (who, nativity) in iproduct!(0..model.race_origins(), Nativity::ALL) {
            let own = [who, nativity.index()];
            let mothers = self.mothers.at(own);
            add_scaled(self.women.at_mut(own), 1.0 / model.steps() as f64, mothers);
            self.own.fill(0.0);
            for (group, share) in fertility.groups.of(who, nativity) {
                let (rates, by_group) =
                    (fertility.rates.at([now.year, group]), self.by_group.at_mut([group]));
                for (own, by_group, women, rate) in izip!(&mut self.own, by_group, mothers, rates) {
                    let births = factor * share * women * rate;
                    *own += births;
                    *by_group += births;
                }
            }
            add(self.borne.at_mut(own), &self.own);
            // Where the child's own race picks the sex ratio, all births pass as boys until then.
            let boys = if by_mother { fertility.boys[own] } else { 1.0 };
            add_scaled(self.by_mother.at_mut([Sex::Male.index(), who]), boys, &self.own);
            add_scaled(self.by_mother.at_mut([Sex::Female.index(), who]), 1.0 - boys, &self.own);
        }
        self.assign(model, by_mother);
    }

    fn assign(&mut self, model: &Model<'_>, by_mother: bool) {
        let fertility = &model.fertility;
        for (sex, births) in
            self.by_mother.outer_iter().enumerate().take(if by_mother { 2 } else { 1 })
        {
            let children = self.children.at_mut([sex]);
            match &mut self.kid_link {
                Some(kid_link) => {
                    kid_link.assign(births, fertility.first_age, self.men.view(), children)
                }
                None => izip!(children, births.outer_iter())
                    .for_each(|(born, by_age)| *born = by_age.sum()),
            }
        }
        if !by_mother {
            for (mut by_sex, boys) in
                izip!(self.children.columns_mut(), fertility.boys.column(Nativity::Native.index()))
            {
                (by_sex[0], by_sex[1]) = (by_sex[0] * boys, by_sex[0] * (1.0 - boys));
            }
        }
    }
}
