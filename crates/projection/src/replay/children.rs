//! Children's races without Kid Link: each year's mothers have the children that they had with it.

use std::sync::{Arc, Mutex, PoisonError};

use demography::raking::scale_to;
use engine::vectors::{ByAge, add_scaled};
use engine::{ChildGroup, Parents};
use itertools::izip;
use ndarray::Array3;

use crate::projector::Projector;

/// The series' own rule; and, once it has run, each year's share of each merged group's births
/// that went to each. Separate areas have no Kid Link, and so nothing to record.
pub(super) fn recording(
    projector: &Projector,
    merged_into: &[usize],
) -> (ChildGroup, impl FnOnce() -> Array3<f64> + use<>) {
    let is_one = projector.people.areas.len() == 1;
    let count = merged_into.iter().max().filter(|_| is_one).map_or(0, |last| last + 1);
    let years = (projector.first_year..=projector.params.last_year).count();
    let all = Arc::new(Mutex::new(Array3::zeros((years, count, count))));
    let (mut rule, merged_into, kept) =
        (projector.child_group(), merged_into.to_vec(), all.clone());
    let recording = move |parents: Parents<'_>, children: &mut [f64]| {
        let mut all = kept.lock().unwrap_or_else(PoisonError::into_inner);
        for group in 0..count {
            let (mut births, mut of_group) = (parents.births.to_owned(), vec![0.0; children.len()]);
            for (mut births, _) in
                izip!(births.outer_iter_mut(), &merged_into).filter(|&(_, merged)| *merged != group)
            {
                births.fill(0.0);
            }
            rule(
                Parents { births: births.view(), men: parents.men.view(), ..parents },
                &mut of_group,
            );
            izip!(of_group, &merged_into)
                .for_each(|(born, &child)| all[[parents.year, group, child]] += born);
        }
        rule(parents, children);
    };
    let shares = move || {
        let mut all: Array3<f64> = all.lock().unwrap_or_else(PoisonError::into_inner).clone();
        for (row, mut children) in all.rows_mut().into_iter().enumerate() {
            if children.sum() == 0.0 {
                children[row % count] = 1.0;
            }
            scale_to(children, 1.0);
        }
        all
    };
    (Box::new(recording), shares)
}

pub(super) fn as_recorded(shares: Arc<Array3<f64>>) -> ChildGroup {
    Box::new(move |parents, children| {
        for (group, births) in parents.births.outer_iter().enumerate() {
            add_scaled(children, births.sum(), shares.at([parents.year, group]));
        }
    })
}
