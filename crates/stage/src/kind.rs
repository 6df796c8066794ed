//! A kind of stage: its inputs, its parameters and what it makes.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::sync::Arc;

use runner::{NoteKind, SettingFault};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tables::{Faults, Schema, Table};

use crate::written::Parts;

/// A kind of stage. The type that implements this is its parameters, and that type's doc comments
/// become its page in the reference.
///
/// ```
/// use stage::columns::{AGE, POPULATION};
/// use stage::{Input, Inputs, Outputs, Stage};
/// use tables::{Axis, Schema, Table};
///
/// const PEOPLE: Schema = Schema { about: "Population by age", columns: &[AGE, POPULATION] };
///
/// /// Corrects a census for the people that it missed.
/// #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
/// struct Undercount {
///     /// The share of the population that was counted.
///     coverage: f64,
/// }
///
/// impl Stage for Undercount {
///     const KIND: &'static str = "undercount";
///     const CODE_HASH: &'static str = "in a crate, this is env!(\"CODE_HASH\")";
///     const INPUTS: &'static [Input] = &[Input::table("census", &PEOPLE)];
///     const TABLES: &'static [(&'static str, &'static Schema)] = &[("population", &PEOPLE)];
///
///     fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> tables::Result<()> {
///         let census = inputs.table("census")?.clone();
///         outputs.table("population", census.map("population", |people| people / self.coverage));
///         Ok(())
///     }
/// }
///
/// let census = Table::grid(&PEOPLE, &[&Axis::ages(0..=1)], [[75.0, 150.0]]);
/// let inputs = Inputs::default().with("census", census);
/// let params = serde_json::json!({ "coverage": 0.75 });
/// let mut outputs = stage::kind::<Undercount>().apply(params, inputs)?;
/// assert_eq!(outputs.take("population")?.numbers("population"), [100.0, 200.0]);
/// # Ok::<(), tables::Faults>(())
/// ```
pub trait Stage: DeserializeOwned + Serialize + JsonSchema + 'static {
    /// The name after `kind:`.
    const KIND: &'static str;
    /// Always `env!("CODE_HASH")`, which must be read in the kind's own crate.
    const CODE_HASH: &'static str;
    /// What it reads.
    const INPUTS: &'static [Input];
    /// What it can write.
    const TABLES: &'static [(&'static str, &'static Schema)];
    /// Anything else that the runner must know of it.
    #[doc(hidden)]
    const DECLARATION: Declaration<Self> = Declaration::PLAIN;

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

/// What the runner must know of a kind beyond its inputs and tables. Most kinds need none of it.
pub struct Declaration<S> {
    /// The kind whose stage's inputs and parameters it is given too.
    pub follows: Option<&'static dyn Follows>,
    /// The tables that it writes only if it has a certain optional input.
    pub conditional_tables: &'static [ConditionalTable],
    /// Fills in the defaults that depend on other parameters.
    pub complete: fn(&mut S),
    /// The columns of an input under these parameters, given the schema that it declares.
    pub input_schema: fn(&S, &Input, &'static Schema) -> &'static Schema,
}

impl<S> Declaration<S> {
    /// That of a kind with nothing more to declare.
    pub const PLAIN: Self = Self {
        follows: None,
        conditional_tables: &[],
        complete: |_| {},
        input_schema: |_, _, declared| declared,
    };
}

/// A table that is written only if the pipeline gives an input.
pub struct ConditionalTable {
    /// The table's name.
    pub table: &'static str,
    /// The input's name.
    pub input: &'static str,
}

/// A kind, as one that follows it sees it.
pub trait Follows: runner::Kind {
    /// Reads the inputs of a `job` that are its own, given its own `params`.
    fn read_all<'a>(
        &self,
        params: &serde_json::Value,
        job: &runner::Job<'a>,
        inputs: Inputs<'a>,
    ) -> Result<Inputs<'a>, runner::Failure>;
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
    /// Whether it may have the columns that the parameter `by` names.
    #[doc(hidden)]
    pub is_by_area: bool,
    /// Whether only shares are taken from it, so that its level makes no difference.
    #[doc(hidden)]
    pub is_a_pattern: bool,
}

impl Input {
    /// Another stage's table, or a user's file with the same columns.
    pub const fn table(name: &'static str, schema: &'static Schema) -> Self {
        Self {
            name,
            schema: Some(schema),
            about: schema.about,
            optional: false,
            is_by_area: false,
            is_a_pattern: false,
        }
    }

    /// Files in a publisher's own format, which the stage streams.
    pub const fn records(name: &'static str, about: &'static str) -> Self {
        Self { name, schema: None, about, optional: false, is_by_area: false, is_a_pattern: false }
    }

    /// The same input, described otherwise.
    pub const fn about(self, about: &'static str) -> Self {
        Self { about, ..self }
    }

    /// The same input, which may be left out.
    pub const fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// The same input, from which only shares are taken.
    #[doc(hidden)]
    pub const fn pattern(self) -> Self {
        Self { is_a_pattern: true, ..self }
    }

    /// The same input, which may have the columns that the parameter `by` names.
    #[doc(hidden)]
    pub const fn by_area(self) -> Self {
        Self { is_by_area: true, ..self }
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
    pub(crate) stage: &'static str,
    pub(crate) tables: BTreeMap<&'a str, Arc<Table>>,
    /// The tables that other stages wrote.
    pub(crate) computed: Vec<&'a str>,
    pub(crate) records: BTreeMap<&'a str, Vec<Records>>,
    pub(crate) progress: Option<&'a (dyn Fn(f64) + Sync)>,
}

impl<'a> Inputs<'a> {
    /// Adds a table that meets the input's schema.
    pub fn with(mut self, name: &'a str, table: Table) -> Self {
        self.tables.insert(name, table.into());
        self
    }

    /// Adds an open file to the input `name`.
    pub fn with_records(mut self, name: &'a str, file_name: impl Display, file: File) -> Self {
        self.records.entry(name).or_default().push(Records { name: file_name.to_string(), file });
        self
    }

    /// The table `name`, if the pipeline gives it.
    pub fn optional(&self, name: &str) -> Option<&Table> {
        self.tables.get(name).map(Arc::as_ref)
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
    pub(crate) tables: BTreeMap<&'static str, Table>,
    pub(crate) notes: Vec<(NoteKind, String)>,
    pub(crate) counts: BTreeMap<String, f64>,
    /// In a pipeline, where tables go.
    pub(crate) written: Option<Parts>,
}

impl Outputs {
    /// Adds a table.
    pub fn table(&mut self, name: &'static str, table: Table) {
        self.tables.insert(name, table);
    }

    /// Whether a table can be given in parts, as it can in a pipeline.
    #[doc(hidden)]
    pub fn takes_parts(&self) -> bool {
        self.written.is_some()
    }

    /// Adds rows with no gaps to a table that the parameters call for. If it [`Self::takes_parts`],
    /// they follow any earlier ones and leave memory. Otherwise they are the whole table.
    #[doc(hidden)]
    pub fn part(&mut self, name: &'static str, rows: Table) {
        match &self.written {
            // A writer that has stopped gives its reason at the end.
            Some(written) => drop(written.send((name, rows))),
            None => self.table(name, rows),
        }
    }

    /// Tells reviewers something, in the manifest and at the end of the run.
    pub fn note(&mut self, note: impl Into<String>) {
        self.add_note(NoteKind::Remark, note.into());
    }

    /// Tells reviewers how an input was adjusted to meet a target.
    #[doc(hidden)]
    pub fn note_adjustment(&mut self, note: String) {
        self.add_note(NoteKind::Adjustment, note);
    }

    /// Warns of a likely mistake in the inputs. Every run, report and export repeats it.
    #[doc(hidden)]
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.add_note(NoteKind::Warning, warning.into());
    }

    /// The warnings so far.
    #[doc(hidden)]
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        let warnings = self.notes.iter().filter(|(kind, _)| *kind == NoteKind::Warning);
        warnings.map(|(_, warning)| warning.as_str())
    }

    fn add_note(&mut self, kind: NoteKind, note: String) {
        if self.notes.iter().all(|(_, known)| *known != note) {
            self.notes.push((kind, note));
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
