//! A pipeline file, merged with those it extends and with `--set`.

mod document;
mod merge;
mod sweep;
mod yaml;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use self::document::Document;
pub(crate) use self::sweep::MOST_SERIES;
use crate::names::{NAME_RULE, is_name, keys};
use crate::{Error, suggest};

const KEYS: [&str; 9] =
    ["version", "name", "extends", "artifacts", "settings", "stages", "series", "sweeps", "review"];

/// A pipeline as written: not yet checked against the kinds of stage or the files on disk.
pub struct Pipeline {
    /// The most basic first.
    documents: Vec<Document>,
    /// Each `--set` as typed, with the keys that it reaches.
    sets: Vec<(String, Vec<String>)>,
    pub(crate) tree: Value,
    pub(crate) name: String,
}

impl Pipeline {
    /// Reads the file at `path`, then applies each `KEY=VALUE` of `sets`.
    pub fn load(path: &Path, sets: &[String]) -> Result<Self, Error> {
        let documents = document::chain(path)?;
        let mut tree = Value::Object(Map::new());
        documents.iter().for_each(|document| merge::extend(&mut tree, &document.tree));
        let mut pipeline = Self { documents, sets: vec![], tree, name: String::new() };

        let mut faults = pipeline.unknown_keys(&[], &KEYS);
        for section in ["settings", "stages", "series", "sweeps", "review"] {
            faults.extend(pipeline.mapping(&keys(&[section])).err());
        }
        refuse(faults)?;
        for set in sets {
            let reached = merge::set(&mut pipeline.tree, set)
                .map_err(|problem| Error::Invalid(format!("--set {set}: {problem}")))?;
            pipeline.sets.push((set.clone(), reached));
        }
        pipeline.anchor_typed_folders();
        let mut faults = merge::fill_settings(&mut pipeline.tree);
        faults.extend(sweep::expand(&mut pipeline.tree));
        refuse(faults.iter().map(|(keys, problem)| pipeline.fault(keys, problem)).collect())?;

        pipeline.name = match &pipeline.tree["name"] {
            Value::Null => path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            Value::String(name) => name.clone(),
            other => other.to_string(),
        };
        if !is_name(&pipeline.name) {
            return Err(Error::Invalid(pipeline.fault(&keys(&["name"]), NAME_RULE)));
        }
        Ok(pipeline)
    }

    /// Makes a folder that `--set` gives to a setting mean the same from every file.
    fn anchor_typed_folders(&mut self) {
        for (_, reached) in
            self.sets.iter().filter(|(_, reached)| reached.len() == 2 && reached[0] == "settings")
        {
            let setting = &mut self.tree["settings"][&reached[1]];
            if let Some(folder) = setting
                .as_str()
                .and_then(|typed| std::path::absolute(typed).ok())
                .filter(|path| path.exists())
            {
                *setting = folder.to_string_lossy().into();
            }
        }
    }

    /// The `review` section, which the runner passes on unread.
    pub fn review(&self) -> &Value {
        &self.tree["review"]
    }

    /// Where a path leads that is written at `keys`: relative to the file that gives it, or to
    /// the current folder if `--set` does.
    pub fn locate(&self, keys: &[String], written: &str) -> PathBuf {
        match self.origin(keys) {
            Origin::Document(document) => document.locate(written),
            Origin::Set(_) => written.into(),
        }
    }

    /// The folder of the file that was loaded.
    pub(crate) fn folder(&self) -> PathBuf {
        self.documents.last().map(|document| document.locate("")).unwrap_or_default()
    }

    /// A fault's line: `pipeline.yaml:12: stages.fertility: problem`.
    pub fn fault(&self, keys: &[String], problem: impl Display) -> String {
        let written = sweep::as_written(&self.tree, keys);
        let place = match self.origin(&written) {
            Origin::Document(document) => document.place(&written),
            Origin::Set(typed) => format!("--set {typed}"),
        };
        format!("{place}: {}: {problem}", keys.join("."))
    }

    /// What had the last word on the setting at `keys`.
    fn origin(&self, keys: &[String]) -> Origin<'_> {
        if let Some((typed, _)) = self.sets.iter().rfind(|(_, reached)| keys.starts_with(reached)) {
            return Origin::Set(typed);
        }
        let deepest = self.documents.iter().max_by_key(|document| document.depth_of(keys));
        Origin::Document(deepest.unwrap_or(&self.documents[0]))
    }

    pub(crate) fn get(&self, keys: &[String]) -> &Value {
        keys.iter().fold(&self.tree, |tree, key| &tree[key])
    }

    /// The mapping at `keys`; empty if nothing is there.
    pub(crate) fn mapping(&self, keys: &[String]) -> Result<Map<String, Value>, String> {
        match self.get(keys) {
            Value::Null => Ok(Map::new()),
            Value::Object(mapping) => Ok(mapping.clone()),
            _ => Err(self
                .fault(keys, "expected `name: value` pairs. Check the colons and the indentation")),
        }
    }

    /// A fault for each key of the mapping at `keys` that is not `known`.
    pub(crate) fn unknown_keys(&self, keys: &[String], known: &[&str]) -> Vec<String> {
        let given = self.get(keys).as_object().into_iter().flat_map(Map::keys);
        let unknown = given.filter(|key| !known.contains(&key.as_str())).map(|key| {
            let problem = format!("unknown key. {}", suggest(key, known));
            self.fault(&[keys, std::slice::from_ref(key)].concat(), problem)
        });
        unknown.collect()
    }
}

enum Origin<'a> {
    Document(&'a Document),
    Set(&'a str),
}

/// An error that lists the `faults`, if there are any.
pub(crate) fn refuse(faults: Vec<String>) -> Result<(), Error> {
    const MOST_SHOWN: usize = 20;
    let mut shown: Vec<String> = vec![];
    for fault in faults {
        if !shown.contains(&fault) && shown.len() < MOST_SHOWN {
            shown.push(fault);
        }
    }
    if shown.is_empty() { Ok(()) } else { Err(Error::Invalid(shown.join("\n"))) }
}
