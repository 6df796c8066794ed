//! What gave way to the targets in each year, as a table and in words.

use itertools::{Itertools, izip};
use stage::Outputs;
use stage::columns::{YEAR, number, people};
use tables::{Axis, Column, Schema, Table, Unit};

use crate::components::years_with;
use crate::projector::Projector;
use crate::solver::Met;
use crate::targets::MEASURES;

const fn factor(name: &'static str, about: &'static str) -> Column {
    number(name, Unit::Ratio, about)
}

pub(crate) const ADJUSTMENTS: Schema = Schema {
    about: "How the inputs were changed to meet what is assumed",
    columns: &[
        YEAR.overlapping(),
        factor("fertility_factor", "what fertility rates were multiplied by"),
        factor("male_mortality_factor", "the same for males' force of mortality"),
        factor("female_mortality_factor", "the same for females'"),
        factor("immigration_factor", "the same for immigrants"),
        factor("emigration_factor", "the same for emigration"),
        people("added_immigrants", "immigrants who were added where none were given"),
        people("added_emigrants", "the extra emigrants, and those whom a net target sent away"),
        number(
            "added_net_migrants",
            Unit::NetPeople,
            "net migrants who were added to the given ones",
        ),
    ],
};

/// What each number column changes, in a note's words.
const CHANGED: [&str; 8] = [
    "fertility rates were scaled by",
    "male death rates were scaled by",
    "female death rates were scaled by",
    "immigration gave way: it was scaled by",
    "emigration was scaled by",
    "immigrants like the base's newest were added, since none are given: a year's were",
    "more of the foreign born left, since to stop immigration was not enough: a year's were",
    "net migrants were added to the given ones: a year's were",
];

pub(crate) struct AdjustmentLog<'a> {
    projector: &'a Projector,
    /// By year, a value for each number column.
    rows: Vec<[f64; 8]>,
    /// By year, the emigrants whom a net target sent away.
    sent_away: Vec<f64>,
    years_with: [usize; 7],
    is_held: Vec<bool>,
}

impl<'a> AdjustmentLog<'a> {
    pub(crate) fn new(projector: &'a Projector) -> Self {
        let years = (projector.params.last_year - projector.base_year) as usize;
        Self {
            projector,
            rows: Vec::with_capacity(years),
            sent_away: Vec::with_capacity(years),
            years_with: [0; 7],
            is_held: Vec::with_capacity(years),
        }
    }

    /// Takes how a year's targets were `met`, and the emigrants of each removal.
    pub(crate) fn record(&mut self, met: &Met, removed: &[f64]) {
        let (adjustments, added) =
            (&met.adjustments, removed[self.projector.given_emigrants..].iter().sum());
        let [males, females] = adjustments.mortality;
        self.rows.push([
            adjustments.fertility,
            males,
            females,
            adjustments.immigration,
            adjustments.emigration,
            adjustments.immigrants,
            added,
            adjustments.net_migrants,
        ]);
        self.sent_away.extend(removed.last());
        izip!(&mut self.years_with, met.wanted)
            .for_each(|(years, wanted)| *years += usize::from(wanted.is_some()));
        self.is_held.extend(met.is_held);
    }

    pub(crate) fn write(self, outputs: &mut Outputs) {
        let targets =
            izip!(&MEASURES, self.years_with).map(|(measure, years)| (measure.name, years));
        for (name, years) in targets
            .chain([("replacement_migration", self.is_held.len())])
            .filter(|&(_, years)| years > 0)
        {
            outputs.count(years_with(name), years as f64);
        }
        let unheld = self.is_held.iter().filter(|&&is_held| !is_held).count();
        if unheld > 0 {
            outputs.note_adjustment(format!("to meet a target, immigration stopped, but in {unheld} of {} years the indicator of `replacement_migration` is still not held", self.is_held.len()));
        }

        let schema = self.projector.people.shaped(&ADJUSTMENTS);
        let mut columns = vec![];
        for (at, column, changed) in izip!(0.., &ADJUSTMENTS.columns[1..], CHANGED) {
            if schema.columns.iter().all(|kept| kept.name != column.name) {
                continue;
            }
            let values = self.rows.iter().map(|row| row[at]).collect_vec();
            let (idle, decimals) =
                if column.unit() == Some(Unit::Ratio) { (1.0, 2) } else { (0.0, 0) };
            let by_targets =
                if column.name == "added_emigrants" { &self.sent_away } else { &values };
            if let Some((least, most)) =
                by_targets.iter().filter(|&&value| value != idle).minmax().into_option()
            {
                let range = [least, most]
                    .map(|end| format!("{end:.decimals$}"))
                    .into_iter()
                    .dedup()
                    .join(" to ");
                let natives =
                    column.name == "added_net_migrants" && self.projector.people.has_nativity;
                let changed = if natives {
                    "natives left too, since the foreign born could not make it up: a year's net was"
                } else {
                    changed
                };
                outputs.note_adjustment(format!("to meet a target, {changed} {range}"));
            }
            columns.push(values);
        }
        let year = Axis::years(self.projector.base_year + 1..=self.projector.params.last_year);
        outputs.table("adjustments", Table::grid(schema, &[&year], columns));
    }
}
