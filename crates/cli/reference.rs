//! The reference of the kinds of stage, made from their own declarations.

use review::{Error, Result};
use serde_json::Value;
use stage::StageKind;
use tables::Schema;

use crate::KINDS;

const PREFACE: &str = "# Kinds of stage

`popproj kinds` prints this page from the code. A column in *italics* may be left out; a rate or a
share then holds for all its values. Paths and changes are explained in [what-if.md](what-if.md).
";

/// Every kind, or the one called `name`.
pub(crate) fn markdown(name: Option<&str>) -> Result<String> {
    let names = || KINDS.iter().map(|kind| kind.name());
    let Some(name) = name else {
        let index =
            names().map(|name| format!("[{name}](#{name})")).collect::<Vec<_>>().join(" · ");
        return Ok(format!(
            "{PREFACE}\n{index}\n{}",
            KINDS.iter().map(|&kind| format!("\n{}", page(kind))).collect::<String>()
        ));
    };
    let kind = KINDS.iter().find(|kind| kind.name() == name);
    kind.map(|&kind| page(kind)).ok_or_else(|| {
        Error::Invalid(format!("there is no kind `{name}`. {}", runner::suggest(name, names())))
    })
}

fn page(kind: &dyn StageKind) -> String {
    let schema = kind.parameters();
    let mut page = format!(
        "## {}\n\n{}\n\n| Input | Content | Columns |\n|---|---|---|\n",
        kind.name(),
        about(&schema)
    );
    for input in kind.inputs() {
        let optional = if input.optional { " (optional)" } else { "" };
        page += &format!(
            "| `{}`{optional} | {} | {} |\n",
            input.name,
            input.about,
            input.schema.map(columns).unwrap_or_default()
        );
    }
    let parameters = parameters("", &schema, &schema);
    if !parameters.is_empty() {
        page += &format!("\n| Parameter | Default | Meaning |\n|---|---|---|\n{parameters}");
    }
    page += "\n| Table | Content | Columns |\n|---|---|---|\n";
    kind.outputs().iter().fold(page, |page, (name, table)| {
        page + &format!("| `{name}` | {} | {} |\n", table.about, columns(table))
    })
}

fn columns(schema: &Schema) -> String {
    let names = schema.columns.iter().map(|column| {
        if column.optional { format!("*{}*", column.name) } else { column.name.into() }
    });
    names.collect::<Vec<_>>().join(", ")
}

fn about(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().replace('\n', " ")
}

/// The definition that a property refers to, directly, as an option or as a list's items.
fn definition<'a>(property: &'a Value, root: &'a Value) -> &'a Value {
    let references =
        [property, &property["anyOf"][0], &property["items"]].map(|schema| schema["$ref"].as_str());
    references
        .into_iter()
        .flatten()
        .find_map(|reference| root.pointer(reference.trim_start_matches('#')))
        .unwrap_or(property)
}

/// A row for each parameter of `schema`, and for those nested in it.
fn parameters(prefix: &str, schema: &Value, root: &Value) -> String {
    let row = |(name, property): (&String, &Value)| {
        let (defined, name_in_full) = (definition(property, root), format!("{prefix}{name}"));
        let default = match &property["default"] {
            _ if schema["required"]
                .as_array()
                .is_some_and(|required| required.contains(&name.as_str().into())) =>
            {
                "required".into()
            }
            Value::String(word) => format!("`{word}`"),
            value @ (Value::Number(_) | Value::Bool(_)) => {
                format!("`{}`", value.to_string().trim_end_matches(".0"))
            }
            _ => String::new(),
        };
        let options = defined["oneOf"].as_array().into_iter().flatten().filter_map(|option| {
            Some(format!("<br>`{}`: {}", option["const"].as_str()?, about(option)))
        });
        let sort = [property, &property["anyOf"][0]]
            .iter()
            .find_map(|schema| schema["title"].as_str())
            .map(|title| format!(" ({title})"))
            .unwrap_or_default();
        let meaning = if about(property).is_empty() {
            String::new()
        } else {
            about(property) + &options.collect::<String>()
        };
        format!(
            "| `{name_in_full}`{sort} | {default} | {meaning} |\n{}",
            parameters(&format!("{name_in_full}."), defined, root)
        )
    };
    schema["properties"].as_object().into_iter().flatten().map(row).collect()
}
