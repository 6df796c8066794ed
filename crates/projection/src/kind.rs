//! The `projection` kind: its inputs and tables.

use births_race_assignment::schemas::{FATHER_AGES, FATHERHOOD, LINKS};
use stage::params::{self, Checked, require, within};
use stage::schemas::*;
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Result, Schema};

use crate::params::Projection;
use crate::results::BY_DATE;
use crate::setup::Setup;
use crate::targets::TARGETS;
use crate::years::Years;

impl Stage for Projection {
    const KIND: &'static str = "projection";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("base", &BASE_POPULATION),
        Input::table("fertility", &FERTILITY_RATES),
        Input::table("fertility_groups", &GROUPS),
        Input::table("sex_ratios", &SEX_RATIOS),
        Input::table("survival", &SURVIVAL),
        Input::table("mortality_groups", &GROUPS),
        Input::table("immigrants", &IMMIGRANTS).optional(),
        Input::table("immigrant_profiles", &IMMIGRANT_PROFILES).optional(),
        Input::table("emigration", &EMIGRATION_RATES).optional(),
        Input::table("native_migrants", &NATIVE_MIGRANTS).optional(),
        Input::table("native_profiles", &NATIVE_PROFILES).optional(),
        Input::table("links", &LINKS).optional(),
        Input::table("fatherhood", &FATHERHOOD).optional(),
        Input::table("father_ages", &FATHER_AGES).optional(),
        Input::table("deflation_factors", &DEFLATION_FACTORS).optional(),
        Input::table("assumptions", &TARGETS).optional(),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        ("population", &PROJECTED_POPULATION),
        ("components", &COMPONENTS),
        ("totals", &TOTALS),
        ("indicators", &INDICATORS),
        ("crossovers", &CROSSOVERS),
        ("alone_or_in_combination", &IN_COMBINATION),
        ("births_by_mother", &BIRTHS_BY_MOTHER),
        ("births_by_group", &BIRTHS_BY_GROUP),
        ("population_by_group", &POPULATION_BY_GROUP),
        ("population_by_date", &BY_DATE),
        ("snapshot", &BASE_POPULATION),
    ];

    fn check(&self) -> Checked {
        let steps = self.steps_per_year;
        params::year("last_year", self.last_year)?;
        require(
            steps > 0 && 12_usize.is_multiple_of(steps),
            "steps_per_year",
            "a step must be whole months. Give 1, 2, 3, 4, 6 or 12",
        )?;
        let months = self.base_months_before_july;
        require(
            months < 12 && months.is_multiple_of(12 / steps),
            "base_months_before_july",
            "give a whole number of steps, less than a year",
        )?;
        for (name, weights) in self
            .seasons
            .iter()
            .flat_map(|s| [("seasons.births", &s.births), ("seasons.deaths", &s.deaths)])
        {
            let usable = weights.len() == steps
                && weights.iter().all(|weight| (1e-6..=1e12).contains(weight));
            require(usable, name, format_args!("give {steps} weights above 0, one for each step"))?;
        }
        within("birth_registration", self.birth_registration, 0.0..=1.0)?;
        self.snapshot_year
            .map_or(Ok(()), |year| within("snapshot_year", year, 1700..=self.last_year))?;
        self.assume.check(self.last_year - params::LONGEST_HORIZON..=self.last_year)
    }

    fn writes(&self, table: &str) -> bool {
        self.keeps(table)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let setup = Setup::read(self, inputs)?;
        let mut years = Years::new(&setup, inputs)?;
        years.project(inputs)?;
        years.results.write(outputs);
        Ok(())
    }
}
