//! A typed kind of stage, and its adapter to the runner.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::marker::PhantomData;

use itertools::Itertools;
use runner::{Failure, Job, Output, Port, Product, SettingFault};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tables::{Faults, Mapping, Schema, Table};

use crate::params::parse;

/// A kind of stage. The type that implements this is its parameters, and that type's doc comments
/// become its page in the reference.
pub trait Stage: DeserializeOwned + Serialize + JsonSchema + 'static {
    /// The name after `kind:`.
    const KIND: &'static str;
    /// Always `env!("CODE_HASH")`, which must be read in the kind's own crate.
    const CODE_HASH: &'static str;
    /// What it reads.
    const INPUTS: &'static [Input];
    /// What it can write.
    const TABLES: &'static [(&'static str, &'static Schema)];

    /// Refuses parameters that make no sense, before anything runs.
    fn check(&self) -> Result<(), SettingFault> {
        Ok(())
    }

    /// Whether these parameters call for `table`.
    fn writes(&self, _table: &str) -> bool {
        true
    }

    /// Does the work.
    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> tables::Result<()>;
}

/// One input of a [`Stage`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Input {
    /// Its name under `inputs:`.
    pub name: &'static str,
    /// Its columns; `None` for files in a publisher's own format.
    pub schema: Option<&'static Schema>,
    /// What it is.
    pub about: &'static str,
    /// Whether it may be left out.
    pub optional: bool,
}

impl Input {
    /// Another stage's table, or a user's file with the same columns.
    pub const fn table(name: &'static str, schema: &'static Schema) -> Self {
        Self { name, schema: Some(schema), about: schema.about, optional: false }
    }

    /// Files in a publisher's own format, which the stage streams.
    pub const fn records(name: &'static str, about: &'static str) -> Self {
        Self { name, schema: None, about, optional: false }
    }

    /// The same input, described otherwise.
    pub const fn about(self, about: &'static str) -> Self {
        Self { about, ..self }
    }

    /// The same input, which may be left out.
    pub const fn optional(self) -> Self {
        Self { optional: true, ..self }
    }
}

/// An open file in a publisher's own format.
#[non_exhaustive]
pub struct Records {
    /// What to call it in a message.
    pub name: String,
    /// The file.
    pub file: File,
}

/// A stage's inputs, each table already checked against its schema.
#[derive(Default)]
pub struct Inputs<'a> {
    stage: &'static str,
    tables: BTreeMap<&'a str, Table>,
    records: BTreeMap<&'a str, Vec<Records>>,
    progress: Option<&'a (dyn Fn(f64) + Sync)>,
}

impl<'a> Inputs<'a> {
    /// Adds a table that meets the input's schema.
    pub fn with(mut self, name: &'a str, table: Table) -> Self {
        self.tables.insert(name, table);
        self
    }

    /// Adds an open file to the input `name`.
    pub fn with_records(mut self, name: &'a str, file_name: impl Display, file: File) -> Self {
        self.records.entry(name).or_default().push(Records { name: file_name.to_string(), file });
        self
    }

    /// The table `name`, if the pipeline gives it.
    pub fn optional(&self, name: &str) -> Option<&Table> {
        self.tables.get(name)
    }

    /// The table `name`, which the stage cannot do without.
    pub fn table(&self, name: &str) -> tables::Result<&Table> {
        self.optional(name).ok_or_else(|| {
            Faults::at(
                "inputs",
                format_args!(
                    "with these parameters the kind {} needs `{name}`. Add it",
                    self.stage
                ),
            )
        })
    }

    /// The files of the input `name`.
    pub fn records(&self, name: &str) -> &[Records] {
        self.records.get(name).map_or(&[], Vec::as_slice)
    }

    /// Takes the fraction of the work that is done.
    pub fn progress(&self, done: f64) {
        self.progress.inspect(|report| report(done));
    }
}

/// What a stage has made so far.
#[derive(Debug, Default)]
pub struct Outputs {
    tables: BTreeMap<&'static str, Table>,
    notes: Vec<String>,
    counts: BTreeMap<String, f64>,
}

impl Outputs {
    /// Adds a table.
    pub fn table(&mut self, name: &'static str, table: Table) {
        self.tables.insert(name, table);
    }

    /// Tells reviewers something, in the manifest and at the end of the run.
    pub fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Adds to one of the manifest's counts.
    pub fn count(&mut self, what: impl Into<String>, amount: f64) {
        *self.counts.entry(what.into()).or_default() += amount;
    }

    /// The manifest's count of `what`.
    pub fn counted(&self, what: &str) -> Option<f64> {
        self.counts.get(what).copied()
    }

    /// Removes and returns a table.
    pub fn take(&mut self, name: &str) -> tables::Result<Table> {
        self.tables.remove(name).ok_or_else(|| Faults::at(name, "the stage wrote no such table"))
    }
}

/// A [`Stage`] with its type erased.
pub trait StageKind: runner::Kind {
    /// The JSON Schema of its parameters, whose description is that of the kind.
    fn parameters(&self) -> Value;

    /// What it reads.
    fn inputs(&self) -> &'static [Input];

    /// What it can write.
    fn outputs(&self) -> &'static [(&'static str, &'static Schema)];

    /// Reads one of its table inputs.
    fn read(&self, name: &str, input: &runner::Input) -> Result<Table, Failure>;

    /// Runs it in memory, outside any pipeline.
    fn apply(&self, params: Value, inputs: Inputs<'_>) -> tables::Result<Outputs>;
}

/// The kind whose parameters are `S`.
pub const fn kind<S: Stage>() -> &'static dyn StageKind {
    &Erased::<S>(PhantomData)
}

struct Erased<S>(PhantomData<fn() -> S>);

impl<S: Stage> StageKind for Erased<S> {
    fn parameters(&self) -> Value {
        schemars::schema_for!(S).to_value()
    }

    fn inputs(&self) -> &'static [Input] {
        S::INPUTS
    }

    fn outputs(&self) -> &'static [(&'static str, &'static Schema)] {
        S::TABLES
    }

    fn read(&self, name: &str, input: &runner::Input) -> Result<Table, Failure> {
        let schema = schema_of::<S>(name)
            .ok_or_else(|| Failure::Failed(format!("{name} is not a table")))?;
        read(schema, input)
    }

    fn apply(&self, params: Value, inputs: Inputs<'_>) -> tables::Result<Outputs> {
        let stage = parse::<S>(params).and_then(|stage| stage.check().map(|()| stage));
        let stage = stage.map_err(|fault| Faults::at(S::KIND, fault))?;
        let mut outputs = Outputs::default();
        for (name, table) in &inputs.tables {
            table
                .remarks()
                .iter()
                .for_each(|remark| outputs.note(format!("input {name}: {remark}")));
        }
        stage.run(&Inputs { stage: S::KIND, ..inputs }, &mut outputs)?;
        outputs.tables.retain(|name, _| stage.writes(name));
        Ok(outputs)
    }
}

impl<S: Stage> runner::Kind for Erased<S> {
    fn name(&self) -> &'static str {
        S::KIND
    }

    fn code_hash(&self) -> &str {
        S::CODE_HASH
    }

    fn ports(&self) -> Vec<Port> {
        S::INPUTS.iter().map(|input| Port::new(input.name, !input.optional)).collect()
    }

    fn resolve(&self, params: Value) -> Result<Value, SettingFault> {
        let stage = parse::<S>(params)?;
        stage.check().map(|()| json!(stage))
    }

    fn check_reading(&self, port: &str, reading: &Value) -> Result<(), SettingFault> {
        match schema_of::<S>(port) {
            Some(schema) => mapping(reading)?
                .check(schema)
                .map_err(|(path, problem)| SettingFault::new(path, problem)),
            None if reading.is_null() => Ok(()),
            None => Err(SettingFault::new(
                [""; 0],
                "files in a publisher's format take no settings. Give their paths alone",
            )),
        }
    }

    fn tables(&self, params: &Value) -> Vec<&'static str> {
        let stage = parse::<S>(params.clone()).ok();
        let names = S::TABLES.iter().map(|table| table.0);
        names.filter(|name| stage.as_ref().is_some_and(|stage| stage.writes(name))).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Product, Failure> {
        run(self, job)
    }
}

fn schema_of<S: Stage>(name: &str) -> Option<&'static Schema> {
    S::INPUTS.iter().find(|input| input.name == name)?.schema
}

fn run(kind: &dyn StageKind, job: &Job<'_>) -> Result<Product, Failure> {
    let mut inputs = Inputs { progress: Some(job.progress), ..Inputs::default() };
    let mut faults = vec![];
    for declared in kind.inputs() {
        let Some(input) = job.inputs.get(declared.name) else { continue };
        match declared.schema.map(|schema| read(schema, input)) {
            Some(Ok(table)) => inputs = inputs.with(declared.name, table),
            Some(Err(Failure::BadInput(fault))) => faults.push(fault),
            Some(Err(failure)) => return Err(failure),
            None => {
                for source in &input.sources {
                    inputs = inputs.with_records(declared.name, source.name(), source.open()?);
                }
            }
        }
    }
    if !faults.is_empty() {
        return Err(Failure::BadInput(faults.join("\n")));
    }

    let outputs = kind.apply(job.params.clone(), inputs);
    let outputs = outputs.map_err(|faults| bad_input(upstream(faults, job.inputs.values())))?;
    let mut product = Product::default();
    for (name, table) in outputs.tables {
        check_finite(kind, name, &table)?;
        let bytes =
            table.to_parquet().map_err(|error| Failure::Failed(format!("{name}: {error}")))?;
        product.tables.insert(name, Output::new(bytes, table.len()));
    }
    (product.notes, product.counts) = (outputs.notes, outputs.counts);
    Ok(product)
}

/// The last guard against publishing NaN. An optional column may have empty cells.
fn check_finite(kind: &dyn StageKind, name: &str, table: &Table) -> Result<(), Failure> {
    let schema =
        kind.outputs().iter().filter(|table| table.0 == name).flat_map(|table| table.1.columns);
    for column in schema.filter(|column| column.unit().is_some() && table.has(column.name)) {
        let wrong = |number: &f64| number.is_infinite() || (number.is_nan() && !column.optional);
        if table.numbers(column.name).iter().any(wrong) {
            return Err(Failure::BadInput(format!(
                "{name}: column {} is not finite. Look for an extreme parameter or input",
                column.name
            )));
        }
    }
    Ok(())
}

fn read(schema: &Schema, input: &runner::Input) -> Result<Table, Failure> {
    let readings =
        input.reading.as_array().map_or(std::slice::from_ref(&input.reading), Vec::as_slice);
    let mappings: Vec<_> = readings.iter().map(mapping).try_collect().map_err(bad_input)?;
    let files = input.sources.iter().zip(mappings.iter().cycle());
    let files = files.map(|(source, mapping)| Ok((source.name().into(), source.read()?, mapping)));
    let table = tables::raw::read_mapped(files.collect::<Result<_, Failure>>()?, schema);
    table.map_err(|faults| bad_input(upstream(faults, [input])))
}

/// The same `faults`, but where a stage wrote the table, the mend is not to edit it.
fn upstream<'a>(faults: Faults, inputs: impl IntoIterator<Item = &'a runner::Input>) -> Faults {
    let written = inputs.into_iter().filter(|input| input.from_stages);
    let tables = written.flat_map(|input| &input.sources).map(|source| source.name()).collect_vec();
    faults.amended(|problem, mend| {
        let place = problem.split([':', ',', ' ']).next()?;
        let (stage, _) = tables.iter().find(|&&table| table == place)?.split_once('/')?;
        let edits = ["Add", "Correct", "Fill", "Give a row", "Keep", "Remove"];
        let is_edit = edits.iter().any(|verb| mend.starts_with(verb)) && !mend.contains("the input");
        let otherwise = mend.split_once(", or ").filter(|(_, other)| other.contains('`'));
        let otherwise = otherwise.map(|(_, other)| format!(", or {other}")).unwrap_or_default();
        let needs = mend.split_once(": ").map(|(_, needs)| format!(": {needs}")).unwrap_or_default();
        is_edit.then(|| {
            format!("Change the inputs or parameters of {stage}, which wrote that table{otherwise}{needs}")
        })
    })
}

fn bad_input(fault: impl Display) -> Failure {
    Failure::BadInput(fault.to_string())
}

fn mapping(reading: &Value) -> Result<Mapping, SettingFault> {
    if reading.is_null() { Ok(Mapping::default()) } else { parse(reading.clone()) }
}
