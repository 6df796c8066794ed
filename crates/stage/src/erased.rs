//! A [`Stage`] as the runner and reviewers see it: by name, with parameters in JSON.

use std::fmt::Display;
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use runner::{Failure, Job, Port, Product, SettingFault, on_all_cores};
use serde_json::{Value, json};
use tables::raw::{Fault, Hint, PartitionFile, Problem, Source, Warning, kept_schema, read_mapped};
use tables::{Faults, Mapping, Schema, Table, Type};

use crate::kind::{Follows, Input, Inputs, Outputs, Stage};
use crate::params::parse;
use crate::{remembered, written};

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

    /// [`Self::read`], with the columns that its `params` give that input.
    #[doc(hidden)]
    fn read_for(
        &self,
        _params: &Value,
        name: &str,
        input: &runner::Input,
    ) -> Result<Table, Failure> {
        self.read(name, input)
    }

    /// [`Self::read_for`], but with its ages as the user gave them, neither split nor converted.
    #[doc(hidden)]
    fn read_as_given(
        &self,
        params: &Value,
        name: &str,
        input: runner::Input,
    ) -> Result<Table, Failure> {
        self.read_for(params, name, &input)
    }
}

/// The kind whose parameters are `S`.
pub const fn kind<S: Stage>() -> &'static dyn StageKind {
    &Erased::<S>(PhantomData)
}

/// The same, for a kind that follows it.
pub const fn followed<S: Stage>() -> &'static dyn Follows {
    &Erased::<S>(PhantomData)
}

impl<S: Stage> Follows for Erased<S> {
    fn read_all<'a>(
        &self,
        params: &Value,
        job: &Job<'a>,
        inputs: Inputs<'a>,
    ) -> Result<Inputs<'a>, Failure> {
        read_all::<S>(params, job, inputs)
    }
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
        self.read_for(&Value::Null, name, input)
    }

    fn read_for(
        &self,
        params: &Value,
        name: &str,
        input: &runner::Input,
    ) -> Result<Table, Failure> {
        shared::<S>(params, name, input).map(Arc::unwrap_or_clone)
    }

    fn read_as_given(
        &self,
        params: &Value,
        name: &str,
        mut input: runner::Input,
    ) -> Result<Table, Failure> {
        let (declared, schema) = table_input::<S>(params, name).ok_or_else(|| not_a_table(name))?;
        let mut columns = schema.columns.to_vec();
        let ages = columns.iter_mut().filter(|column| matches!(column.holds, Type::Age));
        ages.for_each(|column| column.holds = Type::AgeGroup);
        let readings = match &mut input.reading {
            Value::Array(readings) => &mut readings[..],
            reading => std::slice::from_mut(reading),
        };
        for reading in readings.iter_mut().filter_map(Value::as_object_mut) {
            reading.remove("age_definition");
        }
        read(declared, kept_schema(schema.about, columns), &input)
    }

    fn apply(&self, params: Value, inputs: Inputs<'_>) -> tables::Result<Outputs> {
        apply::<S>(params, inputs, Outputs::default())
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
        let port = |input: &Input| {
            let port = Port::new(input.name, !input.optional);
            if input.schema.is_some() { port.of_a_table() } else { port }
        };
        S::INPUTS.iter().map(port).collect()
    }

    fn resolve(&self, params: Value) -> Result<Value, SettingFault> {
        checked::<S>(params).map(|stage| json!(stage))
    }

    fn check_reading(&self, port: &str, reading: &Value) -> Result<(), SettingFault> {
        self.check_reading_for(&Value::Null, port, reading)
    }

    fn check_reading_for(
        &self,
        params: &Value,
        port: &str,
        reading: &Value,
    ) -> Result<(), SettingFault> {
        match table_input::<S>(params, port) {
            Some((_, schema)) => mapping(reading)?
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

    fn tables_for(&self, params: &Value, inputs: &[&str]) -> Vec<&'static str> {
        self.tables(params).into_iter().filter(|table| has_source::<S>(table, inputs)).collect()
    }

    fn follows(&self) -> Option<&'static str> {
        S::DECLARATION.follows.map(|kind| kind.name())
    }

    fn run(&self, job: &Job<'_>) -> Result<Product, Failure> {
        let mut inputs = Inputs { progress: Some(job.progress), ..Inputs::default() };
        if let Some(followed) = S::DECLARATION.follows {
            inputs = followed.read_all(&job.params[followed.name()], job, inputs)?;
        }
        run::<S>(job, read_all::<S>(job.params, job, inputs)?)
    }
}

fn checked<S: Stage>(params: Value) -> Result<S, SettingFault> {
    let mut stage = parse::<S>(params)?;
    stage.check()?;
    (S::DECLARATION.complete)(&mut stage);
    Ok(stage)
}

/// The input `name` if it is a table, and its columns under these `params`.
fn table_input<S: Stage>(params: &Value, name: &str) -> Option<(&'static Input, &'static Schema)> {
    let input = S::INPUTS.iter().find(|input| input.name == name)?;
    let declared = input.schema?;
    Some((
        input,
        parse::<S>(params.clone())
            .map_or(declared, |stage| (S::DECLARATION.input_schema)(&stage, input, declared)),
    ))
}

fn has_source<S: Stage>(table: &str, inputs: &[&str]) -> bool {
    let mut conditions = S::DECLARATION.conditional_tables.iter();
    conditions.all(|condition| condition.table != table || inputs.contains(&condition.input))
}

fn apply<S: Stage>(
    params: Value,
    inputs: Inputs<'_>,
    mut outputs: Outputs,
) -> tables::Result<Outputs> {
    let stage = checked::<S>(params).map_err(|fault| Faults::at(S::KIND, fault))?;
    // A stage that is followed has noted its own inputs.
    let is_own = |name: &str| {
        S::DECLARATION.follows.is_none() || S::INPUTS.iter().any(|input| input.name == name)
    };
    for (name, table) in inputs.tables.iter().filter(|(name, _)| is_own(name)) {
        table.remarks().iter().for_each(|remark| outputs.note(format!("input {name}: {remark}")));
        // These are about slips in a file. In estimates from a few events, a spike is only noise.
        let warnings = table.warnings().iter().filter(|_| !inputs.computed.contains(name));
        for Warning { what, fix } in warnings {
            outputs.warn(format!("input {name}: {what}. {fix}"));
        }
    }
    let given = inputs.tables.keys().copied().collect_vec();
    stage
        .run(&Inputs { stage: S::KIND, ..inputs }, &mut outputs)
        .map_err(|faults| faults.with_age_parameters(&age_parameters(&json!(stage))))?;
    outputs.tables.retain(|name, _| stage.writes(name) && has_source::<S>(name, &given));
    Ok(outputs)
}

/// Those of a stage's `params` that set its range of ages, such as `life_table.open_age`.
fn age_parameters(params: &Value) -> Vec<String> {
    let entries = params.as_object().into_iter().flatten().filter(|(name, _)| *name != "assume");
    let names = entries.flat_map(|(name, value)| match name.as_str() {
        "ages" | "open_age" => vec![name.clone()],
        _ => age_parameters(value).iter().map(|inner| format!("{name}.{inner}")).collect(),
    });
    names.collect()
}

/// The table input `name`, which other stages may be reading too.
fn shared<S: Stage>(
    params: &Value,
    name: &str,
    input: &runner::Input,
) -> Result<Arc<Table>, Failure> {
    let (declared, schema) = table_input::<S>(params, name).ok_or_else(|| not_a_table(name))?;
    remembered::or_read(input, schema, || read(declared, schema, input))
}

fn read_all<'a, S: Stage>(
    params: &Value,
    job: &Job<'a>,
    mut inputs: Inputs<'a>,
) -> Result<Inputs<'a>, Failure> {
    let given = S::INPUTS
        .iter()
        .filter_map(|input| Some((input, job.inputs.get(input.name)?)))
        .collect_vec();
    let tables = on_all_cores(&given, |(declared, input)| {
        Ok::<_, Failure>(declared.schema.map(|_| shared::<S>(params, declared.name, input)))
    })?;
    let mut faults = vec![];
    for ((declared, input), table) in given.into_iter().zip(tables) {
        inputs.computed.extend(input.from_stages.then_some(declared.name));
        match table {
            Some(Ok(table)) => _ = inputs.tables.insert(declared.name, table),
            Some(Err(Failure::BadInput(fault))) => faults.push(fault),
            Some(Err(failure)) => return Err(failure),
            None => {
                for source in &input.sources {
                    inputs = inputs.with_records(declared.name, source.name(), source.open()?);
                }
            }
        }
    }
    if faults.is_empty() { Ok(inputs) } else { Err(Failure::BadInput(faults.join("\n"))) }
}

fn run<S: Stage>(job: &Job<'_>, inputs: Inputs<'_>) -> Result<Product, Failure> {
    let (mut product, tables) = written::alongside(S::TABLES, job.scratch.clone(), |parts| {
        let outputs = Outputs { written: Some(parts), ..Outputs::default() };
        let mut outputs = apply::<S>(job.params.clone(), inputs, outputs)
            .map_err(|faults| bad_input(upstream(faults, job.inputs.values())))?;
        for (name, table) in std::mem::take(&mut outputs.tables) {
            outputs.part(name, table);
        }
        let mut product = Product::default();
        outputs.notes.into_iter().for_each(|(kind, note)| product.add_note(kind, note));
        product.counts = outputs.counts;
        Ok(product)
    })?;
    product.tables = tables;
    Ok(product)
}

fn read(declared: &Input, schema: &Schema, input: &runner::Input) -> Result<Table, Failure> {
    let readings =
        input.reading.as_array().map_or(std::slice::from_ref(&input.reading), Vec::as_slice);
    let mappings: Vec<_> = readings.iter().map(mapping).try_collect().map_err(bad_input)?;
    let files = input.sources.iter().zip(mappings.iter().cycle()).collect_vec();
    let sources =
        files.chunk_by(|_, (next, _)| next.partition().is_some_and(|file| !file.is_first));
    let sources = sources.map(|files| {
        let (files, mappings): (Vec<_>, Vec<_>) = files.iter().copied().unzip();
        Ok((file_or_folder(&files)?, mappings[0]))
    });
    let table = read_mapped(sources.collect::<Result<_, Failure>>()?, schema);
    let or_by = |fault: &Fault| {
        (declared.is_by_area && matches!(fault.problem, Problem::Duplicate { .. }))
            .then_some(Hint::Also("if another column tells them apart, name it under `by`"))
    };
    table.map_err(|faults| bad_input(upstream(faults.with_hints(or_by), [input])))
}

/// One file, or all the `files` of one folder.
fn file_or_folder(files: &[&runner::Source]) -> Result<Source, Failure> {
    let first = files[0];
    let Some(partition) = first.partition() else {
        return Ok(Source::File { name: first.name().into(), bytes: first.read()? });
    };
    let folders = Path::new(first.name()).ancestors().skip(1).take(partition.subfolders.len() + 1);
    let folder = folders.filter(|folder| !folder.as_os_str().is_empty()).last();
    let file = |file: &&runner::Source| {
        let subfolders = file.partition().map(|at| at.subfolders.clone()).unwrap_or_default();
        Ok::<_, Failure>(PartitionFile {
            name: file.name().into(),
            subfolders,
            bytes: file.read()?,
        })
    };
    Ok(Source::Folder {
        name: folder.unwrap_or(Path::new("")).display().to_string(),
        files: files.iter().map(file).try_collect()?,
    })
}

/// The same `faults`. Those in a table that another stage wrote point to that stage.
fn upstream<'a>(faults: Faults, inputs: impl IntoIterator<Item = &'a runner::Input>) -> Faults {
    let sources = inputs.into_iter().flat_map(|input| &input.sources).collect_vec();
    faults.with_hints(|fault| {
        let source = sources.iter().find(|source| Some(source.name()) == fault.table.as_deref())?;
        Some(Hint::WrittenBy(source.written_by()?.into()))
    })
}

fn not_a_table(name: &str) -> Failure {
    Failure::Failed(format!("{name} is not a table"))
}

fn bad_input(fault: impl Display) -> Failure {
    Failure::BadInput(fault.to_string())
}

fn mapping(reading: &Value) -> Result<Mapping, SettingFault> {
    if reading.is_null() { Ok(Mapping::default()) } else { parse(reading.clone()) }
}
