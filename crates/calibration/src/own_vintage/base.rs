//! The base population: the Bureau's estimate, with the nativity and years since entry that it lacks.

use std::path::Path;

use demography::raking::scale_to;
use demography::{Origin, RaceScheme, SETTLED_YEARS};
use ndarray::{Array4, Array5, Axis as Dim, s};
use serde_json::json;
use stage::axes;
use tables::{Axis, Table};

use super::files::Files;
use crate::Result;
use crate::base::{Base, Margins};
use crate::draft::{Draft, grid};
use crate::entry::{age_groups, shares_table};
use crate::kinds::{apply, build};
use crate::published::{AGES, CLASSES, class_of};
use crate::sources::Sources;

/// As in the paper, each cell has the share of natives that it had in the last ACS.
pub(super) fn estimate(files: &Files<'_>, sources: &Sources) -> Result<Base> {
    let [once, in_combination] = files.estimate()?;
    let (year, age) = (Axis::years([files.year - 1]), Axis::ages(0..=AGES - 1));
    let by = [
        &year,
        &axes::race(RaceScheme::Six),
        &axes::origin(),
        &axes::sex(),
        &axes::nativity(),
        &age,
    ];
    let mut people = files.survey()?.sums("population", by)?;
    // Most Hispanics give the ACS a race that the estimates do not have, so they count as one.
    let mut hispanics = people.index_axis_mut(Dim(2), Origin::Hispanic.index());
    let together = hispanics.sum_axis(Dim(1)).insert_axis(Dim(1));
    hispanics.assign(&together);
    let survey = grid("base-shares/population", &by, people)?;
    // About 300 records.
    let params = json!({ "year": files.year - 1, "races": "six", "open_age": AGES - 1, "fewest_people": 30_000 });
    let shares = apply("base-shares", params, &[("population", &survey)])?.take("native_shares")?;
    Ok(Base::rake(&Margins::of_estimate(&once, &in_combination)?, &shares, sources)?.whole())
}

/// The foreign born whom the 2023 vintage projects for the base year.
pub(super) struct Expected {
    year: i32,
    /// By race, origin, sex, years since entry and age.
    pub(super) people: Array5<f64>,
    /// That year's immigrants, and how far short of them its net migration is.
    immigrants: f64,
    outflow: f64,
}

impl Expected {
    pub(super) fn of(draft: &Draft, year: i32) -> Result<Self> {
        let sets = [format!("last_year={year}"), format!("projection.snapshot_year={year}")];
        let project = draft.open(Path::new("pipeline.yaml"), &[&sets[0], &sets[1]])?;
        let run = build(&project, &["projection-main".into()])?;
        let all = stage::Base::read(&run.results("main", "snapshot")?, RaceScheme::ThirtyOne)?;
        let totals = run.results("main", "totals")?;
        let last = totals.rows().last().ok_or("the 2023 vintage projects no year")?;
        Ok(Self {
            year,
            people: all.people.slice(s![.., .., .., 1.., ..]).to_owned(),
            immigrants: last.number("immigrants"),
            outflow: last.number("emigrants") - last.number("native_net_migration"),
        })
    }

    /// Their shares by years since entry, once each year's arrivals are as many as the estimated
    /// `components` imply: its net migration and a usual outflow, less those who have since gone.
    pub(super) fn years_since_entry(&self, components: &Table) -> Result<Table> {
        let mut people = self.people.clone();
        let stay_a_year = people.index_axis(Dim(3), 0).sum() / self.immigrants;
        for row in components.rows() {
            let years = self.year - row.integer("year");
            if (0..SETTLED_YEARS as i32).contains(&years) {
                let left =
                    (row.number("net_migration") + self.outflow) * stay_a_year.powi(years + 1);
                scale_to(people.index_axis_mut(Dim(3), years as usize), left);
            }
        }

        let groups = age_groups();
        let mut shares = Array4::zeros((CLASSES, 2, groups.len(), SETTLED_YEARS + 1));
        for ((race, origin, sex, years, age), people) in people.indexed_iter() {
            let group = groups.partition_point(|group| group.first() <= age) - 1;
            shares[[class_of(2 * race + origin), sex, group, years]] += people;
        }
        shares.rows_mut().into_iter().for_each(|row| scale_to(row, 1.0));
        shares_table(shares)
    }
}
