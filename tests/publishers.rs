//! Files in the layouts of statistical offices. Every figure is made up.

use serde_json::{Value, json};
use stage::columns::{AGE, POPULATION, SEX, YEAR_AT};
use tables::{Column, Schema, Table, Type};

use crate::project::{assert_says, sum};
use crate::rows::read_as;

pub(crate) const BASE: Schema = Schema {
    about: "",
    columns: &[
        Column::new("area", Type::Name, "").optional(),
        YEAR_AT.optional(),
        SEX.optional(),
        AGE,
        POPULATION,
    ],
};

pub(crate) fn base(mapping: Value, file: &str) -> Result<Table, String> {
    read_as(&BASE, mapping, &[file.as_bytes()])
}

#[test]
fn flags_after_numbers_are_noted_and_units_are_refused() {
    let file = |cell: &str| format!("age;population\n0;10\n1;{cell}\n");
    for cell in
        ["1200 p", "1200 bep", "1 200 [e]", "1200(r47113)", "1200*", "1200r", "1200 [note 2]"]
    {
        let table = base(json!({}), &file(cell)).unwrap();
        assert_eq!(table.numbers("population"), [10.0, 1200.0], "{cell}");
        assert_says(&table.remarks().concat(), &["flags"]);
    }
    for cell in ["12 k", "12m", "12 bn", "12 (thousands)", "12O", "1e"] {
        assert_says(&base(json!({}), &file(cell)).unwrap_err(), &["a:3", "not a number"]);
    }
    assert_says(&base(json!({}), &file(": c")).unwrap_err(), &["missing or suppressed"]);
    assert_eq!(sum(&base(json!({}), &file("7")).unwrap(), "population", ""), 17.0);
}
