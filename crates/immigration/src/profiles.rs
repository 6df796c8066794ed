//! Who each region's immigrants are, from the pooled years of a survey.

use demography::raking::scale_to;
use itertools::iproduct;
use ndarray::{Array5, Axis as Dim, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{Checked, Races, Span, within};
use stage::schemas::ARRIVALS;
use stage::{Input, Inputs, Outputs, Stage, Unknown, axes};
use tables::{Axis, Result, Schema, Table};

use crate::flows::{AGES, COMPOSITION};
use crate::regions::{COUNTRIES_INPUT, Regions};

/// Estimates each region's immigrants by race, origin, sex and age from pooled surveys. A region
/// with no immigrants in them gets the profile of all regions together.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImmigrantProfiles {
    /// The first and last survey to pool.
    years: Span<i32>,
    /// Count those who entered up to this many years before the survey, at the age that they had
    /// in the year after entry.
    #[serde(default = "the_year_before")]
    entered_within: i32,
    /// The last age; older immigrants count at it.
    open_age: usize,
    /// The races in `arrivals`.
    #[serde(default)]
    races: Races,
    /// What to do with unknown ages, races and origins.
    #[serde(default)]
    unknown: Unknown,
}

const fn the_year_before() -> i32 {
    1
}

impl Stage for ImmigrantProfiles {
    const KIND: &'static str = "immigrant-profiles";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::table("arrivals", &ARRIVALS), COUNTRIES_INPUT];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("composition", &COMPOSITION), ("ages", &AGES)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=3000)?;
        within("entered_within", self.entered_within, 1..=10)?;
        within("open_age", self.open_age, 0..=150)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let arrivals =
            self.unknown.resolve("arrivals", inputs.table("arrivals")?, &ARRIVALS, outputs)?;
        let regions = Regions::read(inputs.table("countries")?)?;
        let (race, origin, sex, age) = (
            axes::race(self.races.scheme()),
            axes::origin(),
            axes::sex(),
            Axis::ages(0..=self.open_age),
        );
        let mut counts = Array5::<f64>::zeros((regions.axis.len(), race.len(), 2, 2, age.len()));
        for (region, row) in regions.place(&arrivals)? {
            let since = row.integer("year") - row.integer("entry_year");
            if self.years.range().contains(&row.integer("year"))
                && (1..=self.entered_within).contains(&since)
            {
                let age =
                    (row.integer("age") - (since - 1)).clamp(0, self.open_age as i32) as usize;
                counts[[
                    region,
                    row.position(&race)?,
                    row.position(&origin)?,
                    row.position(&sex)?,
                    age,
                ]] += row.number("population");
            }
        }
        let everyone = counts.sum_axis(Dim(0));
        if everyone.sum() == 0.0 {
            return Err(arrivals.fault("nobody in it entered in those years. Check `years`"));
        }
        for (name, mut of_region) in regions
            .axis
            .levels()
            .iter()
            .zip(counts.outer_iter_mut())
            .filter(|(_, of_region)| of_region.sum() == 0.0)
        {
            outputs.note(format!(
                "{name} has no immigrants in the surveys, so it has the profile of all regions"
            ));
            of_region.assign(&everyone);
        }

        let mut composition = counts.sum_axis(Dim(4)).sum_axis(Dim(3));
        composition.outer_iter_mut().for_each(|shares| scale_to(shares, 1.0));
        for (region, race, origin) in iproduct!(0..regions.axis.len(), 0..race.len(), 0..2) {
            scale_to(counts.slice_mut(s![region, race, origin, .., ..]), 1.0);
        }
        let present = |table: Table| table.filter(|row| row.number("share") > 0.0);
        outputs.table(
            "composition",
            present(Table::grid(&COMPOSITION, &[&regions.axis, &race, &origin], [composition])),
        );
        outputs.table(
            "ages",
            present(Table::grid(&AGES, &[&regions.axis, &race, &origin, &sex, &age], [counts])),
        );
        Ok(())
    }
}
