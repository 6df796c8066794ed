//! What differs between two runs or two tables: the assumptions, then the numbers.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::{EitherOrBoth, Itertools};
use runner::Manifest;
use tables::{Cell, Field, Table, Unit};

use crate::compare::series::{indicator, key_indicators, shared_years};
use crate::listing::grouped;
use crate::run::{ENGINE, named_bytes};
use crate::{Format, Listing, Result, Side};

const MOST_CELLS_SHOWN: usize = 8;

/// How far two numbers may be apart and still count as the same.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tolerance {
    /// In the numbers' own unit.
    pub absolute: f64,
    /// As a share of the larger.
    pub relative: f64,
}

/// The differences as text, and whether any number differs by more than `tolerance`.
pub fn diff_runs(a: &Side<'_>, b: &Side<'_>, tolerance: Tolerance) -> Result<(String, bool)> {
    let [from, to] = [a, b].map(|side| match &side.engine().series {
        Some(series) if !side.label.ends_with(series) => {
            format!("{} (series {series})", side.label)
        }
        _ => side.label.clone(),
    });
    let mut text = format!("From {from} to {to}\n\nAssumptions\n");
    let changes = assumptions(a, b);
    text += &if changes.is_empty() {
        "  none differ\n".into()
    } else {
        changes.iter().map(|change| format!("  {change}\n")).join("")
    };

    let mut first = None;
    for (old, new) in b.all_stages().filter_map(|new| Some((a.stage(&new.stage)?, new))) {
        let changed = new.tables.iter().filter(|(name, table)| {
            old.tables.get(*name).is_some_and(|own| own.hash != table.hash)
        });
        for (name, _) in changed.filter(|_| first.is_none()).collect_vec() {
            let found =
                compare_tables(&a.run.table(old, name)?, &b.run.table(new, name)?, tolerance);
            first = first.or(found.differs.then(|| (format!("{}/{name}", new.stage), found)));
        }
    }
    let Some((name, found)) = first else {
        return Ok((text + "\nNo number differs by more than the tolerance.\n", false));
    };
    text += &format!("\nThe first table that differs is {name}: {}", found.text);

    let [old, new] = [a, b].map(|side| side.run.table(side.engine(), "indicators"));
    let (old, new) = (old?, new?);
    let (first_year, year) = shared_years([&old, &new]);
    if first_year <= year {
        let mut listing =
            Listing::new([&format!("In {year}"), &a.label, &b.label, "change"]).right_aligned();
        for (column, heading, decimals) in key_indicators([&old, &new]) {
            let [old, new] = [&old, &new]
                .map(|table| indicator(table, "total", year, column).unwrap_or(f64::NAN));
            listing.push(
                [Cell::text(heading)]
                    .into_iter()
                    .chain([old, new, new - old].map(|value| Cell::Text(grouped(value, decimals)))),
            );
        }
        text += &format!("\n{}", listing.render(Format::Table));
    }
    if [a, b].iter().all(|side| side.engine().tables.contains_key("population"))
        && name != format!("{ENGINE}/population")
    {
        let [old, new] = [a, b].map(|side| side.run.table(side.engine(), "population"));
        text += &format!("\nPopulation: {}", compare_tables(&old?, &new?, tolerance).text);
    }
    Ok((text, true))
}

/// What the user changed: stages, parameters and files, but not what followed from them.
fn assumptions(a: &Side<'_>, b: &Side<'_>) -> Vec<String> {
    let own = |side: &Side<'_>, manifest: &Manifest| {
        let mut recipe = manifest.recipe.clone();
        if manifest.recipe.kind == crate::bounds::KIND {
            recipe.params[ENGINE].take();
            recipe.inputs.retain(|name, _| !side.engine().recipe.inputs.contains_key(name));
        }
        let feeders = side.graph.feeders(manifest);
        for (name, input) in recipe.inputs.iter_mut().filter(|(_, input)| input.from_stages) {
            // Under any series' name, it is the same stage's table.
            let tables = feeders.iter().filter(|(link, _)| link.input == *name);
            input.from =
                tables.map(|(link, feeder)| format!("{}/{}", feeder.stage, link.table)).collect();
            input.hashes.clear();
        }
        recipe
    };
    // That only one has intervals is no difference in what they assume.
    let is_shared = |own: &Manifest| !b.after.contains(own) || a.stage(&own.stage).is_some();
    let mut changes = vec![];
    for new in b.all_stages().filter(|own| is_shared(own)) {
        let Some(old) = a.stage(&new.stage) else {
            changes.push(format!("{}: only in {}", new.stage, b.label));
            continue;
        };
        let (before, after) = (own(a, old), own(b, new));
        let rewired = after.inputs.iter().filter_map(|(name, input)| {
            let was = before
                .inputs
                .get(name)
                .filter(|was| was.from_stages && input.from_stages && was.from != input.from)?;
            Some(format!("input {name} {} → {}", was.from.join(", "), input.from.join(", ")))
        });
        let own_changes = after.changes_from(&before).into_iter().chain(rewired);
        changes.extend(own_changes.map(|change| format!("{}: {change}", new.stage)));
    }
    changes.extend(
        a.stages
            .iter()
            .filter(|old| b.stage(&old.stage).is_none())
            .map(|old| format!("{}: only in {}", old.stage, a.label)),
    );
    changes
}

/// The same for two Parquet files.
pub fn diff_files(a: &Path, b: &Path, tolerance: Tolerance) -> Result<(String, bool)> {
    let [old, new] = [a, b].map(|path| {
        named_bytes(path).and_then(|(name, bytes)| Ok(Table::from_parquet(&name, bytes)?))
    });
    let found = compare_tables(&old?, &new?, tolerance);
    Ok((format!("From {} to {}: {}", a.display(), b.display(), found.text), found.differs))
}

struct Found {
    text: String,
    differs: bool,
}

/// Matches rows on the keys that both tables have. Counts are summed over any other keys.
fn compare_tables(a: &Table, b: &Table, tolerance: Tolerance) -> Found {
    let in_both = |is_key: bool| {
        let alike = move |field: &Field| field.keys().is_some() == is_key;
        a.fields()
            .iter()
            .filter(move |field| alike(field) && b.field(field.name()).is_some_and(alike))
            .map(Field::name)
    };
    let (keys, columns) = (in_both(true).collect_vec(), in_both(false).collect_vec());
    let unshared = a
        .fields()
        .iter()
        .chain(b.fields())
        .map(Field::name)
        .filter(|name| !keys.contains(name) && !columns.contains(name))
        .unique()
        .join(", ");
    let [old, new] = [a, b].map(|table| by_key(table, &keys, &columns));
    let Some((old, new)) = old.zip(new) else {
        return Found {
            text: format!(
                "their rows cannot be matched, as their keys differ ({unshared}) or repeat\n"
            ),
            differs: true,
        };
    };

    let (mut changes, mut alone, mut cells) = (vec![], [0, 0], 0);
    for pair in old.iter().merge_join_by(&new, |old, new| old.0.cmp(new.0)) {
        let EitherOrBoth::Both((key, old), (_, new)) = pair else {
            alone[usize::from(pair.is_right())] += 1;
            continue;
        };
        cells += columns.len();
        let same = |old: f64, new: f64| {
            (old.is_nan() && new.is_nan())
                || (new - old).abs()
                    <= tolerance.absolute.max(tolerance.relative * old.abs().max(new.abs()))
        };
        changes.extend(
            itertools::izip!(&columns, old, new)
                .filter(|(_, old, new)| !same(**old, **new))
                .map(|(column, &old, &new)| (key, column, old, new)),
        );
    }

    let mut text = format!(
        "{} of {} cells differ",
        grouped(changes.len() as f64, 0),
        grouped(cells as f64, 0)
    );
    if cells == 0 {
        text = "they have no cell in common".into();
    }
    if alone != [0, 0] {
        text += &format!(
            "; {} rows are only in the first and {} only in the second",
            grouped(alone[0].into(), 0),
            grouped(alone[1].into(), 0)
        );
    }
    if !unshared.is_empty() {
        text += &format!("; only one has {unshared}");
    }
    let differs = !changes.is_empty() || alone != [0, 0] || !unshared.is_empty();
    let mut listing = Listing::new(keys.iter().chain(&["column", "from", "to", "change"]));
    for (key, column, old, new) in changes
        .into_iter()
        .k_largest_by(MOST_CELLS_SHOWN, |a, b| (a.3 - a.2).abs().total_cmp(&(b.3 - b.2).abs()))
    {
        listing.push(
            key.iter()
                .chain([&column.to_string()])
                .map(Cell::text)
                .chain([old, new, new - old].map(Cell::from)),
        );
    }
    text += &if listing.rows.is_empty() {
        "\n".into()
    } else {
        format!(". The largest changes:\n{}", listing.render(Format::Table))
    };
    Found { text, differs }
}

/// Each key's values; `None` if a key repeats and a column is not a count.
fn by_key(
    table: &Table,
    keys: &[&str],
    columns: &[&str],
) -> Option<BTreeMap<Vec<String>, Vec<f64>>> {
    let fields = |names: &[&str]| names.iter().filter_map(|name| table.field(name)).collect_vec();
    let (keys, columns) = (fields(keys), fields(columns));
    let can_sum = columns.iter().all(|column| column.unit().is_some_and(Unit::is_count));
    let sums = group_rows(table, &keys).into_values().map(|rows| {
        let values = columns
            .iter()
            .filter_map(|column| column.numbers())
            .map(|numbers| rows.iter().map(|&row| numbers[row]).sum());
        (can_sum || rows.len() == 1).then(|| {
            (keys.iter().map(|key| key.cell(rows[0]).to_string()).collect(), values.collect())
        })
    });
    sums.collect()
}

/// The rows that share each combination of `keys`.
fn group_rows(table: &Table, keys: &[&Field]) -> BTreeMap<Vec<u32>, Vec<usize>> {
    let keys = keys.iter().filter_map(|key| key.keys()).collect_vec();
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for row in 0..table.len() {
        groups.entry(keys.iter().map(|(_, codes)| codes[row]).collect()).or_default().push(row);
    }
    groups
}
