//! Whether a file is far from the Bureau's. This needs no target: it finds mistakes, such as swapped
//! groups or series, and does not judge the method.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;
use sources::{BureauFile, FileKind};

use crate::run::unopened;
use crate::{Check, Error, Result, Verdict};

/// In a file of counts, a group is passed over if it has less than this share of the largest.
const SMALLEST_GROUP: f64 = 0.01;

/// The largest error of a group that is allowed, in percent.
const fn limit(kind: FileKind) -> f64 {
    match kind {
        FileKind::A3 | FileKind::A4 => 1.0,
        FileKind::D1 | FileKind::D5 => 5.0,
        FileKind::D4 => 50.0,
        _ => 10.0,
    }
}

/// Each group's absolute errors and published values, added up over its years and ages.
#[derive(Default)]
struct Errors(BTreeMap<String, (f64, f64)>);

impl Errors {
    fn add(&mut self, group: String, cells: impl IntoIterator<Item = (f64, f64)>) {
        let (error, size) = self.0.entry(group).or_default();
        for (ours, published) in cells {
            *error += (ours - published).abs();
            *size += published.abs();
        }
    }

    fn check(&self, path: &Path, limit: f64) -> Check {
        let largest = self.0.values().map(|&(_, size)| size).fold(0.0, f64::max);
        let groups = self.0.iter().filter(|(_, (_, size))| *size >= SMALLEST_GROUP * largest);
        let percents = groups.map(|(group, &(error, size))| {
            (group, if error == 0.0 { 0.0 } else { 100.0 * error / size })
        });
        let name = path.file_name().unwrap_or_default().display();
        let Some((group, percent)) = percents.max_by(|(_, a), (_, b)| a.total_cmp(b)) else {
            let detail = "the two have no row in common".into();
            return Check::new(Verdict::Fail, format!("{name} cannot be compared"), detail);
        };
        let (verdict, how) =
            if percent <= limit { (Verdict::Pass, "near") } else { (Verdict::Fail, "far from") };
        let detail = format!("off by up to {percent:.2}%, for {group}; limit {limit}%");
        Check::new(verdict, format!("{name} is {how} the Bureau's"), detail)
    }
}

/// Compares `ours` with `theirs`, which was read from `path`. A group is all keys but the year.
pub(super) fn check(path: &Path, ours: &BureauFile, theirs: &BureauFile) -> Check {
    let mut errors = Errors::default();
    for (key, published) in theirs.rows() {
        let Some(projected) = ours.row(key) else { continue };
        let codes = ours.kind().keys().iter().zip(key).filter(|(name, _)| **name != "YEAR");
        let group = codes.map(|(name, code)| format!("{name} {code}")).join(", ");
        errors.add(group, projected.iter().copied().zip(published.iter().copied()));
    }
    errors.check(path, limit(ours.kind()))
}

/// The same for the text of a5, which has a column of total fertility rates for each group.
pub(super) fn check_total_fertility(path: &Path, ours: &str) -> Result<Check> {
    let theirs = std::fs::read_to_string(path).map_err(unopened(path))?;
    let (ours, mut errors) = (rates(path, ours)?, Errors::default());
    for (place, published) in rates(path, &theirs)? {
        let projected = ours.get(&place).map(|&projected| (projected, published));
        projected.into_iter().for_each(|cell| errors.add(place.0.clone(), [cell]));
    }
    Ok(errors.check(path, limit(FileKind::A1)))
}

/// The rates in the `text` of a5, by header and year.
fn rates(path: &Path, text: &str) -> Result<BTreeMap<(String, String), f64>> {
    let cells = |line: &str| {
        line.split(',').map(|cell| cell.trim_matches([' ', '"']).to_uppercase()).collect_vec()
    };
    let mut lines = text.lines().map(cells);
    let (headers, mut rates) = (lines.next().unwrap_or_default(), BTreeMap::new());
    for (row, line) in lines.zip(2..) {
        let given =
            headers.iter().zip(&row).skip(1).filter(|(_, cell)| !["", "."].contains(&&cell[..]));
        for (header, cell) in given {
            let rate = cell.parse().map_err(|_| {
                Error::Invalid(format!(
                    "{}:{line}: {header} is `{cell}`, which is not a number. Use the file as it was published",
                    path.display()
                ))
            })?;
            rates.insert((header.clone(), row[0].clone()), rate);
        }
    }
    Ok(rates)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn swapped_groups_are_far_though_their_total_is_right() {
        let file = |first: f64, second: f64| {
            let mut file = BureauFile::new(FileKind::A3, 0);
            file.insert(vec![0, 0, 1, 2030], vec![first]);
            file.insert(vec![0, 0, 2, 2030], vec![second]);
            file
        };
        let against = |ours| check(Path::new("a3.csv"), &ours, &file(80.0, 72.0));
        assert_eq!(against(file(80.4, 72.0)).verdict, Verdict::Pass);
        let swapped = against(file(72.0, 80.0));
        assert_eq!(swapped.verdict, Verdict::Fail);
        assert!(swapped.detail.starts_with("off by up to 11.11%, for NATIVITY 0, SEX 0, GROUP 2"));
        assert_eq!(against(BureauFile::new(FileKind::A3, 0)).verdict, Verdict::Fail);
    }
}
