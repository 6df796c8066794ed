//! Writes a template into a folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use review::{Error, Result};
use runner::records::release_around;

use crate::args::Template;
use crate::{Shipped, Status, print};

/// The name that the 2023 pipeline takes beside another.
const BASE: &str = "2023.yaml";

impl Template {
    /// Its pipeline files: each one's name in the new folder, and where it is shipped.
    fn pipelines(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Own2025 => &[("pipeline.yaml", "pipelines/2025.yaml"), (BASE, "pipeline.yaml")],
            Self::Vintage2023 => &[
                ("pipeline.yaml", "pipeline.yaml"),
                ("2025.yaml", "pipelines/2025.yaml"),
                ("2014.yaml", "pipelines/2014.yaml"),
                ("intervals.yaml", "pipelines/intervals.yaml"),
                ("what-if.yaml", "pipelines/what-if.yaml"),
                ("variants.yaml", "pipelines/variants.yaml"),
                ("rebase.yaml", "pipelines/rebase.yaml"),
                ("cbo.yaml", "pipelines/cbo.yaml"),
                ("sources.yaml", "pipelines/sources.yaml"),
            ],
            Self::Vintage => &[
                ("pipeline.yaml", "pipelines/vintage.yaml"),
                ("sources.yaml", "pipelines/sources.yaml"),
                (BASE, "pipeline.yaml"),
            ],
            Self::Vintage2014 => &[("pipeline.yaml", "pipelines/2014.yaml")],
            Self::Vintage2012 => &[("pipeline.yaml", "pipelines/2012.yaml")],
            Self::Vintage2000 => &[("pipeline.yaml", "pipelines/2000.yaml")],
            Self::Records => &[],
            Self::Simple => &[
                ("pipeline.yaml", "pipelines/simple/pipeline.yaml"),
                ("intervals.yaml", "pipelines/simple/intervals.yaml"),
                ("inputs/README.md", "pipelines/simple/inputs/README.md"),
            ],
            Self::WhatIf => &[
                ("pipeline.yaml", "pipelines/what-if.yaml"),
                ("variants.yaml", "pipelines/variants.yaml"),
                ("rebase.yaml", "pipelines/rebase.yaml"),
                ("cbo.yaml", "pipelines/cbo.yaml"),
                (BASE, "pipeline.yaml"),
            ],
        }
    }

    fn files(self, shipped: Shipped<'_>) -> Result<BTreeMap<String, Vec<u8>>> {
        if self == Self::Records {
            return made_up::country(&made_up::Options::default())
                .map_err(Error::at(Path::new("the made-up records")));
        }
        let read = |path: &str| {
            shipped(path).ok_or_else(|| {
                Error::Failed(format!("{path} is missing from this build of popproj"))
            })
        };
        let mut files = BTreeMap::from([("inputs/README.md".into(), read("inputs/README.md")?)]);
        for &(name, source) in self.pipelines() {
            // In the new folder, every pipeline stands beside the inputs and the artifacts.
            let text = String::from_utf8_lossy(&read(source)?)
                .replace("artifacts: ../artifacts\n", "")
                .replace(
                    "../pipeline.yaml",
                    if self == Self::Vintage2023 { "pipeline.yaml" } else { BASE },
                )
                .replace("../inputs/", "inputs/")
                .replace("../data", "data");
            let named = text.replace("inputs/$(year)/", "inputs/2025/");
            let words = named.split(|c: char| c.is_whitespace() || ",{}[]".contains(c));
            for path in words.filter(|word| word.starts_with("inputs/") && word.ends_with(".csv")) {
                let folder = if self == Self::Simple { "pipelines/simple/" } else { "" };
                files.insert(path.into(), read(&format!("{folder}{path}"))?);
            }
            files.insert(name.into(), text.into_bytes());
        }
        Ok(files)
    }
}

pub(crate) fn init(folder: &Path, template: Template, shipped: Shipped<'_>) -> Result<Status> {
    if let Some(release) = release_around(folder) {
        return Err(Error::Invalid(format!(
            "{} is a release, which must stay as it is. Name a folder outside it",
            release.display()
        )));
    }
    let files = template.files(shipped)?;
    // A file that is already as it should be is no obstacle, so an interrupted init can be repeated.
    let (done, to_write): (Vec<_>, Vec<_>) = files
        .iter()
        .map(|(name, content)| (folder.join(name), content))
        .partition(|(path, _)| path.symlink_metadata().is_ok());
    let in_the_way =
        done.iter().find(|(path, content)| fs::read(path).ok().as_ref() != Some(content));
    if let Some((path, _)) = in_the_way.or(done.first().filter(|_| to_write.is_empty())) {
        return Err(Error::Invalid(format!(
            "{} exists, and init overwrites nothing. Name a new folder",
            path.display()
        )));
    }
    for (path, content) in &to_write {
        let made = path.parent().map_or(Ok(()), fs::create_dir_all);
        made.and_then(|()| File::create_new(path)?.write_all(content)).map_err(Error::at(path))?;
    }
    let data = if template == Template::Vintage { " --set data=FOLDER" } else { "" };
    print(format!(
        "Wrote {} files. Next: cd {} && popproj run{data}\n",
        to_write.len(),
        folder.display()
    ))
}
