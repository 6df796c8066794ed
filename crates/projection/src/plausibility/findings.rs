//! The values that were out of range, gathered into one warning for each likely cause.

use itertools::Itertools;
use stage::Outputs;

use super::ranges::{PRESENT, Range};

/// Whose a value is, and when.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    /// An area or a group; empty for everyone.
    pub(super) name: &'a str,
    /// Such as `female `, to stand before the measure.
    pub(super) qualifier: &'a str,
    pub(super) year: i32,
}

impl<'a> Subject<'a> {
    pub(super) fn new(name: &'a str, year: i32) -> Self {
        Self { name, qualifier: "", year }
    }
}

/// The first value that has some cause, and the names of all that have it.
struct Finding {
    cause: &'static str,
    sentence: String,
    names: Vec<String>,
}

#[derive(Default)]
pub(super) struct Findings(Vec<Finding>);

impl Findings {
    /// Takes note of a `value` that is out of its `range`. NaN is in every range.
    pub(super) fn check(&mut self, range: &Range, subject: Subject<'_>, value: f64) {
        let Range { measure, low, decimals, .. } = range;
        let high = range.high + range.yearly_rise * f64::from((subject.year - PRESENT).max(0));
        if value < *low || value > high {
            let cause = if value < *low { range.if_low } else { range.if_high };
            let what = || format!("{}{measure} is {value:.decimals$}", subject.qualifier);
            let usual = || {
                format!(
                    ", outside the plausible range of {low} to {}",
                    (high * 10.0).round() / 10.0
                )
            };
            self.add(cause, subject, || [what(), usual()]);
        }
    }

    /// Takes note of a value with this `cause`. The `words` go before and after its subject.
    pub(super) fn add(
        &mut self,
        cause: &'static str,
        subject: Subject<'_>,
        words: impl FnOnce() -> [String; 2],
    ) {
        let Subject { name, year, .. } = subject;
        match self.0.iter_mut().find(|finding| finding.cause == cause) {
            Some(finding) if finding.names.last().is_some_and(|last| last == name) => {}
            Some(finding) => finding.names.push(name.into()),
            None => {
                let [what, why] = words();
                let whose = if name.is_empty() { String::new() } else { format!(" for {name}") };
                let sentence = format!("{what}{whose} in {year}{why}");
                self.0.push(Finding { cause, sentence, names: vec![name.into()] });
            }
        }
    }

    pub(super) fn write(self, outputs: &mut Outputs) {
        const MOST_NAMED: usize = 8;
        for Finding { cause, sentence, names } in self.0 {
            let others =
                names.iter().unique().skip(1).filter(|name| !name.is_empty()).collect_vec();
            let also = match others.split_at(others.len().min(MOST_NAMED)) {
                ([], _) => String::new(),
                (named, []) => format!(" (likewise for {})", named.iter().join(", ")),
                (named, more) => {
                    format!(" (likewise for {} and {} more)", named.iter().join(", "), more.len())
                }
            };
            outputs.warn(format!("{sentence}{also}. {cause}"));
        }
    }
}
