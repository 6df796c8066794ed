//! Measures the product against the public files. docs/accuracy.md is the record.

mod outside;
mod readers;
mod record;
mod vintages;
mod world;

use std::fs;
use std::path::Path;

use calibration::{Result, root};

use self::record::Section;

pub(crate) fn conform(data: &Path, record: bool) -> Result<()> {
    let data = &data.canonicalize().map_err(|error| {
        format!("{}: {error}. Name the folder that inputs/README.md describes", data.display())
    })?;
    let mut sections = vec![];
    for year in [2023, 2014, 2012, 2000] {
        sections.push(Section::new(year, vintages::measure(year, data, record)?));
    }
    sections.push(Section::new("world", world::references(&data.join("world"))?));
    sections.push(Section::new("readers", readers::totals(data)?));
    sections.push(Section::new("estimators", readers::estimates(data)?));
    sections.push(Section::new("sources", outside::from_sources(data)?));
    sections.push(Section::new("outside", outside::rebase_and_cbo(data)?));

    let path = root().join("docs/accuracy.md");
    let (mut page, mut worse) = (fs::read_to_string(&path)?, vec![]);
    for section in &sections {
        println!("{section}");
        worse.extend(section.worse_than(&page)?);
        page = section.written_into(&page)?;
    }
    if record {
        return Ok(fs::write(path, page)?);
    }
    if !worse.is_empty() {
        return Err(
            format!("worse than docs/accuracy.md records:\n  {}", worse.join("\n  ")).into()
        );
    }
    println!("No figure is worse than docs/accuracy.md records.");
    Ok(())
}
