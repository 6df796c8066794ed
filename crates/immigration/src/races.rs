//! Immigrants' races, moved to those of a new base population.

use demography::RaceScheme;
use demography::raking::scale_to;
use itertools::izip;
use ndarray::{Array2, Axis as Dim, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::estimating::{CLASSES, People, class_of};
use stage::schemas::BASE_POPULATION;
use stage::{Base, Input, Inputs, Outputs, Stage, axes};
use tables::{Result, Schema, Table};

use crate::flows::{COMPOSITION, COMPOSITION_INPUT};

/// Most immigrants are younger than this.
const YOUNG: usize = 45;

/// Moves an earlier vintage's composition of immigrants to the races of a new base, whose estimates may
/// classify people differently. Each race is weighted by its foreign born under 45 in the base, over those
/// that the earlier vintage projected. Each region keeps its Hispanic share.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImmigrantRaces {}

impl Stage for ImmigrantRaces {
    const KIND: &'static str = "immigrant-races";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        COMPOSITION_INPUT,
        Input::table("projected", &BASE_POPULATION)
            .about("The earlier vintage's `snapshot` of the base year, in 31 races"),
        People::INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("composition", &COMPOSITION)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let earlier = inputs.table("composition")?;
        let by =
            [&axes::labels(earlier, "region"), &axes::race(RaceScheme::ThirtyOne), &axes::origin()];
        let mut shares = earlier.sparse("share", by)?;

        let projected = Base::read(inputs.table("projected")?, RaceScheme::ThirtyOne)?;
        let expected = projected.people.slice(s![.., .., .., 1.., ..YOUNG.min(projected.ages())]);
        let expected = expected.sum_axis(Dim(4)).sum_axis(Dim(3)).sum_axis(Dim(2));
        let found = People::read(inputs.table("base")?)?.by_race_origin(1, 0..YOUNG);
        let mut by_class = Array2::<f64>::zeros((CLASSES, 2));
        for (who, (expected, found)) in izip!(expected, found).enumerate() {
            by_class[[class_of(who), 0]] += expected;
            by_class[[class_of(who), 1]] += found;
        }
        let weights = by_class.map_axis(Dim(1), |class| {
            if class[0] * class[1] > 0.0 { class[1] / class[0] } else { 1.0 }
        });
        for mut region in shares.outer_iter_mut() {
            for (origin, mut races) in region.columns_mut().into_iter().enumerate() {
                let total = races.sum();
                races
                    .iter_mut()
                    .zip(0..)
                    .for_each(|(share, race)| *share *= weights[class_of(2 * race + origin)]);
                scale_to(races, total);
            }
        }
        let composition = Table::grid(&COMPOSITION, &by, [shares]);
        outputs.table("composition", composition.filter(|row| row.number("share") > 0.0));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array5;
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn a_race_that_the_base_has_more_of_gains_within_its_origin() {
        let people = Array5::ones((31, 2, 2, stage::STATUSES, 1));
        let projected =
            Base { year: 2025, scheme: RaceScheme::ThirtyOne, people }.to_table().to_csv();
        let mut base = Array5::ones((31, 2, 2, 2, 61));
        base.index_axis_mut(Dim(0), 1).fill(3.0);
        let composition = "region,race,origin,share a,white,non_hispanic,0.4 a,black,non_hispanic,0.4 a,white,hispanic,0.2";
        let files = [
            ("composition", composition),
            ("projected", &projected),
            ("base", &People(base).table().to_csv()),
        ];
        assert_column(
            &run::<ImmigrantRaces>("{}", &files).take("composition").unwrap(),
            "share",
            "",
            &[0.2, 0.2, 0.6],
        );
    }
}
