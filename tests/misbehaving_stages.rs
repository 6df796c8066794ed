//! The runner under kinds that the product must not contain.

use std::fs;

use runner::{
    Failure, Job, Kind, Outcome, Output, Pipeline, Plan, Port, Product, RunOptions, SettingFault,
};
use serde_json::Value;

use crate::project::{Files, Project};

/// Copies its input, after whatever its parameters tell it to do.
struct Copier {
    name: &'static str,
    code: &'static str,
}

impl Kind for Copier {
    fn name(&self) -> &'static str {
        self.name
    }

    fn code_hash(&self) -> &str {
        self.code
    }

    fn ports(&self) -> Vec<Port> {
        vec![Port::new("text", true)]
    }

    fn resolve(&self, params: Value) -> Result<Value, SettingFault> {
        Ok(params)
    }

    fn check_reading(&self, _: &str, _: &Value) -> Result<(), SettingFault> {
        Ok(())
    }

    fn tables(&self, _: &Value) -> Vec<&'static str> {
        vec!["text"]
    }

    fn run(&self, job: &Job<'_>) -> Result<Product, Failure> {
        assert!(job.params["panic"].is_null(), "asked to panic");
        let source = &job.inputs["text"].sources[0];
        let stream = job.params["stream"].is_boolean().then(|| source.open()).transpose()?;
        if let Some(path) = job.params["overwrite"].as_str() {
            fs::write(path, "B").unwrap();
        }
        let bytes = match stream {
            Some(file) => std::io::read_to_string(file).unwrap().into_bytes(),
            None => source.read()?,
        };
        let mut product = Product::default();
        product.tables.insert("text", Output::new(bytes, 1));
        Ok(product)
    }
}

const PIPELINE: &str = "version: 1
name: copies
stages:
  first: { kind: a, inputs: { text: input.txt } }
  second: { kind: b, inputs: { text: first/text } }
  apart: { kind: b, inputs: { text: other.txt } }
";
const OLD: Copier = Copier { name: "a", code: "1" };

fn run(project: &Project, first: &'static Copier, sets: &[String]) -> Vec<Outcome> {
    let pipeline = Pipeline::load(&project.path("pipeline.yaml"), sets).unwrap();
    let plan = Plan::new(&pipeline, &[first, &Copier { name: "b", code: "1" }]).unwrap();
    let (reports, _) = plan.run(&RunOptions::default(), &()).unwrap();
    let outcome = |name| reports.iter().find(|report| report.name == name).unwrap().outcome;
    ["first", "second", "apart"].map(outcome).into()
}

fn built() -> Project {
    let files = [("pipeline.yaml", PIPELINE), ("input.txt", "A"), ("other.txt", "X")];
    let project = Project::of(Files::from(files.map(|(path, text)| (path.into(), text.into()))));
    assert_eq!(run(&project, &OLD, &[]), [Outcome::Ran; 3]);
    project
}

#[test]
fn new_code_reruns_its_own_stage_alone() {
    assert_eq!(
        run(&built(), &Copier { name: "a", code: "2" }, &[]),
        [Outcome::Ran, Outcome::Fresh, Outcome::Fresh]
    );
}

#[test]
fn a_panic_keeps_the_last_output_and_lets_others_finish() {
    let project = built();
    project.write("other.txt", "Y");
    assert_eq!(
        run(&project, &OLD, &["first.panic=true".into()]),
        [Outcome::Failed, Outcome::Skipped, Outcome::Ran]
    );
    assert_eq!(project.read("artifacts/copies/first/text.parquet"), "A");
}

#[test]
fn an_input_that_changes_under_its_stage_is_not_recorded() {
    for streams in [0, 1] {
        let project = built();
        let sets = [
            format!("first.overwrite={}", project.path("input.txt").display()),
            "first.stream=true".into(),
        ];
        for _ in 0..2 {
            project.write("input.txt", "A");
            assert_eq!(run(&project, &OLD, &sets[..=streams])[0], Outcome::Failed);
            assert_eq!(project.read("artifacts/copies/first/text.parquet"), "A");
        }
    }
}
