//! Tables that were read and checked lately, since a pipeline's series read the same ones.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use runner::Failure;
use tables::{Schema, Table};

/// In all. It is about 40 MB.
const MOST_CELLS: usize = 8_000_000;

/// A table once it is read; `None` if that failed. Stages that want it meanwhile wait for the first.
type Slot = Arc<OnceLock<Option<Arc<Table>>>>;

/// The last one used comes first.
static TABLES: Mutex<VecDeque<(String, Slot)>> = Mutex::new(VecDeque::new());

fn tables() -> MutexGuard<'static, VecDeque<(String, Slot)>> {
    TABLES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What `read` makes of this `input` and `schema`. That depends on nothing but the key below.
/// `read` must not share out its work: its thread could take up a task that waits for this table.
pub(crate) fn or_read(
    input: &runner::Input,
    schema: &Schema,
    read: impl Fn() -> Result<Table, Failure>,
) -> Result<Arc<Table>, Failure> {
    // Each series of a stage may write the same bytes, under a name of its own.
    let (files, name) = match &input.sources[..] {
        [only] if input.from_stages => (vec![("", only.digest(), None)], Some(only.name())),
        all => {
            (all.iter().map(|file| (file.name(), file.digest(), file.partition())).collect(), None)
        }
    };
    let (slot, mut failure) = (slot(format!("{files:?} {} {schema:?}", input.reading)), None);
    let known =
        slot.get_or_init(|| read().map_err(|failed| failure = Some(failed)).ok().map(Arc::new));
    make_room();
    match (known.clone(), name) {
        (Some(table), Some(name)) => Ok(table.named(name)),
        (Some(table), None) => Ok(table),
        (None, _) => failure.map_or_else(|| read().map(Arc::new), Err),
    }
}

fn slot(key: String) -> Slot {
    let mut all = tables();
    let known = all.iter().position(|(known, _)| *known == key).and_then(|at| all.remove(at));
    all.push_front(known.unwrap_or_else(|| (key, Slot::default())));
    all[0].1.clone()
}

fn make_room() {
    let cells = |(_, slot): &(String, Slot)| {
        slot.get().and_then(Option::as_ref).map_or(0, |table| table.len() * table.fields().len())
    };
    let mut all = tables();
    all.retain(|entry| cells(entry) <= MOST_CELLS / 4);
    while all.iter().map(|entry| cells(entry) + 1000).sum::<usize>() > MOST_CELLS {
        all.pop_back();
    }
}
