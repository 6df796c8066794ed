//! A stage's tables on their way to Parquet, whole or a part at a time.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::panic::resume_unwind;
use std::path::PathBuf;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use runner::{Failure, Output, Spool};
use tables::raw::{MOST_WRITTEN_ROWS, ParquetWriter};
use tables::{Schema, Table};

/// So many parts may wait to be written. The engine hands on four at once.
const WAITING: usize = 4;

type Schemas = &'static [(&'static str, &'static Schema)];

/// Takes a table's name, and its next rows.
pub(crate) type Parts = SyncSender<(&'static str, Table)>;

/// Does the `work`, while another thread writes the parts that it sends. The work's failure comes
/// before the writer's.
pub(crate) fn alongside<T>(
    schemas: Schemas,
    scratch: PathBuf,
    work: impl FnOnce(Parts) -> Result<T, Failure>,
) -> Result<(T, BTreeMap<&'static str, Output>), Failure> {
    let (parts, received) = sync_channel(WAITING);
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let mut written = Written { schemas, scratch, open: BTreeMap::new() };
            for (name, part) in received {
                written.check_finite(name, &part)?;
                written.write(name, &part)?;
            }
            written.finish()
        });
        let done = work(parts);
        let written = writer.join().unwrap_or_else(|panic| resume_unwind(panic));
        Ok((done?, written?))
    })
}

struct Written {
    schemas: Schemas,
    scratch: PathBuf,
    /// Each table that has been started, and its rows so far.
    open: BTreeMap<&'static str, (ParquetWriter<Spool>, usize)>,
}

impl Written {
    /// The last guard against publishing NaN. An optional column may have empty cells.
    fn check_finite(&self, name: &str, part: &Table) -> Result<(), Failure> {
        let columns =
            self.schemas.iter().filter(|table| table.0 == name).flat_map(|table| table.1.columns);
        for column in columns.filter(|column| column.unit().is_some() && part.has(column.name)) {
            // Only a table that is written whole may have gaps.
            let may_be_empty = column.optional && !self.open.contains_key(name);
            let is_wrong = |number: &f64| number.is_infinite() | (number.is_nan() & !may_be_empty);
            if part.numbers(column.name).iter().fold(false, |any, number| any | is_wrong(number)) {
                return Err(Failure::BadInput(format!(
                    "{name}: column {} is not finite. Look for an extreme parameter or input",
                    column.name
                )));
            }
        }
        Ok(())
    }

    fn write(&mut self, name: &'static str, part: &Table) -> Result<(), Failure> {
        let (writer, rows) = match self.open.entry(name) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert((
                ParquetWriter::new(Spool::new(&self.scratch), part).map_err(failed(name))?,
                0,
            )),
        };
        *rows += part.len();
        if *rows > MOST_WRITTEN_ROWS {
            return Err(Failure::BadInput(format!(
                "{name}: it passes the limit of {MOST_WRITTEN_ROWS} rows. Ask for fewer years or groups"
            )));
        }
        writer.write(part).map_err(failed(name))
    }

    fn finish(self) -> Result<BTreeMap<&'static str, Output>, Failure> {
        let finish = |(name, (writer, rows)): (_, (ParquetWriter<_>, _))| {
            Ok((name, Output::spooled(writer.finish().map_err(failed(name))?, rows)))
        };
        self.open.into_iter().map(finish).collect()
    }
}

fn failed<E: std::fmt::Display>(name: &str) -> impl Fn(E) -> Failure {
    move |error| Failure::Failed(format!("{name}: {error}"))
}
