//! One year's migrants, summed over the groups that the papers print.

use demography::Sex;
use tables::{Row, Table};

/// The columns of `components` in a measure, each with its sign.
pub(super) type Flow = &'static [(&'static str, f64)];

pub(super) const IMMIGRANTS: Flow = &[("immigrants", 1.0)];
pub(super) const NET_MIGRATION: Flow =
    &[("immigrants", 1.0), ("emigrants", -1.0), ("native_net_migration", 1.0)];

/// The flow that a measure names.
pub(super) fn named(measure: &str) -> Option<Flow> {
    Some(match measure {
        "immigrants" => IMMIGRANTS,
        "emigrants" => &[("emigrants", 1.0)],
        "outflow" => &[("emigrants", 1.0), ("native_net_migration", -1.0)],
        "native_net_migration" => &[("native_net_migration", 1.0)],
        "net_migration" => NET_MIGRATION,
        _ => return None,
    })
}

/// A `flow` in some rows of `components` or `totals`, or `None` if none is of that `group` and `sex`.
pub(super) fn sum(rows: &Table, flow: Flow, group: &str, sex: Option<Sex>) -> Option<f64> {
    let chosen = rows
        .rows()
        .filter(|&row| is_in(row, group) && sex.is_none_or(|sex| row.text("sex") == sex.word()));
    let net = |row: Row<'_>| flow.iter().map(|(column, sign)| sign * row.number(column)).sum();
    chosen.map(net).reduce(|sum: f64, value| sum + value)
}

fn is_in(row: Row<'_>, group: &str) -> bool {
    if group == "total" {
        return true;
    }
    let (race, origin) = (row.text("race"), row.text("origin"));
    match group.strip_prefix(origin).and_then(|rest| rest.strip_prefix('_')) {
        Some("other") => !["white", "black", "asian", "api"].contains(&race),
        Some(of_origin) => of_origin == race,
        None => [race, origin, row.text("nativity")].contains(&group),
    }
}

#[cfg(test)]
mod tests {
    use stage::columns::{NATIVITY, ORIGIN, RACE, SEX, people};
    use tables::Schema;

    use super::*;

    #[test]
    fn a_group_is_a_race_an_origin_or_both() {
        const ROWS: Schema = Schema {
            about: "Immigrants",
            columns: &[RACE, ORIGIN, SEX, NATIVITY, people("immigrants", "immigrants")],
        };
        let rows = "race,origin,sex,nativity,immigrants
white,hispanic,male,foreign_born,1
white,non_hispanic,male,foreign_born,2
nhpi,non_hispanic,female,foreign_born,4
nhpi,hispanic,female,foreign_born,8";
        let rows =
            tables::read(vec![("a".into(), rows.into())], &ROWS, &Default::default()).unwrap();
        let groups =
            ["total", "white", "hispanic", "non_hispanic_white", "non_hispanic_other", "whites"];
        assert_eq!(
            groups.map(|group| sum(&rows, IMMIGRANTS, group, None)),
            [Some(15.0), Some(3.0), Some(9.0), Some(2.0), Some(4.0), None]
        );
        assert_eq!(sum(&rows, IMMIGRANTS, "hispanic", Some(Sex::Female)), Some(8.0));
    }
}
