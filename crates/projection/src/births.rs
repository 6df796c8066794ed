//! One step's births, and the sex, race and origin of each.

use births_race_assignment::KidLink;
use demography::{Nativity, Sex};
use itertools::{iproduct, izip};
use ndarray::{Array2, Array3, Array4, Zip, s};

use crate::engine::{Dials, Moment};
use crate::kind::Parent;
use crate::model::Model;

#[derive(Clone)]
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
    /// Men in mid-step, by race-origin and age.
    men: Array2<f64>,
    mothers: Vec<f64>,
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
            mothers: vec![0.0; ages],
            kid_link: model.kid_link.clone(),
        }
    }

    pub(crate) fn start_year(&mut self) {
        self.women.fill(0.0);
        self.borne.fill(0.0);
        self.by_group.fill(0.0);
    }

    /// Births are each age's rate times the mean of the women of that age `before` and `after`.
    pub(crate) fn bear(
        &mut self,
        model: &Model<'_>,
        now: Moment,
        dials: &Dials,
        before: &Array4<f64>,
        after: &Array4<f64>,
    ) {
        let (fertility, steps) = (&model.fertility, model.steps());
        let add_mid_step =
            |who: usize, sex: Sex, nativity: Nativity, first_age: usize, by_age: &mut [f64]| {
                let [before, after] = [before, after].map(|people| {
                    &crate::summary::row(people, who, sex.index(), nativity.index())
                        [first_age * steps..]
                });
                if steps == 1 {
                    izip!(by_age, before, after)
                        .for_each(|(sum, before, after)| *sum += (before + after) / 2.0);
                } else {
                    for (sum, before, after) in
                        izip!(by_age, before.chunks(steps), after.chunks(steps))
                    {
                        *sum += before.iter().chain(after).sum::<f64>() / 2.0;
                    }
                }
            };
        let by_mother = model.params.sex_ratio_of == Parent::Mother;
        let factor = model.birth_season[now.step] * dials.fertility;

        self.by_mother.fill(0.0);
        self.men.fill(0.0);
        for (who, nativity) in iproduct!(0..model.race_origins(), Nativity::ALL) {
            add_mid_step(
                who,
                Sex::Male,
                nativity,
                0,
                self.men.row_mut(who).into_slice().unwrap_or_default(),
            );
            self.mothers.fill(0.0);
            add_mid_step(who, Sex::Female, nativity, fertility.first_age, &mut self.mothers);
            let mothers = ndarray::aview1(&self.mothers);
            self.women
                .slice_mut(s![who, nativity.index(), ..])
                .scaled_add(1.0 / steps as f64, &mothers);
            // Where the child's own race picks the sex ratio, all births pass as boys until then.
            let boys = if by_mother { fertility.boys[[who, nativity.index()]] } else { 1.0 };
            for (group, share) in fertility.groups.of(who, nativity) {
                let (male, female) =
                    self.by_mother.multi_slice_mut((s![0, who, ..], s![1, who, ..]));
                Zip::from(mothers)
                    .and(fertility.rates.slice(s![now.year, group, ..]))
                    .and(self.borne.slice_mut(s![who, nativity.index(), ..]))
                    .and(self.by_group.row_mut(group))
                    .and(male)
                    .and(female)
                    .for_each(|women, rate, borne, by_group, male, female| {
                        let births = factor * share * women * rate;
                        *borne += births;
                        *by_group += births;
                        *male += births * boys;
                        *female += births * (1.0 - boys);
                    });
            }
        }

        self.children.fill(0.0);
        for (births, children) in izip!(self.by_mother.outer_iter(), self.children.outer_iter_mut())
            .take(if by_mother { 2 } else { 1 })
        {
            let children = children.into_slice().unwrap_or_default();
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
