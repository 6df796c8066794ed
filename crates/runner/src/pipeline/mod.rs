//! A pipeline file, merged with those it extends and with `--set`.

mod copies;
mod document;
mod merge;
mod settings;
mod sweep;
mod yaml;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use self::document::Document;
use self::settings::uses;
pub(crate) use self::sweep::MOST_SERIES;
use crate::change::{Change, Changed, Changer, Set, UnusedSetting};
use crate::names::{NAME_RULE, is_name, keys, name_of_file};
use crate::store::file_name;
use crate::{Error, suggest};

const KEYS: [&str; 9] =
    ["version", "name", "extends", "artifacts", "settings", "stages", "series", "sweeps", "review"];

/// A pipeline as written: not yet checked against the kinds of stage or the files on disk.
pub struct Pipeline {
    /// The most basic first.
    documents: Vec<Document>,
    /// Each `--set` as typed, with the keys that it reaches.
    sets: Vec<(String, Vec<String>)>,
    /// The stages that each document copies from those before it.
    copies: Vec<copies::Copies>,
    pub(crate) changed: Changed,
    pub(crate) tree: Value,
    pub(crate) name: String,
}

impl Pipeline {
    /// Reads the file at `path`, then applies each `KEY=VALUE` of `sets`.
    pub fn load(path: &Path, sets: &[String]) -> Result<Self, Error> {
        let documents = document::chain(path)?;
        let (mut tree, mut copies, mut changed) =
            (Value::Object(Map::new()), vec![], Changed::default());
        for document in &documents {
            changed.changes = overridden(&tree, &document.tree);
            copies.push(copies::add(&mut tree, &document.tree).map_err(|(keys, problem)| {
                Error::Invalid(format!("{}: {}: {problem}", document.place(&keys), keys.join(".")))
            })?);
            merge::extend(&mut tree, &document.tree);
        }
        for (name, _) in copies.iter().flatten() {
            tree["stages"]
                .get_mut(name)
                .and_then(Value::as_object_mut)
                .map(|stage| stage.shift_remove(copies::KEY));
        }
        let mut pipeline =
            Self { documents, sets: vec![], copies, changed, tree, name: String::new() };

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
        let unfilled = pipeline.tree.to_string();
        let mut faults = settings::fill_settings(&mut pipeline.tree);
        faults.extend(sweep::expand(&mut pipeline.tree, &mut pipeline.changed.swept));
        refuse(faults.iter().map(|(keys, problem)| pipeline.fault(keys, problem)).collect())?;
        pipeline.list_changes(&unfilled);
        pipeline.changed.unused = pipeline.unused_settings(&unfilled);

        let name = match &pipeline.tree["name"] {
            Value::Null => name_of_file(path)
                .ok_or("the file's name cannot be a folder's. Add a line like `name: mine`"),
            Value::String(name) => Some(name.clone()).filter(|name| is_name(name)).ok_or(NAME_RULE),
            other => Some(other.to_string()).filter(|name| is_name(name)).ok_or(NAME_RULE),
        };
        pipeline.name =
            name.map_err(|problem| Error::Invalid(pipeline.fault(&keys(&["name"]), problem)))?;
        Ok(pipeline)
    }

    /// Adds the changes of the series and of `--set`, given the tree before its settings were filled in.
    fn list_changes(&mut self, unfilled: &str) {
        let Self { sets, changed, tree, .. } = self;
        for (typed, reached) in &*sets {
            let value = reached.iter().fold(&*tree, |tree, key| &tree[key]);
            let is_a_folder = value.as_str().is_some_and(|text| Path::new(text).is_absolute());
            let affects_results = match &reached[..] {
                [section, stage, part, keys @ ..] if section == "stages" && !keys.is_empty() => {
                    let keys = if part == "inputs" { &reached[2..] } else { keys };
                    let overrides = keys.iter().rfold(value.clone(), |inner, key| {
                        Map::from_iter([(key.clone(), inner)]).into()
                    });
                    changed.changes.extend(Change::each_of(
                        &Changer::Set(typed.clone()),
                        stage,
                        &overrides,
                    ));
                    true
                }
                [section, name, ..] if section == "settings" => {
                    uses(unfilled, name) && !is_a_folder
                }
                keys => !["name", "artifacts", "review"].contains(&keys[0].as_str()),
            };
            changed.sets.push(Set { typed: typed.clone(), affects_results });
        }
        for (stage, declared) in tree["stages"].as_object().into_iter().flatten() {
            changed
                .cautions
                .extend(declared["caution"].as_str().map(|text| (stage.clone(), text.into())));
        }
        for (series, stages) in tree["series"].as_object().into_iter().flatten() {
            for (stage, overrides) in stages.as_object().into_iter().flatten() {
                changed.changes.extend(Change::each_of(
                    &Changer::Series(series.clone()),
                    stage,
                    overrides,
                ));
            }
        }
    }

    /// The settings that nothing uses, given the tree before they were filled in. One that is
    /// inherited is passed over if any file uses it, since a later file may replace its only use.
    fn unused_settings(&self, unfilled: &str) -> Vec<UnusedSetting> {
        let names = self.tree["settings"].as_object().into_iter().flat_map(Map::keys);
        let unused = names.filter(|name| !uses(unfilled, name)).filter_map(|name| {
            let keys = keys(&["settings", name]);
            let place = match self.origin(&keys) {
                Origin::Set(_) => "--set".into(),
                Origin::Document(document) => {
                    let is_inherited = self.documents.last()?.path != document.path;
                    let mut trees = self.documents.iter().map(|other| other.tree.to_string());
                    if is_inherited && trees.any(|tree| uses(&tree, name)) {
                        return None;
                    }
                    // Exports repeat the place, so it must not depend on the current folder.
                    file_name(Path::new(&document.place(&keys)))
                }
            };
            Some(UnusedSetting { name: name.clone(), place })
        });
        unused.collect()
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

    /// The file that was loaded and those that it extends, the most basic first.
    pub(crate) fn documents(&self) -> impl Iterator<Item = &Path> {
        self.documents.iter().map(|document| document.path.as_path())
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
        // Before the file that copies a stage, its settings stand under the original's name.
        let (mut keys, mut depths) = (keys.to_vec(), vec![]);
        for (document, copies) in self.documents.iter().zip(&self.copies).rev() {
            depths.push((document.depth_of(&keys), document));
            if let Some((_, original)) = copies
                .iter()
                .find(|copy| keys.len() > 1 && keys[0] == "stages" && keys[1] == copy.0)
            {
                keys[1] = original.clone();
            }
        }
        let deepest = depths.into_iter().rev().max_by_key(|&(depth, _)| depth);
        Origin::Document(deepest.map_or(&self.documents[0], |(_, document)| document))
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

/// The parameters that a file's `own` tree gives to stages that it has `inherited`.
fn overridden(inherited: &Value, extending: &Value) -> Vec<Change> {
    let stages = extending["stages"].as_object().into_iter().flatten();
    let kept = stages.filter(|(name, stage)| {
        inherited["stages"].get(name).is_some() && stage.get("kind").is_none()
    });
    kept.flat_map(|(name, stage)| Change::each_of(&Changer::File, name, &stage["params"])).collect()
}

enum Origin<'a> {
    Document(&'a Document),
    Set(&'a str),
}

/// An error that lists the `faults`, if there are any.
pub(crate) fn refuse(faults: Vec<String>) -> Result<(), Error> {
    const MOST_SHOWN: usize = 40;
    let mut shown: Vec<String> = vec![];
    for fault in faults {
        if !shown.contains(&fault) && shown.len() < MOST_SHOWN {
            shown.push(fault);
        }
    }
    if shown.is_empty() { Ok(()) } else { Err(Error::Invalid(shown.join("\n"))) }
}
