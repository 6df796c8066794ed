//! Identities that every projection must meet, whatever its assumptions.

use itertools::Itertools;
use ndarray::{Array4, Axis as Dim, s};
use stage::axes;
use tables::{Axis, Column, Field, Table, Type, Unit};

use crate::cube::Cube;
use crate::{Check, Result, Verdict};

/// Sums of floating-point numbers may differ by this share of their size, or of one person.
const ROUNDING: f64 = 1e-9;

/// One series' tables.
pub(crate) struct Accounts {
    pub(crate) population: Table,
    pub(crate) components: Table,
    pub(crate) totals: Table,
    pub(crate) by_mother: Table,
    pub(crate) indicators: Table,
}

fn verdict(
    [if_sound, if_not]: [&str; 2],
    series: &str,
    cells: usize,
    mut wrong: impl Iterator<Item = String>,
) -> Check {
    match wrong.next() {
        None => Check::new(
            Verdict::Pass,
            format!("{series}: {if_sound}"),
            format!("{} cells", crate::listing::grouped(cells as f64, 0)),
        ),
        Some(first) => Check::new(
            Verdict::Fail,
            format!("{series}: {if_not}"),
            format!("{} of {cells} cells are wrong, the first at {first}", 1 + wrong.count()),
        ),
    }
}

fn differ(a: f64, b: f64, size: f64) -> bool {
    let gap = (a - b).abs();
    gap.is_nan() || gap > ROUNDING * size.abs().max(1.0)
}

/// The columns of `table` that change a population, each with its sign.
fn flows(table: &Table) -> impl Iterator<Item = (&'static str, f64)> + Clone {
    let all = [
        ("births", 1.0),
        ("deaths", -1.0),
        ("immigrants", 1.0),
        ("emigrants", -1.0),
        ("native_net_migration", 1.0),
        ("net_migration", 1.0),
        ("deflation_adjustment", 1.0),
    ];
    all.into_iter().filter(|flow| table.has(flow.0))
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
        let change: f64 = flows(totals).map(|(column, sign)| sign * row.number(column)).sum();
        let start = row.number("starting_population");
        differ(start + change, row.number("population"), start)
    });
    verdict(
        ["the total balances", "the total does not balance"],
        series,
        totals.len(),
        wrong.map(|row| row.describe()),
    )
}

impl Accounts {
    pub(crate) fn check(&self, series: &str) -> Result<Vec<Check>> {
        Ok(vec![self.non_negative(series), self.balance(series)?, self.tables_agree(series)?])
    }

    fn non_negative(&self, series: &str) -> Check {
        let columns = [(&self.population, "population")].into_iter().chain(
            self.components
                .fields()
                .iter()
                .filter(|field| field.unit() == Some(Unit::People))
                .map(|field| (&self.components, field.name())),
        );
        let wrong = columns.clone().flat_map(|(table, column)| {
            let rows = table.rows().zip(table.numbers(column));
            rows.filter(|(_, count)| !count.is_finite() || **count < 0.0)
                .map(move |(row, _)| format!("{column} of {}", row.describe()))
        });
        verdict(
            ["counts are finite and not negative", "a count is negative or not finite"],
            series,
            columns.map(|(table, _)| table.len()).sum(),
            wrong,
        )
    }

    /// P(t, x) = P(t − 1, x − 1) + births − deaths + net migration, in every cell.
    fn balance(&self, series: &str) -> Result<Check> {
        let [population, components] = [&self.population, &self.components].map(by_person);
        let status = if population.has("years_since_entry") {
            axes::status()
        } else {
            axes::labels(&population, "nativity")
        };
        let (years, who, age) = (
            population.integers("year"),
            axes::labels(&population, "who"),
            axes::ages_of(&population),
        );
        let (year_at, year) =
            (Axis::years(years.clone()), Axis::years(years.iter().skip(1).copied()));
        let by = [&year, &who, &status, &age];
        let people = population.array("population", [&year_at, &who, &status, &age])?;

        let mut expected = Array4::zeros(by.map(Axis::len));
        for ((t, who, own, before), people) in people.slice(s![..-1, .., .., ..]).indexed_iter() {
            let status = if own == 0 { 0 } else { (own + 1).min(status.len() - 1) };
            expected[[t, who, status, (before + 1).min(age.len() - 1)]] += people;
        }
        let mut size = expected.clone();
        for (column, sign) in flows(&components) {
            let flow = components.array(column, by)?;
            expected.scaled_add(sign, &flow);
            size += &flow.abs();
        }
        let found = people.slice(s![1.., .., .., ..]);
        let wrong = found
            .indexed_iter()
            .filter(|&(cell, &found)| differ(found, expected[cell], size[cell]))
            .map(|(cell, found)| {
                let keys = by
                    .iter()
                    .zip(<[_; 4]>::from(cell))
                    .filter(|(axis, _)| axis.len() > 1)
                    .map(|(axis, at)| &axis.levels()[at])
                    .join(" ");
                format!(
                    "{keys}, which has {found} people where the components give {}",
                    expected[cell]
                )
            });
        Ok(verdict(
            ["the balancing equation holds", "the balancing equation is broken"],
            series,
            found.len(),
            wrong,
        ))
    }

    /// The totals, the indicators and the mothers' births are sums of the detailed tables.
    fn tables_agree(&self, series: &str) -> Result<Check> {
        let year = Axis::years(self.totals.integers("year"));
        let whole = self.indicators.filter(|row| row.text("group") == "total");
        let mut pairs = vec![
            ("population", &self.population, &self.totals),
            ("population", &self.population, &whole),
        ];
        let moved = flows(&self.components).filter(|flow| flow.0 != "deflation_adjustment");
        pairs.extend(moved.map(|(column, _)| (column, &self.components, &self.totals)));
        // Under inflation-deflation, mothers' births include those never registered.
        pairs.extend((!self.components.has("deflation_adjustment")).then_some((
            "births",
            &self.by_mother,
            &self.totals,
        )));
        let mut wrong = vec![];
        for (column, parts, totals) in &pairs {
            let sums = parts
                .sums(column, [&year])?
                .into_iter()
                .zip(totals.sums(column, [&year])?)
                .zip(self.totals.numbers("starting_population"));
            wrong.extend(
                sums.zip(year.levels())
                    .filter(|(((a, b), size), _)| differ(*a, *b, **size))
                    .map(|(_, year)| format!("{column} in {year}")),
            );
        }
        Ok(verdict(
            ["totals equal their parts", "totals differ from their parts"],
            series,
            pairs.len() * year.len(),
            wrong.into_iter(),
        ))
    }
}

/// Each race alone or in combination lies between those alone, and those plus two or more races.
pub(crate) fn check_combinations(
    series: &str,
    population: &Table,
    in_combination: &Table,
) -> Check {
    let (people, combined) =
        (Cube::of(population, "population"), Cube::of(in_combination, "population"));
    let (alone, combined) =
        (people.values.sum_axis(Dim(4)), combined.values.slice(s![.., ..5, .., .., 0, ..]));
    let wrong = combined.indexed_iter().filter(|&((t, race, origin, sex, age), &all)| {
        let (least, mixed) = (alone[[t, race, origin, sex, age]], alone[[t, 5, origin, sex, age]]);
        differ(all, all.max(least).min(least + mixed), all)
    });
    let wrong = wrong.map(|((t, race, .., age), _)| {
        format!("{} aged {age} in {}", demography::Race::ALONE[race], people.first_year + t as i32)
    });
    verdict(
        ["races in combination are within bounds", "races in combination are out of bounds"],
        series,
        combined.len(),
        wrong,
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
            ),
            components: Table::grid(
                &COMPONENTS,
                &[&year, &race, &origin, &sex, &nativity, &age],
                flows,
            ),
            totals: Table::grid(
                &TOTALS,
                &[&year],
                [240.0, 32.0, 24.0, 8.0, 0.0, 0.0, 256.0].map(|total| [total]),
            ),
            by_mother: Table::grid(&BIRTHS_BY_MOTHER, &[&year], [[100.0], [32.0]]),
            indicators: Table::grid(
                &INDICATORS,
                &[&year, &Axis::words("group", ["total"])],
                [[256.0]],
            ),
        }
    }

    fn verdicts(accounts: &Accounts) -> Vec<Verdict> {
        accounts.check("main").unwrap().iter().map(|check| check.verdict).collect()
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
