//! Fixed-width birth and death records of the National Center for Health Statistics.

use demography::{Nativity, Origin, Race, Sex};
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::schemas::{BIRTH_COUNTS, DEATH_COUNTS, PARENT_AGES};
use stage::{Input, Inputs, Outputs, Stage, Unknown};
use tables::{Cell, Faults, Result, Schema, UNKNOWN};

use crate::layout::{self, Key, LAYOUTS, Layout};
use crate::stream::for_each_text;
use crate::tally::{Tally, or_unknown};

/// Counts NCHS birth records, leaving out non-residents. The built-in layout is that of 2014 to
/// 2024. A mother born in a territory is native where the file gives her birthplace; the public
/// files give only a flag, which counts territories as abroad.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NchsBirths {
    /// Whether to count by the mother's nativity.
    nativity: bool,
    /// What to do with unknown ages, races, origins and nativities.
    #[serde(default)]
    unknown: Unknown,
}

/// Counts NCHS death records, leaving out non-residents. The built-in layout is that of 2003 to
/// 2020, with four races. Those born in a territory are native.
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
        &[("births", &BIRTH_COUNTS), ("parent_ages", &PARENT_AGES)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let events = count(inputs, include_str!("layouts/births.csv"), outputs)?;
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
            &count(inputs, include_str!("layouts/deaths.csv"), outputs)?,
            Self::TABLES[0],
            self.nativity,
            self.unknown,
            outputs,
        )
    }
}

/// A birth or a death; `None` is unknown.
#[derive(Clone, Copy)]
struct Event {
    year: i32,
    is_resident: bool,
    race: Option<Race>,
    origin: Option<Origin>,
    nativity: Option<Nativity>,
    sex: Option<Sex>,
    age: Option<usize>,
    father_age: Option<usize>,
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
        Ok(Self {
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
        })
    }
}

/// The distinct events of residents, each with its count.
fn count(inputs: &Inputs<'_>, built_in: &str, outputs: &mut Outputs) -> Result<Vec<(Event, f64)>> {
    let mut layouts = layout::read(inputs.optional("layouts"), built_in)?;
    // Records are counted by their raw codes, so that each combination is decoded once.
    let mut seen = vec![FxHashMap::<Key, u64>::default(); layouts.len()];
    let mut decoded = vec![];
    for_each_text(inputs, "records", |text| {
        let (name, mut current) = (text.name.clone(), None);
        text.for_each_line(|record| {
            if let Some(count) =
                current.and_then(|at: usize| seen[at].get_mut(&layouts[at].key(record)?))
            {
                *count += 1;
                return Ok(());
            }
            if record.trim_ascii().is_empty() {
                return Ok(());
            }
            let (at, key) = layout::find(&mut layouts, record)?;
            let event = Event::decode(&mut layouts[at], record)?;
            *seen[at].entry(key).or_insert_with(|| {
                decoded.push((event, at, key));
                0
            }) += 1;
            current = Some(at);
            Ok(())
        })?;
        current.map(drop).ok_or_else(|| Faults::at(name, "it has no records. Check the download"))
    })?;
    let mut events: Vec<_> =
        decoded.into_iter().map(|(event, at, key)| (event, seen[at][&key] as f64)).collect();
    let total = |events: &[(Event, f64)]| events.iter().map(|event| event.1).sum::<f64>();
    let records = total(&events);
    events.retain(|(event, _)| event.is_resident);
    outputs.count("records", records);
    outputs.count("non-residents, left out", records - total(&events));
    Ok(events)
}

fn write(
    events: &[(Event, f64)],
    (name, schema): (&'static str, &Schema),
    by_nativity: bool,
    unknown: Unknown,
    outputs: &mut Outputs,
) -> Result<()> {
    let mut tally = Tally::default();
    for &(Event { year, race, origin, nativity, sex, age, .. }, count) in events {
        tally.add((year, origin, race, nativity.filter(|_| by_nativity), sex, age), count);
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
    let absent: &[_] = if by_nativity { &["group"] } else { &["group", "nativity"] };
    let table = tally.table(schema, absent, |&(year, origin, race, nativity, sex, age)| {
        let cells = [
            Some(year.into()),
            Some(or_unknown(origin)),
            Some(or_unknown(race)),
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
