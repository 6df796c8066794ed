//! A project in a temporary folder, driven through the real binary; and kinds run on their own.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use stage::{Inputs, Outputs, StageKind};
use tables::{Row, Table};
use tempfile::TempDir;

const PROGRAM: &str = env!("CARGO_BIN_EXE_popproj");
pub(crate) const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

pub(crate) type Files = BTreeMap<String, Vec<u8>>;

pub(crate) struct Project(TempDir);

/// Every file under `folder`, by its path from there.
pub(crate) fn files_under(folder: &Path) -> Files {
    let mut files = Files::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            files.extend(
                files_under(&entry.path())
                    .into_iter()
                    .map(|(path, bytes)| (format!("{name}/{path}"), bytes)),
            );
        } else {
            files.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    files
}

pub(crate) fn fixture() -> Files {
    files_under(&Path::new(CHECKOUT).join("tests/fixtures/format-1"))
}

pub(crate) fn fixture_file(path: &str) -> Vec<u8> {
    fs::read(Path::new(CHECKOUT).join("tests/fixtures").join(path)).unwrap()
}

impl Project {
    pub(crate) fn of(files: Files) -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(path, bytes)| project.write(path, bytes));
        project
    }

    /// The fixture's pipeline and inputs, not yet run.
    pub(crate) fn tiny() -> Self {
        Self::of(fixture()).without_artifacts()
    }

    /// The pipeline `one`, of the stage `s`.
    pub(crate) fn of_one_stage(kind: &str, inputs: Value, params: Value) -> Self {
        let stage = json!({ "kind": kind, "inputs": inputs, "params": params });
        let pipeline = json!({ "version": 1, "name": "one", "stages": { "s": stage } });
        Self::of([("pipeline.yaml".into(), pipeline.to_string().into())].into())
    }

    pub(crate) fn template(name: &str) -> Self {
        let project = Self::of(Files::new());
        project.ok(&format!("init . --template {name}"));
        project
    }

    pub(crate) fn without_artifacts(&self) -> Self {
        Self::of(
            files_under(self.0.path())
                .into_iter()
                .filter(|(path, _)| !path.starts_with("artifacts/"))
                .collect(),
        )
    }

    pub(crate) fn built(self) -> Self {
        self.ok("run");
        self
    }

    pub(crate) fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    pub(crate) fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    pub(crate) fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
    }

    /// Replaces the first `old`, which must be there.
    pub(crate) fn edit(&self, path: &str, old: &str, new: &str) {
        let text = self.read(path);
        assert!(text.contains(old), "{path} has no {old}");
        self.write(path, text.replacen(old, new, 1));
    }

    pub(crate) fn append(&self, path: &str, text: &str) {
        self.write(path, self.read(path) + text);
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command
    }

    /// Runs under the limits that a line of `sh` sets.
    #[cfg(unix)]
    pub(crate) fn run_within(&self, limits: &str) -> (Option<i32>, String) {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{limits}; exec \"$0\" run --jobs 1"), PROGRAM]);
        let output = shell.current_dir(self.0.path()).output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }

    /// Runs a command as someone who may read the project but not write to it.
    #[cfg(unix)]
    pub(crate) fn read_only(&self, arguments: &str) -> (Option<i32>, String) {
        use std::os::unix::fs::MetadataExt;
        use std::os::unix::process::CommandExt;

        let shell = |line: &str| {
            let mut shell = Command::new("sh");
            shell.args(["-c", line, PROGRAM]).current_dir(self.0.path());
            shell
        };
        assert!(shell("cp \"$0\" program && chmod -R a=rX .").status().unwrap().success());
        let mut reader = shell(&format!("./program {arguments} 2>&1"));
        // Permissions do not bind root.
        if self.0.path().metadata().unwrap().uid() == 0 {
            reader.uid(65534);
        }
        let output = reader.output().unwrap();
        assert!(shell("chmod -R u+w .").status().unwrap().success());
        (output.status.code(), String::from_utf8(output.stdout).unwrap())
    }

    /// What a command printed on stdout and on stderr; it must end with `status`.
    #[track_caller]
    fn streams(&self, status: i32, arguments: &str) -> [String; 2] {
        let output = self.command(arguments).output().unwrap();
        let streams = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{arguments}: {}", streams.concat());
        streams
    }

    #[track_caller]
    pub(crate) fn ends(&self, status: i32, arguments: &str) -> String {
        self.streams(status, arguments).concat()
    }

    #[track_caller]
    pub(crate) fn ok(&self, arguments: &str) -> String {
        self.ends(0, arguments)
    }

    #[track_caller]
    pub(crate) fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.streams(0, arguments)[0]).unwrap()
    }

    /// Runs, and lists each stage that was not up to date with what became of it.
    #[track_caller]
    pub(crate) fn work(&self, arguments: &str) -> String {
        let printed = self.json(&format!("{arguments} --json"));
        let stages = printed["stages"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|stage| stage["outcome"] != "fresh");
        let words =
            stages.map(|stage| format!("{} {}", stage["name"], stage["outcome"]).replace('"', ""));
        words.collect::<Vec<_>>().join(", ")
    }

    /// The published artifacts, without the store.
    pub(crate) fn artifacts(&self) -> Files {
        files_under(&self.path("artifacts"))
            .into_iter()
            .filter(|(path, _)| !path.starts_with(".store"))
            .collect()
    }

    /// A table, as `pipeline/stage/table`.
    pub(crate) fn table(&self, name: &str) -> Table {
        Table::from_parquet(
            name,
            fs::read(self.path(&format!("artifacts/{name}.parquet"))).unwrap(),
        )
        .unwrap()
    }
}

pub(crate) fn kind(name: &str) -> &'static dyn StageKind {
    *popproj::KINDS.iter().find(|kind| kind.name() == name).unwrap()
}

/// Runs a kind on tables given as CSV text.
pub(crate) fn apply(
    name: &str,
    params: Value,
    files: &[(&'static str, String)],
) -> tables::Result<Outputs> {
    kind(name).apply(params, inputs(name, files)?)
}

pub(crate) fn inputs(
    name: &str,
    files: &[(&'static str, String)],
) -> tables::Result<Inputs<'static>> {
    let mut inputs = Inputs::default();
    for (input, text) in files {
        let schema = kind(name)
            .inputs()
            .iter()
            .find(|declared| declared.name == *input)
            .unwrap()
            .schema
            .unwrap();
        inputs = inputs.with(
            input,
            tables::read(
                vec![(format!("{input}.csv"), text.clone().into())],
                schema,
                &Default::default(),
            )?,
        );
    }
    Ok(inputs)
}

/// Whether the row meets every one of the space-separated `column=value`.
pub(crate) fn matches(row: Row<'_>, conditions: &str) -> bool {
    conditions.split_whitespace().all(|condition| {
        let (column, value) = condition.split_once('=').unwrap();
        row.key(column).to_string() == value
    })
}

/// The sum of a column over the rows that meet `conditions`, of which there must be one.
#[track_caller]
pub(crate) fn sum(table: &Table, column: &str, conditions: &str) -> f64 {
    let values = table.rows().filter(|&row| matches(row, conditions)).map(|row| row.number(column));
    let Some(sum) = values.reduce(|a, b| a + b) else { panic!("no row has {conditions}") };
    sum
}

#[track_caller]
pub(crate) fn assert_near(ours: f64, expected: f64, within: f64) {
    assert!((ours - expected).abs() <= within, "{ours} is not within {within} of {expected}");
}

#[track_caller]
pub(crate) fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in: {text}");
    }
}
