//! The three tables of the method.

use demography::RaceScheme;
use stage::axes;
use stage::columns::{AGE, ORIGIN, RACE, number, share};
use stage::schemas::{CHILD_ORIGIN, CHILD_RACE};
use tables::{Axis, Column, Schema, Unit};

const MOTHER_RACE: Column = RACE.named("mother_race", "the mother's race");
const MOTHER_ORIGIN: Column = ORIGIN.named("mother_origin", "the mother's origin");
const FATHER_RACE: Column = RACE.named("father_race", "the father's race");
const FATHER_ORIGIN: Column = ORIGIN.named("father_origin", "the father's origin");

/// The Kid Link proportions.
pub const LINKS: Schema = Schema {
    about: "How the children of each pair of parents divide by race and origin; an absent row is 0",
    columns: &[
        MOTHER_RACE,
        MOTHER_ORIGIN,
        FATHER_RACE,
        FATHER_ORIGIN,
        CHILD_RACE,
        CHILD_ORIGIN,
        share("share of the pair's children").summing_to_one_within(&[
            "mother_race",
            "mother_origin",
            "father_race",
            "father_origin",
        ]),
    ],
};

/// The fatherhood weights.
pub const FATHERHOOD: Schema = Schema {
    about: "How likely one man of each race and origin is to father a child of each mother; an absent row is 0",
    columns: &[
        MOTHER_RACE,
        MOTHER_ORIGIN,
        FATHER_RACE,
        FATHER_ORIGIN,
        number(
            "weight",
            Unit::Ratio,
            "children per man; only its ratio to the same mother's other weights matters",
        ),
    ],
};

/// The fathers' age windows.
pub const FATHER_AGES: Schema = Schema {
    about: "The ages of potential fathers; a mother younger or older than any listed has the nearest window",
    columns: &[
        AGE.named("mother_age", "the mother's age"),
        number("youngest_father", Unit::Years, "the first age in the window"),
        number("oldest_father", Unit::Years, "the last age in the window"),
    ],
};

/// The race and origin axes of the mother, the father and the child.
pub fn family_axes(scheme: RaceScheme) -> [Axis; 6] {
    let (race, origin) = (axes::race(scheme), axes::origin());
    std::array::from_fn(|i| if i % 2 == 0 { &race } else { &origin }.named(LINKS.columns[i].name))
}
