//! A stage's tables on their way to Parquet, whole or a part at a time.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::PathBuf;

use runner::{Failure, Output, Spool};
use tables::raw::ParquetWriter;
use tables::{Schema, Table};

pub(crate) struct Written {
    schemas: &'static [(&'static str, &'static Schema)],
    scratch: PathBuf,
    /// Each table that has been started, and its rows so far.
    open: BTreeMap<&'static str, (ParquetWriter<Spool>, usize)>,
    /// The first, after which nothing more is written.
    failure: Option<Failure>,
}

impl Written {
    pub(crate) fn new(
        schemas: &'static [(&'static str, &'static Schema)],
        scratch: PathBuf,
    ) -> Self {
        Self { schemas, scratch, open: BTreeMap::new(), failure: None }
    }

    pub(crate) fn add(&mut self, name: &'static str, part: &Table) {
        if self.failure.is_none() {
            self.failure =
                self.check_finite(name, part).and_then(|()| self.write(name, part)).err();
        }
    }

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
            Entry::Occupied(own) => own.into_mut(),
            Entry::Vacant(own) => own.insert((
                ParquetWriter::new(Spool::new(&self.scratch), part).map_err(failed(name))?,
                0,
            )),
        };
        *rows += part.len();
        writer.write(part).map_err(failed(name))
    }

    pub(crate) fn finish(self) -> Result<BTreeMap<&'static str, Output>, Failure> {
        self.failure.map_or(Ok(()), Err)?;
        let finish = |(name, (writer, rows)): (_, (ParquetWriter<_>, _))| {
            Ok((name, Output::spooled(writer.finish().map_err(failed(name))?, rows)))
        };
        self.open.into_iter().map(finish).collect()
    }
}

fn failed<E: std::fmt::Display>(name: &str) -> impl Fn(E) -> Failure {
    move |error| Failure::Failed(format!("{name}: {error}"))
}

impl std::fmt::Debug for Written {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.open.keys()).finish()
    }
}
