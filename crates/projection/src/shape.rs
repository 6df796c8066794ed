//! The columns that a table has for some people, of all those that its schema lists.

use tables::Schema;
use tables::raw::kept_schema;

use crate::people::People;

const NATIVITY_COLUMNS: [&str; 9] = [
    "nativity",
    "years_since_entry",
    "immigrants",
    "emigrants",
    "foreign_born",
    "percent_foreign_born",
    "immigration_factor",
    "emigration_factor",
    "added_immigrants",
];

impl People {
    /// The `schema` for these people. Their areas stand where it has race.
    pub(crate) fn shaped(&self, schema: &Schema) -> &'static Schema {
        let mut columns = vec![];
        for &column in schema.columns {
            match column.name {
                "race" => {
                    columns.extend(self.areas.columns.iter().chain(self.scheme.map(|_| &column)))
                }
                "origin" if self.scheme.is_none() => {}
                name if !self.has_nativity && NATIVITY_COLUMNS.contains(&name) => {}
                "native_net_migration" if !self.has_nativity => {
                    columns.push(
                        column.named("net_migration", "people who arrive less those who leave"),
                    );
                }
                _ if self.scheme.is_none() => columns.push(column.generalised()),
                _ => columns.push(column),
            }
        }
        kept_schema(schema.about, columns)
    }

    /// The same for a schema that is described in the Census Bureau's terms. A population without
    /// its races gets the `general` description.
    pub(crate) fn shaped_as(&self, schema: &Schema, general: &'static str) -> &'static Schema {
        let about = if self.scheme.is_none() { general } else { schema.about };
        self.shaped(&Schema { about, ..*schema })
    }
}
