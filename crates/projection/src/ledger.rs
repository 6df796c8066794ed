//! The components of change, booked as they happen.

use ndarray::Array1;
use stage::STATUSES;

use crate::kind::Detail;
use crate::lanes::{Lanes, aligned_zeros, lanes_mut, padded};
use crate::model::Model;
use crate::vectors::ByAge;

/// The components of change, in the order of their table.
#[derive(Clone, Copy)]
pub(crate) enum Flow {
    Births,
    Deaths,
    Immigrants,
    Emigrants,
    NativeNet,
}

pub(crate) const FLOWS: usize = 5;

/// The year's events so far, by the bin that each cohort will have reached when it ends.
pub(crate) struct Ledger {
    /// By account, flow and bin.
    events: Array1<f64>,
    length: usize,
    /// Where each race-origin is booked. Races that will be summed share an account.
    who: Vec<usize>,
    /// Whether the foreign born are also booked by years since entry.
    pub(crate) is_itemised: bool,
    /// People who were due to leave but were not there to, by bin.
    pub(crate) shortfall: Array1<f64>,
}

/// One account's events, lined up with the bins of the present step.
pub(crate) struct Account<'a> {
    pub(crate) flows: [&'a mut [Lanes]; FLOWS],
    pub(crate) shortfall: &'a mut [Lanes],
}

/// Which of a race-origin's and sex's accounts.
#[derive(Clone, Copy)]
pub(crate) enum Heading {
    /// Natives, who are status 0, or those who will end the year so long after their entry.
    Status(usize),
    ForeignBorn,
}

impl Heading {
    pub(crate) const NATIVES: Self = Self::Status(0);
}

/// Whose step is being taken, and when.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) who: usize,
    pub(crate) sex: usize,
    pub(crate) steps_left: usize,
}

fn headings(is_itemised: bool) -> usize {
    1 + if is_itemised { STATUSES } else { 1 }
}

impl Ledger {
    pub(crate) fn new(model: &Model<'_>) -> Self {
        let who = model.summed_into(model.params.detail);
        let is_itemised = model.params.detail == Detail::Full;
        let accounts = who.iter().max().map_or(0, |last| last + 1) * 2 * headings(is_itemised);
        let length = padded(model.bins()) + padded(model.steps() - 1);
        Self {
            events: aligned_zeros(accounts * FLOWS * length),
            length,
            who,
            is_itemised,
            shortfall: aligned_zeros(padded(model.bins())),
        }
    }

    pub(crate) fn start_year(&mut self) {
        self.events.fill(0.0);
        self.shortfall.fill(0.0);
    }

    #[inline(always)]
    fn start(&self, who: usize, sex: usize, heading: Heading) -> usize {
        let heading = match heading {
            Heading::ForeignBorn => 0,
            Heading::Status(status) => 1 + status,
        };
        ((2 * who + sex) * headings(self.is_itemised) + heading) * FLOWS * self.length
    }

    /// The events of one account, by flow.
    #[inline(always)]
    pub(crate) fn events(
        &self,
        who: usize,
        sex: usize,
        heading: Heading,
    ) -> impl Iterator<Item = &[f64]> {
        self.events.at([])[self.start(who, sex, heading)..].chunks(self.length).take(FLOWS)
    }

    #[inline(always)]
    pub(crate) fn account(&mut self, place: Place, heading: Heading) -> Account<'_> {
        let start = self.start(self.who[place.who], place.sex, heading);
        let mut flows = self.events.at_mut([])[start..].chunks_mut(self.length);
        let mut next = || lanes_mut(&mut flows.next().unwrap_or_default()[place.steps_left..]);
        Account {
            flows: [next(), next(), next(), next(), next()],
            shortfall: lanes_mut(self.shortfall.at_mut([])),
        }
    }
}
