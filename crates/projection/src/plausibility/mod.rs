//! Warns of values that real populations do not show. They are mostly inputs that were misread.

mod base;
mod findings;
mod ranges;
mod rates;

use itertools::Itertools;
use stage::Outputs;
use tables::Table;

use self::findings::{Findings, Subject};
use self::ranges::{LEAST_MIGRATION_RATE, LIFE_EXPECTANCY, NET_MIGRATION_RATE, TOTAL_FERTILITY};
use crate::projector::Projector;
use crate::targets::is_set;

/// A population with fewer ages than this is a worked example, and no real one.
const FEWEST_AGES: usize = 10;

const ASSUMED: &str = "Check the targets under `assume`";

/// Checks a projection's inputs, and the `indicators` that it gave.
pub(crate) fn check(projector: &Projector, indicators: &Table, outputs: &mut Outputs) {
    if projector.model.ages() < FEWEST_AGES {
        return;
    }
    let has_target = |names: &[&str]| names.iter().any(|name| is_set(&projector.targets, name));
    let of_fertility = has_target(&["total_fertility", "net_reproduction"]);
    let of_mortality =
        has_target(&["life_expectancy", "male_life_expectancy", "female_life_expectancy"]);

    let mut findings = Findings::default();
    base::check(projector, &mut findings);
    rates::check_fertility(projector, !of_fertility, &mut findings);
    rates::check_mortality(projector, !of_mortality, &mut findings);
    // Where a target sets the level, the given rates are only a pattern, and the results count.
    let groups = indicators.words("group");
    let totals = indicators.rows().step_by(groups.len());
    for (range, column, is_targeted) in [
        (&TOTAL_FERTILITY, "total_fertility", of_fertility),
        (&LIFE_EXPECTANCY, "life_expectancy", of_mortality),
    ] {
        let range = range.with_cause(ASSUMED);
        for row in totals.clone().filter(|_| is_targeted) {
            findings.check(&range, Subject::new("", row.integer("year")), row.number(column));
        }
    }
    check_migration(projector, indicators, &groups, &mut findings);
    findings.write(outputs);
}

/// The `indicators` are by year and then by these `groups`, of which the areas are the last.
fn check_migration(
    projector: &Projector,
    indicators: &Table,
    groups: &[String],
    findings: &mut Findings,
) {
    /// So few migrants can be a large share of a village.
    const FEWEST_MIGRANTS: f64 = 25.0;
    let [people, migrants] =
        ["population", "net_migration"].map(|column| indicators.numbers(column));
    let areas = &projector.people.areas;
    let positions =
        if areas.columns.is_empty() { 0..1 } else { groups.len() - areas.len()..groups.len() };
    let years = (projector.base_year + 1..=projector.params.last_year).zip(1..).collect_vec();
    let assume = &projector.params.assume;
    let is_assumed = is_set(&projector.targets, "net_migration")
        || !assume.extra_emigrants.is_empty()
        || assume.replacement_migration.is_some();
    let range =
        if is_assumed { NET_MIGRATION_RATE.with_cause(ASSUMED) } else { NET_MIGRATION_RATE };
    let mut moved = vec![0.0; years.len()];
    for position in positions {
        let name = if areas.columns.is_empty() { "" } else { &groups[position] };
        for (&(year, step), moved) in years.iter().zip(&mut moved) {
            let row = step * groups.len() + position;
            *moved += migrants[row].abs();
            if migrants[row].abs() >= FEWEST_MIGRANTS {
                let rate = 1000.0 * migrants[row] / people[row - groups.len()];
                findings.check(&range, Subject::new(name, year), rate);
            }
        }
    }
    let most = moved.into_iter().fold(0.0, f64::max);
    if !is_assumed && most > 0.0 && 1000.0 * most / people[0] < LEAST_MIGRATION_RATE {
        let cause = "The migrants may be in thousands, or a rate, while the base population is in \
            persons; if so, convert them with `multiply`";
        findings.add(cause, Subject::new("", projector.base_year + 1), || {
            let what = format!("net migration is {:.1}", migrants[groups.len()]);
            [what, format!(", and stays near 0 in a population of {:.0}", people[0])]
        });
    }
}
