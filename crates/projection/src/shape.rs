//! The columns that a table has for some people, of all those that its schema lists.

use tables::Schema;
use tables::raw::{kept_name, kept_schema};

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

/// How the Bureau describes a column, and how anyone else would. Their years need not end in June.
const REWORDINGS: [(&str, &str); 8] = [
    ("population on July 1 of the year before", "population at the year's start"),
    ("July 1 of this year", "the base date in this year"),
    ("June 30 of this year", "the base date in this year"),
    ("The resident population on July 1", "The population on the base date in each year"),
    ("on July 1", "at the year's end"),
    ("resident ", ""),
    (" international", ""),
    ("a nativity, an origin, a race, or an origin and race", "or a part of it"),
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
                _ => columns.push(column.meaning(self.worded(column.about))),
            }
        }
        kept_schema(self.worded(schema.about), columns)
    }

    fn worded(&self, about: &'static str) -> &'static str {
        let rewordings = REWORDINGS.iter().filter(|_| self.scheme.is_none());
        kept_name(&rewordings.fold(about.to_owned(), |about, (from, to)| about.replace(from, to)))
    }
}
