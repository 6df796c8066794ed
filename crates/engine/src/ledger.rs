//! The components of change, booked as they happen.

use ndarray::Array1;

use crate::lanes::{Lanes, aligned_zeros, lanes_mut, padded};
use crate::model::{Model, STATUSES};
use crate::vectors::ByAge;

/// The components of change.
#[derive(Clone, Copy)]
pub enum Flow {
    /// Births, in the child's group.
    Births,
    /// Deaths.
    Deaths,
    /// The foreign born who arrive.
    Immigrants,
    /// The foreign born who leave.
    Emigrants,
    /// Natives who arrive less those who leave.
    NativeNet,
}

/// The number of [`Flow`]s.
pub const FLOWS: usize = 5;

/// How finely events are booked.
#[derive(Clone)]
pub struct Accounts {
    /// Each group's account. Groups that will only be summed can share one.
    pub of_group: Vec<usize>,
    /// Whether the foreign born are also booked by years since entry.
    pub by_years_since_entry: bool,
}

/// The year's events so far, by the bin that each cohort will have reached when it ends.
pub(crate) struct Ledger {
    /// By account, flow and bin.
    events: Array1<f64>,
    length: usize,
    headings: usize,
    pub(crate) accounts: Accounts,
    /// People who were due to leave but were not there to, by bin.
    pub(crate) shortfall: Array1<f64>,
}

/// One account's events, lined up with the bins of the present step.
pub(crate) struct Account<'a> {
    pub(crate) flows: [&'a mut [Lanes]; FLOWS],
    pub(crate) shortfall: &'a mut [Lanes],
}

/// Which of a group's and sex's accounts.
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
    pub(crate) group: usize,
    pub(crate) sex: usize,
    pub(crate) steps_left: usize,
}

impl Ledger {
    pub(crate) fn new(model: &Model, accounts: Accounts) -> Self {
        let headings = match model.foreign_born {
            None => 1,
            Some(_) => 1 + if accounts.by_years_since_entry { STATUSES } else { 1 },
        };
        let count = accounts.of_group.iter().max().map_or(0, |last| last + 1) * 2 * headings;
        let length = padded(model.bins()) + padded(model.steps() - 1);
        Self {
            events: aligned_zeros(count * FLOWS * length),
            length,
            headings,
            accounts,
            shortfall: aligned_zeros(padded(model.bins())),
        }
    }

    pub(crate) fn start_year(&mut self) {
        self.events.fill(0.0);
        self.shortfall.fill(0.0);
    }

    #[inline(always)]
    fn start(&self, account: usize, sex: usize, heading: Heading) -> usize {
        let heading = match heading {
            Heading::ForeignBorn => self.headings - 1,
            Heading::Status(status) => status,
        };
        ((2 * account + sex) * self.headings + heading) * FLOWS * self.length
    }

    /// The events of one account, by flow.
    #[inline(always)]
    pub(crate) fn events(
        &self,
        account: usize,
        sex: usize,
        heading: Heading,
    ) -> impl Iterator<Item = &[f64]> {
        self.events.at([])[self.start(account, sex, heading)..].chunks(self.length).take(FLOWS)
    }

    #[inline(always)]
    pub(crate) fn account(&mut self, place: Place, heading: Heading) -> Account<'_> {
        let start = self.start(self.accounts.of_group[place.group], place.sex, heading);
        let mut flows = self.events.at_mut([])[start..].chunks_mut(self.length);
        let mut next = || lanes_mut(&mut flows.next().unwrap_or_default()[place.steps_left..]);
        Account {
            flows: [next(), next(), next(), next(), next()],
            shortfall: lanes_mut(self.shortfall.at_mut([])),
        }
    }
}
