//! What one series gives its engine, so that it can be mixed with another's.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use stage::{Inputs, Path};
use tables::Table;

use crate::{Result, Side};

#[derive(Clone)]
pub(super) struct Assumptions {
    pub(super) tables: BTreeMap<String, Table>,
    /// Its parameters, with those under `assume` and in its `assumptions` file beside the rest.
    pub(super) settings: Value,
}

impl Assumptions {
    pub(super) fn of(side: &Side<'_>) -> Result<Self> {
        let (engine, mut tables) = (side.engine(), BTreeMap::new());
        for name in engine.recipe.inputs.keys() {
            tables.extend(side.run.input(engine, name)?.map(|table| (name.clone(), table)));
        }
        let mut settings = engine.recipe.params.clone();
        for (name, path) in engine.recipe.params["assume"].as_object().into_iter().flatten() {
            settings[name] = path.clone();
        }
        if let Some(file) = tables.remove("assumptions") {
            for name in file
                .fields()
                .iter()
                .filter(|field| field.numbers().is_some())
                .map(|field| field.name())
            {
                if let Some(path) = Path::in_rows(file.rows(), name) {
                    settings[name] = json!(path);
                }
            }
        }
        Ok(Self { tables, settings })
    }

    /// The `inputs`, and its own tables of these `names`.
    pub(super) fn added<'n>(
        &self,
        inputs: Inputs<'n>,
        names: impl Iterator<Item = &'n str>,
    ) -> Inputs<'n> {
        names
            .filter_map(|name| Some((name, self.tables.get(name)?)))
            .fold(inputs, |inputs, (name, table)| inputs.with(name, table.clone()))
    }

    /// The same from a later `year`, whose population is the `snapshot` that these project for it.
    pub(super) fn restarted(mut self, year: i32, snapshot: Table) -> Self {
        self.tables.insert("base".into(), snapshot);
        self.settings["base_year"] = json!(year);
        self.settings["base_months_before_july"] = json!(0);
        if let Some(from) = self.settings["replacement_migration"].get_mut("from")
            && from.as_i64().is_some_and(|start| start < year.into())
        {
            *from = json!(year);
        }
        self
    }
}
