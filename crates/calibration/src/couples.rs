//! Who has children with whom, in a national sample of birth records.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use ndarray::{Array1, Array2, ArrayView2, s};

use crate::Result;
use crate::kinds::missing;
use crate::published::CLASSES;

const SAMPLE: &str = "nchs-records/Nat2021us_small_30000.zip";

/// Births to residents.
pub(crate) struct Couples {
    /// By the mother's class and the father's.
    pub(crate) known: Array2<f64>,
    /// Those whose record does not give the father's class, by the mother's.
    pub(crate) lone: Array1<f64>,
}

impl Couples {
    pub(crate) fn read(data: &Path) -> Result<Self> {
        let path = data.join(SAMPLE);
        let mut archive = zip::ZipArchive::new(File::open(&path).map_err(missing(&path))?)?;
        let (mut known, mut lone) = (Array2::zeros((CLASSES, CLASSES)), Array1::zeros(CLASSES));
        for record in BufReader::new(archive.by_index(0)?).split(b'\n') {
            match parents(&record?) {
                Some((mother, Some(father))) => known[[mother, father]] += 1.0,
                Some((mother, None)) => lone[mother] += 1.0,
                None => {}
            }
        }
        if known.sum() == 0.0 {
            return Err(format!("{} has no birth records of 2014 or later", path.display()).into());
        }
        Ok(Self { known, lone })
    }
}

/// The share of the `births` to mothers of a published `race` whose father is of it too.
pub(crate) fn same_race(births: ArrayView2<'_, f64>, race: usize) -> f64 {
    let both_origins = 2 * race..2 * race + 2;
    let of_race = births.slice(s![both_origins.clone(), ..]);
    of_race.slice(s![.., both_origins]).sum() / of_race.sum()
}

/// The positions count from 1, as NCHS's layouts do.
fn parents(record: &[u8]) -> Option<(usize, Option<usize>)> {
    let code =
        |position: usize| Some(char::from(*record.get(position - 1)?).to_digit(10)? as usize);
    let class = |race, origin| match (code(race)?, code(origin)?) {
        (race @ 1..=6, origin @ 0..=5) => Some(2 * (race - 1) + usize::from(origin > 0)),
        _ => None,
    };
    code(104).filter(|&residence| residence < 4)?;
    Some((class(107, 115)?, class(153, 160)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_resident_mother_counts_with_or_without_a_father() {
        let record = |codes: &[u8; 5]| {
            let mut record = [b' '; 160];
            [104, 107, 115, 153, 160]
                .iter()
                .zip(codes)
                .for_each(|(at, &code)| record[at - 1] = code);
            super::parents(&record)
        };
        assert_eq!(
            [b"14013", b"44013", b"14093"].map(record),
            [Some((6, Some(1))), None, Some((6, None))]
        );
    }
}
