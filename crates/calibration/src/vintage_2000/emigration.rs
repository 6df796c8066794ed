//! The 2000 vintage's emigration, from Table D's emigrants in every series, group and year.
//!
//! The rates are constant, apart from the paper's multiplier. A small yearly projection of the
//! foreign born stands in for the engine while they are fitted.

use demography::Sex;
use demography::interpolation::piecewise_linear;
use demography::math::exp;
use demography::raking::scale_to;
use fitting::minimise;
use itertools::{Itertools, iproduct, izip};
use ndarray::{Array1, Array2, Array3, Array4, Array5, Axis as Dim, s};
use review::Run;
use stage::axes;
use tables::Axis;

use super::{FOUR, group_of};
use crate::Result;
use crate::draft::{Draft, grid};
use crate::groups::FIVE;
use crate::kinds::build;
use crate::published::{AGES, printed};

const SERIES: [&str; 3] = ["lowest", "middle", "highest"];
const YEARS: std::ops::RangeInclusive<i32> = 1999..=2100;
const GROUPS: usize = FIVE.len();
/// Table D's emigrants of 1999 in thousands, by series and group. The engine has only part of that
/// year, so they are not among the published figures.
const EMIGRANTS_IN_1999: [[f64; GROUPS]; 3] = [
    [1.0, 74.0, 31.0, 71.0, 149.0],
    [1.0, 64.0, 27.0, 62.0, 129.0],
    [0.0, 56.0, 23.0, 53.0, 111.0],
];
/// The natives who emigrate each year in the middle series.
const NATIVES: f64 = 48e3;
/// Table G's rate in the middle series.
const STANDARDISED_RATE: f64 = 0.0121;
/// The ages at which the common pattern has a log rate of its own. The last one starts the open group.
const KNOTS: [f64; 5] = [0.0, 20.0, 40.0, 60.0, 80.0];
const OPEN_AGE: usize = 80;
const GROUP_WIDTH: usize = 5;

/// Each group's log level, the common pattern by age, each group's slope with age, and the tilt of each
/// group's share of the native emigrants.
struct Parameters<'a> {
    levels: &'a [f64],
    pattern: &'a [f64],
    slopes: &'a [f64],
    native_tilts: &'a [f64],
}

impl<'a> Parameters<'a> {
    const COUNT: usize = 3 * GROUPS + KNOTS.len();

    fn of(values: &'a [f64]) -> Self {
        let (levels, rest) = values.split_at(GROUPS);
        let (pattern, rest) = rest.split_at(KNOTS.len());
        let (slopes, native_tilts) = rest.split_at(GROUPS);
        Self { levels, pattern, slopes, native_tilts }
    }

    /// Emigrants per foreign-born person, by group and age. An age group has the rate of its middle.
    fn rates(&self) -> Array2<f64> {
        let pattern = izip!(KNOTS, self.pattern.iter().copied()).collect_vec();
        Array2::from_shape_fn((GROUPS, AGES), |(group, age)| {
            let middle = (age - age % GROUP_WIDTH + GROUP_WIDTH / 2).min(OPEN_AGE) as f64;
            let slope = self.slopes[group] * (middle - 40.0) / 40.0;
            0.01 * exp(self.levels[group] + piecewise_linear(&pattern, middle) + slope)
        })
    }

    /// The native emigrants' shares by race and origin, from those of young `natives`.
    fn native_shares(&self, natives: &Array2<f64>) -> Array2<f64> {
        let mut shares = Array2::from_shape_fn(natives.dim(), |(race, origin)| {
            natives[[race, origin]] * exp(self.native_tilts[group_of(race, origin)])
        });
        scale_to(&mut shares, 1.0);
        shares
    }

    /// Weak priors, for a smooth pattern and for groups that are alike.
    fn departures(&self) -> impl Iterator<Item = f64> {
        let bends =
            self.pattern.windows(3).map(|knots| (knots[0] - 2.0 * knots[1] + knots[2]) / 0.3);
        let slopes = self.slopes.iter().map(|slope| slope / 0.5);
        let tilts = self.native_tilts.iter().map(|tilt| tilt / 0.3);
        self.pattern.iter().copied().chain(bends).chain(slopes).chain(tilts)
    }
}

/// What one series assumes, and the emigrants that Table D prints for it.
struct Series {
    /// By year and group.
    immigrants: Array2<f64>,
    /// By group, sex and age.
    profiles: Array3<f64>,
    /// By year, group, sex and age.
    survival: Array4<f64>,
    /// The multiplier of emigration in each year.
    multipliers: Array1<f64>,
    /// Each figure's position among the years, its group and its value.
    printed: Vec<(usize, usize, f64)>,
}

impl Series {
    fn read(run: &Run<'_>, position: usize) -> Result<Self> {
        let name = SERIES[position];
        let table = |stage, table| run.table(run.manifest(stage, name)?, table);
        let (year, sex) = (Axis::years(YEARS).ignoring_others(), axes::sex());
        let age = Axis::ages(0..=AGES - 1).ignoring_others();
        let (region, group) = (Axis::words("region", FIVE), Axis::words("group", FIVE));
        let survival =
            table("mortality", "survival")?.filter(|row| row.text("nativity") != "native");
        let mut printed_emigrants = izip!(0.., EMIGRANTS_IN_1999[position])
            .map(|(group, thousands)| (0, group, 1e3 * thousands))
            .collect_vec();
        for (who, year, value) in printed(2000, "outflow", name)? {
            let who = who.strip_prefix("non_hispanic_").or((who == "hispanic").then_some(&who));
            let group = who.and_then(|who| group.position(who));
            printed_emigrants
                .extend(group.map(|group| ((year - YEARS.start()) as usize, group, value)));
        }
        Ok(Self {
            immigrants: table("immigration", "immigrants")?
                .array("immigrants", [&year, &region])?,
            profiles: table("immigration", "profiles")?.sums("share", [&region, &sex, &age])?,
            survival: survival.array("survival_ratio", [&year, &group, &sex, &age])?,
            multipliers: table("native-migration", "migrants")?.sums("net_migrants", [&year])?
                / -NATIVES,
            printed: printed_emigrants,
        })
    }

    /// Foreign-born emigrants by year and group, from a `base` by group, sex and age.
    fn emigrants(&self, base: &Array3<f64>, rates: &Array2<f64>) -> Array2<f64> {
        let mut emigrants = Array2::zeros(self.immigrants.dim());
        for (group, sex) in iproduct!(0..GROUPS, Sex::ALL.map(Sex::index)) {
            let mut cohorts = base.slice(s![group, sex, ..]).to_vec();
            for (t, multiplier) in self.multipliers.iter().enumerate() {
                cohorts.pop();
                cohorts.insert(0, 0.0);
                for (age, people) in cohorts.iter_mut().enumerate() {
                    let arriving = self.immigrants[[t, group]] * self.profiles[[group, sex, age]];
                    let leaving = (*people + arriving / 2.0) * rates[[group, age]] * multiplier;
                    emigrants[[t, group]] += leaving;
                    *people = (*people + arriving - leaving) * self.survival[[t, group, sex, age]];
                }
            }
        }
        emigrants
    }
}

/// Sets the rates and the native emigrants' races. The base is by race, origin, sex, nativity and age.
pub(super) fn estimate(base: &Array5<f64>, draft: &mut Draft) -> Result<()> {
    let project = draft.project(&[])?;
    let stages = iproduct!(["immigration", "mortality", "native-migration", "emigration"], SERIES);
    let run =
        build(&project, &stages.map(|(stage, series)| format!("{stage}-{series}")).collect_vec())?;
    let all_series: Vec<_> = (0..SERIES.len()).map(|at| Series::read(&run, at)).try_collect()?;

    let natives = base.slice(s![.., .., .., 0, ..45]).sum_axis(Dim(3)).sum_axis(Dim(2));
    let mut foreign_born = Array3::zeros((GROUPS, 2, AGES));
    for ((race, origin, sex, age), people) in base.index_axis(Dim(3), 1).indexed_iter() {
        foreign_born[[group_of(race, origin), sex, age]] += people;
    }
    let mut values = [0.0; Parameters::COUNT];
    minimise(&mut values, 40, |values| {
        let parameters = Parameters::of(values);
        let (rates, mut native_shares) = (parameters.rates(), [0.0; GROUPS]);
        for ((race, origin), share) in parameters.native_shares(&natives).indexed_iter() {
            native_shares[group_of(race, origin)] += share;
        }
        let mut errors = parameters.departures().collect_vec();
        for series in &all_series {
            let emigrants = series.emigrants(&foreign_born, &rates);
            errors.extend(series.printed.iter().map(|&(t, group, value)| {
                let ours =
                    emigrants[[t, group]] + NATIVES * series.multipliers[t] * native_shares[group];
                // Allow 2% for the model, and the table's rounding.
                (ours - value) / (0.02 * value + 500.0)
            }));
        }
        errors
    });

    // Table D fixes only the product of the rates and the share at risk. Table G separates them.
    let parameters = Parameters::of(&values);
    let (rates, by_age) = (parameters.rates(), foreign_born.sum_axis(Dim(1)));
    let share_at_risk = (&rates * &by_age).sum() / by_age.sum() / STANDARDISED_RATE;
    let assumed = &run.manifest("emigration", "middle")?.recipe.params["share_at_risk"];
    if assumed.as_f64().is_none_or(|assumed| (assumed - share_at_risk).abs() > 0.001) {
        return Err(format!(
            "set `share_at_risk: {share_at_risk:.3}` in pipelines/2000.yaml, and calibrate again"
        )
        .into());
    }

    let (race, origin) = (axes::race(FOUR), axes::origin());
    let firsts = (0..=OPEN_AGE).step_by(GROUP_WIDTH).collect_vec();
    let ages = firsts.iter().map(|&first| match first {
        OPEN_AGE => format!("{first}+"),
        _ => format!("{first}-{}", first + GROUP_WIDTH - 1),
    });
    let per_1000 = iproduct!(0..race.len(), 0..2, &firsts)
        .map(|(race, origin, &age)| 1000.0 * rates[[group_of(race, origin), age]] / share_at_risk);
    let by = [&race, &origin, &Axis::words("age", ages)];
    draft.set_fitted(
        "emigration_rates",
        grid("emigration/rates", &by, per_1000)?,
        Parameters::COUNT - GROUPS,
    )?;
    let by = [&Axis::words("stream", ["native_emigration"]), &race, &origin];
    let shares = grid("native-migration/composition", &by, parameters.native_shares(&natives))?;
    draft.set_fitted("native_composition", shares, GROUPS)
}
