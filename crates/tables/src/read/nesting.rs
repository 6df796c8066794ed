//! Areas that are sums of other areas, as in a file of a country, its regions and their districts.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::sums::{self, Evidence};
use crate::fault::{Warning, listed};
use crate::{Field, Schema, Table, Type};

/// A warning of the totals among the areas of the sorted `table`, which has people in `column`.
/// `listed_at` gives each row's place in its file.
pub(super) fn warning(
    table: &Table,
    schema: &Schema,
    column: &str,
    listed_at: &[usize],
) -> Option<Warning> {
    let names = schema.columns.iter().filter(|column| matches!(column.holds, Type::Name));
    let names = names.map(|column| column.name).filter(|name| table.has(name)).collect_vec();
    let grid = |columns: &[&str]| Grid::of(table, (columns, &names), column, listed_at);
    if names.is_empty() {
        return None;
    }
    let areas = grid(&names)?;

    // A total may stand among all the areas, among those of one state, or among the states.
    let mut found = vec![];
    for shared in 0..names.len() {
        let all = Vec::from_iter(0..areas.names.len());
        for alike in all.chunk_by(|&a, &b| areas.names[a][..shared] == areas.names[b][..shared]) {
            found.extend(areas.totals_among(alike));
        }
    }
    for name in names.iter().rev().skip(1) {
        let larger = grid(&[name])?;
        found.extend(larger.totals_among(&Vec::from_iter(0..larger.names.len())));
    }
    let have = match BTreeSet::from_iter(&found).len() {
        0 => return None,
        1 => "has",
        _ => "each have",
    };
    Some(Warning {
        what: format!(
            "{} {have} as many people as several other areas together, so the sum of all areas counts those people twice",
            listed(found.into_iter().unique())
        ),
        fix: "Skip the totals with `drop`, or choose one level with `keep`".into(),
    })
}

/// People by area, and by the keys that do not name areas.
struct Grid {
    names: Vec<Vec<String>>,
    people: Vec<f64>,
    cells: usize,
    /// The first place of each area in its file.
    listed_at: Vec<usize>,
}

impl Grid {
    /// By these `columns`, summed over the rest of the `names`. `None` if it would be mostly empty.
    fn of(
        table: &Table,
        (columns, names): (&[&str], &[&str]),
        count: &str,
        row_places: &[usize],
    ) -> Option<Self> {
        let others = table.fields.iter().filter(|field| !names.contains(&field.name()));
        let others = others.filter_map(Field::keys).collect_vec();
        let cells = others.iter().try_fold(1_usize, |cells, key| cells.checked_mul(key.0.len()))?;
        let (names, area_of) = table.combinations(columns);
        let size = cells.checked_mul(names.len()).filter(|&size| size <= 8 * table.len())?;
        let (mut people, mut listed_at) = (vec![0.0; size], vec![usize::MAX; names.len()]);
        for (row, count) in table.numbers(count).iter().enumerate() {
            let area = area_of[row] as usize;
            let cell = others
                .iter()
                .fold(area, |cell, (levels, codes)| cell * levels.len() + codes[row] as usize);
            people[cell] += count;
            listed_at[area] = listed_at[area].min(row_places[row]);
        }
        Some(Self { names, people, cells, listed_at })
    }

    /// The names of those of the `areas` that are sums of others among them.
    fn totals_among(&self, areas: &[usize]) -> Vec<String> {
        let counts = areas.iter().map(|area| &self.people[area * self.cells..][..self.cells]);
        let listed_at = areas.iter().map(|&area| self.listed_at[area]).collect_vec();
        let totals = sums::totals(&counts.collect_vec(), &listed_at, Evidence::Strong);
        totals.into_iter().map(|at| self.names[areas[at]].join(" / ")).collect()
    }
}
