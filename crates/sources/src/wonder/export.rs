//! What one export counts: its rows under our keys, and whom they cover.

use std::collections::{BTreeMap, BTreeSet};

use demography::{AgeGroup, Race, Sex};
use itertools::Itertools;
use stage::Outputs;
use tables::raw::Coverage;
use tables::{Cell, Faults, Result, UNKNOWN, word};

use super::footer::years_in;
use super::grid::{Count, Grid, GridRow};
use super::params::{Counted, Wonder};
use super::variable::{Key, Variable};

pub(super) struct Export {
    /// A value for each of [`Key::ALL`] that the export gives, and the count.
    pub(super) rows: Vec<([Option<Cell>; 6], f64)>,
    /// The finest classes that it covers of each variable that it is grouped or filtered by.
    pub(super) extents: BTreeMap<String, BTreeSet<String>>,
    /// Keys that a filter narrows to several values, without saying who has which.
    pub(super) mixed: Vec<Key>,
    pub(super) file: String,
}

/// The years that an export sums, and the one that it is filed under.
struct Pool {
    years: Vec<i32>,
    filed_under: i32,
}

impl Export {
    pub(super) fn coverage(&self) -> Coverage {
        let within =
            |coverage: Coverage, (name, values): (&String, _)| coverage.within(name, values);
        self.extents.iter().fold(Coverage::of(&self.file), within)
    }

    pub(super) fn read(grid: &Grid, params: &Wonder, outputs: &mut Outputs) -> Result<Self> {
        let variables = grid.groupings.iter().map(|name| Variable::named(name)).collect_vec();
        refuse_unusable(grid, &variables, params.counts)?;
        let mut export =
            Self { rows: vec![], extents: BTreeMap::new(), mixed: vec![], file: grid.file.clone() };
        let mut supplied = export.filter(grid, &variables, outputs)?;
        if word(&grid.measure) == "female_population" {
            supplied[Key::Sex as usize] = Some(Cell::text(Sex::Female));
        }
        let columns = Key::ALL.map(|key| {
            // Of two lists of races, the finer has more labels.
            let positions = variables.iter().positions(|&variable| variable == Variable::Key(key));
            let by_month = || {
                variables.iter().position(|&variable| variable == Variable::Season).filter(|&at| {
                    key == Key::Year
                        && grid.rows.iter().all(|row| key.value(&row.labels[at]).is_some())
                })
            };
            positions
                .max_by_key(|&at| grid.rows.iter().map(|row| &row.labels[at]).unique().count())
                .or_else(by_month)
        });
        let has_ages =
            columns[Key::Age as usize].is_some() || supplied[Key::Age as usize].is_some();
        // An export by another age, such as the father's, was probably meant to be by the usual one.
        let has_another_age =
            grid.groupings.iter().any(|name| word(name).split('_').any(|part| part == "age"));
        if !has_ages && (params.counts == Counted::Population || has_another_age) {
            let whose = if params.counts == Counted::Births { "the mother's age" } else { "age" };
            return Err(Faults::at(
                &grid.file,
                format_args!("it is not grouped by {whose}. Export it again, grouped so"),
            ));
        }
        let pool = columns[Key::Year as usize]
            .is_none()
            .then(|| Pool::of(grid, params, outputs))
            .transpose()?;
        if let Some(Pool { filed_under, .. }) = pool {
            supplied[Key::Year as usize] = Some(filed_under.into());
        }
        let unfinished = unfinished_years(grid, &variables, outputs);

        let (mut faults, mut seen) = (vec![], BTreeMap::<_, BTreeSet<_>>::new());
        let mut lacking = BTreeSet::new();
        for row in &grid.rows {
            let mut keys = supplied.clone();
            for (key, at) in
                Key::ALL.into_iter().zip(columns).filter_map(|(key, at)| Some((key, at?)))
            {
                keys[key as usize] = key.value(&row.labels[at]);
                if keys[key as usize].is_none() {
                    faults.push(grid.fault(row, format_args!(
                        "column {}: {:?} is no {} that popproj knows. Group by another of WONDER's lists",
                        grid.groupings[at], row.labels[at], key.name()
                    )));
                }
            }
            // A filter may choose only some of the ages of the group that a row is named for.
            if let Some(ages) = &mut keys[Key::Age as usize] {
                *ages = export.chosen_part(ages).unwrap_or_else(|| ages.clone());
            }
            if matches!(keys[Key::Year as usize], Some(Cell::Integer(year)) if unfinished.contains(&year))
            {
                continue;
            }
            let count = count_of(grid, row, params, outputs).map_err(|fault| faults.push(fault));
            let Ok(Some(count)) = count else {
                lacking.insert(keys.iter().flatten().join(" "));
                continue;
            };
            for (at, label) in row.labels.iter().zip(&row.codes).enumerate() {
                seen.entry(at).or_default().insert(label);
            }
            export.rows.push((
                keys,
                count / pool.as_ref().map_or(1, |pool| pool.years.len().max(1)) as f64,
            ));
        }
        let mut all = Faults::default();
        all.add_alike(faults.into_iter());
        all.or(())?;
        if export.rows.iter().any(|row| lacking.contains(&row.0.iter().flatten().join(" "))) {
            outputs.note("some rows have no population where others of that age have, so those sums are too low");
        }

        for (at, labels) in
            seen.into_iter().filter(|(at, _)| !matches!(variables[*at], Variable::Key(_)))
        {
            let name = &grid.groupings[at];
            export.narrow(
                name,
                variables[at],
                labels.into_iter().map(|(label, code)| (label.as_str(), code.as_str())),
            );
        }
        for key in Key::ALL.into_iter().filter(|&key| columns[key as usize].is_some()) {
            let values = export
                .rows
                .iter()
                .filter_map(|row| row.0[key as usize].as_ref())
                .unique_by(ToString::to_string);
            export
                .extents
                .insert(key.name().into(), values.flat_map(|value| key.parts(value)).collect());
        }
        if let Some(Pool { years, filed_under }) = pool {
            export.extents.insert(
                "year".into(),
                years.iter().chain([&filed_under]).map(i32::to_string).collect(),
            );
        }
        Ok(export)
    }

    /// Applies the filters in the notes, and returns the keys that they supply.
    fn filter(
        &mut self,
        grid: &Grid,
        grouped: &[Variable],
        outputs: &mut Outputs,
    ) -> Result<[Option<Cell>; 6]> {
        let mut supplied = [const { None }; 6];
        if !grid.footer.has_query {
            outputs.note("an export has lost its notes, so nothing shows whether it was filtered");
        }
        for (name, labels) in &grid.footer.filters {
            let (variable, filter) = (Variable::named(name), described(name, labels));
            let refuse = |why: &str| {
                Err(Faults::at(
                    &grid.file,
                    format_args!("its notes have the filter {filter}, {why}"),
                ))
            };
            match variable {
                Variable::Cause => {
                    return refuse("so it has only some causes of death. Export all causes");
                }
                Variable::Key(Key::Year) if has_whole_years(labels) => {}
                Variable::Season if labels.len() == 12 && word(name) == "month" => {}
                Variable::Key(Key::Year) | Variable::Season => {
                    return refuse("so it has parts of years. Export whole calendar years");
                }
                Variable::Key(key) => {
                    let Some(values) =
                        labels.iter().map(|label| key.value(label)).collect::<Option<Vec<_>>>()
                    else {
                        return refuse(&format!(
                            "which is no {} that popproj knows. Filter by another of WONDER's lists",
                            key.name()
                        ));
                    };
                    self.extents.insert(
                        key.name().into(),
                        values.iter().flat_map(|value| key.parts(value)).collect(),
                    );
                    supplied[key as usize] = one_value(key, &values);
                    let is_finer = labels.iter().any(|label| is_part_of_its_value(name, label));
                    let is_mixed = supplied[key as usize].is_none()
                        && !grouped.contains(&variable)
                        && !key.is_covered_by(values.iter().flat_map(|value| key.parts(value)));
                    self.mixed.extend(is_mixed.then_some(key));
                    if is_finer || is_mixed {
                        outputs.note(format!(
                            "an export covers only {filter}; its denominators must too"
                        ));
                    }
                    // Chinese and Korean are both Asian, and yet do not overlap.
                    self.narrow(
                        name,
                        Variable::Other,
                        labels.iter().map(|label| (label.as_str(), "")),
                    );
                }
                Variable::Place | Variable::Other => {
                    // A place is followed by its code, as in `Ohio (39)`.
                    let coded = labels.iter().map(|label| {
                        let parts =
                            label.strip_suffix(')').and_then(|inner| inner.rsplit_once(" ("));
                        parts.filter(|_| variable == Variable::Place).unwrap_or((label, ""))
                    });
                    self.narrow(name, variable, coded);
                    if !(word(name).contains("state") && labels.len() == STATES) {
                        outputs.note(format!(
                            "an export covers only {filter}; its denominators must too"
                        ));
                    }
                }
            }
        }
        Ok(supplied)
    }

    /// Those of a row's `ages` that a filter chose, if it left out some.
    fn chosen_part(&self, ages: &Cell) -> Option<Cell> {
        let (chosen, all) = (self.extents.get("age")?, Key::Age.parts(ages));
        let taken: Vec<usize> =
            all.iter().filter(|&age| chosen.contains(age)).flat_map(|age| age.parse()).collect();
        let last = Some(*taken.last()?).filter(|&last| last < AgeGroup::OLDEST);
        AgeGroup::new(taken[0], last).filter(|_| taken.len() < all.len()).map(Cell::text)
    }

    /// Records that it covers only these labels, each with its code, of the variable `name`.
    fn narrow<'a>(
        &mut self,
        name: &str,
        variable: Variable,
        labels: impl Iterator<Item = (&'a str, &'a str)>,
    ) {
        let (labels, codes): (Vec<_>, Vec<_>) = labels.unzip();
        let name = word(name);
        let numbers: Option<Vec<u32>> = codes.iter().map(|code| code.parse().ok()).collect();
        let is_by_fips =
            variable == Variable::Place && (name.contains("state") || name.contains("count"));
        match numbers.filter(|_| is_by_fips) {
            // A county's code is its state's, and three digits more.
            Some(numbers) => {
                let states =
                    numbers.iter().map(|&code| if code < 100 { code } else { code / 1000 });
                self.extents
                    .insert("state".into(), states.map(|code| format!("{code:02}")).collect());
                if numbers.iter().all(|&code| code >= 100) {
                    self.extents.insert(
                        "county".into(),
                        numbers.iter().map(|code| format!("{code:05}")).collect(),
                    );
                }
            }
            // One list has regions and their divisions, as in `Division 6: East South Central`.
            None if variable == Variable::Place => {
                let sort = |label: &&str| {
                    label
                        .split_once(':')
                        .map(|(sort, _)| word(sort.trim_end_matches(|c: char| !c.is_alphabetic())))
                };
                if let Ok(sort) = labels.iter().map(sort).all_equal_value() {
                    self.extents
                        .insert(sort.unwrap_or(name), labels.into_iter().map(word).collect());
                }
            }
            None => drop(
                self.extents
                    .insert(format!("WONDER's {name}"), labels.into_iter().map(word).collect()),
            ),
        }
    }
}

/// The fifty, and the District of Columbia.
const STATES: usize = 51;

fn refuse_unusable(grid: &Grid, variables: &[Variable], counts: Counted) -> Result<()> {
    let grouped_by = |unusable: &dyn Fn(&str, Variable) -> bool| {
        grid.groupings
            .iter()
            .zip(variables)
            .find(|(name, variable)| unusable(name, **variable))
            .map(|found| found.0)
    };
    let dataset = grid.footer.dataset.to_lowercase();
    let problem = if dataset.contains("infant death") || dataset.contains("fetal") {
        format!(
            "its dataset is {}. Export from a natality or a mortality dataset",
            grid.footer.dataset
        )
    } else if let Some(name) = grouped_by(&|_, variable| variable == Variable::Cause) {
        format!(
            "it is grouped by {name}, and causes overlap or leave deaths out. Export it again, not grouped by cause"
        )
    } else if let Some(name) = grouped_by(&|name, _| word(name).contains("mmwr")) {
        format!("it is grouped by {name}, which does not keep to calendar years. Group by Year")
    } else if let Some(name) = grouped_by(&|name, variable| {
        let is_of_the_child =
            variable == Variable::Key(Key::Sex) && word(&grid.measure) == "female_population";
        counts == Counted::Population
            && (is_of_the_child
                || matches!(variable, Variable::Season | Variable::Other)
                || word(name).contains("infant_age"))
    }) {
        format!(
            "it is grouped by {name}, which does not divide a population. Export it again without that"
        )
    } else {
        return Ok(());
    };
    Err(Faults::at(&grid.file, problem))
}

/// A row's count; `None` for a population that WONDER does not have.
fn count_of(
    grid: &Grid,
    row: &GridRow,
    params: &Wonder,
    outputs: &mut Outputs,
) -> Result<Option<f64>> {
    let fault = |problem| Err(grid.fault(row, format_args!("column {}: {problem}", grid.measure)));
    match (row.count, params.suppressed) {
        (Count::Given(count), _) => Ok(Some(count)),
        (Count::Suppressed, Some(count)) => {
            outputs.count("rows with a suppressed cell", 1.0);
            Ok(Some(count))
        }
        (Count::Suppressed, None) => fault(
            "the count is suppressed, which is not 0. Say what to put with the parameter `suppressed`",
        ),
        (Count::Absent, _) if params.counts == Counted::Population => {
            outputs.count("rows with no population, left out", 1.0);
            Ok(None)
        }
        (Count::Absent, _) => {
            fault("WONDER has no count here, which is not 0. Export coarser groups")
        }
    }
}

/// The years that the export has only a part of, with a note on them and on provisional ones.
fn unfinished_years(grid: &Grid, variables: &[Variable], outputs: &mut Outputs) -> BTreeSet<i32> {
    let dated = variables
        .iter()
        .positions(|variable| matches!(variable, Variable::Key(Key::Year) | Variable::Season));
    let labels = dated.flat_map(|at| grid.rows.iter().map(move |row| &row.labels[at])).unique();
    let years =
        labels.flat_map(|label| years_in(label).map(move |year| (year, label))).collect_vec();
    let unfinished = years.iter().filter(|(year, label)| is_unfinished(grid, *year, label));
    let unfinished: BTreeSet<_> = unfinished.map(|&(year, _)| year).collect();
    for (year, label) in years {
        if unfinished.contains(&year) {
            outputs.note(format!("{year} was left out, since the export has only a part of it"));
        } else {
            note_if_provisional(year, label, outputs);
        }
    }
    unfinished
}

fn is_unfinished(grid: &Grid, year: i32, label: &str) -> bool {
    word(label).contains("partial") || grid.footer.unfinished_from.is_some_and(|from| year >= from)
}

fn note_if_provisional(year: i32, label: &str, outputs: &mut Outputs) {
    if word(label).contains("provisional") {
        outputs.note(format!("the counts of {year} are provisional"));
    }
}

impl Pool {
    /// Of an export that is not grouped by year.
    fn of(grid: &Grid, params: &Wonder, outputs: &mut Outputs) -> Result<Self> {
        let fault = |problem: String| Err(Faults::at(&grid.file, problem));
        let filter = grid
            .footer
            .filters
            .iter()
            .find(|(name, _)| Variable::named(name) == Variable::Key(Key::Year));
        let labels = filter.map_or(&[][..], |filter| &filter.1);
        let mut years = vec![];
        for (year, label) in
            labels.iter().filter_map(|label| Some((years_in(label).next()?, label)))
        {
            if is_unfinished(grid, year, label) {
                return fault(format!("it has only a part of {year}. Export whole years"));
            }
            note_if_provisional(year, label, outputs);
            years.push(year);
        }
        years.dedup();
        if years.is_empty() && grid.footer.has_query {
            years = grid.footer.years_of_dataset().unwrap_or_default();
            if years.is_empty() && grid.footer.dataset.contains("through") {
                return fault(
                    "it pools every year to date. Group by Year, or choose whole years".into(),
                );
            }
        }
        let listed = years.iter().join(", ");
        match (&years[..], params.year) {
            (&[only], None) => Ok(Self { years, filed_under: only }),
            ([], None) => fault(
                "there is no column Year, and its notes name no year. Group by Year, or set `year`"
                    .into(),
            ),
            (_, None) => fault(format!(
                "it pools the years {listed}. Group by Year, or set `year` to file their mean under"
            )),
            (&[first, .., last], Some(year)) if !(first..=last).contains(&year) => fault(format!(
                "it pools the years {listed}, and `year` is {year}. Set that to one of them"
            )),
            (&[only], Some(year)) => {
                if only != year {
                    outputs.note(format!(
                        "an export of {only} keeps that year, though `year` is {year}"
                    ));
                }
                Ok(Self { years, filed_under: only })
            }
            (_, Some(year)) => {
                outputs.note(match years.len() {
                    0 => format!("an export names no years, and was taken to have the one year {year}"),
                    count => format!("an export pools the {count} years {listed}; their mean is filed under {year}"),
                });
                Ok(Self { years, filed_under: year })
            }
        }
    }
}

/// Whether each label is a year, or one of the twelve months of one.
fn has_whole_years(labels: &[String]) -> bool {
    let months = labels.iter().filter(|label| !label.starts_with(|c: char| c.is_ascii_digit()));
    labels.iter().all(|label| years_in(label).count() == 1)
        && months.counts_by(|label| years_in(label).next()).values().all(|&count| count == 12)
}

/// The one value that all of a filter's `values` make up, if there is one.
fn one_value(key: Key, values: &[Cell]) -> Option<Cell> {
    let known =
        values.iter().map(Cell::to_string).filter(|value| value != UNKNOWN).unique().collect_vec();
    let is_api = |word: &String| matches!(Race::from_word(word), Some(Race::ASIAN | Race::NHPI));
    match (key, &known[..]) {
        (_, []) => return values.first().cloned(),
        (_, [only]) => return Some(Cell::text(only)),
        (Key::Race, _) => return known.iter().all(is_api).then(|| Cell::text(Race::API)),
        _ => {}
    }
    let ages = known.iter().filter_map(|value| AgeGroup::from_word(value)).sorted().collect_vec();
    let are_joined =
        ages.iter().tuple_windows().all(|(a, b)| a.last().map(|last| last + 1) == Some(b.first()));
    AgeGroup::new(ages.first()?.first(), ages.last()?.last()).filter(|_| are_joined).map(Cell::text)
}

/// Whether a `label` is only a part of the value that it has for us, as Cubans are of Hispanics.
fn is_part_of_its_value(name: &str, label: &str) -> bool {
    let (name, label) = (word(name), word(label));
    let whole =
        ["white", "black", "american_indian", "more_than", "non_hispanic", "not_", "unknown"];
    let is_detailed =
        name.contains("race_15") || name.contains("expanded") || name.contains("infant_age");
    is_detailed && !whole.iter().any(|known| label.starts_with(known))
}

/// A filter as its notes have it, cut to a length that suits a message.
fn described(name: &str, labels: &[String]) -> String {
    let more = if labels.len() > 3 { "; …" } else { "" };
    format!("\"{name}: {}{more}\"", labels.iter().take(3).join("; "))
}
