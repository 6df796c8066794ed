//! Explains one number of the projected population by following its cohort back in time.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use itertools::Itertools;
use projection::components::{Flow, OVERRIDES, flows, years_with};
use runner::Manifest;
use tables::raw::TableReader;
use tables::{Cell, Field, word};

use crate::listing::grouped;
use crate::look::filter::{Tests, field, open_age};
use crate::look::query::answer;
use crate::run::ENGINE;
use crate::{Error, Filter, Listing, Query, Result, Run};

/// A cohort's life, from the base year or from its birth.
pub struct Trace {
    /// A line with the number that is explained.
    pub title: String,
    /// A row for each year, with the cohort's age, its population and its components of change.
    pub rows: Listing,
    /// Where the first population and each component come from.
    pub sources: Vec<Sources>,
    /// What a reader should know, in sentences.
    pub notes: Vec<String>,
}

/// The stages and files behind one column of a [`Trace`].
pub struct Sources {
    column: &'static str,
    stages: Vec<String>,
    files: Vec<String>,
    /// The projection's targets that set its level.
    targets: Vec<&'static str>,
}

/// The single ages of a cohort in one year.
type Ages = BTreeSet<i32>;

impl Trace {
    /// Traces the people of a `series` who pass the `filters`, which must choose one year.
    pub fn of(run: &Run<'_>, series: Option<&str>, filters: &[Filter]) -> Result<Self> {
        run.survey.require_fresh()?;
        let series = run.named_series(series)?;
        let engine = run.manifest(ENGINE, series)?;
        if !engine.tables.contains_key("population") {
            return Err(Error::Invalid(format!(
                "the series {series} keeps only indicators. Raise its projection's `detail`"
            )));
        }
        let (population, components) =
            (run.open(engine, "population")?, run.open(engine, "components")?);
        let outline = population.outline(&|_| true)?;
        let (year, ages) = year_and_ages(&outline, filters)?;
        let open = open_age(&outline).map(|age| age as i32);
        let base_year = outline.integers("year").into_iter().min().unwrap_or(year);
        let cohort = life_of(ages, year, base_year, open);

        let lasting =
            filters.iter().filter(|filter| !["year", "age"].contains(&&word(filter.column())[..]));
        let lasting = lasting.cloned().collect_vec();
        let flows = flows(components.header()).collect_vec();
        let columns = flows.iter().map(|flow| flow.column).collect_vec();
        let people = sums(&population, &["population"], &lasting, &cohort)?;
        if people.values().all(|people| people[0] == 0.0) {
            return Err(Error::Invalid(
                "nobody passes every --where, in any year. Check that they go together".into(),
            ));
        }
        let changes = sums(&components, &columns, &lasting, &cohort)?;

        let header = ["year", "age", "population"].into_iter().chain(columns);
        let mut rows = Listing::new(header).with_numbers_from(0);
        let mut before = (!cohort.contains_key(&base_year)).then_some(0.0);
        for (&year, ages) in &cohort {
            let (people, changes) = (people[&year][0], &changes[&year]);
            before.map_or(Ok(()), |before| check_balance(year, before, &flows, changes, people))?;
            before = Some(people);
            let counts = [people].into_iter().chain(changes.iter().copied()).map(Cell::from);
            rows.push([year.into(), shown(ages, open)].into_iter().chain(counts));
        }

        let from_the_base = cohort.contains_key(&base_year);
        let has_births = cohort.iter().any(|(&year, ages)| year > base_year && ages.contains(&0));
        let base = from_the_base.then(|| Sources::of(run, engine, "population", &["base"]));
        let of_flows = flows.iter().filter(|flow| flow.column != "births" || has_births);
        let of_flows = of_flows.map(|flow| Sources::of(run, engine, flow.column, flow.inputs));
        let joins_others = open.filter(|open| cohort[&year].contains(open) && cohort.len() > 1);
        let notes = joins_others.map(|open| {
            format!("the age group {open}+ is open, so the rows follow every cohort that it has in {year}")
        });
        Ok(Self {
            title: format!(
                "Population of the series {series} with {}: {}",
                filters.iter().join(", "),
                grouped(people[&year][0], 0)
            ),
            rows,
            sources: base.into_iter().chain(of_flows).collect(),
            notes: Filter::notes(filters, &outline).into_iter().chain(notes).collect(),
        })
    }
}

/// The one year and the ages that the `filters` choose.
fn year_and_ages(outline: &tables::Table, filters: &[Filter]) -> Result<(i32, Ages)> {
    for filter in filters {
        let field = field(outline, filter.column())?;
        if field.keys().is_none() || field.name() == "years_since_entry" {
            return Err(Error::Invalid(format!(
                "a cohort's {} changes from year to year, so it cannot be traced. Remove --where {filter}",
                field.name()
            )));
        }
    }
    let tests = Tests::new(filters, outline)?;
    let passing = |key: &str| -> Ages {
        let (levels, _) = outline.field(key).and_then(Field::keys).unwrap_or_default();
        let passes = |level: &&Cell| {
            tests.passing.iter().all(|(column, passing)| column != key || passing.contains(level))
        };
        levels.iter().filter(passes).filter_map(Cell::integer).collect()
    };
    match (passing("year").into_iter().exactly_one(), passing("age")) {
        (Err(_), _) => Err(Error::Invalid("choose one year, as in --where year=2040".into())),
        (_, ages) if ages.is_empty() => {
            Err(Error::Invalid("no age passes every --where. Give one, as in age=30".into()))
        }
        (Ok(year), ages) => Ok((year, ages)),
    }
}

/// The ages in each year, back to the `base_year` or to birth, of those who have `ages` in `year`.
fn life_of(ages: Ages, year: i32, base_year: i32, open: Option<i32>) -> BTreeMap<i32, Ages> {
    let younger = |ages: &Ages| {
        let stayers = open.filter(|open| ages.contains(open));
        let ages: Ages =
            ages.iter().map(|age| age - 1).filter(|&age| age >= 0).chain(stayers).collect();
        (!ages.is_empty()).then_some(ages)
    };
    (base_year..=year).rev().zip(std::iter::successors(Some(ages), younger)).collect()
}

/// The sums of some `columns` in each year of a `cohort`, among the rows that pass the `filters`.
fn sums(
    table: &TableReader,
    columns: &[&str],
    filters: &[Filter],
    cohort: &BTreeMap<i32, Ages>,
) -> Result<BTreeMap<i32, Vec<f64>>> {
    let query = Query {
        filters: filters.into(),
        by: Some(vec!["year".into(), "age".into()]),
        columns: columns.iter().map(|&column| column.into()).collect(),
        ..Query::default()
    };
    let mut sums: BTreeMap<_, _> =
        cohort.keys().map(|&year| (year, vec![0.0; columns.len()])).collect();
    answer(table, &query, &mut |part| {
        for row in part.rows() {
            let (year, age) = (row.integer("year"), row.integer("age"));
            let sums = sums.get_mut(&year).filter(|_| cohort[&year].contains(&age));
            for (sum, column) in sums.into_iter().flatten().zip(columns) {
                *sum += row.number(column);
            }
        }
        Ok(())
    })?;
    Ok(sums)
}

fn check_balance(
    year: i32,
    before: f64,
    flows: &[&Flow],
    changes: &[f64],
    after: f64,
) -> Result<()> {
    let change: f64 = flows.iter().zip(changes).map(|(flow, people)| flow.sign * people).sum();
    let size = before + changes.iter().map(|people| people.abs()).sum::<f64>();
    if (before + change - after).abs() <= 1e-9 * size.max(1.0) {
        return Ok(());
    }
    Err(Error::Failed(format!(
        "the cohort does not balance in {year}: it has {after} people, and its components give {}. `popproj validate` finds the cells",
        before + change
    )))
}

/// One age as a number, and several as text like `5-17` or `82+`.
fn shown(ages: &Ages, open: Option<i32>) -> Cell {
    let ages = ages.iter().copied().collect_vec();
    let runs =
        ages.chunk_by(|age, next| age + 1 == *next).map(|run| match (run[0], run[run.len() - 1]) {
            (first, last) if Some(last) == open => Cell::Text(format!("{first}+")),
            (first, last) if first < last => Cell::Text(format!("{first}-{last}")),
            (age, _) => age.into(),
        });
    runs.exactly_one().unwrap_or_else(|mut runs| Cell::Text(runs.join(", ")))
}

impl Sources {
    /// Of the `column` that these `inputs` of the `engine` give.
    fn of(run: &Run<'_>, engine: &Manifest, column: &'static str, inputs: &[&str]) -> Self {
        let graph = run.survey.graph();
        let feeders = inputs.iter().flat_map(|input| run.feeders(engine, input));
        let stages =
            feeders.flat_map(|feeder| graph.upstream(feeder)).unique_by(|stage| stage.name());
        let stages = stages.collect_vec();
        let acts =
            |target| engine.counts.get(&years_with(target)).is_some_and(|&years| years > 0.0);
        let targets = OVERRIDES.iter().filter(|target| {
            acts(target.target) && target.inputs.iter().any(|input| inputs.contains(input))
        });
        let targets = targets.map(|target| target.target).collect_vec();
        let is_behind =
            |name: &str| inputs.contains(&name) || (name == "assumptions" && !targets.is_empty());
        let direct = engine.recipe.inputs.iter().filter(|(name, _)| is_behind(name));
        let all = stages.iter().flat_map(|stage| &stage.recipe.inputs).chain(direct);
        let files = all.filter(|(_, input)| !input.from_stages).flat_map(|(_, input)| &input.from);
        Self {
            column,
            files: files.unique().cloned().collect(),
            stages: stages.into_iter().chain([engine]).map(Manifest::name).collect(),
            targets,
        }
    }
}

impl fmt::Display for Sources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let column = if self.column == "population" { "base population" } else { self.column };
        write!(f, "{column}\n  stages: {}", self.stages.join(", "))?;
        if !self.targets.is_empty() {
            write!(f, "\n  adjusted to a target for: {}", self.targets.join(", "))?;
        }
        self.files.iter().try_for_each(|file| write!(f, "\n  file: {file}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cohort_ends_at_birth_and_the_open_age_takes_in_older_ones() {
        let life = |ages: &[i32]| {
            let life = life_of(ages.iter().copied().collect(), 2003, 2000, Some(5));
            life.iter().map(|(year, ages)| format!("{year}: {}", shown(ages, Some(5)))).join(", ")
        };
        assert_eq!(life(&[4]), "2000: 1, 2001: 2, 2002: 3, 2003: 4");
        assert_eq!(life(&[1]), "2002: 0, 2003: 1");
        assert_eq!(life(&[5]), "2000: 2+, 2001: 3+, 2002: 4+, 2003: 5+");
        assert_eq!(life(&[0, 1, 3]), "2000: 0, 2001: 1, 2002: 0, 2, 2003: 0-1, 3");
    }
}
