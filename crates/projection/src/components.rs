//! Which assumption each input and parameter belongs to, so that two runs' can be mixed.

use demography::Sex;
use tables::Table;

/// What a target overrides.
pub struct Override {
    /// Its name under `assume`.
    pub target: &'static str,
    /// The inputs whose level it sets.
    pub inputs: &'static [&'static str],
    /// The other assumptions that it makes up for.
    pub assumptions: &'static [&'static str],
    /// The one sex that it is for, if not both.
    pub sex: Option<Sex>,
}

/// The name of a manifest's count of the years in which a `target` acts.
pub fn years_with(target: &str) -> String {
    format!("years with a target for {target}")
}

/// The inputs and parameters that together are one assumption, such as fertility.
#[derive(Debug)]
pub struct Component {
    /// What it is called.
    pub name: &'static str,
    /// Its inputs.
    pub inputs: &'static [&'static str],
    /// Its parameters, and its keys under `assume`.
    pub settings: &'static [&'static str],
}

/// A column of the table `components`.
#[doc(hidden)]
pub struct Flow {
    /// Its name.
    pub column: &'static str,
    /// 1 if it adds to the population, and -1 if it takes from it.
    pub sign: f64,
    /// The inputs that give its rates or numbers.
    pub inputs: &'static [&'static str],
}

const fn flow(column: &'static str, sign: f64, inputs: &'static [&'static str]) -> Flow {
    Flow { column, sign, inputs }
}

const FLOWS: &[Flow] = &[
    flow("births", 1.0, FERTILITY.inputs),
    flow("deaths", -1.0, MORTALITY.inputs),
    flow("immigrants", 1.0, &["immigrants", "immigrant_profiles"]),
    flow("emigrants", -1.0, &["emigration", "emigrants"]),
    flow("native_net_migration", 1.0, &["native_migrants", "native_profiles"]),
    flow("net_migration", 1.0, &["net_migration"]),
    flow("deflation_adjustment", 1.0, &["deflation_factors"]),
];

/// The columns of `table` that change a population.
#[doc(hidden)]
pub fn flows(table: &Table) -> impl Iterator<Item = &'static Flow> + Clone {
    FLOWS.iter().filter(|flow| table.has(flow.column))
}

/// The name of a manifest's count of the races that a projection carries.
pub const RACES_COUNT: &str = "races";
/// The same for its areas.
pub const AREAS_COUNT: &str = "separate populations";

/// The same for its sex ratio at birth.
pub const SEX_RATIO_COUNT: &str = "boys born per 100 girls in the first year";

/// The components of a projection from this `base` population.
pub fn of(base: &Table) -> &'static [Component] {
    if base.has("nativity") { WITH_NATIVITY } else { WITHOUT_NATIVITY }
}

const BASE: Component = Component {
    name: "base population",
    inputs: &["base", "deflation_factors"],
    settings: &[
        "base_year",
        "steps_per_year",
        "base_months_before_july",
        "exposure",
        "seasons",
        "birth_registration",
    ],
};

const FERTILITY: Component = Component {
    name: "fertility",
    inputs: &["fertility", "fertility_groups", "sex_ratios", "links", "fatherhood", "father_ages"],
    settings: &["child_race", "sex_ratio", "sex_ratio_of", "total_fertility", "net_reproduction"],
};

const MORTALITY: Component = Component {
    name: "mortality",
    inputs: &["mortality", "survival", "mortality_groups"],
    settings: &["life_expectancy", "male_life_expectancy", "female_life_expectancy"],
};

const WITH_NATIVITY: &[Component] = &[
    BASE,
    FERTILITY,
    MORTALITY,
    Component {
        name: "immigration",
        inputs: &["immigrants", "immigrant_profiles"],
        settings: &["net_migration", "replacement_migration"],
    },
    Component {
        name: "emigration",
        inputs: &["emigration", "emigrants", "native_migrants", "native_profiles"],
        settings: &["emigrants", "extra_emigrants"],
    },
];

const WITHOUT_NATIVITY: &[Component] = &[
    BASE,
    FERTILITY,
    MORTALITY,
    Component {
        name: "migration",
        inputs: &["net_migration"],
        settings: &[
            "migrants_arrive",
            "migrant_ages",
            "net_migration",
            "replacement_migration",
            "extra_emigrants",
        ],
    },
];

const MIGRANTS: &[&str] =
    &["immigrants", "emigration", "emigrants", "native_migrants", "net_migration"];

const fn target(target: &'static str, inputs: &'static [&'static str]) -> Override {
    Override { target, inputs, assumptions: &[], sex: None }
}

const DEATHS: &[&str] = &["mortality", "survival"];
const LEAVERS: &[&str] = &["emigrants", "extra_emigrants"];

/// What each target under `assume` overrides.
pub const OVERRIDES: &[Override] = &[
    target("total_fertility", &["fertility"]),
    target("net_reproduction", &["fertility"]),
    target("life_expectancy", DEATHS),
    Override { sex: Some(Sex::Male), ..target("male_life_expectancy", DEATHS) },
    Override { sex: Some(Sex::Female), ..target("female_life_expectancy", DEATHS) },
    target("emigrants", &["emigration", "emigrants"]),
    Override { assumptions: LEAVERS, ..target("net_migration", MIGRANTS) },
    Override { assumptions: LEAVERS, ..target("replacement_migration", MIGRANTS) },
];

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::inputs::INPUTS;
    use crate::params::Projection;

    #[test]
    fn every_assumption_is_in_a_component() {
        let all = || WITH_NATIVITY.iter().chain(WITHOUT_NATIVITY);
        let inputs = INPUTS.iter().map(|input| input.name);
        let loose: Vec<_> =
            inputs.filter(|name| !all().any(|component| component.inputs.contains(name))).collect();
        assert_eq!(loose, ["assumptions"]);

        let params =
            json!(serde_json::from_value::<Projection>(json!({ "last_year": 2000 })).unwrap());
        let names = [&params, &params["assume"]]
            .into_iter()
            .flat_map(|section| section.as_object().unwrap().keys());
        let loose: Vec<_> = names
            .filter(|name| !all().any(|component| component.settings.contains(&name.as_str())))
            .collect();
        assert_eq!(
            loose,
            [
                "last_year",
                "by",
                "extend",
                "races",
                "assume",
                "age_ranges",
                "detail",
                "snapshot_year"
            ]
        );
    }
}
