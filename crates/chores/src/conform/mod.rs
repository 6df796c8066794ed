//! Measures the product against the public files. The tables in docs/ are the record.

mod backtest;
mod false_alarms;
mod from_2025;
mod from_sources;
mod outcomes;
mod outside;
mod paper_estimators;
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
    let mut vintages = vec![Section::new("untuned", vintages::without_the_tuned_weight(data)?)];
    for year in [2023, 2014, 2012, 2000] {
        vintages.push(Section::new(year, vintages::measure(year, data, record)?));
    }
    vintages.extend(paper_estimators::sections(data)?);
    let mut forecasts = vec![outcomes::fared(data)?];
    forecasts.extend(backtest::sections(data)?);
    forecasts.extend(outcomes::intervals(data)?);
    let mut others = vec![
        Section::new("world", world::references(&data.join("world"))?),
        Section::new("false alarms", false_alarms::measure(&data.join("world/histories"))?),
        Section::new("readers", readers::totals(data)?),
        Section::new("estimators", readers::estimates(data)?),
        Section::new("outside", outside::rebase_and_cbo(data)?),
    ];
    others.extend(from_sources::sections(data)?);

    let mut worse = vec![];
    let pages = [
        ("docs/accuracy-tables.md", vintages),
        ("docs/accuracy.md", forecasts),
        ("docs/checks.md", others),
        ("docs/from-2025.md", from_2025::sections(data)?),
    ];
    for (name, sections) in pages {
        let mut page = fs::read_to_string(root().join(name))?;
        for section in &sections {
            println!("{section}");
            worse.extend(section.worse_than(&page).map_err(|error| format!("{name}: {error}"))?);
            page = section.written_into(&page)?;
        }
        if record {
            fs::write(root().join(name), page)?;
        }
    }
    if record {
        return Ok(());
    }
    if !worse.is_empty() {
        return Err(format!("worse than the docs record:\n  {}", worse.join("\n  ")).into());
    }
    println!("No figure is worse than the docs record.");
    Ok(())
}
