//! Tables that were read and checked lately, since a pipeline's series read the same ones.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use runner::Failure;
use tables::{Schema, Table};

/// In all. It is about 40 MB.
const MOST_CELLS: usize = 8_000_000;

/// The last one used comes first.
static TABLES: Mutex<VecDeque<(String, Arc<Table>)>> = Mutex::new(VecDeque::new());

fn tables() -> MutexGuard<'static, VecDeque<(String, Arc<Table>)>> {
    TABLES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What `read` makes of this `input` and `schema`. That depends on nothing but the key below.
pub(crate) fn or_read(
    input: &runner::Input,
    schema: &Schema,
    read: impl FnOnce() -> Result<Table, Failure>,
) -> Result<Arc<Table>, Failure> {
    let files: Vec<_> =
        input.sources.iter().map(|source| (source.name(), source.digest())).collect();
    let key = format!("{files:?} {} {schema:?}", input.reading);
    let mut all = tables();
    if let Some(known) = all.iter().position(|own| own.0 == key).and_then(|at| all.remove(at)) {
        all.push_front(known);
        return Ok(all[0].1.clone());
    }
    drop(all);
    let (table, cells) = (Arc::new(read()?), |table: &Table| table.len() * table.fields().len());
    if cells(&table) <= MOST_CELLS / 4 {
        let mut all = tables();
        all.push_front((key, table.clone()));
        while all.iter().map(|own| cells(&own.1) + 1000).sum::<usize>() > MOST_CELLS {
            all.pop_back();
        }
    }
    Ok(table)
}
