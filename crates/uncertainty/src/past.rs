//! A population's past by sex and single age, and the kind that sums it up for `spread`.

use std::collections::BTreeMap;

use demography::{LifeTable, Sex};
use itertools::Itertools;
use ndarray::{Array1, Array2, Axis as Dim};
use projection::Projector;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use stage::columns::{
    AGE, AGE_AT_END, CALENDAR_YEAR, MOTHERS_AGE, POPULATION, SEX, YEAR, YEAR_AT, number,
};
use stage::params::{Checked, Span, within};
use stage::schemas::FERTILITY_RATE;
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Cell, Faults, Result, Rows, Schema, Table, Unit};

use crate::spread::HISTORY;

const PEOPLE: Schema =
    Schema { about: "The population on July 1", columns: &[YEAR_AT, SEX, AGE, POPULATION] };
const CHANCES: Schema = Schema {
    about: "Probabilities of dying, to the population's open age or beyond",
    columns: &[
        CALENDAR_YEAR,
        SEX,
        AGE,
        number("probability", Unit::Share, "the chance of dying within a year of age"),
    ],
};
const FERTILITY: Schema =
    Schema { about: "Fertility rates", columns: &[CALENDAR_YEAR, MOTHERS_AGE, FERTILITY_RATE] };
const SURVIVAL: Schema = Schema {
    about: "",
    columns: &[YEAR, SEX, AGE_AT_END, number("survival_ratio", Unit::Share, "")],
};

/// Probabilities of dying are taken up to this age.
const OLDEST: usize = 110;

/// Sums up a population's past for `spread`: each year's total fertility rate, life expectancy at 65, and net migration.
/// Net migration is the residual: the population, less a projection without migrants from the year before.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ResidualHistory {
    /// The first and last year.
    years: Span<i32>,
    /// Years whose residual is not migration, as when the population's territory grew. They are left blank.
    #[serde(default)]
    breaks: Vec<i32>,
    /// Boys born per 100 girls.
    sex_ratio: f64,
    /// The part of a year lived by an infant who dies.
    infant_years_lived: f64,
}

impl Stage for ResidualHistory {
    const KIND: &'static str = "residual-history";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("population", &PEOPLE),
        Input::table("mortality", &CHANCES),
        Input::table("fertility", &FERTILITY),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("history", &HISTORY)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=3000)?;
        self.breaks.iter().try_for_each(|&year| within("breaks", year, self.years.range()))?;
        within("sex_ratio", self.sex_ratio, 50.0..=200.0)?;
        within("infant_years_lived", self.infant_years_lived, 0.0..=1.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        outputs.table("history", self.past(inputs)?.history_at(65)?);
        Ok(())
    }
}

/// Each by year. Arrays are by sex and age, or by the mother's age.
pub struct Past<'a> {
    /// On July 1.
    pub people: BTreeMap<i32, Array2<f64>>,
    /// In the calendar year, from the first that the input has.
    pub death_chances: BTreeMap<i32, Array2<f64>>,
    /// The same.
    pub fertility: BTreeMap<i32, Array1<f64>>,
    /// In the twelve months to June: what births and deaths leave unexplained.
    pub migrants: BTreeMap<i32, Array2<f64>>,
    age: Axis,
    mothers: Axis,
    params: &'a ResidualHistory,
}

impl ResidualHistory {
    /// The past that its `inputs` give.
    pub fn past(&self, inputs: &Inputs<'_>) -> Result<Past<'_>> {
        let (population, mortality, fertility) =
            (inputs.table("population")?, inputs.table("mortality")?, inputs.table("fertility")?);
        let (year, sex, age) = (
            Axis::years(self.years.range()).ignoring_others(),
            axes::sex(),
            axes::ages_of(population),
        );
        let oldest = (axes::ages_of(mortality).len() - 1).min(OLDEST).max(age.len() - 1).max(65);
        let ages = fertility.integers("age").into_iter().minmax().into_option().unwrap_or_default();
        let mothers = Axis::ages(ages.0 as usize..=ages.1 as usize);
        let people = population.array("population", [&year, &sex, &age])?;
        // A back-test takes the pace of mortality's decline from the years before the first.
        let earliest = mortality.integers("year").into_iter().fold(self.years.0, i32::min);
        let since_earliest = Axis::years(earliest..=self.years.1).ignoring_others();
        let chances = mortality.array(
            "probability",
            [&since_earliest, &sex, &Axis::ages(0..=oldest).ignoring_others()],
        )?;
        let rates = fertility.array("rate", [&year, &mothers])?;
        let years = || self.years.range();
        let mut past = Past {
            people: years().zip(people.outer_iter().map(|of_year| of_year.to_owned())).collect(),
            death_chances: (earliest..)
                .zip(chances.outer_iter().map(|of_year| of_year.to_owned()))
                .collect(),
            fertility: years().zip(rates.outer_iter().map(|of_year| of_year.to_owned())).collect(),
            migrants: BTreeMap::new(),
            age,
            mothers,
            params: self,
        };
        for year in years().skip(1).filter(|year| !self.breaks.contains(year)) {
            past.migrants.insert(year, &past.people[&year] - past.without_migrants(year)?);
        }
        Ok(past)
    }
}

impl Past<'_> {
    /// The people of `year`, had nobody moved since the July before.
    fn without_migrants(&self, year: i32) -> Result<Array2<f64>> {
        let fertility = (&self.fertility[&(year - 1)] + &self.fertility[&year]) / 2.0;
        let chances = (&self.death_chances[&(year - 1)] + &self.death_chances[&year]) / 2.0;
        let (params, tables) = self.projection(year - 1, &fertility, &[chances])?;
        let inputs = tables
            .into_iter()
            .fold(Inputs::default(), |inputs, (name, table)| inputs.with(name, table));
        Projector::new(params, &inputs)?
            .snapshot_in(year)?
            .sums("population", [&axes::sex(), &self.age])
    }

    /// The parameters and inputs of a projection from `year`, with constant `fertility` and each
    /// projected year's `death_chances`.
    pub fn projection(
        &self,
        year: i32,
        fertility: &Array1<f64>,
        death_chances: &[Array2<f64>],
    ) -> Result<(Value, Vec<(&'static str, Table)>)> {
        let (last, sex) = (year + death_chances.len() as i32, axes::sex());
        let mut survival = vec![];
        for chances in death_chances.iter().flat_map(|of_year| of_year.outer_iter()) {
            let rates = self.life_table(&chances.to_vec())?.rates_closed_at(self.age.len() - 1);
            survival.extend(
                LifeTable::from_rates(&rates, self.params.infant_years_lived)
                    .map_err(unusable)?
                    .survival_ratios(),
            );
        }
        let tables = vec![
            (
                "base",
                Table::grid(&PEOPLE, &[&sex, &self.age], [self.people[&year].iter().copied()]),
            ),
            ("fertility", Table::grid(&FERTILITY, &[&self.mothers], [fertility.iter().copied()])),
            (
                "survival",
                Table::grid(
                    &SURVIVAL,
                    &[&Axis::years(year + 1..=last), &sex, &self.age],
                    [survival],
                ),
            ),
        ];
        let params =
            json!({ "base_year": year, "last_year": last, "sex_ratio": self.params.sex_ratio });
        Ok((params, tables))
    }

    /// The input of the kind `spread`, with life expectancy at birth or at 65.
    pub fn history_at(&self, age: usize) -> Result<Table> {
        let other = if age == 0 { "life_expectancy_65" } else { "life_expectancy" };
        let mut rows = Rows::without(&HISTORY, &[other]);
        for (&year, people) in &self.people {
            let of_sex = |sex: Sex| {
                let chances = self.death_chances[&year].index_axis(Dim(0), sex.index()).to_vec();
                self.life_table(&chances).map(|table| table.life_expectancies()[age])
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

    /// The rate of the last of the `chances` serves everyone older.
    fn life_table(&self, chances: &[f64]) -> Result<LifeTable> {
        let (&last, closed) = chances.split_last().unwrap_or((&1.0, &[]));
        LifeTable::from_probabilities(
            closed,
            last / (1.0 - last / 2.0),
            self.params.infant_years_lived,
        )
        .map_err(unusable)
    }
}

fn unusable(problem: impl std::fmt::Display) -> Faults {
    Faults::at("inputs.mortality", format_args!("{problem}. Correct it"))
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn net_migration_is_what_births_and_deaths_leave_unexplained() {
        let rows = |value: &dyn Fn(i32, i32) -> f64| {
            let cells = iproduct!(2000..=2001, Sex::ALL, 0..=70);
            cells
                .map(|(year, sex, age)| format!("{year},{sex},{age},{}", value(year, age)))
                .join(" ")
        };
        // Nobody dies before 70, and the 100 of each sex who were aged 30 become 107.
        let people = rows(&|year, age| {
            if age == year - 1970 { f64::from(100 + 7 * (year - 2000)) } else { 0.0 }
        });
        let chances = rows(&|_, age| if age == 70 { 0.4 } else { 0.0 });
        let files = [
            ("population", &format!("year,sex,age,population {people}")[..]),
            ("mortality", &format!("year,sex,age,probability {chances}")),
            ("fertility", "year,age,rate 2000,20,0.5 2001,20,0.75"),
        ];
        let params = r#"{"years": [2000, 2001], "sex_ratio": 105, "infant_years_lived": 0.1}"#;
        let history = run::<ResidualHistory>(params, &files).take("history").unwrap();
        assert_column(&history, "net_migration", "year=2001", &[14.0]);
        // Five years to 70, and then the reciprocal of the rate 0.4 / 0.8.
        assert_column(&history, "life_expectancy_65", "", &[7.0, 7.0]);
        assert_column(&history, "total_fertility", "", &[0.5, 0.75]);
    }
}
