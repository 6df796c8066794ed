//! The Social Security area since 1941, by sex and single age: the one long and even record of the
//! nation's population, fertility and mortality.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;

use demography::{LifeTable, Sex};
use itertools::Itertools;
use ndarray::{Array1, Array2, Axis as Dim, s};
use serde_json::{Value, json};
use stage::axes;
use stage::columns::{AGE, CALENDAR_YEAR, SEX, number};
use tables::{Axis, Cell, Rows, Schema, Table, Unit};

use crate::Result;
use crate::draft::grid;
use crate::kinds::{apply, bytes, files_in, read_as, schema};
use crate::mortality::INFANT_YEARS_LIVED;
use crate::published::AGES;

/// The first year of its populations.
const FIRST: i32 = 1941;
const MOTHERS: RangeInclusive<usize> = 14..=49;
/// The chances of dying are taken to this age.
const OLDEST: usize = 110;
/// The area took in more territories, whose people are no migrants.
const AREA_GREW_IN: [i32; 2] = [1951, 1957];
const SEX_RATIO: f64 = 105.0;

/// Each by year. Arrays are by sex and age, or by the mother's age.
pub struct Past {
    /// On July 1.
    pub people: BTreeMap<i32, Array2<f64>>,
    /// In the calendar year.
    pub death_chances: BTreeMap<i32, Array2<f64>>,
    /// The same.
    pub fertility: BTreeMap<i32, Array1<f64>>,
    /// In the twelve months to June: what births and deaths leave unexplained.
    pub migrants: BTreeMap<i32, Array2<f64>>,
}

/// Each year's values in the files that start with `name`, of which a later one has the last word.
fn by_year(
    data: &Path,
    name: &str,
    mapping: &Value,
    ages: RangeInclusive<usize>,
) -> Result<BTreeMap<i32, Array1<f64>>> {
    const VALUES: Schema =
        Schema { about: "", columns: &[CALENDAR_YEAR, AGE, number("value", Unit::Plain, "")] };
    let (mut all, files) = (BTreeMap::new(), files_in(&data.join("history"), name)?);
    if files.is_empty() {
        return Err(format!(
            "there is no file history/{name}*. docs/regenerating.md lists the files needed"
        )
        .into());
    }
    for path in files {
        let table = read_as(&path, &VALUES, mapping.clone())?;
        let years = table.integers("year");
        let values = table.array(
            "value",
            [&Axis::years(years.clone()), &Axis::ages(ages.clone()).ignoring_others()],
        )?;
        all.extend(years.into_iter().zip(values.outer_iter().map(|by_age| by_age.to_owned())));
    }
    Ok(all)
}

fn of_both_sexes(
    of_sex: impl Fn(char) -> Result<BTreeMap<i32, Array1<f64>>>,
) -> Result<BTreeMap<i32, Array2<f64>>> {
    let (males, females) = (of_sex('M')?, of_sex('F')?);
    let both = |(year, of_males): (i32, Array1<f64>)| {
        Some((year, ndarray::stack![Dim(0), of_males, *females.get(&year)?]))
    };
    Ok(males.into_iter().filter_map(both).collect())
}

impl Past {
    /// To the `last` year.
    pub fn read(data: &Path, last: i32) -> Result<Self> {
        let people = of_both_sexes(|sex| {
            by_year(
                data,
                "SSPopJul",
                &json!({ "columns": { "value": format!("{sex} Tot") } }),
                0..=AGES - 1,
            )
        })?;
        let death_chances = of_both_sexes(|sex| {
            let tables = json!({ "columns": { "age": "x", "value": "q(x)" }, "keep": { "Year": format!("{}..", FIRST - 30) } });
            let mut all = by_year(data, &format!("PerLifeTables_{sex}"), &tables, 0..=OLDEST)?;
            let later = by_year(
                data,
                &format!("DeathProbsE_{sex}"),
                &json!({ "across": { "age": "value" } }),
                0..=OLDEST,
            )?;
            later.into_iter().for_each(|(year, by_age)| _ = all.entry(year).or_insert(by_age));
            Ok(all)
        })?;
        let fertility = fertility(data, &people)?;
        let mut past = Self { people, death_chances, fertility, migrants: BTreeMap::new() };
        past.people.retain(|&year, _| year <= last);
        let is_known = |year| {
            past.people.contains_key(year)
                && past.death_chances.contains_key(year)
                && past.fertility.contains_key(year)
        };
        if let Some(year) = (FIRST..=last).collect_vec().iter().find(|year| !is_known(year)) {
            return Err(format!("the histories of population, mortality and births must all have {year}. docs/regenerating.md lists them").into());
        }
        for year in (FIRST + 1..=last).filter(|year| !AREA_GREW_IN.contains(year)) {
            past.migrants.insert(year, &past.people[&year] - past.without_migrants(year)?);
        }
        Ok(past)
    }

    /// The people of `year`, had nobody moved since the July before.
    fn without_migrants(&self, year: i32) -> Result<Array2<f64>> {
        let fertility = (&self.fertility[&(year - 1)] + &self.fertility[&year]) / 2.0;
        let chances = (&self.death_chances[&(year - 1)] + &self.death_chances[&year]) / 2.0;
        let (params, tables) = self.projection(year - 1, &fertility, &[chances])?;
        let inputs = tables.iter().map(|(name, table)| (*name, table)).collect_vec();
        let by = [&Axis::years([year]).ignoring_others(), &axes::sex(), &Axis::ages(0..=AGES - 1)];
        Ok(apply("projection", params, &inputs)?
            .take("population")?
            .sums("population", by)?
            .remove_axis(Dim(0)))
    }

    /// The parameters and inputs of a projection from `year`, with constant `fertility` and each
    /// projected year's `death_chances`.
    pub fn projection(
        &self,
        year: i32,
        fertility: &Array1<f64>,
        death_chances: &[Array2<f64>],
    ) -> Result<(Value, Vec<(&'static str, Table)>)> {
        let (last, sex, age) =
            (year + death_chances.len() as i32, axes::sex(), Axis::ages(0..=AGES - 1));
        let mut survival = vec![];
        for chances in death_chances.iter().flat_map(|of_year| of_year.outer_iter()) {
            let rates = life_table(&chances.to_vec())?.rates_closed_at(AGES - 1);
            survival.extend(LifeTable::from_rates(&rates, INFANT_YEARS_LIVED)?.survival_ratios());
        }
        let tables = vec![
            ("base", grid("projection/base", &[&sex, &age], self.people[&year].iter().copied())?),
            (
                "fertility",
                grid("projection/fertility", &[&Axis::ages(MOTHERS)], fertility.iter().copied())?,
            ),
            (
                "survival",
                grid(
                    "projection/survival",
                    &[&Axis::years(year + 1..=last), &sex, &age],
                    survival,
                )?,
            ),
        ];
        Ok((json!({ "base_year": year, "last_year": last, "sex_ratio": SEX_RATIO }), tables))
    }

    /// The input of the kind `spread`, with life expectancy at birth or at 65.
    pub fn history_at(&self, age: usize) -> Result<Table> {
        let other = if age == 0 { "life_expectancy_65" } else { "life_expectancy" };
        let mut rows = Rows::without(schema("spread/history")?, &[other]);
        for (&year, people) in &self.people {
            let of_sex = |sex: Sex| {
                life_table(&self.death_chances[&year].row(sex.index()).to_vec())
                    .map(|table| table.life_expectancies()[age])
            };
            let numbers = [
                self.fertility[&year].sum(),
                of_sex(Sex::Male)?.midpoint(of_sex(Sex::Female)?),
                self.migrants.get(&year).map_or(f64::NAN, |migrants| migrants.sum()),
                people.sum(),
            ];
            rows.push([year.into()].into_iter().chain(numbers.map(Cell::from)));
        }
        Ok(rows.finish())
    }
}

fn life_table(chances: &[f64]) -> Result<LifeTable> {
    let last = chances[OLDEST];
    Ok(LifeTable::from_probabilities(
        &chances[..OLDEST],
        last / (1.0 - last / 2.0),
        INFANT_YEARS_LIVED,
    )?)
}

/// NCHS's rates to 2009, and then the Human Fertility Database's births over the area's women.
fn fertility(
    data: &Path,
    people: &BTreeMap<i32, Array2<f64>>,
) -> Result<BTreeMap<i32, Array1<f64>>> {
    const WOMEN: Schema =
        Schema { about: "", columns: &[CALENDAR_YEAR, SEX, AGE, stage::columns::POPULATION] };
    let mapping = json!({ "columns": { "births": "Total" }, "keep": { "Year": "2010.." } });
    let births = read_as(
        &data.join("births/hfd_USAbirthsRR.txt"),
        schema("fertility-rates/births")?,
        mapping,
    )?;
    let years = births.integers("year");
    let by = [&Axis::years(years.clone()), &axes::sex(), &Axis::ages(0..=AGES - 1)];
    let women = Table::grid(
        &WOMEN,
        &by,
        [years.iter().filter_map(|year| people.get(year)).flatten().copied()],
    );
    let params =
        json!({ "years": [years.first(), years.last()], "ages": [MOTHERS.start(), MOTHERS.end()] });
    let rates = apply("fertility-rates", params, &[("births", &births), ("population", &women)])?
        .take("rates")?;
    let rates = rates.sums("rate", [by[0], &Axis::ages(MOTHERS)])?;

    let mapping =
        json!({ "columns": { "value": "births_per_1000" }, "multiply": { "value": 0.001 } });
    let mut all = by_year(data, "central_birth_rates", &mapping, MOTHERS)?;
    all.extend(years.into_iter().zip(rates.outer_iter().map(|by_age| by_age.to_owned())));

    // Heuser's table has no labels: a row for each age, and a column for each year from 1917.
    let (name, content) = bytes(&data.join("history/heuser_1917-1980.dat"))?;
    let numbers: Vec<f64> =
        String::from_utf8(content)?.split_whitespace().map(str::parse).try_collect()?;
    let heuser = Array2::from_shape_vec((MOTHERS.count(), 64), numbers)
        .map_err(|error| format!("{name}: {error}"))?;
    all.extend((1917..=1980).map(|year| (year, heuser.slice(s![.., year - 1917]).to_owned())));
    Ok(all)
}
