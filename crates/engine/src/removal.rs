//! Emigrants who are given in numbers: a share of some chosen people, which is found by trial.

use crate::cohorts::{LEAD, SETTLED_ROW, status_of};
use crate::lanes::LANES;
use crate::ledger::{Flow, Heading, Ledger, Place};
use crate::model::{Model, Removal};
use crate::rules;

impl Removal {
    /// Takes this `share` from the `rows` of one group and sex, who have ended the step at these
    /// `survival` ratios, and from their sum in `people`. Bins that have no ratio are left alone.
    /// Returns how many left.
    pub(crate) fn take(
        &self,
        share: f64,
        (model, place): (&Model, Place),
        (rows, people): (&mut [f64], &mut [f64]),
        survival: &[f64],
        ledger: &mut Ledger,
    ) -> f64 {
        if share == 0.0 || !self.groups[place.group] || !self.sexes[place.sex] {
            return 0.0;
        }
        let (steps, has_nativity) = (model.steps(), model.foreign_born.is_some());
        let bin_of = |age: usize| {
            if age >= model.ages() {
                model.bins()
            } else {
                (age * steps).saturating_sub(place.steps_left)
            }
        };
        let is_itemised = has_nativity && ledger.accounts.by_years_since_entry;
        let (flow, sign) =
            if has_nativity { (Flow::Emigrants, 1.0) } else { (Flow::NativeNet, -1.0) };
        let mut all = 0.0;
        for (row, cohorts) in
            rows.chunks_mut(LEAD + people.len()).enumerate().skip(usize::from(has_nativity))
        {
            if !self.arrivals[usize::from(row == SETTLED_ROW)] {
                continue;
            }
            let headings = [
                Some(if has_nativity { Heading::ForeignBorn } else { Heading::NATIVES }),
                is_itemised.then(|| Heading::Status(status_of(row, place.steps_left, steps))),
            ];
            for bin in bin_of(self.ages.start)..bin_of(self.ages.end).min(survival.len()) {
                let gone = share * cohorts[LEAD + bin];
                let left = rules::emigrants_behind(gone, survival[bin], model.exposure);
                cohorts[LEAD + bin] -= gone;
                people[bin] = (people[bin] - gone).max(0.0);
                for heading in headings.into_iter().flatten() {
                    let flows = ledger.account(place, heading).flows;
                    flows[flow as usize][bin / LANES].0[bin % LANES] += sign * left;
                    let deaths = &mut flows[Flow::Deaths as usize][bin / LANES].0[bin % LANES];
                    *deaths = (*deaths - (left - gone)).max(0.0);
                }
                all += left;
            }
        }
        all
    }
}
