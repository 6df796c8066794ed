//! Years since entry for a new base: an earlier projection's, updated with the migration since.

use demography::raking::scale_to;
use demography::{AgeGroup, RaceScheme, SETTLED_YEARS};
use itertools::Itertools;
use ndarray::{Array4, Axis as Dim, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::estimating::{CLASSES, class_of};
use stage::schemas::{BASE_POPULATION, ESTIMATED_COMPONENTS, TOTALS};
use stage::{Base, Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema, Table};

use crate::base::ENTRY_SHARES;

/// Estimates the foreign born's years since entry where no survey gives them. It starts from an
/// earlier projection of the base year. Each recent year's arrivals are then scaled to that year's estimated
/// net migration plus the projection's outflow, less those who have since died or left.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RecentArrivals {}

impl Stage for RecentArrivals {
    const KIND: &'static str = "recent-arrivals";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("projected", &BASE_POPULATION)
            .about("An earlier projection's `snapshot` of the base year, in 31 races"),
        Input::table("projected_totals", &TOTALS).about("That projection's `totals`"),
        Input::table("components", &ESTIMATED_COMPONENTS),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("years_since_entry", &ENTRY_SHARES)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let projected = Base::read(inputs.table("projected")?, RaceScheme::ThirtyOne)?;
        let mut people = projected.people.slice(s![.., .., .., 1.., ..]).to_owned();
        let totals = inputs.table("projected_totals")?;
        let last = totals
            .rows()
            .find(|row| row.integer("year") == projected.year && row.number("immigrants") > 0.0);
        let last = last.ok_or_else(|| {
            totals.fault(format_args!(
                "it has no immigrants in {}. Give the totals of the same projection",
                projected.year
            ))
        })?;
        let outflow = last.number("emigrants") - last.number("native_net_migration");
        let stay_a_year = people.index_axis(Dim(3), 0).sum() / last.number("immigrants");
        for row in inputs.table("components")?.rows() {
            let years = projected.year - row.integer("year");
            if (0..SETTLED_YEARS as i32).contains(&years) {
                let arrived = row.number("net_migration") + outflow;
                if arrived < 0.0 {
                    outputs.note(format!("more people left in {} than the projection allows for, so it has no arrivals", row.integer("year")));
                }
                scale_to(
                    people.index_axis_mut(Dim(3), years as usize),
                    arrived.max(0.0) * stay_a_year.powi(years + 1),
                );
            }
        }

        let groups = age_groups();
        let mut shares = Array4::zeros((CLASSES, 2, groups.len(), SETTLED_YEARS + 1));
        for ((race, origin, sex, years, age), people) in people.indexed_iter() {
            let group = groups.partition_point(|group| group.first() <= age) - 1;
            shares[[class_of(2 * race + origin), sex, group, years]] += people;
        }
        for mut by_years in shares.rows_mut() {
            // Without any arrivals, the youngest have no shares to scale.
            by_years[0] += f64::from(by_years.sum() == 0.0);
            scale_to(by_years, 1.0);
        }
        outputs.table("years_since_entry", shares_table(shares));
        Ok(())
    }
}

/// Single ages while age limits the years since entry, and then five-year groups.
pub fn age_groups() -> Vec<AgeGroup> {
    let firsts = (0..SETTLED_YEARS).chain((SETTLED_YEARS..=85).step_by(5)).collect_vec();
    let group = |(i, &first)| AgeGroup::new(first, firsts.get(i + 1).map(|next: &usize| next - 1));
    firsts.iter().enumerate().filter_map(group).collect()
}

/// The input of these `shares`, which are by class, sex, age group and years since entry.
pub fn shares_table(shares: Array4<f64>) -> Table {
    let by = [
        &axes::race(RaceScheme::Six),
        &axes::origin(),
        &axes::sex(),
        &Axis::words("age", age_groups()),
        &axes::years_since_entry(),
    ];
    Table::grid(&ENTRY_SHARES, &by, [shares])
}

#[cfg(test)]
mod tests {
    use ndarray::Array5;
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn a_years_arrivals_are_its_net_migration_and_the_outflow_less_those_gone() {
        let mut people = Array5::zeros((31, 2, 2, stage::STATUSES, 2));
        people.slice_mut(s![0, 0, 0, 1..3, 1]).fill(80.0);
        let projected =
            Base { year: 2025, scheme: RaceScheme::ThirtyOne, people }.to_table().to_csv();
        let totals = "year,starting_population,births,deaths,immigrants,emigrants,native_net_migration,population,foreign_born,outflow_shortfall
            2025,0,0,0,100,25,-5,0,0,0";
        let components = "year,starting_population,births,deaths,net_migration,residual,population 2024,0,0,0,220,0,0 2025,0,0,0,20,0,0";
        let files = [
            ("projected", &projected[..]),
            ("projected_totals", totals),
            ("components", components),
        ];
        let shares = run::<RecentArrivals>("{}", &files).take("years_since_entry").unwrap();
        // 80% stay a year: (20 + 30) × 0.8 = 40, and (220 + 30) × 0.8² = 160.
        let who = "race=white origin=non_hispanic sex=male age=1";
        assert_column(&shares, "share", &format!("{who} years_since_entry=0"), &[0.2]);
        assert_column(&shares, "share", &format!("{who} years_since_entry=1"), &[0.8]);
    }
}
