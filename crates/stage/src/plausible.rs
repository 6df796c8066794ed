//! The last net: notes on estimates that no real population shows, whatever misled them.

use std::fmt::Display;
use std::ops::RangeInclusive;

use itertools::Itertools;

use crate::Outputs;

/// The total fertility rates that nearly all populations have had.
pub const USUAL_FERTILITY: RangeInclusive<f64> = 0.7..=8.0;
/// With fewer events or people than this, a year may differ from the next by chance.
const FEW: f64 = 500.0;
/// A year is suspect if it is this many times the next, or the next this many times it.
const JUMP: f64 = 4.0 / 3.0;

const CHECK: &str = "check that the inputs cover the same people and years, each once";

/// Notes the first of some `estimates` of a `measure`, each with whose it is, that is not `usual`.
pub fn note_unusual(
    outputs: &mut Outputs,
    measure: impl Display,
    usual: RangeInclusive<f64>,
    estimates: impl Iterator<Item = (String, f64)>,
) {
    let mut odd = estimates.filter(|(_, value)| !usual.contains(value));
    if let Some((whose, value)) = odd.next() {
        let (low, high, more) = (usual.start(), usual.end(), and_more(odd.count()));
        outputs.note(format!(
            "{measure} is {value:.2} for {whose}{more}, outside the {low} to {high} of nearly all \
             known populations; {CHECK}"
        ));
    }
}

/// Notes the first year in which one of some `series` of counts, each with whose it is and a
/// count for each of the `years`, is a third away from the year before.
pub fn note_jumps(
    outputs: &mut Outputs,
    counted: &str,
    years: &[i32],
    series: impl Iterator<Item = (String, Vec<f64>)>,
) {
    let jumps = series.flat_map(|(whose, counts)| {
        let pairs = years.iter().zip(counts).tuple_windows();
        let jumped = pairs.filter(|&((_, before), (_, after))| {
            before.max(after) >= FEW && before.max(after) > JUMP * before.min(after)
        });
        jumped.map(move |((from, before), (to, after))| {
            format!("{counted} of {whose} go from {before:.0} in {from} to {after:.0} in {to}")
        })
    });
    let mut jumps = jumps.collect_vec().into_iter();
    if let Some(first) = jumps.next() {
        outputs.note(format!(
            "{first}{}, a change of a third or more; {CHECK}",
            and_more(jumps.len())
        ));
    }
}

fn and_more(count: usize) -> String {
    if count == 0 { String::new() } else { format!(" (and {count} more)") }
}
