//! A small made-up country, written in the publishers' own formats. No record is of a real person.
//!
//! [`truth`] holds the rates that generate the records, so that tests can ask the estimators to
//! find them again.

mod census;
mod people;
mod surveys;
mod tables;
pub mod truth;
mod vital;

use std::collections::BTreeMap;
use std::io::{self, Cursor, Write};

use demography::math::{exp, ln};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

/// How the records are drawn.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The seed of the noise; `None` gives every count its expected value, rounded.
    pub seed: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Self { seed: Some(2023) }
    }
}

type Files = BTreeMap<String, Vec<u8>>;

/// The files of the `records` template, by path.
pub fn country(options: &Options) -> io::Result<Files> {
    let mut counter = Counter { noise: options.seed.map(fastrand::Rng::with_seed), carried: 0.0 };
    let country = people::Country::new();
    let mut files = Files::from([
        ("pipeline.yaml".into(), include_bytes!("pipeline.yaml").into()),
        ("README.md".into(), include_bytes!("README.md").into()),
    ]);
    for (records, layouts) in sources::NCHS_LAYOUTS {
        files.insert(format!("layouts/{records}.csv"), layouts.into());
    }
    vital::write(&country, &mut counter, &mut files)?;
    surveys::write(&country, &mut counter, &mut files)?;
    census::write(&country, &mut files);
    tables::write(&mut files);
    Ok(files)
}

/// Turns expected counts into whole ones.
struct Counter {
    noise: Option<fastrand::Rng>,
    /// What rounding has left over so far.
    carried: f64,
}

impl Counter {
    /// A Poisson draw, or without noise the rounded running sum's step.
    fn count(&mut self, expected: f64) -> usize {
        let Some(random) = &mut self.noise else {
            let whole = (expected + self.carried).round().max(0.0);
            self.carried += expected - whole;
            return whole as usize;
        };
        if expected > 50.0 {
            // The sum of twelve uniform draws is near enough to normal.
            let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
            return (expected + normal * expected.sqrt()).round() as usize;
        }
        let mut waited = 0.0;
        let arrivals = std::iter::repeat_with(|| {
            waited -= ln(1.0 - random.f64());
            waited
        });
        arrivals.take_while(|&time| time < expected).count()
    }

    /// True about once in `times`, and never without noise.
    fn once_in(&mut self, times: u32) -> bool {
        self.noise.as_mut().is_some_and(|random| random.u32(..times) == 0)
    }
}

/// A bell curve that is 1 at its `centre`.
fn bell(x: usize, centre: f64, width: f64) -> f64 {
    exp(-0.5 * ((x as f64 - centre) / width).powi(2))
}

/// An archive of one file.
fn zipped(name: &str, content: &[u8]) -> io::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(vec![]));
    archive.start_file(name, SimpleFileOptions::default().compression_level(Some(2)))?;
    archive.write_all(content)?;
    Ok(archive.finish()?.into_inner())
}
