//! Runs a kind on a few typed rows, so that its tests can stand beside its code.

use tables::{Mapping, Table};

use crate::{Inputs, Outputs, Stage, kind};

/// What `S` makes of `params` in JSON, and of inputs in CSV with a space between rows.
///
/// Panics, with the message that a user would get, if it refuses them.
#[track_caller]
pub fn run<S: Stage>(params: &str, files: &[(&'static str, &str)]) -> Outputs {
    let mut inputs = Inputs::default();
    for &(name, rows) in files {
        let schema =
            S::INPUTS.iter().find(|input| input.name == name).and_then(|input| input.schema);
        let file = (name.into(), rows.split_whitespace().collect::<Vec<_>>().join("\n").into());
        let table = tables::read(vec![file], schema.expect(name), &Mapping::default());
        inputs = inputs.with(name, table.unwrap_or_else(|faults| panic!("{faults}")));
    }
    let params = serde_json::from_str(params).expect("the parameters are JSON");
    kind::<S>().apply(params, inputs).unwrap_or_else(|faults| panic!("{faults}"))
}

/// Asserts that a `column` is as `expected` in the rows that meet every `key=value` of `rows`.
#[track_caller]
pub fn assert_column(table: &Table, column: &str, rows: &str, expected: &[f64]) {
    let conditions = rows.split_whitespace().filter_map(|condition| condition.split_once('='));
    let kept = table
        .filter(|row| conditions.clone().all(|(key, value)| row.key(key).to_string() == value));
    let ours = kept.numbers(column);
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b.abs().max(1e-3);
    assert!(
        ours.len() == expected.len() && ours.iter().zip(expected).all(is_near),
        "{column} is {ours:?}, not {expected:?}"
    );
}
