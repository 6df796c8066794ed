//! The plan of a recorded run, so that an earlier run or a release can be reviewed like the present one.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use petgraph::graphmap::DiGraphMap;
use serde_json::Value;

use crate::files::InputFile;
use crate::names::{is_folder_name, is_name};
use crate::plan::{Feed, Kept, Step};
use crate::record::RunRecord;
use crate::store::Store;
use crate::{Digest, Error, Kind, Manifest, Plan};

/// Gives the present place of a file, from its recorded path and hash.
type Locate<'a> = &'a dyn Fn(&str, Digest) -> PathBuf;

#[doc(hidden)]
impl Plan {
    /// The plan of a `record` whose tables are under `artifacts`. Every stage counts as up to date.
    pub fn of_record(
        RunRecord { context, stages }: RunRecord,
        kinds: &[&'static dyn Kind],
        artifacts: &Path,
        locate: Locate<'_>,
    ) -> Result<Self, Error> {
        // These names become paths.
        let has_safe_names = |stage: &Manifest| {
            let names = [&stage.stage].into_iter().chain(&stage.series).chain(stage.tables.keys());
            names.into_iter().all(|name| is_name(name))
        };
        if !is_folder_name(&context.name)
            || context.series.is_empty()
            || !stages.iter().all(has_safe_names)
        {
            return Err(damaged("a name is not valid"));
        }
        let attachments = context.attachments.iter().map(|(key, file)| {
            (key.clone(), InputFile::new(locate(&file.path, file.hash), file.path.clone()))
        });
        let mut plan = Self {
            name: context.name.clone(),
            store: Store { root: artifacts.into() },
            series: context.series.clone(),
            changed: context.changed.clone(),
            review: context.review.clone(),
            home: PathBuf::new(),
            documents: vec![],
            attachments: attachments.collect(),
            recorded: Some(context),
            steps: vec![],
            graph: DiGraphMap::new(),
        };
        let mut positions = HashMap::new();
        for manifest in stages {
            let name = manifest.name();
            let kind =
                kinds.iter().find(|kind| kind.name() == manifest.recipe.kind).ok_or_else(|| {
                    Error::Invalid(format!(
                        "{name} is of the kind {}, which this popproj lacks. Upgrade popproj",
                        manifest.recipe.kind
                    ))
                })?;
            plan.add_recorded(manifest, *kind, &positions, locate)?;
            positions.insert(name, plan.steps.len() - 1);
        }
        Ok(plan)
    }

    /// Adds the step of a `manifest`. Those that it reads are at these `positions`.
    fn add_recorded(
        &mut self,
        manifest: Manifest,
        kind: &'static dyn Kind,
        positions: &HashMap<String, usize>,
        locate: Locate<'_>,
    ) -> Result<(), Error> {
        let (node, recipe) = (self.graph.add_node(self.steps.len()), &manifest.recipe);
        let mut inputs = BTreeMap::new();
        for (name, input) in &recipe.inputs {
            let feed = if input.from_stages {
                let tables = input.tables().map(|(stage, table)| {
                    let &writer = positions.get(stage)?;
                    self.graph.add_edge(writer, node, ());
                    Some((writer, table.to_owned()))
                });
                Feed::Tables(
                    tables.collect::<Option<_>>().ok_or_else(|| damaged("a stage is missing"))?,
                )
            } else {
                let files = input.from.iter().zip(&input.hashes).enumerate();
                let file = |(at, (path, &hash)): (usize, (&String, _))| InputFile {
                    partition: input.partitions.get(at).cloned().flatten(),
                    ..InputFile::new(locate(path, hash), path.clone())
                };
                Feed::Files(files.map(file).collect())
            };
            inputs.insert(name.clone(), (feed, input.reading.clone()));
        }
        let given: Vec<_> = inputs.keys().map(String::as_str).collect();
        self.steps.push(Step {
            name: manifest.name(),
            stage: manifest.stage.clone(),
            series: manifest.series.clone(),
            kind,
            params: recipe.params.clone(),
            written: Value::Null,
            tables: kind.tables_for(&recipe.params, &given),
            inputs,
            kept: Some(Kept { folder: self.folder().join(manifest.name()), manifest }),
        });
        Ok(())
    }

    /// The same recorded plan, to be run afresh under `artifacts`. A stage that lacks one of its
    /// files cannot be rerun, and keeps its recorded tables.
    pub fn rerunning_in(mut self, artifacts: &Path) -> Self {
        for step in &mut self.steps {
            if step.files().all(|(_, file)| file.path.is_file()) {
                step.kept = None;
            }
        }
        Self { store: Store { root: artifacts.into() }, ..self }
    }

    /// The names of the stages that keep their recorded tables.
    pub fn kept_stages(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().filter(|step| step.kept.is_some()).map(|step| step.name.as_str())
    }
}

fn damaged(how: &str) -> Error {
    Error::Invalid(format!("the record of the run is damaged: {how}. Use another copy"))
}
