//! Schedules of several groups together, each weighted by its population.

use demography::LifeTable;
use demography::interpolation::progress;
use demography::math::{pow, ratio};
use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array5, ArrayView1, ArrayViewMut1, Axis as Dim, Zip, s};
use stage::axes;
use tables::{Axis, Table};

use crate::run::Factors;
use crate::settings::Weights;
use crate::{Result, Run};

/// A position on an axis, or `None` for all of them.
pub(crate) type Choice = Option<usize>;

fn chosen(choice: Choice, length: usize) -> std::ops::Range<usize> {
    choice.map_or(0..length, |at| at..at + 1)
}

pub(crate) struct Mortality {
    pub(crate) years: Vec<i32>,
    pub(crate) group: Axis,
    /// By year, nativity, sex, group and age.
    rates: Array5<f64>,
    person_years: Array5<f64>,
    death_probabilities: Array5<f64>,
    people: Array5<f64>,
    /// By year, how far the sexes' weights have moved from their people's to halves.
    evenness: Vec<f64>,
}

impl Mortality {
    /// `None` if the series' survival ratios come from a file, or it keeps only indicators.
    pub(crate) fn of(run: &Run<'_>, series: &str) -> Result<Option<Self>> {
        let tables = run
            .assumption(series, "survival", "life_tables")?
            .filter(|_| run.detailed_series().is_ok_and(|all| all.contains(&series)));
        let Some(tables) = tables else { return Ok(None) };
        let population = run.results(series, "population_by_group")?;
        let given = tables.integers("year");
        let years = population
            .integers("year")
            .into_iter()
            .filter(|year| given.contains(year))
            .collect_vec();
        let (year, group, age) = (
            Axis::years(years.clone()),
            axes::labels(&population, "group"),
            axes::ages_of(&tables),
        );
        let by = [&year, &axes::nativity(), &axes::sex(), &group, &age];
        let counted = population
            .sums("population", [by[0], by[1], by[2], by[3], &axes::ages_of(&population)])?;
        // The life tables' open age may be below or above that of the population.
        let mut people = Array5::zeros((years.len(), 2, 2, group.len(), age.len()));
        for ((t, n, x, g, a), people_there) in counted.indexed_iter() {
            people[[t, n, x, g, a.min(age.len() - 1)]] += people_there;
        }
        let column = |name| tables.array(name, by);
        let (mut rates, person_years, death_probabilities) =
            (column("death_rate")?, column("person_years")?, column("death_probability")?);
        let factors = [
            run.factors(series, "male_mortality_factor")?,
            run.factors(series, "female_mortality_factor")?,
        ];
        let mut evenness = vec![0.0; years.len()];
        // A target is for each year's people, so only their weights give it back.
        if let Some(survival) = run
            .assumption(series, "survival", "survival")?
            .filter(|_| !factors.iter().all(Factors::are_none))
        {
            let survival = survival
                .array("survival_ratio", [by[0], by[1], by[2], by[3], &axes::ages_of(&survival)])?;
            for (t, n, x, g) in iproduct!(0..years.len(), 0..2, 0..2, 0..group.len()) {
                let schedule = s![t, n, x, g, ..];
                after_target(
                    rates.slice_mut(schedule),
                    survival.slice(schedule),
                    factors[x].of(years[t]),
                );
            }
        } else if run.settings.pool_schedules_by != Weights::EachYear {
            stage::hold_from(&mut people, 0);
            if let Weights::EvenSexesIn(year) = run.settings.pool_schedules_by {
                evenness =
                    years.iter().map(|&projected| progress(projected, years[0], year)).collect();
            }
        }
        Ok(Some(Self { years, group, rates, person_years, death_probabilities, people, evenness }))
    }

    /// The life table of the mean death rates; an age with nobody in it weights schedules alike.
    pub(crate) fn life_table(
        &self,
        year: i32,
        nativity: Choice,
        sex: Choice,
        group: Choice,
    ) -> Option<LifeTable> {
        let t = self.years.iter().position(|&other| other == year)?;
        let schedules =
            iproduct!(chosen(nativity, 2), chosen(group, self.group.len())).collect_vec();
        // One sex's mean, and its people.
        let of_sex = |values: &Array5<f64>, x: usize, age: usize| {
            let cells = schedules.iter().map(|&(n, g)| [t, n, x, g, age]);
            let everyone: f64 = cells.clone().map(|cell| self.people[cell]).sum();
            let weight = |cell| {
                if everyone > 0.0 {
                    self.people[cell] / everyone
                } else {
                    1.0 / schedules.len() as f64
                }
            };
            (cells.map(|cell| weight(cell) * values[cell]).sum::<f64>(), everyone)
        };
        let mean = |values: &Array5<f64>, age: usize| {
            if let Some(x) = sex {
                return of_sex(values, x, age).0;
            }
            let [(first, people), (second, others)] = [0, 1].map(|x| of_sex(values, x, age));
            let share = if people + others > 0.0 { people / (people + others) } else { 0.5 };
            second + (share + self.evenness[t] * (0.5 - share)) * (first - second)
        };
        let infant_years_lived =
            1.0 - ratio(1.0 - mean(&self.person_years, 0), mean(&self.death_probabilities, 0));
        LifeTable::from_rates(
            &(0..self.rates.dim().4).map(|age| mean(&self.rates, age)).collect_vec(),
            infant_years_lived,
        )
        .ok()
    }
}

/// Makes a life table's `rates` those that the engine used, when it raised these `survival` ratios to
/// the power of `factor`. The open age's rate is the one that gives the person-years lived in it.
fn after_target(mut rates: ArrayViewMut1<'_, f64>, survival: ArrayView1<'_, f64>, factor: f64) {
    let open = rates.len() - 1;
    rates *= factor;
    let ratios = survival.iter().skip(open).map(|&ratio| pow(ratio, factor)).collect_vec();
    let Some((last, before)) = ratios.split_last() else { return };
    // For each year that is lived at the age before the open one.
    let years = before.iter().rfold(last / (1.0 - last), |above, ratio| ratio * (1.0 + above));
    rates[open] = (1.0 - rates[open - 1] / 2.0).max(0.0) / years;
}

pub(crate) struct Fertility {
    pub(crate) years: Vec<i32>,
    pub(crate) group: Axis,
    pub(crate) ages: Vec<i32>,
    /// By year, group and age.
    births: Array3<f64>,
    women: Array3<f64>,
    assumed: Array3<f64>,
}

impl Fertility {
    pub(crate) fn of(run: &Run<'_>, series: &str) -> Result<Self> {
        let table: Table = run.results(series, "births_by_group")?;
        let (years, ages, group) =
            (table.integers("year"), table.integers("age"), axes::labels(&table, "group"));
        let by = [&Axis::years(years.clone()), &group, &Axis::integers("age", ages.clone())];
        let given =
            run.input(run.manifest(crate::run::ENGINE, series)?, "fertility")?.unwrap_or_default();
        // Where the engine filled in years, a rate that no woman had is left empty.
        let mut assumed = given
            .array("rate", by)
            .unwrap_or_else(|_| Array3::from_elem(by.map(Axis::len), f64::NAN));
        let (mut births, mut women) = (table.array("births", by)?, table.array("women", by)?);
        let factors = run.factors(series, "fertility_factor")?;
        assumed
            .outer_iter_mut()
            .zip(&years)
            .for_each(|(mut of_year, &year)| of_year *= factors.of(year));
        if run.settings.pool_schedules_by != Weights::EachYear && factors.are_none() {
            let rates = Zip::from(&births).and(&women).and(&assumed).map_collect(
                |births, &women, &assumed| if women > 0.0 { births / women } else { assumed },
            );
            stage::hold_from(&mut women, 0);
            births = rates * &women;
        }
        Ok(Self { births, women, assumed, years, ages, group })
    }

    /// Births per woman by age; where there are no women, the mean of the rates assumed.
    pub(crate) fn rates(&self, year: i32, group: Choice) -> Option<Vec<f64>> {
        let t = self.years.iter().position(|&other| other == year)?;
        let groups = chosen(group, self.group.len());
        let sum = |values: &Array3<f64>| values.slice(s![t, groups.clone(), ..]).sum_axis(Dim(0));
        let by_age = itertools::izip!(sum(&self.births), sum(&self.women), sum(&self.assumed));
        Some(
            by_age
                .map(
                    |(births, women, assumed)| {
                        if women > 0.0 { births / women } else { assumed / groups.len() as f64 }
                    },
                )
                .collect(),
        )
    }
}
