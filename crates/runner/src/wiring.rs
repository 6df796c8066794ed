//! One stage's declaration: its kind, its parameters, and what its inputs refer to.

use serde_json::{Map, Value};

use crate::changed::as_typed;
use crate::files::{InputFile, matching, partitions, relative};
use crate::names::keys;
use crate::{Kind, Pipeline, Port, SettingFault, suggest};

pub(crate) struct Declared {
    pub(crate) kind: &'static dyn Kind,
    pub(crate) params: Value,
    /// The same as they are written, without defaults.
    pub(crate) written: Value,
    pub(crate) inputs: Vec<DeclaredInput>,
}

pub(crate) struct DeclaredInput {
    pub(crate) name: String,
    /// Where it is written.
    pub(crate) keys: Vec<String>,
    pub(crate) reference: Reference,
    pub(crate) reading: Value,
}

pub(crate) enum Reference {
    /// Stages, and a table of each.
    Tables(Vec<(usize, String)>),
    Files(Vec<InputFile>),
}

/// The stage that reads an input, with its parameters as they are written.
#[derive(Clone, Copy)]
struct Reader<'a> {
    kind: &'a dyn Kind,
    params: &'a Value,
}

/// Reads declarations, and gathers their faults.
pub(crate) struct Wiring<'a> {
    pipeline: &'a Pipeline,
    kinds: &'a [&'static dyn Kind],
    stages: &'a [String],
    pub(crate) faults: Vec<String>,
}

fn then(path: &[String], key: &str) -> Vec<String> {
    [path, &[key.to_owned()]].concat()
}

/// The items of a list, or the one value that stands for a list of one.
fn listed(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

impl<'a> Wiring<'a> {
    pub(crate) fn new(
        pipeline: &'a Pipeline,
        kinds: &'a [&'static dyn Kind],
        stages: &'a [String],
    ) -> Self {
        Self { pipeline, kinds, stages, faults: vec![] }
    }

    pub(crate) fn overrides(&self, series: &str, stage: &str) -> bool {
        let overrides_of = |stage| self.pipeline.tree["series"][series][stage].as_object();
        let followed = self.kind_of(stage).and_then(|kind| kind.follows());
        [stage]
            .into_iter()
            .chain(followed)
            .filter_map(overrides_of)
            .any(|overrides| !overrides.is_empty())
    }

    fn kind_of(&self, stage: &str) -> Option<&'static dyn Kind> {
        let name = &self.pipeline.tree["stages"][stage]["kind"];
        self.kinds.iter().copied().find(|kind| name == kind.name())
    }

    /// Those of `all` the series that `stage` is built for.
    pub(crate) fn series_of<'s>(&mut self, stage: &str, all: &'s [String]) -> Vec<&'s str> {
        let path = keys(&["stages", stage, "series"]);
        let written = self.pipeline.get(&path);
        if written.is_null() {
            return all.iter().map(String::as_str).collect();
        }
        let named: Vec<_> = listed(written).iter().map(as_typed).collect();
        for name in named.iter().filter(|name| !all.contains(name)) {
            self.fault::<()>(&path, format!("there is no series `{name}`. {}", suggest(name, all)));
        }
        if named.is_empty() {
            self.fault::<()>(&path, "it names no series. Name one, or remove the stage");
        }
        for series in all.iter().filter(|series| !named.contains(series)) {
            let overridden = keys(&["series", series, stage]);
            if !self.pipeline.get(&overridden).is_null() {
                let problem =
                    format!("{stage} is not built for it. Add {series} to {}", path.join("."));
                self.fault::<()>(&overridden, problem);
            }
        }
        all.iter().filter(|series| named.contains(series)).map(String::as_str).collect()
    }

    fn fault<T>(&mut self, path: &[String], problem: impl std::fmt::Display) -> Option<T> {
        self.faults.push(self.pipeline.fault(path, problem));
        None
    }

    fn mapping(&mut self, path: &[String]) -> Map<String, Value> {
        self.pipeline.mapping(path).map_err(|fault| self.faults.push(fault)).unwrap_or_default()
    }

    /// The stage with the overrides of `series`; `None` if it is too faulty to use.
    pub(crate) fn declare(&mut self, stage: &str, series: Option<&str>) -> Option<Declared> {
        let base = keys(&["stages", stage]);
        self.faults.extend(
            self.pipeline.unknown_keys(&base, &["kind", "inputs", "params", "series", "caution"]),
        );
        if self
            .mapping(&base)
            .get("caution")
            .is_some_and(|caution| !caution.is_string() && !caution.is_null())
        {
            self.fault::<()>(&then(&base, "caution"), "it is not text. Give a sentence".to_owned());
        }
        let Some(kind) = self.kind_of(stage) else {
            let name = self.pipeline.tree["stages"][stage]["kind"].as_str().unwrap_or_default();
            let problem = if name.is_empty() {
                "it needs a kind".into()
            } else {
                format!("there is no kind `{name}`")
            };
            let fix = suggest(name, self.kinds.iter().map(|kind| kind.name()));
            return self.fault(&then(&base, "kind"), format!("{problem}. {fix}"));
        };

        // Where each parameter and input was last written.
        let of_series = series.map(|series| keys(&["series", series, stage]));
        let mut written = |layers: Vec<Vec<String>>| {
            let mut places = std::collections::BTreeMap::new();
            for layer in layers {
                places.extend(
                    self.mapping(&layer).keys().map(|key| (key.clone(), then(&layer, key))),
                );
            }
            places
        };
        let mut params =
            written([then(&base, "params")].into_iter().chain(of_series.clone()).collect());
        params.retain(|name, path| name != "inputs" || path[0] == "stages");
        let mut inputs = written(
            [&base].into_iter().chain(&of_series).map(|layer| then(layer, "inputs")).collect(),
        );
        inputs.retain(|_, path| !self.pipeline.get(path).is_null());

        for port in
            kind.ports().iter().filter(|port| port.required && !inputs.contains_key(port.name))
        {
            self.fault::<()>(
                &then(&base, "inputs"),
                format!("the input `{}` is missing. Add it", port.name),
            );
        }
        let given =
            params.iter().map(|(name, path)| (name.clone(), self.pipeline.get(path).clone()));
        let given: Value = given.filter(|(_, value)| !value.is_null()).collect();
        let reader = Reader { kind, params: &given };
        let inputs =
            inputs.into_iter().filter_map(|(name, path)| self.input(reader, name, path)).collect();

        match kind.resolve(given.clone()) {
            Ok(params) => {
                self.following(Declared { kind, params, written: given, inputs }, stage, series)
            }
            Err(SettingFault { path, problem }) => {
                let place = match path
                    .split_first()
                    .and_then(|(name, rest)| Some((params.get(name)?, rest)))
                {
                    Some((place, rest)) => [place, rest].concat(),
                    None => [then(&base, "params"), path].concat(),
                };
                self.fault(&place, problem)
            }
        }
    }

    /// The same stage, with the inputs and parameters of any that its kind follows.
    fn following(
        &mut self,
        mut declared: Declared,
        stage: &str,
        series: Option<&str>,
    ) -> Option<Declared> {
        let Some(name) = declared.kind.follows() else { return Some(declared) };
        if self.kind_of(name).is_none_or(|kind| kind.name() != name) {
            let problem = format!("it needs a stage called {name}, of that kind. Add one");
            return self.fault(&keys(&["stages", stage]), problem);
        }
        if declared.written.get(name).is_some() {
            let problem = format!("it is taken from the stage {name}. Set it there");
            return self.fault(&keys(&["stages", stage, "params", name]), problem);
        }
        let followed = self.declare(name, series)?;
        declared.params[name] = followed.params;
        declared.inputs.extend(followed.inputs);
        Some(declared)
    }

    fn input(
        &mut self,
        reader: Reader<'_>,
        name: String,
        path: Vec<String>,
    ) -> Option<DeclaredInput> {
        let kind = reader.kind;
        let ports: Vec<_> = kind.ports().iter().map(|port| port.name).collect();
        if !ports.contains(&name.as_str()) {
            return self.fault(
                &path,
                format!("the kind {} has no such input. {}", kind.name(), suggest(&name, ports)),
            );
        }
        let written = self.pipeline.get(&path).clone();
        if !listed(&written).iter().any(Value::is_object) || written.is_object() {
            let (reference, reading) = self.source(reader, &name, &path, &path, written)?;
            return Some(DeclaredInput { name, keys: path, reference, reading });
        }

        // In a list of mappings, each file or table gets a reading of its own.
        let (mut files, mut tables, mut readings) = (Vec::<InputFile>::new(), vec![], vec![]);
        let sources = (1..).zip(listed(&written)).map(|(number, one)| {
            self.source(reader, &name, &path, &then(&path, &format!("{number}")), one.clone())
        });
        // All are looked at, so that every missing file is reported.
        for source in sources.collect::<Vec<_>>() {
            let (reference, reading) = source?;
            match reference {
                Reference::Files(found) => files.extend(found),
                Reference::Tables(found) => tables.extend(found),
            }
            readings.resize(files.len() + tables.len(), reading);
        }
        let reference = match (files.is_empty(), tables.is_empty()) {
            (false, false) => {
                return self.fault(&path, "it lists both files and tables. List one sort");
            }
            (false, true) => Reference::Files(files),
            (true, _) => Reference::Tables(tables),
        };
        let reading =
            if readings.iter().all(Value::is_null) { Value::Null } else { readings.into() };
        Some(DeclaredInput { name, keys: path, reference, reading })
    }

    /// What is `written` at `place`, within the input `name` at `path`, and how it is to be read.
    fn source(
        &mut self,
        Reader { kind, params }: Reader<'_>,
        name: &str,
        path: &[String],
        place: &[String],
        mut written: Value,
    ) -> Option<(Reference, Value)> {
        let is_table =
            |one: &Value| one.as_str().is_some_and(|text| !self.names_a_file(path, text));
        let mut note =
            |key: &str| written.as_object_mut()?.shift_remove(key).map(|value| as_typed(&value));
        let whence = match (note("publisher"), note("address")) {
            (Some(publisher), Some(address)) => Some(format!("{publisher}, at {address}")),
            (publisher, address) => publisher.or(address),
        };
        let (file, table) = match written {
            Value::Object(ref mut settings) => {
                (settings.shift_remove("file"), settings.shift_remove("table"))
            }
            _ if listed(&written).iter().any(is_table) => (None, Some(written.take())),
            _ => (Some(written.take()), None),
        };
        let reading =
            if written.as_object().is_some_and(Map::is_empty) { Value::Null } else { written };
        if let Err(fault) = kind.check_reading_for(params, name, &reading) {
            self.fault::<()>(&[place, &fault.path].concat(), fault.problem);
        }
        let reference = match (file, table) {
            (Some(files), None) if !listed(&files).is_empty() => {
                let port = kind.ports().into_iter().find(|port| port.name == name)?;
                self.files(port, path, listed(&files), whence.as_deref())
            }
            (None, Some(tables)) if !listed(&tables).is_empty() => {
                let named = listed(&tables)
                    .iter()
                    .map(|table| self.table(path, table.as_str().unwrap_or_default()));
                named.collect::<Option<_>>().map(Reference::Tables)
            }
            _ => self.fault(place, "give either `file: PATH` or `table: STAGE/TABLE`"),
        }?;
        Some((reference, reading))
    }

    /// A table's name never has a dot, and a file's nearly always does.
    fn names_a_file(&self, path: &[String], text: &str) -> bool {
        let (stage, table) = text.split_once('/').unwrap_or((text, ""));
        let is_stage = self.stages.iter().any(|known| known == stage);
        table.contains(['.', '/', '*'])
            || (!is_stage
                && (text.contains(['.', '\\']) || self.pipeline.locate(path, text).exists()))
    }

    fn table(&mut self, path: &[String], text: &str) -> Option<(usize, String)> {
        let Some((stage, table)) = text.split_once('/') else {
            return self.fault(
                path,
                format!("`{text}` is neither a file nor STAGE/TABLE. Name one or the other"),
            );
        };
        match self.stages.iter().position(|known| known == stage) {
            Some(stage) => Some((stage, table.into())),
            None => self.fault(
                path,
                format!("there is no stage `{stage}`. {}", suggest(stage, self.stages)),
            ),
        }
    }

    /// The files that match some `patterns`. If one is missing, its fault says `whence` it comes.
    fn files(
        &mut self,
        port: Port,
        path: &[String],
        patterns: &[Value],
        whence: Option<&str>,
    ) -> Option<Reference> {
        let written_at =
            if self.pipeline.get(path).is_object() { then(path, "file") } else { path.to_vec() };
        let (mut files, faults) = (Vec::<InputFile>::new(), self.faults.len());
        for pattern in patterns {
            let Some(pattern) = pattern.as_str() else {
                return self.fault(path, "expected a file's path");
            };
            let located = self.pipeline.locate(&written_at, pattern);
            let shown = located.display();
            let found = match located.is_dir() {
                false => {
                    Ok(matching(&located, pattern).into_iter().map(|file| (file, None)).collect())
                }
                true if port.is_a_table => {
                    partitions(&located, pattern).map_err(|error| error.to_string())
                }
                true => Err(format!(
                    "{shown} is a folder, and this input takes files. Name them, or use a pattern with `*`"
                )),
            };
            let found: Vec<_> = match found {
                Ok(found) if found.is_empty() => {
                    let within = if located.is_dir() { "in " } else { "" };
                    let fix = whence
                        .map_or("Correct the path, or put the file there".into(), |whence| {
                            format!("Get it from {whence}")
                        });
                    self.fault::<()>(path, format!("there is no file {within}{shown}. {fix}"));
                    continue;
                }
                Ok(found) => found,
                Err(problem) => return self.fault(path, problem),
            };
            for (file, partition) in found {
                if files.iter().any(|earlier| earlier.path == file) {
                    return self
                        .fault(path, format!("{} is named twice. Name it once", file.display()));
                }
                files.push(InputFile {
                    recorded: relative(&file, &self.pipeline.folder()),
                    path: file,
                    partition,
                });
            }
        }
        (self.faults.len() == faults).then_some(Reference::Files(files))
    }
}
