//! The base population of each area.

use demography::Sex;
use demography::structure::median_age;
use ndarray::{ArrayView4, Axis as Dim};

use super::findings::{Findings, Subject};
use super::ranges::{MEDIAN_AGE, SEX_RATIO};
use crate::areas::joined;
use crate::projector::Projector;

/// An area with fewer people than this can have any structure.
const FEWEST_PEOPLE: f64 = 500.0;

pub(super) fn check(projector: &Projector, findings: &mut Findings) {
    let Projector { model, people, base_year, .. } = projector;
    let areas = model.base.axis_chunks_iter(Dim(0), people.groups_per_area());
    for (area, names) in areas.zip(&people.areas.names) {
        if area.sum() >= FEWEST_PEOPLE {
            check_people(area, Subject::new(&joined(names), *base_year), findings);
        }
    }
    let everyone = Subject::new("", *base_year);
    check_people(model.base.view(), everyone, findings);

    // An open group that starts by 90 has at least twice the people of the age before it.
    let Some(last) = projector.unmarked_last_age.filter(|last| (20..=90).contains(last)) else {
        return;
    };
    let aged = |age: usize| model.base.index_axis(Dim(3), age).sum();
    let oldest: f64 = (last..model.ages()).map(aged).sum();
    if oldest < 1.2 * aged(last - 1) {
        let cause = "The base population's oldest ages may be missing. If they are not, write the last age like 85+";
        findings.add(cause, everyone, || {
            [
                format!("the last age, {last}, has {oldest:.0} people"),
                ", too few to include everyone older".into(),
            ]
        });
    }
}

/// Checks some `people`, who are by group, sex, status and age.
fn check_people(people: ArrayView4<'_, f64>, subject: Subject<'_>, findings: &mut Findings) {
    let by_sex = people.sum_axis(Dim(2)).sum_axis(Dim(0));
    findings.check(&MEDIAN_AGE, subject, median_age(&by_sex.sum_axis(Dim(0)).to_vec()));
    let sex_ratio = |first: usize, count: usize| {
        let of = |sex: Sex| by_sex.row(sex.index()).iter().skip(first).take(count).sum::<f64>();
        100.0 * of(Sex::Male) / of(Sex::Female)
    };
    findings.check(&SEX_RATIO, subject, sex_ratio(0, usize::MAX));
    // Boys outnumber girls, and old women outnumber old men. Both fail in 0.2% of the UN's years.
    let (children, old) = (sex_ratio(0, 15), sex_ratio(75, usize::MAX));
    if children < 99.0 && old > 120.0 && by_sex.sum() >= 40.0 * FEWEST_PEOPLE {
        findings.add("The sexes may be swapped in the base population", subject, || {
            let what = format!("there are {children:.0} boys per 100 girls, and {old:.0} men per 100 women at 75 and over,");
            [what, ", which is the reverse of the usual pattern".into()]
        });
    }
}
