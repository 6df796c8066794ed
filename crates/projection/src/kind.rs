//! The `projection` kind.

use itertools::Itertools;
use stage::params::{self, Checked};
use stage::projecting::{ConditionalTable, Declaration};
use stage::schemas::*;
use stage::{Input, Inputs, Outputs, Stage};
use tables::raw::kept_schema;
use tables::{Column, Result, Schema};

use crate::adjustments::ADJUSTMENTS;
use crate::age_at_death::DEATHS_BY_AGE;
use crate::params::Projection;
use crate::people::RACE_COLUMNS;
use crate::projector::{Projector, Purpose};
use crate::results::BY_DATE;
use crate::{areas, inputs};

impl Stage for Projection {
    const KIND: &'static str = "projection";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = inputs::INPUTS;
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        ("population", &PROJECTED_POPULATION),
        ("components", &COMPONENTS),
        ("deaths_by_age_at_death", &DEATHS_BY_AGE),
        ("totals", &TOTALS),
        ("indicators", &INDICATORS),
        ("crossovers", &CROSSOVERS),
        ("adjustments", &ADJUSTMENTS),
        ("alone_or_in_combination", &IN_COMBINATION),
        ("births_by_mother", &BIRTHS_BY_MOTHER),
        ("births_by_group", &BIRTHS_BY_GROUP),
        ("population_by_group", &POPULATION_BY_GROUP),
        ("life_tables", &LIFE_TABLES),
        ("population_by_date", &BY_DATE),
        ("snapshot", &BASE_POPULATION),
    ];
    const DECLARATION: Declaration<Self> = Declaration {
        conditional_tables: &[
            ConditionalTable { table: "births_by_group", input: "fertility_groups" },
            ConditionalTable { table: "population_by_group", input: "mortality_groups" },
            ConditionalTable { table: "life_tables", input: "mortality" },
        ],
        complete: |params| {
            params.races = params.child_race.map(|_| params.races.unwrap_or_default())
        },
        input_schema,
        ..Declaration::PLAIN
    };

    fn check(&self) -> Checked {
        let by_area =
            Self::INPUTS.iter().filter(|input| input.is_by_area).filter_map(|input| input.schema);
        let schemas = by_area.chain(Self::TABLES.iter().map(|table| table.1));
        let names = schemas.flat_map(|schema| schema.columns).map(|column| column.name);
        let is_free = |name: &&str| match *name {
            "region" | "stream" => true,
            _ => self.scheme().is_none() && RACE_COLUMNS.contains(name),
        };
        self.check_by(&names.filter(|name| !is_free(name)).collect_vec())?;
        self.check_time()?;
        self.check_births()?;
        self.assume.check(self.last_year - params::LONGEST_HORIZON..=self.last_year)
    }

    fn writes(&self, table: &str) -> bool {
        self.keeps(table)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let projector = Projector::read(Purpose::Tables, self, inputs, outputs)?;
        projector.write_tables(&|done| inputs.progress(done), outputs)
    }
}

/// The `declared` columns of an input with those that `by` names, and without race and origin if
/// the projection does not carry them.
fn input_schema(params: &Projection, input: &Input, declared: &'static Schema) -> &'static Schema {
    let areas = areas::columns(&params.by).filter(|_| input.is_by_area).map(Column::optional);
    let is_carried =
        |column: &Column| params.scheme().is_some() || !RACE_COLUMNS.contains(&column.name);
    let columns = areas.chain(declared.columns.iter().copied().filter(is_carried));
    kept_schema(declared.about, columns.unique_by(|column| column.name).collect())
}
