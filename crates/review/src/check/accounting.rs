//! Identities that every projection must meet, whatever its assumptions.

use std::collections::BTreeMap;

use demography::{Race, RaceScheme};
use itertools::{Itertools, izip};
use ndarray::{Array3, Axis as Dim, s};
use projection::components::{Flow, flows};
use stage::axes;
use tables::raw::TableReader;
use tables::{Axis, Column, Field, Table, Type, Unit};

use crate::cube::Cube;
use crate::listing::grouped;
use crate::{Check, Result, Verdict};

/// Sums of floating-point numbers may differ by this share of their size, or of one person.
const ROUNDING: f64 = 1e-9;

/// One series' tables. The detailed ones are read a year at a time.
pub(crate) struct Accounts {
    pub(crate) population: TableReader,
    pub(crate) components: TableReader,
    pub(crate) by_mother: TableReader,
    pub(crate) totals: Table,
    /// The indicators of the whole population.
    pub(crate) whole: Table,
}

/// The checks of a series' accounts, and the sums that other checks need from the same reading.
pub(crate) struct Audit {
    pub(crate) checks: Vec<Check>,
    pub(crate) people: Cube,
    pub(crate) births: Cube,
    /// The races that it carries, if any.
    pub(crate) scheme: Option<RaceScheme>,
}

/// The cells that one check has looked at so far.
#[derive(Default)]
struct Findings {
    cells: usize,
    wrong: usize,
    /// Where the first wrong one is.
    first: Option<String>,
}

impl Findings {
    fn of(cells: usize, wrong: impl Iterator<Item = String>) -> Self {
        let mut findings = Self::default();
        findings.add(cells, wrong);
        findings
    }

    /// Adds so many `cells`, and the places of those that are `wrong`.
    fn add(&mut self, cells: usize, wrong: impl Iterator<Item = String>) {
        self.cells += cells;
        for place in wrong {
            self.wrong += 1;
            self.first.get_or_insert(place);
        }
    }

    fn check(self, series: &str, [if_sound, if_not]: [&str; 2]) -> Check {
        let Self { cells, wrong, first } = self;
        match first {
            None => Check::new(
                Verdict::Pass,
                format!("{series}: {if_sound}"),
                format!("{} cells", grouped(cells as f64, 0)),
            ),
            Some(first) => Check::new(
                Verdict::Fail,
                format!("{series}: {if_not}"),
                format!("{wrong} of {cells} cells are wrong, the first at {first}"),
            ),
        }
    }
}

fn differ(a: f64, b: f64, size: f64) -> bool {
    let gap = (a - b).abs();
    gap.is_nan() || gap > ROUNDING * size.abs().max(1.0)
}

/// The `table` with one key, `who`, for all those that a person keeps for life.
fn by_person(table: &Table) -> Table {
    let keys = table.fields().iter().filter(|field| field.keys().is_some()).map(Field::name);
    let lasting = keys
        .filter(|key| !["year", "age", "nativity", "years_since_entry"].contains(key))
        .collect_vec();
    let (names, codes) = table.combinations(&lasting);
    let names = names.iter().map(|names| names.join(", ")).collect();
    table.with_key(&lasting, &Column::new("who", Type::Label, ""), names, codes)
}

/// The balancing equation of the whole population, which every series has.
pub(crate) fn check_totals(series: &str, totals: &Table) -> Check {
    let wrong = totals.rows().filter(|row| {
        let change: f64 = flows(totals).map(|flow| flow.sign * row.number(flow.column)).sum();
        let start = row.number("starting_population");
        differ(start + change, row.number("population"), start)
    });
    Findings::of(totals.len(), wrong.map(|row| row.describe()))
        .check(series, ["the total balances", "the total does not balance"])
}

/// The sum of a column in each year.
type YearlySums = BTreeMap<i32, f64>;

impl Accounts {
    pub(crate) fn audit(&self, series: &str) -> Result<Audit> {
        let years = |reader: &TableReader| reader.outline(&|key| key == "year");
        let mut people = Cube::empty(&years(&self.population)?);
        let mut births = Cube::empty(&years(&self.components)?);
        let (mut counts, mut balance) = (Findings::default(), Findings::default());
        let (mut sums, mut scheme) = (BTreeMap::<&str, YearlySums>::new(), None);
        let mut add_up = |table: &Table, column| {
            let sum = table.numbers(column).iter().sum();
            sums.entry(column).or_default().insert(table.integers("year")[0], sum);
        };

        let mut components = self.components.runs("year", &|_| true);
        let mut cohorts: Option<Cohorts> = None;
        for population in self.population.runs("year", &|_| true) {
            let population = population?;
            check_counts(&population, &mut counts);
            add_up(&population, "population");
            people.add(&population, "population");
            let Some(cohorts) = &mut cohorts else {
                scheme = population.has("race").then(|| axes::scheme_of(&population));
                cohorts = Some(Cohorts::of(&population)?);
                continue;
            };
            let year = population.integers("year")[0];
            let lacking =
                || self.components.header().fault(format_args!("there are no rows for {year}"));
            let changes = components.next().ok_or_else(lacking)??;
            check_counts(&changes, &mut counts);
            flows(&changes).for_each(|flow| add_up(&changes, flow.column));
            births.add(&changes, "births");
            cohorts.advance(&population, &changes, &mut balance)?;
        }
        let checks = vec![
            counts.check(
                series,
                ["counts are finite and not negative", "a count is negative or not finite"],
            ),
            balance.check(
                series,
                ["the balancing equation holds", "the balancing equation is broken"],
            ),
            self.agreement(&sums)?
                .check(series, ["totals equal their parts", "totals differ from their parts"]),
        ];
        Ok(Audit { checks, people, births, scheme })
    }

    /// Whether the totals and the indicators are the `sums` of the detailed tables' columns, and of
    /// the mothers' births.
    fn agreement(&self, sums: &BTreeMap<&str, YearlySums>) -> Result<Findings> {
        let (components, none) = (self.components.header(), YearlySums::new());
        let sums_of = |column| sums.get(column).unwrap_or(&none);
        let mut pairs = vec![
            ("population", sums_of("population"), &self.totals),
            ("population", sums_of("population"), &self.whole),
        ];
        let moved = flows(components).filter(|flow| flow.column != "deflation_adjustment");
        pairs.extend(moved.map(|flow| (flow.column, sums_of(flow.column), &self.totals)));
        let mut borne = YearlySums::new();
        // Under inflation-deflation, mothers' births include those never registered.
        if !components.has("deflation_adjustment") {
            for mothers in self.by_mother.runs("year", &|name| name == "year" || name == "births") {
                let mothers = mothers?;
                *borne.entry(mothers.integers("year")[0]).or_default() +=
                    mothers.numbers("births").iter().sum::<f64>();
            }
            pairs.push(("births", &borne, &self.totals));
        }

        let (years, mut findings) = (self.totals.integers("year"), Findings::default());
        let sizes = self.totals.numbers("starting_population");
        for (column, parts, totals) in pairs {
            let totals = totals.sums(column, [&Axis::years(years.clone())])?;
            let wrong = izip!(&years, totals, sizes).filter(|&(year, total, &size)| {
                differ(parts.get(year).copied().unwrap_or_default(), total, size)
            });
            findings.add(years.len(), wrong.map(|(year, ..)| format!("{column} in {year}")));
        }
        Ok(findings)
    }
}

/// Looks for negative or infinite numbers in the columns of `table` that count people.
fn check_counts(table: &Table, findings: &mut Findings) {
    let counts = table.fields().iter().filter(|field| field.unit() == Some(Unit::People));
    for column in counts.map(Field::name) {
        let rows = table.rows().zip(table.numbers(column));
        let wrong = rows.filter(|(_, count)| !count.is_finite() || **count < 0.0);
        findings.add(table.len(), wrong.map(|(row, _)| format!("{column} of {}", row.describe())));
    }
}

/// One year's population by lasting characteristics, status and age.
struct Cohorts {
    axes: [Axis; 3],
    people: Array3<f64>,
}

impl Cohorts {
    fn of(population: &Table) -> Result<Self> {
        let population = by_person(population);
        let status = match population.has("years_since_entry") {
            true => axes::status(),
            false => axes::labels(&population, "nativity"),
        };
        let axes = [axes::labels(&population, "who"), status, axes::ages_of(&population)];
        Ok(Self { people: population.array("population", axes.each_ref())?, axes })
    }

    /// Moves on to the next year's `population`, and checks in every cell that
    /// P(t, x) = P(t − 1, x − 1) + births − deaths + net migration.
    fn advance(
        &mut self,
        population: &Table,
        components: &Table,
        findings: &mut Findings,
    ) -> Result<()> {
        let (by, (_, statuses, ages)) = (self.axes.each_ref(), self.people.dim());
        let mut expected = Array3::zeros(self.people.dim());
        for ((who, status, age), people) in self.people.indexed_iter() {
            let next_status = if status == 0 { 0 } else { (status + 1).min(statuses - 1) };
            expected[[who, next_status, (age + 1).min(ages - 1)]] += people;
        }
        let (mut size, components) = (expected.clone(), by_person(components));
        for &Flow { column, sign, .. } in flows(&components) {
            let flow = components.array(column, by)?;
            expected.scaled_add(sign, &flow);
            size += &flow.abs();
        }
        self.people = by_person(population).array("population", by)?;

        let year = population.integers("year")[0];
        let wrong = self
            .people
            .indexed_iter()
            .filter(|&(cell, &found)| differ(found, expected[cell], size[cell]));
        let places = wrong.map(|(cell, found)| {
            let keys = by.iter().zip(<[_; 3]>::from(cell)).filter(|(axis, _)| axis.len() > 1);
            let keys = keys.map(|(axis, at)| &axis.levels()[at]).join(" ");
            format!(
                "{year} {keys}, which has {found} people where the components give {}",
                expected[cell]
            )
        });
        findings.add(self.people.len(), places);
        Ok(())
    }
}

/// Each race alone or in combination lies between those alone, and those plus two or more races.
pub(crate) fn check_combinations(series: &str, people: &Cube, combined: &Cube) -> Check {
    let (alone, combined) =
        (people.values.sum_axis(Dim(4)), combined.values.slice(s![.., ..5, .., .., 0, ..]));
    let wrong = combined.indexed_iter().filter(|&((t, race, origin, sex, age), &all)| {
        let (least, mixed) = (alone[[t, race, origin, sex, age]], alone[[t, 5, origin, sex, age]]);
        differ(all, all.max(least).min(least + mixed), all)
    });
    let wrong = wrong.map(|((t, race, .., age), _)| {
        format!("{} aged {age} in {}", Race::ALONE[race], people.first_year + t as i32)
    });
    Findings::of(combined.len(), wrong).check(
        series,
        ["races in combination are within bounds", "races in combination are out of bounds"],
    )
}

#[cfg(test)]
mod tests {
    use stage::schemas::{BIRTHS_BY_MOTHER, COMPONENTS, INDICATORS, PROJECTED_POPULATION, TOTALS};

    use super::*;

    /// Eight like cohorts: 10 and 20 people, 4 births, 3 deaths among the older and 1 immigrant.
    fn accounts(older: f64) -> Accounts {
        let (race, origin, sex, nativity) =
            (Axis::words("race", ["white"]), axes::origin(), axes::sex(), axes::nativity());
        let (year, age) = (Axis::years([2001]), Axis::ages(0..=1));
        let each = |values: [f64; 2]| values.repeat(8);
        let people = [each([10.0, 20.0]), each([4.0, older])].concat();
        let flows = [[4.0, 0.0], [0.0, 3.0], [0.0, 1.0], [0.0; 2], [0.0; 2]].map(each);
        Accounts {
            population: Table::grid(
                &PROJECTED_POPULATION,
                &[&Axis::years([2000, 2001]), &race, &origin, &sex, &nativity, &age],
                [people],
            )
            .into(),
            components: Table::grid(
                &COMPONENTS,
                &[&year, &race, &origin, &sex, &nativity, &age],
                flows,
            )
            .into(),
            totals: Table::grid(
                &TOTALS,
                &[&year],
                [240.0, 32.0, 24.0, 8.0, 0.0, 0.0, 256.0].map(|total| [total]),
            ),
            by_mother: Table::grid(&BIRTHS_BY_MOTHER, &[&year], [[100.0], [32.0]]).into(),
            whole: Table::grid(&INDICATORS, &[&year, &Axis::words("group", ["total"])], [[256.0]]),
        }
    }

    fn verdicts(accounts: &Accounts) -> Vec<Verdict> {
        accounts.audit("main").unwrap().checks.iter().map(|check| check.verdict).collect()
    }

    #[test]
    fn sound_tables_pass_and_damaged_ones_fail() {
        use Verdict::{Fail, Pass};
        assert_eq!(verdicts(&accounts(28.0)), [Pass, Pass, Pass]);
        assert_eq!(verdicts(&accounts(28.001)), [Pass, Fail, Fail]);
        assert_eq!(verdicts(&accounts(-1.0)), [Fail, Fail, Fail]);
        assert_eq!(check_totals("main", &accounts(28.0).totals).verdict, Pass);
        assert_eq!(
            check_totals("main", &accounts(28.0).totals.map("deaths", |deaths| deaths + 1.0))
                .verdict,
            Fail
        );
    }
}
