//! Each series' assumptions in words, and whether the run is still what its title says.

use itertools::Itertools;
use runner::changed::{Changer, as_typed};
use runner::{Manifest, NoteKind};
use serde_json::Value;
use stage::Changes;
use tables::Cell;

use crate::assumed::warnings::warnings;
use crate::run::ENGINE;
use crate::{Listing, Result, Run, Warning};

/// What a reader must know of a run before its numbers.
pub(crate) struct Statement {
    pub(crate) title: String,
    pub(crate) notice: String,
    /// Rows of a series, or `all`, and a sentence.
    pub(crate) assumptions: Listing,
    pub(crate) warnings: Vec<Warning>,
    /// Each stage's notes, after its name.
    notes: Vec<String>,
    /// The checks that failed, in words.
    failures: Vec<String>,
}

impl Statement {
    pub(crate) fn of(run: &Run<'_>) -> Result<Self> {
        let (settings, changed) = (run.settings, run.survey.plan().changed());
        let fingerprint = run.fingerprint();
        let is_changed = match &settings.fingerprint {
            // Earlier releases wrote only the part before the dash.
            Some(recorded) if !recorded.contains('-') => {
                *recorded != run.survey.fingerprint().short()
            }
            Some(recorded) => *recorded != fingerprint,
            None => settings.title.is_some() && changed.sets.iter().any(|set| set.affects_results),
        };
        let title = settings
            .title
            .clone()
            .unwrap_or_else(|| format!("Projection {}", run.survey.plan().name()));
        let maker = if run.has_races() {
            "Made with popproj; not a Census Bureau product."
        } else {
            "Made with popproj."
        };
        let differs = is_changed
            .then_some("Its settings or inputs are not those of the projection of that name.");
        let notice =
            [Some(maker), differs, settings.caveat.as_deref()].into_iter().flatten().join(" ");

        let mut assumptions = Listing::new(["Series", "Assumption"]);
        let mut say = |series: &str, sentence: String| {
            assumptions.push([Cell::text(series), Cell::Text(sentence)])
        };
        changed
            .sets
            .iter()
            .for_each(|set| say("all", format!("It was run with --set {}", set.typed)));
        if is_changed && settings.fingerprint.is_some() {
            say(
                "all",
                format!(
                    "Compare its files with the original's, for not every change shows here. The fingerprint of its settings and inputs is {fingerprint}, which is not the one under `review`"
                ),
            );
        }
        for series in run.series() {
            let of_series = sentences(run, series)?;
            if of_series.is_empty() {
                say(series, "It adds no assumption to its stages' inputs and parameters".into());
            }
            of_series.into_iter().for_each(|sentence| say(series, sentence));
        }
        let title = if is_changed { format!("{title}, with changes") } else { title };
        let notes =
            run.survey.graph().stages().flat_map(|stage| {
                stage.notes_of(&[NoteKind::Remark]).map(move |note| (stage, note))
            });
        let notes = notes.unique_by(|(stage, note)| (&stage.stage, *note));
        let notes = notes.map(|(stage, note)| format!("{}: {note}", stage.name())).collect();
        Ok(Self { title, notice, assumptions, warnings: warnings(run)?, notes, failures: vec![] })
    }

    /// The same for a run whose checks had these `failures`.
    pub(crate) fn with_failures(mut self, failures: &[String]) -> Self {
        if !failures.is_empty() {
            self.notice += &format!(" It FAILED {} of its checks.", failures.len());
        }
        Self { failures: failures.into(), ..self }
    }

    /// Its failures, warnings and notes, each after the word for its sort.
    pub(crate) fn caveats(&self) -> impl Iterator<Item = (&'static str, String)> {
        let failures = self.failures.iter().map(|failure| ("Failed check", failure.clone()));
        let warnings = self.warnings.iter().map(|warning| ("Warning", warning.to_string()));
        failures.chain(warnings).chain(self.notes.iter().map(|note| ("Note", note.clone())))
    }

    /// All of it as a text file.
    pub(crate) fn text(&self) -> String {
        let mut text = format!("{}\n{}\n", self.title, self.notice);
        for rows in self.assumptions.rows.chunk_by(|a, b| a[0] == b[0]) {
            text += &format!("\n{}\n", rows[0][0]);
            text.extend(rows.iter().map(|row| format!("  {}\n", row[1])));
        }
        text.extend(self.caveats().map(|(sort, caveat)| format!("\n{sort}: {caveat}\n")));
        text
    }
}

/// What `series` assumes: all under `assume`, the file of assumptions and `scale`, in the order that
/// they apply; and whatever else was changed.
fn sentences(run: &Run<'_>, series: &str) -> Result<Vec<String>> {
    let changes = &run.survey.plan().changed().changes;
    let stages = run.survey.standings().iter().filter_map(|standing| standing.manifest.as_ref());
    let mut all = vec![];
    for stage in stages.filter(|stage| stage.series.as_deref().is_none_or(|name| name == series)) {
        let params = &stage.recipe.params;
        let assumed = params["assume"].as_object().into_iter().flatten();
        let mut clauses = assumed
            .filter(|(_, value)| as_typed(value) != as_typed(&Value::Null))
            .map(|(name, value)| assumption(name, value))
            .collect_vec();
        clauses.extend(in_file(run, stage)?);
        // A scale of 0 leaves nothing of what came before it.
        clauses.retain(|_| params["scale"].as_f64() != Some(0.0));
        let then = if clauses.is_empty() { "" } else { "then " };
        clauses.extend(params["scale"].as_f64().filter(|&scale| scale != 1.0).map(|scale| {
            match params["log_symmetric"] {
                Value::Bool(true) => format!("it is {then}divided by {scale} in every year"),
                _ => format!("it is {then}multiplied by {scale} in every year"),
            }
        }));
        let is_ours = |by: &Changer| !matches!(by, Changer::Series(other) if other != series);
        for change in
            changes.iter().filter(|change| change.stage == stage.stage && is_ours(&change.by))
        {
            match &change.keys[..] {
                [section, input] if section == "inputs" => {
                    clauses.push(match stage.recipe.inputs.get(input) {
                        Some(record) => format!("the input {input} is {}", record.from.join(", ")),
                        None => format!("it does without its input `{input}`"),
                    })
                }
                [key]
                    if !["scale", "log_symmetric", "assume", "detail", "extend"]
                        .contains(&key.as_str()) =>
                {
                    clauses.push(format!("{key} is {}", as_typed(&params[key])));
                }
                _ => {}
            }
        }
        if stage.stage == ENGINE {
            clauses.extend(stage.notes_of(&[NoteKind::Adjustment]).map(str::to_owned));
        }
        all.extend(
            clauses.into_iter().unique().map(|sentence| format!("{}: {sentence}", stage.stage)),
        );
    }
    Ok(all)
}

fn assumption(name: &str, value: &Value) -> String {
    let path = |value: &Value| {
        Changes::try_from(value.clone())
            .map_or_else(|_| as_typed(value), |changes| changes.to_string())
    };
    match (name, value["holds"].as_str()) {
        ("constant_from", _) => format!("its rates stay as they are in {value}"),
        ("factor", _) => format!("it is multiplied by {}", path(value)),
        (_, Some(holds)) => {
            let when =
                value["from"].as_i64().map_or("the base year".into(), |year| year.to_string());
            let level = if value["at"].is_null() {
                format!("its value in {when}")
            } else {
                path(&value["at"])
            };
            format!("migration holds {} at {level}", holds.replace('_', " "))
        }
        _ => format!("{} is {}", name.replace('_', " "), path(value)),
    }
}

/// The paths of a stage's input `assumptions`.
fn in_file(run: &Run<'_>, stage: &Manifest) -> Result<Vec<String>> {
    if !stage.recipe.inputs.contains_key("assumptions") {
        return Ok(vec![]);
    }
    let (file, mut all) = (run.input(stage, "assumptions")?.unwrap_or_default(), vec![]);
    for name in
        file.fields().iter().filter(|field| field.numbers().is_some()).map(|field| field.name())
    {
        let changes = Changes::in_file(&file, name)?;
        all.extend((!changes.is_empty()).then(|| assumption(name, &serde_json::json!(changes))));
    }
    Ok(all)
}
