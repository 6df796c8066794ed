//! Jump-off and target death rates, from the published rates and deaths.

use std::ops::{Range, RangeInclusive};

use demography::Sex;
use demography::interpolation::{piecewise_linear, progress};
use demography::math::{exp, ln};
use fitting::minimise;
use itertools::{Itertools, iproduct};
use ndarray::{Array2, Array4};
use sources::FileKind;
use stage::axes;
use tables::{Axis, Cell, Rows, Table};

use crate::Result;
use crate::draft::grid;
use crate::kinds::schema;
use crate::published::{AGES, FLOW_AGES, Gap, HISPANIC, Series};

/// The part of a year lived by a native infant who dies, as every shipped pipeline has it.
pub(crate) const INFANT_YEARS_LIVED: f64 = 0.12;

/// The standard error of a rate that is rounded to four decimals.
const ROUNDING: f64 = 2.9e-5;
/// That of the log of a national rate taken from the deaths of two cohorts.
const NATIONAL: f64 = 0.03;

/// Rates by nativity, sex, group and age, and the target by sex and age.
///
/// Each age is a regression of six lines, in log rates, that meet at the target. Children's rates
/// are lost in the rounding, so the published deaths, which give their national mean, count too.
pub(crate) fn log_lines(
    series: &Series,
    detailed: RangeInclusive<i32>,
    last_year: i32,
    jump_off: i32,
    converge_in: i32,
) -> (Array4<f64>, Array2<f64>) {
    let (mut rates, mut target) = (Array4::zeros((2, 2, 3, AGES)), Array2::zeros((2, AGES)));
    let schedules = iproduct!(0..2, 0..3).collect_vec();
    for sex in 0..2 {
        let published = iproduct!(detailed.clone(), &schedules)
            .map(|(year, &(nativity, group))| {
                series.row(
                    FileKind::A2,
                    &[nativity as i32 + 1, sex as i32 + 1, group as i32 + 1, year],
                )
            })
            .collect_vec();
        let national = (*detailed.start()..=last_year)
            .map(|year| National::of(series, sex, year, year.min(*detailed.end())))
            .collect_vec();
        for age in 0..AGES {
            let start = ln((published.iter().map(|row| row[age]).sum::<f64>()
                / published.len() as f64)
                .max(ROUNDING));
            let mut logs = [start; 7];
            minimise(&mut logs, 40, |logs| {
                let rate = |schedule: usize, year| {
                    exp(logs[schedule]
                        + progress(year, jump_off, converge_in) * (logs[6] - logs[schedule]))
                };
                let by_schedule = iproduct!(detailed.clone(), 0..6)
                    .zip(&published)
                    .map(|((year, schedule), row)| (rate(schedule, year) - row[age]) / ROUNDING);
                let by_deaths =
                    national.iter().filter(|_| (2..FLOW_AGES - 2).contains(&age)).map(|national| {
                        let mean = (0..6)
                            .map(|schedule| {
                                national.weights[schedule][age] * rate(schedule, national.year)
                            })
                            .sum::<f64>();
                        ln(mean / national.rates[age]) / NATIONAL
                    });
                // A schedule whose every rate rounds to 0 must stop somewhere.
                let near_the_rest = logs[..6].iter().map(|log| log - start);
                by_schedule.chain(by_deaths).chain(near_the_rest).collect()
            });
            schedules.iter().zip(logs).for_each(|(&(nativity, group), log)| {
                rates[[nativity, sex, group, age]] = exp(log)
            });
            target[[sex, age]] = exp(logs[6]);
        }
    }
    (rates, target)
}

/// One sex's national death rates in one year, and each schedule's weight in them.
struct National {
    year: i32,
    rates: Vec<f64>,
    weights: Vec<Vec<f64>>,
}

impl National {
    fn of(series: &Series, sex: usize, year: i32, weights_year: i32) -> Self {
        let sex = sex as i32 + 1;
        let (deaths, people) = (
            series.row(FileKind::D3, &[0, sex, year]),
            series.row(FileKind::D1, &[sex, 0, 0, year]),
        );
        // Two cohorts pass through each age in a year.
        let rates = (0..FLOW_AGES - 1)
            .map(|age| (deaths[age] / people[age]).midpoint(deaths[age + 1] / people[age + 1]))
            .collect();
        let row = |nativity, code| series.row(FileKind::D5, &[nativity, code, sex, weights_year]);
        let counts = iproduct!(1..=2, [[9, 4], [2, 3], [HISPANIC; 2]]).map(|(nativity, codes)| {
            (0..FLOW_AGES)
                .map(|age| codes.iter().unique().map(|&code| row(nativity, code)[age]).sum::<f64>())
                .collect_vec()
        });
        let counts = counts.collect_vec();
        let share = |of_group: &Vec<f64>| {
            (0..FLOW_AGES)
                .map(|age| of_group[age] / counts.iter().map(|row| row[age]).sum::<f64>())
                .collect()
        };
        Self { year, rates, weights: counts.iter().map(share).collect() }
    }
}

/// `rates` by nativity, sex, group and age; without the column if there is one nativity.
pub(crate) fn rates_table(rates: &Array4<f64>, groups: &[&str]) -> Result<Table> {
    let by = [
        &axes::nativity(),
        &axes::sex(),
        &Axis::words("group", groups),
        &Axis::ages(0..=rates.dim().3 - 1),
    ];
    grid("mortality/rates", &by[2 - rates.dim().0..], rates.iter().copied())
}

/// One model life table for each sex.
pub(crate) fn model_table(target: &Array2<f64>, levels: [u8; 2]) -> Result<Table> {
    let mut rows = Rows::new(schema("mortality/model_life_tables")?);
    for ((sex, age), &rate) in target.indexed_iter() {
        rows.push([Cell::text(Sex::ALL[sex]), Cell::text(levels[sex]), age.into(), rate.into()]);
    }
    Ok(rows.finish())
}

/// Corrects the weight of Black or AIAN in a combination by the deaths of two or more races.
pub(crate) fn correct_weight(weight: f64, gap: Gap<'_>, years: RangeInclusive<i32>) -> f64 {
    /// About how much their deaths rise, in proportion, as the weight goes from 0 to 1.
    const RISE: f64 = 0.25;
    let ratio = gap
        .ratio(|series| years.clone().map(|year| series.total(FileKind::D3, &[6, 0, year])).sum());
    (weight + (ratio - 1.0) / RISE).max(0.0)
}

/// Corrects jump-off `rates` without nativity by the first years' deaths, which these vintages
/// publish by age at death to 84, and by how their older cohorts dwindle. Life expectancy at the
/// jump-off is left to the caller.
pub(crate) fn correct_age_pattern(
    rates: &mut Array4<f64>,
    gap: Gap<'_>,
    years: RangeInclusive<i32>,
) {
    const BANDS: [usize; 17] = [0, 1, 2, 5, 10, 15, 20, 25, 35, 45, 55, 65, 75, 85, 92, 99, 100];
    // Each group's code in d3, and its origin and race in d1.
    let codes = [(9, 1, 1), (2, 1, 2), (HISPANIC, 2, 0)];
    for (sex, (group, (code, origin, race))) in iproduct!(0..2, codes.into_iter().enumerate()) {
        let level = |series: &Series, ages: Range<usize>| {
            let (mut lost, mut all) = (0.0, 0.0);
            for year in years.clone() {
                let people = |year| series.row(FileKind::D1, &[sex as i32 + 1, origin, race, year]);
                let (before, after) = (people(year), people(year + 1));
                let is_open = usize::from(ages.end == AGES - 1);
                let at_risk: f64 = before[ages.start..ages.end + is_open].iter().sum();
                all += at_risk;
                lost += match ages.end < FLOW_AGES {
                    true => series.row(FileKind::D3, &[code, sex as i32 + 1, year])[ages.clone()]
                        .iter()
                        .sum(),
                    false => at_risk - after[ages.start + 1..=ages.end].iter().sum::<f64>(),
                };
            }
            lost / all
        };
        let points = BANDS.into_iter().tuple_windows().map(|(first, next)| {
            let middle =
                if next == AGES - 1 { next as f64 } else { (first + next - 1) as f64 / 2.0 };
            (middle, gap.ratio(|series| level(series, first..next)))
        });
        let points = points.collect_vec();
        (0..AGES)
            .for_each(|age| rates[[0, sex, group, age]] *= piecewise_linear(&points, age as f64));
    }
}
