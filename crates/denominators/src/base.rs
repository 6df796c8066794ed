//! The base population at the engine's full detail.

use demography::raking::scale_to;
use demography::rounding::round_keeping_total;
use demography::{AgeGroup, Nativity, SETTLED_YEARS};
use itertools::iproduct;
use ndarray::{Array5, ArrayView1, Axis as Dim, aview1, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::*;
use stage::params::{self, Checked, Races, within};
use stage::schemas::BASE_POPULATION;
use stage::{Base, Input, Inputs, Outputs, STATUSES, Stage, axes};
use tables::{Axis, Faults, Result, Schema};

const ESTIMATES: Schema = Schema {
    about: "The population on the base date; without `nativity`, it is split by `native_shares`",
    columns: &[YEAR_AT.optional(), RACE, ORIGIN, SEX, NATIVITY.optional(), AGE, POPULATION],
};

pub(crate) const NATIVE_SHARES: Schema = Schema {
    about: "The share of the population that is native",
    columns: &[
        RACE.optional(),
        ORIGIN.optional(),
        SEX.optional(),
        AGES,
        share("share who are native"),
    ],
};

pub(crate) const ENTRY_SHARES: Schema = Schema {
    about: "How the foreign born divide by years since entry",
    columns: &[
        RACE.optional(),
        ORIGIN.optional(),
        SEX.optional(),
        AGES,
        YEARS_SINCE_ENTRY,
        share("share of the foreign born").summing_to_one_within(&["race", "origin", "sex", "age"]),
    ],
};

/// The base population: an estimate by age, sex, race and origin, given nativity and years since
/// entry and spread to the oldest age. Each step rounds to whole people and keeps earlier totals.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct BasePopulation {
    /// The year of the estimate.
    year: i32,
    /// The races in the estimate.
    #[serde(default)]
    races: Races,
    /// The estimate's last, open age.
    open_age: usize,
    /// The age to which the open age is spread.
    oldest_age: usize,
    /// The ratio of the second age in the open interval to the first. The ratios of later ages
    /// fall in a line to 0 at the oldest age.
    open_age_survival: f64,
    /// Keep parts of people, and round nothing.
    #[serde(default)]
    unrounded: bool,
}

impl Stage for BasePopulation {
    const KIND: &'static str = "base-population";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("population", &ESTIMATES),
        Input::table("native_shares", &NATIVE_SHARES).optional(),
        Input::table("years_since_entry", &ENTRY_SHARES),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("population", &BASE_POPULATION)];

    fn check(&self) -> Checked {
        params::year("year", self.year)?;
        within("open_age", self.open_age, 1..=AgeGroup::OLDEST)?;
        within("oldest_age", self.oldest_age, self.open_age..=AgeGroup::OLDEST)?;
        within("open_age_survival", self.open_age_survival, 0.0..=1.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let scheme = self.races.scheme();
        let mut faults = Faults::default();
        let estimate = faults.keep(self.by_nativity(inputs));
        let entry_shares = faults.keep(inputs.table("years_since_entry")?.array(
            "share",
            [
                &axes::race_for_rates(scheme),
                &axes::origin(),
                &axes::sex(),
                &Axis::ages(0..=self.open_age),
                &axes::years_since_entry(),
            ],
        ));
        let (Some(estimate), Some(entry_shares)) = (estimate, entry_shares) else {
            return Err(faults);
        };

        // Under 100, an open group holds several times as many as the age before it.
        let [last, open] =
            [1, 0].map(|back| estimate.index_axis(Dim(4), self.open_age - back).sum());
        if (60..100).contains(&self.open_age) && open < last {
            outputs.note(format!(
                "fewer people are at the open age, {}, than at the one before; check that the population does not stop there",
                self.open_age
            ));
        }

        let ages = Axis::ages(0..=self.oldest_age);
        let mut base = Array5::zeros((scheme.races().len(), 2, 2, STATUSES, ages.len()));
        for (race, origin, sex) in iproduct!(0..scheme.races().len(), 0..2, 0..2) {
            let by_age = |nativity: Nativity| {
                self.spread_open_age(estimate.slice(s![race, origin, sex, nativity.index(), ..]))
            };
            let mut by_status = base.slice_mut(s![race, origin, sex, .., ..]);
            by_status.row_mut(0).assign(&aview1(&by_age(Nativity::Native)));
            for (age, people) in by_age(Nativity::ForeignBorn).into_iter().enumerate() {
                let shares = entry_shares.slice(s![race, origin, sex, age.min(self.open_age), ..]);
                let mut split = split_by_entry(people, age, shares);
                self.round(&mut split);
                by_status.slice_mut(s![1.., age]).assign(&aview1(&split));
            }
        }
        let first = base.index_axis(Dim(4), self.open_age).sum();
        if (60..100).contains(&self.open_age)
            && self.oldest_age > self.open_age
            && first > 1.25 * last
        {
            outputs.note(format!(
                "spreading {0}+ leaves {first:.0} people aged {0}, after {last:.0} aged a year less, so too few are older; raise `open_age_survival`",
                self.open_age
            ));
        }
        outputs.table("population", Base { year: self.year, scheme, people: base }.to_table());
        Ok(())
    }
}

impl BasePopulation {
    fn round<'a>(&self, people: impl IntoIterator<Item = &'a mut f64>) {
        if !self.unrounded {
            round_keeping_total(people);
        }
    }

    /// People by race, origin, sex, nativity and age.
    fn by_nativity(&self, inputs: &Inputs<'_>) -> Result<Array5<f64>> {
        let (scheme, all) = (self.races.scheme(), inputs.table("population")?);
        let table = all.filter(|row| !all.has("year") || row.integer("year") == self.year);
        if table.is_empty() {
            return Err(all.lacks(
                format_args!("there are no rows for {}", self.year),
                "Add them",
                Some("change `year`"),
            ));
        }
        let (race, origin, sex, age) =
            (axes::race(scheme), axes::origin(), axes::sex(), Axis::ages(0..=self.open_age));
        let shares = match (table.has("nativity"), inputs.optional("native_shares")) {
            (true, None) => {
                let mut people =
                    table.array("population", [&race, &origin, &sex, &axes::nativity(), &age])?;
                self.round(people.view_mut().permuted_axes([0, 1, 2, 4, 3]));
                return Ok(people);
            }
            (false, Some(shares)) => {
                shares.array("share", [&axes::race_for_rates(scheme), &origin, &sex, &age])?
            }
            (true, Some(_)) => {
                return Err(table
                    .fault("it is already split by nativity. Remove the input `native_shares`"));
            }
            (false, None) => {
                return Err(table.fault(
                    "there is no column nativity. Add it, or give the input `native_shares`",
                ));
            }
        };
        let mut total = table.array("population", [&race, &origin, &sex, &age])?;
        self.round(&mut total);
        let mut native = &total * &shares;
        native.iter_mut().for_each(|count| self.round([count]));
        ndarray::stack(Dim(3), &[native.view(), (&total - &native).view()])
            .map_err(|error| table.fault(error))
    }

    fn spread_open_age(&self, people: ArrayView1<'_, f64>) -> Vec<f64> {
        let span = self.oldest_age - self.open_age;
        let mut open: Vec<f64> = (0..=span)
            .scan(1.0, |alive, step| {
                let here = *alive;
                *alive *= self.open_age_survival
                    * (1.0 - step as f64 / (span.max(2) - 1) as f64).max(0.0);
                Some(here)
            })
            .collect();
        scale_to(&mut open, people[self.open_age]);
        self.round(&mut open);
        people.iter().take(self.open_age).copied().chain(open).collect()
    }
}

/// People by years since entry. Nobody entered before being born, so a share that says so
/// goes to those who entered as infants.
fn split_by_entry(
    people: f64,
    age: usize,
    shares: ArrayView1<'_, f64>,
) -> [f64; SETTLED_YEARS + 1] {
    let mut split = [0.0; SETTLED_YEARS + 1];
    shares.iter().enumerate().for_each(|(years, share)| split[years.min(age)] += people * share);
    split
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_open_age_is_spread_by_falling_ratios() {
        let stage = BasePopulation {
            year: 2000,
            races: Races::Four,
            open_age: 1,
            oldest_age: 4,
            open_age_survival: 0.5,
            unrounded: false,
        };
        // Ratios of 1/2, 1/4 and 0 give 8, 4 and 1 in 13.
        assert_eq!(stage.spread_open_age(aview1(&[70.0, 130.0])), [70.0, 80.0, 40.0, 10.0, 0.0]);
    }

    #[test]
    fn nobody_entered_before_being_born() {
        let shares = [0.2, 0.1, 0.3, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.4];
        assert_eq!(split_by_entry(100.0, 1, aview1(&shares))[..3], [20.0, 80.0, 0.0]);
    }
}
