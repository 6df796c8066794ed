//! One step for the people of one group and sex: ageing, death and migration.
//!
//! With `k` steps in a year, each age is `k` bins and each year since entry is `k` rows. Row 0 is
//! natives, row 1 the settled foreign born, and the last row the newest immigrants. A step moves
//! everyone one bin along and every immigrant one row up, so it reads memory straight through.
//! Without nativity there is only row 0.
//!
//! A row starts with [`LEAD`] zeros, and more zeros fill out its last vector.

use demography::SETTLED_YEARS;
use itertools::izip;
use ndarray::Array2;

use crate::fate::{Fate, Fates, Presence, Shares};
use crate::lanes::{LANES, Lanes, aligned_zeros, lanes, lanes_mut, padded, zip_lanes};
use crate::ledger::{Account, Flow, Heading, Ledger, Place};
use crate::model::Model;
use crate::rules::after_net_migration;

pub(crate) const SETTLED_ROW: usize = 1;
pub(crate) const LEAD: usize = LANES;

pub(crate) fn rows(steps: usize) -> usize {
    2 + SETTLED_YEARS * steps
}

/// The status that those in `row` will have when the year ends.
#[inline(always)]
pub(crate) fn status_of(row: usize, steps_left: usize, steps: usize) -> usize {
    let steps_since_entry = rows(steps) - 1 - row + steps_left;
    if row == 0 { 0 } else { 1 + (steps_since_entry / steps).min(SETTLED_YEARS) }
}

/// The people of a row by the bin that they will reach, except those already in the open bin.
#[inline(always)]
fn aged(row: &[f64]) -> &[Lanes] {
    lanes(&row[LEAD - 1..])
}

/// Takes the step, with room to work in.
pub(crate) struct Mover {
    open: usize,
    steps: usize,
    /// Two rows for those who started the step and one for migrants, by the bin that they end in.
    scratch: Array2<f64>,
}

/// The first bin of natives, which waits for the step's births.
#[derive(Clone, Copy, Default)]
pub(crate) struct Infants {
    migrants: f64,
    shares: [Shares; 2],
}

/// The natives who end the step, who die, and who migrate, given the shares of the cohort and of
/// its net migrants.
#[inline(always)]
fn natives_after(
    started: Lanes,
    migrants: Lanes,
    [resident, migrating]: [&Shares; 2],
) -> [Lanes; 3] {
    let [ended, moved] = after_net_migration(started * resident.stay, migrants, migrating.stay);
    [ended, started * resident.die + moved * migrating.die, moved]
}

impl Infants {
    /// The share of the step's births who live to its end.
    pub(crate) fn survival(&self) -> f64 {
        self.shares[0].stay.0[0]
    }

    /// Books these births, and returns the infants who end the step.
    #[inline(always)]
    pub(crate) fn add(&self, born: f64, account: Account<'_>) -> f64 {
        let [ended, died, moved] =
            natives_after(born.into(), self.migrants.into(), self.shares.each_ref())
                .map(|all| all.0[0]);
        for (flow, people) in [(Flow::Births, born), (Flow::Deaths, died), (Flow::NativeNet, moved)]
        {
            account.flows[flow as usize][0].0[0] += people;
        }
        account.shortfall[0].0[0] += moved - self.migrants;
        ended
    }
}

impl Mover {
    pub(crate) fn new(model: &Model) -> Self {
        let scratch = aligned_zeros((3, padded(model.bins())));
        Self { open: model.bins() - 1, steps: model.steps(), scratch }
    }

    #[inline(always)]
    fn scratch(&mut self) -> [&mut [f64]; 3] {
        let width = self.scratch.ncols();
        let (first, rest) = self.scratch.as_slice_mut().unwrap_or_default().split_at_mut(width);
        let (second, third) = rest.split_at_mut(width);
        [first, second, third]
    }

    /// The migrants for the next move, by bin.
    #[inline(always)]
    pub(crate) fn migrants(&mut self) -> &mut [f64] {
        let [.., migrants] = self.scratch();
        migrants
    }

    /// Moves the `row` of natives, leaving its first bin empty, and copies it to `stayers`.
    #[inline(always)]
    pub(crate) fn move_natives(
        &mut self,
        row: &mut [f64],
        stayers: &mut [f64],
        fates: &Fates,
        account: Account<'_>,
    ) -> Infants {
        let open = self.open;
        let [started, _, migrants] = self.scratch();
        let (resident, migrating) = (&fates.natives.shares, &fates.native_migrants.shares);
        let infants = Infants {
            migrants: std::mem::take(&mut migrants[0]),
            shares: [resident[0], migrating[0]],
        };
        copy_aged(started, row, open);

        let [_, deaths, _, _, net] = account.flows;
        let before = izip!(lanes(started), lanes(migrants), resident, migrating);
        let after =
            izip!(lanes_mut(&mut row[LEAD..]), lanes_mut(stayers), deaths, net, account.shortfall);
        for ((&started, &migrants, resident, migrating), (row, stayers, deaths, net, shortfall)) in
            zip_lanes!(before, after)
        {
            let [ended, died, moved] = natives_after(started, migrants, [resident, migrating]);
            (*row, *stayers) = (ended, ended);
            *deaths += died;
            *net += moved;
            *shortfall += moved - migrants;
        }
        infants
    }

    /// The natives whom [`Self::move_natives`] has just moved, without their migrants.
    #[inline(always)]
    pub(crate) fn survivors(&mut self, fates: &Fates) -> &[f64] {
        let [started, survivors, _] = self.scratch();
        zip_lanes!(lanes_mut(survivors), lanes(started), &fates.natives.shares)
            .for_each(|(survivors, &started, shares)| *survivors = started * shares.stay);
        survivors
    }

    /// Moves the `rows` of the foreign born up by one, puts the migrants in the last, and sums
    /// them all in `stayers`.
    #[inline(always)]
    pub(crate) fn move_foreign_born(
        &mut self,
        rows: &mut [f64],
        stayers: &mut [f64],
        fates: &Fates,
        account: Account<'_>,
    ) {
        let (open, length) = (self.open, LEAD + stayers.len());
        let [settled, recent, migrants] = self.scratch();
        let (first, rest) = rows.split_at_mut(length);
        zip_lanes!(lanes_mut(settled), aged(first), aged(rest))
            .for_each(|(both, &first, &second)| *both = first + second);
        settled[open] += first[LEAD + open] + rest[LEAD + open];
        let last = move_recent(rest, recent, &fates.recent, open);

        let [_, deaths, immigrants, emigrants, _] = account.flows;
        let people = izip!(lanes(settled), lanes(recent), lanes(migrants));
        let shares = izip!(&fates.earlier.shares, &fates.recent.shares, &fates.immigrants.shares);
        let rows =
            izip!(lanes_mut(&mut first[LEAD..]), lanes_mut(&mut last[LEAD..]), lanes_mut(stayers));
        for (people, shares, (first, last, stayers), deaths, immigrants, emigrants) in
            zip_lanes!(people, shares, rows, deaths, immigrants, emigrants)
        {
            let parts = |share: fn(&Shares) -> Lanes| {
                [
                    *people.0 * share(shares.0),
                    *people.1 * share(shares.1),
                    *people.2 * share(shares.2),
                ]
            };
            let total = |[settled, recent, arrived]: [Lanes; 3]| settled + recent + arrived;
            let (stayed, arrived) = (parts(|shares| shares.stay), *people.2);
            let (died, left) = (parts(|shares| shares.die), parts(|shares| shares.leave));
            (*first, *last, *stayers) = (stayed[0], stayed[2], total(stayed));
            *deaths += total(died);
            *emigrants += total(left);
            *immigrants += arrived;
        }
        for (people, fate) in
            [(settled, &fates.earlier), (recent, &fates.recent), (migrants, &fates.immigrants)]
        {
            let from = fate.before_shortfall;
            zip_lanes!(
                &mut account.shortfall[from..],
                &lanes(people)[from..],
                &fate.shares[from..]
            )
            .for_each(|(sum, &people, shares)| *sum += people * shares.shortfall);
        }
    }

    /// Books by years since entry what [`Self::move_foreign_born`] is about to do to these `rows`.
    pub(crate) fn itemise(
        &mut self,
        rows: &[f64],
        fates: &Fates,
        ledger: &mut Ledger,
        place: Place,
    ) {
        let (open, steps) = (self.open, self.steps);
        let [started, _, migrants] = self.scratch();
        let mut book = |people: &[f64], row: usize, fate: &Fate, who: Presence| {
            let heading = Heading::Status(status_of(row, place.steps_left, steps));
            let [_, deaths, immigrants, emigrants, _] = ledger.account(place, heading).flows;
            for (&people, shares, deaths, immigrants, emigrants) in
                zip_lanes!(lanes(people), &fate.shares, deaths, immigrants, emigrants)
            {
                *deaths += people * shares.die;
                *emigrants += people * shares.leave;
                if who == Presence::Arriving {
                    *immigrants += people;
                }
            }
        };
        for (from, row) in izip!(SETTLED_ROW.., rows.chunks(LEAD + started.len())) {
            copy_aged(started, row, open);
            let to = SETTLED_ROW.max(from - 1);
            book(
                started,
                to,
                if to == SETTLED_ROW { &fates.earlier } else { &fates.recent },
                Presence::Resident,
            );
        }
        book(migrants, self::rows(steps) - 1, &fates.immigrants, Presence::Arriving);
    }
}

#[inline(always)]
fn copy_aged(started: &mut [f64], row: &[f64], open: usize) {
    lanes_mut(started).copy_from_slice(aged(row));
    started[open] += row[LEAD + open];
}

/// Moves all but the first of `rows` up by one, sums them in `started`, and returns the last row.
#[inline(always)]
fn move_recent<'a>(
    rows: &'a mut [f64],
    started: &mut [f64],
    fate: &Fate,
    open: usize,
) -> &'a mut [f64] {
    let (shares, length) = (&fate.shares[..], LEAD + started.len());
    let open_stay = shares[open / LANES].stay.0[open % LANES];
    started.fill(0.0);
    let (mut to, rest) = rows.split_at_mut(length);
    for from in rest.chunks_exact_mut(length) {
        for (to, started, &from, shares) in
            zip_lanes!(lanes_mut(&mut to[LEAD..]), lanes_mut(started), aged(from), shares)
        {
            let stayed = from * shares.stay;
            *started += from;
            *to = stayed;
        }
        started[open] += from[LEAD + open];
        to[LEAD + open] += from[LEAD + open] * open_stay;
        to = from;
    }
    to
}
