//! Which assumption each input and parameter belongs to, so that two runs' can be mixed.

use demography::Sex;
use stage::projecting::{Component, Override};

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

pub(crate) const WITH_NATIVITY: &[Component] = &[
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

pub(crate) const WITHOUT_NATIVITY: &[Component] = &[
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

const fn of(target: &'static str, inputs: &'static [&'static str]) -> Override {
    Override { target, inputs, assumptions: &[], sex: None }
}

const DEATHS: &[&str] = &["mortality", "survival"];
const LEAVERS: &[&str] = &["emigrants", "extra_emigrants"];

pub(crate) const OVERRIDES: &[Override] = &[
    of("total_fertility", &["fertility"]),
    of("net_reproduction", &["fertility"]),
    of("life_expectancy", DEATHS),
    Override { sex: Some(Sex::Male), ..of("male_life_expectancy", DEATHS) },
    Override { sex: Some(Sex::Female), ..of("female_life_expectancy", DEATHS) },
    of("emigrants", &["emigration", "emigrants"]),
    Override { assumptions: LEAVERS, ..of("net_migration", MIGRANTS) },
    Override { assumptions: LEAVERS, ..of("replacement_migration", MIGRANTS) },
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
            inputs.filter(|name| !all().any(|own| own.inputs.contains(name))).collect();
        assert_eq!(loose, ["assumptions"]);

        let params =
            json!(serde_json::from_value::<Projection>(json!({ "last_year": 2000 })).unwrap());
        let names = [&params, &params["assume"]]
            .into_iter()
            .flat_map(|own| own.as_object().unwrap().keys());
        let loose: Vec<_> =
            names.filter(|name| !all().any(|own| own.settings.contains(&name.as_str()))).collect();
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
