//! Fixed-width birth and death records of the National Center for Health Statistics.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use demography::{Nativity, Origin, Race, Sex};
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::schemas::{ABSENT, BRIDGED_BIRTH_COUNTS, COUPLES, DEATH_COUNTS, PARENT_AGES};
use stage::{Input, Inputs, Outputs, Stage, Unknown};
use tables::raw::{Coverage, Format, Part};
use tables::{Cell, Faults, Result, Schema, Table, UNKNOWN};

use crate::layout::{self, Key, LAYOUTS, Layout};
use crate::lines::for_each_line;
use crate::stream::for_each_file;
use crate::tally::{Tally, or_unknown};

/// The built-in layouts, as the input `layouts` takes them, by what their records are of.
#[doc(hidden)]
pub const NCHS_LAYOUTS: [(&str, &str); 2] = [
    ("births", include_str!("layouts/births.csv")),
    ("deaths", include_str!("layouts/deaths.csv")),
];

/// Counts NCHS birth records of 1990 to 2024, leaving out non-residents and the territories. Races
/// are four to 2013, and then 31, with the bridged race beside them while the records have it. A
/// mother born in a territory is native where the file gives her birthplace; the public files from
/// 2014 give only a flag, which counts territories as abroad.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NchsBirths {
    /// Whether to count by the mother's nativity. Public files of 2005 to 2013 have none.
    nativity: bool,
    /// Also write `couples`, which needs records of 2014 or later.
    #[serde(default)]
    couples: bool,
    /// What to do with unknown ages, races, origins and nativities.
    #[serde(default)]
    unknown: Unknown,
}

/// Counts NCHS death records of 1989 to 2024, leaving out non-residents and the territories. Races
/// are four to 2020, and then 31. Those born in a territory are native.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NchsDeaths {
    /// Whether to count by nativity. Public files have no birthplace from 2005.
    nativity: bool,
    /// What to do with unknown ages, races, origins and nativities.
    #[serde(default)]
    unknown: Unknown,
}

const INPUTS: &[Input] = &[
    Input::records("records", "Record files: plain, .gz or .zip"),
    Input::table("layouts", &LAYOUTS).optional(),
];

impl Stage for NchsBirths {
    const KIND: &'static str = "nchs-births";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = INPUTS;
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("births", &BRIDGED_BIRTH_COUNTS), ("parent_ages", &PARENT_AGES), ("couples", &COUPLES)];

    fn writes(&self, table: &str) -> bool {
        table != "couples" || self.couples
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        // Each further field multiplies the combinations of codes that are counted.
        let unread: &[_] = if self.couples { &[] } else { &["father_race", "father_origin"] };
        let events = count(inputs, NCHS_LAYOUTS[0].1, unread, outputs)?;
        if self.couples {
            outputs.table("couples", couples(&events)?);
        }
        let mut parent_ages = Tally::default();
        for (event, count) in &events {
            match event.age.zip(event.father_age) {
                Some(ages) => parent_ages.add(ages, *count),
                None => outputs.count("parent_ages: births left out for want of an age", *count),
            }
        }
        parent_ages.write(Self::TABLES[1], self.unknown, outputs, |&(mother, father)| {
            vec![mother.into(), father.into()]
        })?;
        write(&events, Self::TABLES[0], self.nativity, self.unknown, outputs)
    }
}

impl Stage for NchsDeaths {
    const KIND: &'static str = "nchs-deaths";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = INPUTS;
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("deaths", &DEATH_COUNTS)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        write(
            &count(inputs, NCHS_LAYOUTS[1].1, &[], outputs)?,
            Self::TABLES[0],
            self.nativity,
            self.unknown,
            outputs,
        )
    }
}

/// The births whose mother's race and origin are known, by those of both parents.
fn couples(events: &[(Event, f64)]) -> Result<Table> {
    if events.iter().all(|(event, _)| event.father.is_none()) {
        return Err(Faults::at(
            "params.couples",
            "no record gives the father's race and origin. Set it to false",
        ));
    }
    let (mut couples, published) =
        (Tally::default(), |(race, origin): (Race, Origin)| (race.published(), origin));
    for (event, count) in events {
        if let Some(mother) = event.race.zip(event.origin) {
            couples.add([Some(mother), event.father].map(|parent| parent.map(published)), *count);
        }
    }
    let cells = |parent: &Option<(Race, Origin)>| match parent {
        Some((race, origin)) => [Cell::text(race), Cell::text(origin)],
        None => [ABSENT; 2].map(Cell::text),
    };
    Ok(couples.table(&COUPLES, &[], |parents| parents.iter().flat_map(cells).collect()))
}

/// A birth or a death; `None` is unknown.
#[derive(Clone, Copy)]
struct Event {
    year: i32,
    is_resident: bool,
    is_of_a_territory: bool,
    race: Option<Race>,
    bridged_race: Option<Race>,
    origin: Option<Origin>,
    nativity: Option<Nativity>,
    sex: Option<Sex>,
    age: Option<usize>,
    father_age: Option<usize>,
    father: Option<(Race, Origin)>,
}

impl Event {
    fn decode(layout: &mut Layout, record: &[u8]) -> std::result::Result<Self, String> {
        fn field<T>(
            layout: &mut Layout,
            record: &[u8],
            name: &str,
            parse: fn(&str) -> Option<T>,
        ) -> std::result::Result<Option<T>, String> {
            let meaning = layout.meaning(name, record)?.filter(|&meaning| meaning != UNKNOWN);
            let parsed = meaning.map(|meaning| parse(meaning).ok_or_else(|| format!("the layout makes {meaning:?} of the field {name}, which it cannot be. Correct the layout")));
            parsed.transpose()
        }
        let age = |text: &str| text.parse().ok().filter(|&age| age <= demography::AgeGroup::OLDEST);
        let residence =
            |text: &str| ["non_resident", "resident"].iter().position(|&word| word == text);
        let area = |text: &str| ["states", "territory"].iter().position(|&word| word == text);
        Ok(Self {
            is_of_a_territory: field(layout, record, "occurred_in", area)? == Some(1)
                || field(layout, record, "lives_in", area)? == Some(1),
            bridged_race: field(layout, record, "bridged_race", Race::from_word)?,
            year: field(layout, record, "year", |text| text.parse().ok())?
                .ok_or("the year is unknown. Correct the layout")?,
            is_resident: field(layout, record, "residence", residence)? != Some(0),
            race: field(layout, record, "race", Race::from_word)?,
            origin: field(layout, record, "origin", Origin::from_word)?,
            nativity: field(layout, record, "birthplace", Nativity::from_word)?.or(field(
                layout,
                record,
                "nativity",
                Nativity::from_word,
            )?),
            sex: field(layout, record, "sex", Sex::from_word)?,
            age: field(layout, record, "age", age)?,
            father_age: field(layout, record, "father_age", age)?,
            father: field(layout, record, "father_race", Race::from_word)?.zip(field(
                layout,
                record,
                "father_origin",
                Origin::from_word,
            )?),
        })
    }
}

/// The records of one file that have the same codes.
struct Alike {
    event: Event,
    count: f64,
    /// Hashes of the whole of the first few.
    hashes: Vec<u64>,
}

/// How many records of each combination of codes are hashed. Most combinations are rare, so these
/// are a wide sample, and much the same one in any file that has those records.
const HASHED: u64 = 8;
/// So are this many at the start of a file, which is all of a sample.
const HASHED_FIRST: u64 = 100_000;

/// The distinct events of residents, each with its count.
fn count(
    inputs: &Inputs<'_>,
    built_in: &str,
    unread: &[&str],
    outputs: &mut Outputs,
) -> Result<Vec<(Event, f64)>> {
    let mut layouts = layout::read(inputs.optional("layouts"), built_in, unread)?;
    let mut files = vec![];
    for_each_file(inputs, "records", outputs, |part, _| {
        let name = part.name.clone();
        let records = read(part, &mut layouts)?;
        let has_records = !records.is_empty();
        files.push((name, records));
        Ok(has_records)
    })?;

    let all = files.iter().flat_map(|file| &file.1);
    let total = |keep: &dyn Fn(Event) -> bool| {
        all.clone().filter(|alike| keep(alike.event)).map(|alike| alike.count).sum::<f64>() + 0.0
    };
    let residents = total(&|event| event.is_resident);
    let of_territories = total(&|event| event.is_resident && event.is_of_a_territory);
    outputs.count("records", total(&|_| true));
    outputs.count("non-residents, left out", total(&|event| !event.is_resident));
    if residents == 0.0 {
        return Err(Faults::at("inputs.records", "no record is of a resident. Check the files"));
    }
    let keeps_territories = crate::territories::are_kept(of_territories, residents, outputs);
    for (_, records) in &mut files {
        records.retain(|alike| {
            alike.event.is_resident && alike.event.is_of_a_territory == keeps_territories
        });
    }
    refuse_overlaps(&files, outputs)?;
    Ok(files.into_iter().flat_map(|file| file.1).map(|alike| (alike.event, alike.count)).collect())
}

fn read(part: Part<'_>, layouts: &mut [Layout]) -> Result<Vec<Alike>> {
    if part.format != Format::Text {
        let problem = "it is a workbook, Parquet or Arrow, and records are fixed-width text. \
                       Use the file as NCHS gives it, or give counts straight to the estimator";
        return Err(Faults::at(part.name, problem));
    }
    // Records are counted by their raw codes, so that each combination is decoded once.
    let mut seen = vec![FxHashMap::<Key, (u64, usize)>::default(); layouts.len()];
    let (mut all, mut current, mut records) = (Vec::<Alike>::new(), None, 0);
    for_each_line(&part.name, part.reader, |record| {
        let known = current.and_then(|at: usize| seen[at].get_mut(&layouts[at].key(record)?));
        let (count, position) = match known {
            Some(known) => known,
            None if record.trim_ascii().is_empty() => return Ok(()),
            None => {
                let (at, key, event) = layout::find(layouts, current, record, Event::decode)?;
                current = Some(at);
                seen[at].entry(key).or_insert_with(|| {
                    all.push(Alike { event, count: 0.0, hashes: vec![] });
                    (0, all.len() - 1)
                })
            }
        };
        (*count, records) = (*count + 1, records + 1);
        if *count <= HASHED || records <= HASHED_FIRST {
            all[*position].hashes.push(FxBuildHasher.hash_one(record.trim_ascii_end()));
        }
        Ok(())
    })?;
    seen.iter().flat_map(FxHashMap::values).for_each(|&(count, at)| all[at].count = count as f64);
    Ok(all)
}

/// A year may be split over files, but no record may be in two. A public file and a restricted one
/// differ in every record, and show themselves by their counts.
fn refuse_overlaps(files: &[(String, Vec<Alike>)], outputs: &mut Outputs) -> Result<()> {
    /// Fewer records than this may have the same counts by chance.
    const FEW: f64 = 100.0;
    let (mut by_record, mut by_count, mut files_of) = (vec![], vec![], BTreeMap::<_, usize>::new());
    for (name, records) in files {
        let by_year = records.iter().into_group_map_by(|alike| alike.event.year);
        for (year, records) in by_year.into_iter().sorted_by_key(|&(year, _)| year) {
            *files_of.entry(year).or_default() += 1;
            let coverage = Coverage::of(name).within("year", [year]);
            // Real records differ in fields that are not read, and are seldom alike by chance.
            let are_whole = records.iter().any(|alike| !alike.hashes.iter().all_equal());
            if are_whole
                && records.len() >= FEW as usize
                && records.iter().all(|alike| alike.count % 2.0 == 0.0)
            {
                return Err(Faults::at(
                    name,
                    format_args!("it has every record of {year} twice. Keep one copy"),
                ));
            }
            let hashes = records.iter().flat_map(|alike| alike.hashes.iter().copied());
            by_record.push(coverage.clone().resembling(
                "records",
                hashes,
                if are_whole { 0.05 } else { 0.5 },
            ));
            let mut counts = BTreeMap::<_, u64>::new();
            records.iter().for_each(|alike| {
                *counts.entry((alike.event.sex, alike.event.age)).or_default() += alike.count as u64
            });
            let hash = (records.iter().map(|alike| alike.count).sum::<f64>() >= FEW
                && counts.len() > 1)
                .then(|| FxBuildHasher.hash_one(&counts));
            by_count.push(coverage.identified("counts by sex and age", hash));
        }
    }
    Coverage::refuse_overlaps(&by_record)?;
    Coverage::refuse_overlaps(&by_count)?;
    let split = files_of.iter().filter(|&(_, files)| *files > 1).map(|(year, _)| year).join(", ");
    if !split.is_empty() {
        outputs
            .note(format!("several files have records of {split}; they do not seem to repeat each other, and were added up"));
    }
    Ok(())
}

fn write(
    events: &[(Event, f64)],
    (name, schema): (&'static str, &Schema),
    by_nativity: bool,
    unknown: Unknown,
    outputs: &mut Outputs,
) -> Result<()> {
    let mut tally = Tally::default();
    let is_bridged = schema.columns.iter().any(|column| column.name == "bridged_race")
        && events.iter().any(|(event, _)| event.bridged_race.is_some());
    for &(Event { year, race, bridged_race, origin, nativity, sex, age, .. }, count) in events {
        let races = (race, bridged_race.or(race).filter(|_| is_bridged));
        tally.add((year, origin, races, nativity.filter(|_| by_nativity), sex, age), count);
    }
    // Else another year's births or deaths would silently lend it their nativity.
    let years_known =
        || events.iter().filter(|(event, _)| event.nativity.is_some()).map(|(event, _)| event.year);
    let known: std::collections::BTreeSet<_> = years_known().collect();
    if let Some((event, _)) =
        events.iter().find(|(event, _)| by_nativity && !known.contains(&event.year))
    {
        return Err(Faults::at(
            "params.nativity",
            format_args!("no record of {} tells nativity. Set it to false", event.year),
        ));
    }
    let optional = [("group", false), ("bridged_race", is_bridged), ("nativity", by_nativity)];
    let absent =
        optional.iter().filter(|(_, is_present)| !is_present).map(|&(name, _)| name).collect_vec();
    let table =
        tally.table(schema, &absent, |&(year, origin, (race, bridged), nativity, sex, age)| {
            let cells = [
                Some(year.into()),
                Some(or_unknown(origin)),
                Some(or_unknown(race)),
                is_bridged.then(|| or_unknown(bridged)),
                by_nativity.then(|| or_unknown(nativity)),
                Some(or_unknown(sex)),
            ];
            cells
                .into_iter()
                .flatten()
                .chain([age.map_or_else(|| Cell::text(UNKNOWN), Cell::from)])
                .collect()
        });
    let table = unknown.resolve(name, &table, schema, outputs)?;
    outputs.table(name, table);
    Ok(())
}
