//! A pipeline checked against the kinds of stage and the files on disk: the steps to run, in order.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use petgraph::algo::{tarjan_scc, toposort};
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, Reversed, Walker};
use serde_json::Value;

use crate::change::Changed;
use crate::files::{InputFile, relative};
use crate::manifest::{folder_name, table_file};
use crate::names::{NAME_RULE, is_name, keys};
use crate::pipeline::{MOST_SERIES, refuse};
use crate::record::Context;
use crate::store::Store;
use crate::wiring::{Declared, Reference, Wiring};
use crate::{Error, Kind, Manifest, Pipeline, suggest};

const MOST_STAGES: usize = 500;

/// The steps of a pipeline, each after those that it reads.
pub struct Plan {
    pub(crate) name: String,
    pub(crate) store: Store,
    pub(crate) series: Vec<String>,
    pub(crate) changed: Changed,
    pub(crate) review: Value,
    /// The folder of the pipeline file.
    pub(crate) home: PathBuf,
    /// The pipeline file and those that it extends, the most basic first.
    pub(crate) documents: Vec<InputFile>,
    /// The files that the `review` section names.
    pub(crate) attachments: BTreeMap<String, InputFile>,
    /// If it is the plan of a recorded run, what was recorded.
    pub(crate) recorded: Option<Context>,
    pub(crate) steps: Vec<Step>,
    /// An edge runs from a step to each one that reads it.
    pub(crate) graph: DiGraphMap<usize, ()>,
}

/// A stage, in one series if it differs by series.
pub(crate) struct Step {
    pub(crate) name: String,
    pub(crate) stage: String,
    pub(crate) series: Option<String>,
    pub(crate) kind: &'static dyn Kind,
    pub(crate) params: Value,
    pub(crate) written: Value,
    pub(crate) tables: Vec<&'static str>,
    pub(crate) inputs: BTreeMap<String, (Feed, Value)>,
    pub(crate) kept: Option<Kept>,
}

/// A recorded result that stands for a step, in place of running it.
pub(crate) struct Kept {
    pub(crate) manifest: Manifest,
    pub(crate) folder: PathBuf,
}

impl Step {
    /// The user's files that it reads, each with the name of its input.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&str, &InputFile)> {
        self.inputs.iter().flat_map(|(name, (feed, _))| {
            let files = if let Feed::Files(files) = feed { &files[..] } else { &[] };
            files.iter().map(|file| (name.as_str(), file))
        })
    }
}

/// Where an input comes from.
pub(crate) enum Feed {
    /// Steps, and a table of each.
    Tables(Vec<(usize, String)>),
    Files(Vec<InputFile>),
}

impl Plan {
    /// Checks everything that can be checked before a stage runs, and reports every fault found.
    pub fn new(pipeline: &Pipeline, kinds: &[&'static dyn Kind]) -> Result<Self, Error> {
        let names = |section| {
            Vec::from_iter(pipeline.mapping(&keys(&[section])).unwrap_or_default().keys().cloned())
        };
        let (stages, mut series) = (names("stages"), names("series"));
        refuse(check_names(pipeline, &stages, &series))?;
        if series.is_empty() {
            series.push("main".into());
        }

        // Each stage as declared, and as each series that overrides it has it.
        let mut wiring = Wiring::new(pipeline, kinds, &stages);
        let mut declared = HashMap::new();
        let built_for: Vec<_> =
            stages.iter().map(|stage| wiring.series_of(stage, &series)).collect();
        for (index, stage) in stages.iter().enumerate() {
            let overriding =
                built_for[index].iter().filter(|series| wiring.overrides(series, stage));
            let mut variants: Vec<_> = overriding.copied().map(Some).collect();
            if variants.len() < built_for[index].len() {
                variants.insert(0, None);
            }
            for series in variants {
                declared.extend(
                    wiring.declare(stage, series).map(|declaration| ((index, series), declaration)),
                );
            }
        }
        let mut faults = wiring.faults;
        let order = order(pipeline, &stages, &declared).map_err(|cycle| faults.push(cycle));
        refuse(faults)?;

        let root = match &pipeline.tree["artifacts"] {
            Value::Null => pipeline.folder().join("artifacts"),
            Value::String(folder) => pipeline.locate(&keys(&["artifacts"]), folder),
            _ => {
                return Err(Error::Invalid(
                    pipeline.fault(&keys(&["artifacts"]), "give a folder's path"),
                ));
            }
        };
        let (name, store) = (pipeline.name.clone(), Store { root });
        let mut plan = Self {
            name,
            store,
            series: series.clone(),
            changed: pipeline.changed.clone(),
            review: pipeline.review().clone(),
            home: pipeline.folder(),
            documents: pipeline
                .documents()
                .map(|path| InputFile::new(path.into(), relative(path, &pipeline.folder())))
                .collect(),
            attachments: BTreeMap::new(),
            recorded: None,
            steps: vec![],
            graph: DiGraphMap::new(),
        };
        let mut faults = vec![];
        let mut placed = HashMap::new();
        for (stage, differs) in order.unwrap_or_default() {
            let variants = if differs || built_for[stage].len() < series.len() {
                built_for[stage].iter().copied().map(Some).collect()
            } else {
                vec![None]
            };
            for series in variants {
                let declaration =
                    declared.get(&(stage, series)).unwrap_or_else(|| &declared[&(stage, None)]);
                let upstream =
                    |stage| placed.get(&(stage, series)).or(placed.get(&(stage, None))).copied();
                faults.extend(plan.add(pipeline, &stages[stage], series, declaration, upstream));
                placed.insert((stage, series), plan.steps.len() - 1);
            }
        }
        let mut folders = HashSet::new();
        for step in plan.steps.iter().filter(|step| !folders.insert(step.name.to_lowercase())) {
            let problem = format!("two stages would share the folder {}. Rename one", step.name);
            faults.push(pipeline.fault(&keys(&["stages", &step.stage]), problem));
        }
        faults.extend(plan.inputs_it_would_overwrite(pipeline));
        refuse(faults).map(|()| plan)
    }

    /// A fault for each input that names the file of a table that its own stage leads to.
    fn inputs_it_would_overwrite(&self, pipeline: &Pipeline) -> Vec<String> {
        let mut faults = vec![];
        for (reader, step) in self.steps.iter().enumerate() {
            let tables = step.files().filter(|(_, file)| file.recorded.ends_with(".parquet"));
            for (name, file) in tables {
                let Ok(path) = file.path.canonicalize() else { continue };
                let writes_it = |&writer: &usize| {
                    let (writer, folder) =
                        (&self.steps[writer], self.folder_of(&self.steps[writer]));
                    let mut files =
                        writer.tables.iter().map(|table| folder.join(table_file(table)));
                    files.any(|written| written.canonicalize().is_ok_and(|written| written == path))
                };
                if self.with_downstream(&[reader]).iter().any(writes_it) {
                    let problem = format!(
                        "this run would overwrite {}. Copy it out of the artifacts, and name the copy",
                        file.path.display()
                    );
                    faults.push(
                        pipeline.fault(&keys(&["stages", &step.stage, "inputs", name]), problem),
                    );
                }
            }
        }
        faults
    }

    /// Adds one step, and returns the faults in the tables that it asks for.
    fn add(
        &mut self,
        pipeline: &Pipeline,
        stage: &str,
        series: Option<&str>,
        declared: &Declared,
        upstream: impl Fn(usize) -> Option<usize>,
    ) -> Vec<String> {
        let node = self.graph.add_node(self.steps.len());
        let (mut inputs, mut faults) = (BTreeMap::new(), vec![]);
        for input in &declared.inputs {
            let feed = match &input.reference {
                Reference::Files(files) => Feed::Files(files.clone()),
                Reference::Tables(named) => {
                    let named: Option<Vec<_>> = named
                        .iter()
                        .map(|(stage, table)| Some((upstream(*stage)?, table.clone())))
                        .collect();
                    let Some(named) = named else {
                        let problem = "that stage is built for only some series. Give this one the same `series`";
                        faults.push(pipeline.fault(&input.keys, problem));
                        continue;
                    };
                    for (step, table) in &named {
                        let Step { stage, tables, .. } = &self.steps[*step];
                        if !tables.contains(&table.as_str()) {
                            let problem = format!(
                                "{stage} writes no table `{table}`. {}",
                                suggest(table, tables)
                            );
                            faults.push(pipeline.fault(&input.keys, problem));
                        }
                        self.graph.add_edge(*step, node, ());
                    }
                    Feed::Tables(named)
                }
            };
            inputs.insert(input.name.clone(), (feed, input.reading.clone()));
        }
        let given: Vec<_> = declared.inputs.iter().map(|input| input.name.as_str()).collect();
        self.steps.push(Step {
            name: folder_name(stage, series),
            stage: stage.into(),
            series: series.map(Into::into),
            kind: declared.kind,
            params: declared.params.clone(),
            written: declared.written.clone(),
            tables: declared.kind.tables_for(&declared.params, &given),
            inputs,
            kept: None,
        });
        faults
    }

    /// The pipeline's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The series, in the order of the file; `main` alone if it names none.
    pub fn series(&self) -> &[String] {
        &self.series
    }

    /// What its series, `--set` and its own file change.
    #[doc(hidden)]
    pub fn changed(&self) -> &Changed {
        &self.changed
    }

    /// The folder that holds this pipeline's artifacts.
    pub fn folder(&self) -> PathBuf {
        self.store.root.join(&self.name)
    }

    /// Where the table with this hash is stored. No later run changes that file.
    #[doc(hidden)]
    pub fn stored_table(&self, hash: crate::Digest) -> PathBuf {
        self.store.table(hash)
    }

    /// Every user's file that a stage reads.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.steps.iter().flat_map(Step::files).map(|(_, file)| file.path.as_path())
    }

    /// The steps that `names` mean: each is a stage in every series, or one `stage-series`.
    pub(crate) fn select(&self, names: &[String]) -> Result<Vec<usize>, Error> {
        let means = |name: &String, step: &Step| step.stage == *name || step.name == *name;
        let unknown = names.iter().filter(|name| !self.steps.iter().any(|step| means(name, step)));
        let mut stages: Vec<_> = self.steps.iter().map(|step| &step.stage).collect();
        stages.dedup();
        refuse(
            unknown
                .map(|name| format!("there is no stage `{name}`. {}", suggest(name, &stages)))
                .collect(),
        )?;
        Ok((0..self.steps.len())
            .filter(|&step| names.iter().any(|name| means(name, &self.steps[step])))
            .collect())
    }

    /// `steps` and everything that they read, directly or not.
    pub(crate) fn with_upstream(&self, steps: &[usize]) -> HashSet<usize> {
        let mut walk = Dfs::empty(Reversed(&self.graph));
        walk.stack.extend(steps);
        walk.iter(Reversed(&self.graph)).collect()
    }

    /// `steps` and everything that reads them, directly or not.
    pub(crate) fn with_downstream(&self, steps: &[usize]) -> Vec<usize> {
        let mut walk = Dfs::empty(&self.graph);
        walk.stack.extend(steps);
        walk.iter(&self.graph).collect()
    }

    /// The steps that `step` reads.
    pub(crate) fn feeders(&self, step: usize) -> impl Iterator<Item = usize> {
        self.graph.neighbors_directed(step, petgraph::Incoming)
    }
}

fn check_names(pipeline: &Pipeline, stages: &[String], series: &[String]) -> Vec<String> {
    let mut faults = vec![];
    if stages.is_empty() {
        faults.push(pipeline.fault(&keys(&["stages"]), "there are no stages. Add some"));
    }
    for (section, names, most) in [("stages", stages, MOST_STAGES), ("series", series, MOST_SERIES)]
    {
        if names.len() > most {
            return vec![pipeline.fault(
                &keys(&[section]),
                format!("there are more than the limit of {most}. Split the pipeline"),
            )];
        }
        let unsafe_names = names.iter().filter(|name| !is_name(name));
        faults.extend(unsafe_names.map(|name| pipeline.fault(&keys(&[section, name]), NAME_RULE)));
    }
    let stages: Vec<_> = stages.iter().map(String::as_str).collect();
    for series in series {
        let path = keys(&["series", series]);
        faults.extend(pipeline.unknown_keys(&path, &stages));
        match pipeline.mapping(&path) {
            Ok(overrides) => faults.extend(
                overrides
                    .keys()
                    .filter_map(|stage| pipeline.mapping(&keys(&["series", series, stage])).err()),
            ),
            Err(fault) => faults.push(fault),
        }
    }
    faults
}

/// The stages in dependency order, each with whether it differs by series; or the cycle.
fn order(
    pipeline: &Pipeline,
    stages: &[String],
    declared: &HashMap<(usize, Option<&str>), Declared>,
) -> Result<Vec<(usize, bool)>, String> {
    let mut edges = vec![];
    for (&(reader, _), declaration) in declared {
        for input in &declaration.inputs {
            if let Reference::Tables(named) = &input.reference {
                edges.extend(named.iter().map(|&(stage, _)| (stage, reader, &input.keys[..])));
            }
        }
    }
    edges.sort();
    // The sort visits nodes last to first, so this keeps the file's order where it can.
    let mut graph = DiGraphMap::<usize, &[String]>::new();
    for stage in (0..stages.len()).rev() {
        graph.add_node(stage);
    }
    graph.extend(edges);

    let sorted = toposort(&graph, None).map_err(|cycle| {
        let ring = tarjan_scc(&graph)
            .into_iter()
            .find(|ring| ring.contains(&cycle.node_id()))
            .unwrap_or_default();
        let edge = graph.all_edges().find(|(from, to, _)| ring.contains(from) && ring.contains(to));
        let names: Vec<_> =
            ring.iter().chain(ring.first()).map(|&stage| stages[stage].as_str()).collect();
        let problem =
            format!("the stages form a cycle: {}. Feed one from elsewhere", names.join(" → "));
        pipeline.fault(edge.map_or(&[][..], |edge| *edge.2), problem)
    })?;
    let mut walk = Dfs::empty(&graph);
    walk.stack
        .extend(declared.keys().filter(|(_, series)| series.is_some()).map(|(stage, _)| stage));
    let differing: HashSet<_> = walk.iter(&graph).collect();
    Ok(sorted.into_iter().map(|stage| (stage, differing.contains(&stage))).collect())
}
