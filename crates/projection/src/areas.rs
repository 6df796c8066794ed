//! The separate populations that the columns under `by` make. They are called areas here, whatever
//! they are.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use itertools::Itertools;
use stage::Outputs;
use tables::raw::{kept_name, name_key};
use tables::{Axis, Column, Result, Table, Type, word};

/// The columns that `by` names.
pub(crate) fn columns(by: &[String]) -> impl Iterator<Item = Column> {
    by.iter().map(|name| {
        Column::new(kept_name(&word(name)), Type::Name, "one of the separate populations")
    })
}

/// Some areas, in order. Without columns there is one, which has no name.
#[derive(Clone)]
pub(crate) struct Areas {
    pub(crate) columns: Vec<Column>,
    /// Each area's name in each column, as the base population spells it.
    pub(crate) names: Vec<Vec<String>>,
}

/// A table whose columns under `by`, if it has any, have become one.
pub(crate) struct Keyed<'t> {
    pub(crate) table: Cow<'t, Table>,
    /// The areas that it tells apart: states, say, where the base has counties.
    pub(crate) areas: Areas,
    pub(crate) axis: Axis,
    /// Where each of the base's areas is among them.
    pub(crate) of_area: Vec<usize>,
}

/// One name for an area that has several.
pub(crate) fn joined(names: &[String]) -> String {
    names.join(" / ")
}

impl Areas {
    pub(crate) fn of(base: &Table, by: &[String]) -> Result<Self> {
        let columns = columns(by).collect_vec();
        if let Some(Column { name, .. }) = columns.iter().find(|column| !base.has(column.name)) {
            return Err(base.lacks(
                format_args!("there is no column {name}, which `by` names"),
                "Add it, map it under `columns`",
                Some("correct `by`"),
            ));
        }
        Ok(Self {
            names: base.combinations(&columns.iter().map(|column| column.name).collect_vec()).0,
            columns,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    /// Whether `table` has every one of the columns.
    pub(crate) fn are_all_in(&self, table: &Table) -> bool {
        self.columns.iter().all(|column| table.has(column.name))
    }

    /// The areas as the rows of a table that is to be written.
    pub(crate) fn axis(&self) -> Axis {
        self.columns.iter().enumerate().fold(
            Axis::integers("", 0..self.len()),
            |axis, (at, column)| {
                axis.implying(column.name, self.names.iter().map(|names| &names[at]))
            },
        )
    }

    /// Matches the rows of `table`, which is the input `name`, to these areas.
    pub(crate) fn key<'t>(
        &self,
        name: &str,
        table: &'t Table,
        outputs: &mut Outputs,
    ) -> Result<Keyed<'t>> {
        let present = self.columns.iter().positions(|column| table.has(column.name)).collect_vec();
        let columns = present.iter().map(|&at| self.columns[at]).collect_vec();
        let key_of = |names: &[String]| names.iter().map(|name| name_key(name)).collect_vec();
        let (mut names, mut known) = (vec![], HashMap::new());
        let of_area = self.names.iter().map(|all| {
            let parts = present.iter().map(|&at| all[at].clone()).collect_vec();
            *known.entry(key_of(&parts)).or_insert_with(|| {
                names.push(parts);
                names.len() - 1
            })
        });
        let of_area = of_area.collect();

        let headers = columns.iter().map(|column| column.name).collect_vec();
        let key = Column::new(kept_name(&headers.join(" / ")), Type::Name, "");
        let axis = Axis::words(key.name, names.iter().map(|area| joined(area))).ignoring_others();
        let mut table = Cow::Borrowed(table);
        if !columns.is_empty() {
            let (theirs, codes) = table.combinations(&headers);
            let ours = |area: &[String]| known.get(&key_of(area)).map(|&at| &names[at]);
            let strangers = theirs.iter().filter(|area| ours(area).is_none()).collect_vec();
            if let Some(first) = strangers.first() {
                let given: HashSet<_> = theirs.iter().map(|area| key_of(area)).collect();
                if let Some(lacking) = names.iter().find(|area| !given.contains(&key_of(area))) {
                    let strangers = strangers.iter().take(5).map(|area| joined(area)).join(", ");
                    return Err(table.fault(format_args!(
                        "there are no rows for {}, and there are some for {strangers}, which the base population lacks. \
                         Spell the names alike, or recode them under `values`",
                        joined(lacking)
                    )));
                }
                let more = if strangers.len() > 1 {
                    format!(" and {} more", strangers.len() - 1)
                } else {
                    String::new()
                };
                outputs.note(format!(
                    "input {name}: the rows for {}{more} were not used, as the base population has no such {}",
                    joined(first),
                    key.name
                ));
            }
            let words = theirs.iter().map(|area| joined(ours(area).unwrap_or(area))).collect();
            table = Cow::Owned(table.with_key(&headers, &key, words, codes));
        }
        Ok(Keyed { table, areas: Self { columns, names }, axis, of_area })
    }
}
