//! A run against what was later estimated.

use std::path::PathBuf;

use demography::AgeGroup;
use itertools::Itertools;
use projection::components::AREAS_COUNT;
use stage::columns::aged_column;
use tables::{Cell, Table};

use super::estimates::{Estimates, FLOWS};
use crate::compare::series::{shared_years, whole_population};
use crate::cube::{Cube, Slice};
use crate::listing::grouped;
use crate::{AgeGroups, Error, Format, Listing, Result, Run, Side};

/// What a year's error can come from. The estimates' own revisions are the rest.
const PARTS: [&str; 5] =
    ["from_base", "from_births", "from_deaths", "from_migration", "from_revisions"];

/// One measure in one year.
pub struct Miss {
    /// The year.
    pub year: i32,
    /// `population`, an age group like `aged_0_to_17`, or a part of the error like `from_births`.
    pub measure: String,
    /// Its ages, if it is an age group.
    ages: Option<AgeGroup>,
    projected: f64,
    estimated: f64,
    /// What it adds to the projected population's distance from the estimate.
    pub error: f64,
    /// The same in percent: of its own estimate, or for a part, of the whole population's.
    pub percent: f64,
}

/// How a series has fared.
pub struct Score {
    /// In the order of the years.
    pub misses: Vec<Miss>,
    /// What a reader should know.
    pub notes: Vec<String>,
}

/// Holds a `series`, by default the first, against the estimates in these `files`.
pub fn score(
    run: &Run<'_>,
    series: Option<&str>,
    files: &[PathBuf],
    groups: Option<&AgeGroups>,
) -> Result<Score> {
    let series = series.unwrap_or(run.main_series());
    let side = Side::current(run, series)?;
    let (ours, mut theirs) = (whole_population(run, series)?, Estimates::read(files)?);
    let (base, last) = shared_years([&ours]);
    let years = theirs.people.range(base..=last).map(|(year, _)| *year).collect_vec();
    if years.is_empty() {
        return Err(Error::Invalid(format!(
            "the files have no population from {base} to {last}, the projection's years. Give one that does"
        )));
    }
    let has_ages = years.iter().any(|year| theirs.people[year].by_age.is_some());
    let people = (has_ages && side.engine().tables.contains_key("population"))
        .then(|| Cube::read(&run.open(side.engine(), "population")?, "population"));
    let people = people.transpose()?;
    let mut score = Score { misses: vec![], notes: std::mem::take(&mut theirs.notes) };
    if people.is_none() && (has_ages || groups.is_some()) {
        let lacks = if has_ages {
            "the series keeps only its indicators"
        } else {
            "the files have no ages"
        };
        score.notes.push(format!("{lacks}, so only the total is scored"));
    }

    let by = side.engine().recipe.params["by"].as_array().into_iter().flatten();
    let by = by.filter_map(|name| name.as_str().map(tables::word)).collect_vec();
    let by = by.iter().map(String::as_str).collect_vec();
    let areas = side.engine().counts.get(AREAS_COUNT).map(|&count| count as usize);
    for (file, table) in
        theirs.tables.iter().filter(|(_, table)| by.iter().all(|name| table.has(name)))
    {
        let given = table.combinations(&by).0.len();
        score.notes.extend(areas.filter(|&areas| areas != given).map(|areas| {
            format!("{file} has {given} areas and the projection has {areas}, but their sums are compared; give the same areas")
        }));
    }

    let mut is_far_off = false;
    for year in years {
        let estimate = &theirs.people[&year];
        let total =
            Miss::of(year, "population".into(), value(&ours, "population", year), estimate.total);
        let (error, percent) = (total.error, total.percent);
        score.misses.push(total);
        if let Some((people, by_age)) = people.as_ref().zip(estimate.by_age.as_ref()) {
            let firsts = groups.map_or(&[0, 18, 65][..], AgeGroups::firsts);
            score.misses.extend(by_age_group(year, people, by_age, firsts));
        }
        score.add_parts(&ours, &theirs, (base, year), error);
        if percent.abs() > 25.0 && year <= base + 25 && !is_far_off {
            is_far_off = true;
            score.notes.push(format!("the error in {year} is over a quarter; check that the files count the same people, each once, and not in thousands"));
        }
    }
    if !theirs.flows.is_empty() && score.misses.iter().all(|miss| miss.measure != PARTS[0]) {
        score.notes.push(
            "the components do not run up to a year that is scored, so no error is split".into(),
        );
    }
    let scored = score.misses.iter().filter_map(|miss| miss.ages).unique().count();
    if groups.is_some_and(|groups| {
        groups.firsts().last() < Some(&AgeGroup::OLDEST.saturating_sub(20))
            && (1..groups.firsts().len()).contains(&scored)
    }) {
        score.notes.push(
            "the oldest groups are merged, since the estimates or the projection end before them"
                .into(),
        );
    }
    score.notes = score.notes.into_iter().unique().collect();
    Ok(score)
}

/// Without what is only the rounding of sums.
fn settled(people: f64) -> f64 {
    if people.abs() < 1e-4 { 0.0 } else { people }
}

fn value(indicators: &Table, column: &str, year: i32) -> f64 {
    indicators
        .rows()
        .find(|row| row.integer("year") == year)
        .map_or(f64::NAN, |row| row.number(column))
}

fn by_age_group(year: i32, people: &Cube, estimated: &[f64], firsts: &[usize]) -> Vec<Miss> {
    let open = people.open_age.min(estimated.len() - 1);
    let projected = people.by_age(year, &Slice::ALL, people.open_age);
    let firsts = firsts.iter().copied().filter(|&first| first <= open).collect_vec();
    let groups = firsts
        .iter()
        .enumerate()
        .filter_map(|(at, &first)| AgeGroup::new(first, firsts.get(at + 1).map(|next| next - 1)));
    let miss = |group: AgeGroup| {
        let [ours, theirs] = [&projected[..], estimated]
            .map(|by_age| by_age[group.within(by_age.len())].iter().sum());
        Miss { ages: Some(group), ..Miss::of(year, aged_column(group), ours, theirs) }
    };
    groups.map(miss).collect()
}

impl Miss {
    fn of(year: i32, measure: String, projected: f64, estimated: f64) -> Self {
        let error = projected - estimated;
        let percent = if estimated > 0.0 { 100.0 * error / estimated } else { f64::NAN };
        Self { year, measure, ages: None, projected, estimated, error, percent }
    }
}

impl Score {
    /// Splits the `error` of `year`, from as near the `base` year as the components run unbroken.
    fn add_parts(
        &mut self,
        ours: &Table,
        theirs: &Estimates,
        (base, year): (i32, i32),
        error: f64,
    ) {
        let Some(first) =
            (base + 1..=year).rev().take_while(|year| theirs.flows.contains_key(year)).last()
        else {
            return;
        };
        if first > base + 1 {
            self.notes.push(format!(
                "the components start in {first}, so the part from the base is all the error of {}",
                first - 1
            ));
        }
        let flows = [0, 1, 2].map(|flow| {
            let projected: f64 = (first..=year).map(|year| value(ours, FLOWS[flow], year)).sum();
            let estimated: f64 = (first..=year).map(|year| theirs.flows[&year][flow]).sum();
            [projected, estimated, [1.0, -1.0, 1.0][flow] * (projected - estimated)]
        });
        if flows[..2].iter().any(|flow| !(0.5..2.0).contains(&(flow[0] / flow[1]))) {
            self.notes.push("births or deaths are off by half or more; check that the components count the same people, and not in thousands".into());
        }
        let rest = error - flows.iter().map(|flow| flow[2]).sum::<f64>();
        let started = value(ours, "population", first - 1);
        let start = theirs.population_before(first).unwrap_or(started - rest);
        let parts = [[started, start, started - start]].into_iter().chain(flows).chain([[
            f64::NAN,
            f64::NAN,
            settled(rest - started + start),
        ]]);
        self.misses.extend(PARTS.into_iter().zip(parts).map(
            |(measure, [projected, estimated, error])| Miss {
                year,
                measure: measure.into(),
                ages: None,
                projected,
                estimated,
                error,
                percent: 100.0 * error / theirs.people[&year].total,
            },
        ));
    }

    /// For programs, a row for each year and measure. For people, a table of errors and one of their parts.
    pub fn render(&self, format: Format) -> String {
        if format != Format::Table {
            let mut listing = Listing::new([
                "year",
                "measure",
                "projected",
                "estimated",
                "error",
                "percent_error",
            ]);
            for miss in &self.misses {
                let numbers =
                    [miss.projected, miss.estimated, miss.error, miss.percent].map(Cell::from);
                listing
                    .push([miss.year.into(), Cell::text(&miss.measure)].into_iter().chain(numbers));
            }
            return listing.render(format);
        }
        let ages = self
            .misses
            .iter()
            .filter_map(|miss| Some((miss.ages?, miss.measure.as_str())))
            .unique()
            .collect_vec();

        let header = ["year", "projected", "estimated", "total"]
            .map(str::to_owned)
            .into_iter()
            .chain(ages.iter().map(|(group, _)| group.to_string()));
        let mut errors = Listing::new(header).right_aligned();
        let mut parts = Listing::new(
            ["year", "error"].into_iter().chain(PARTS.map(|part| &part["from_".len()..])),
        )
        .right_aligned();
        for year in self.misses.chunk_by(|a, b| a.year == b.year) {
            let of = |measure: &str| year.iter().find(|miss| miss.measure == measure);
            let percent = |measure: &&str| {
                of(measure)
                    .filter(|miss| miss.percent.is_finite())
                    .map(|miss| format!("{:+.2}", (100.0 * miss.percent).round() / 100.0 + 0.0))
            };
            let sizes = [year[0].projected, year[0].estimated].map(|people| grouped(people, 0));
            let percents = ["population"]
                .iter()
                .chain(ages.iter().map(|(_, measure)| measure))
                .map(|measure| percent(measure).unwrap_or_default());
            errors.push(
                [year[0].year.into()]
                    .into_iter()
                    .chain(sizes.into_iter().chain(percents).map(Cell::Text)),
            );
            if let Some(of_parts) = PARTS.into_iter().map(of).collect::<Option<Vec<_>>>() {
                let people = [&year[0]]
                    .into_iter()
                    .chain(of_parts)
                    .map(|miss| Cell::Text(grouped(miss.error, 0)));
                parts.push([year[0].year.into()].into_iter().chain(people));
            }
        }
        let mut text =
            format!("The projection less the estimate, in percent\n\n{}", errors.render(format));
        if !parts.rows.is_empty() {
            text += &format!("\nWhere the error came from, in people\n\n{}", parts.render(format));
        }
        text
    }
}
