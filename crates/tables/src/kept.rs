//! Names and schemas that are made while the program runs, as from a user's own columns. Each is
//! kept once, for good, so that it can stand wherever a constant one does.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use crate::{Column, Schema};

type Kept<T> = Mutex<BTreeMap<String, &'static T>>;

fn kept<T: ?Sized>(all: &Kept<T>, key: String, make: impl FnOnce() -> Box<T>) -> &'static T {
    let mut all = all.lock().unwrap_or_else(PoisonError::into_inner);
    all.entry(key).or_insert_with(|| Box::leak(make()))
}

/// This `name`, for a column.
pub fn kept_name(name: &str) -> &'static str {
    static NAMES: Kept<str> = Mutex::new(BTreeMap::new());
    kept(&NAMES, name.into(), || name.into())
}

/// The schema of these `columns`.
pub fn kept_schema(about: &'static str, columns: Vec<Column>) -> &'static Schema {
    static SCHEMAS: Kept<Schema> = Mutex::new(BTreeMap::new());
    let key = format!("{about}{columns:?}");
    kept(&SCHEMAS, key, || Box::new(Schema { about, columns: columns.leak() }))
}
