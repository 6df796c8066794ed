//! Survival ratios, as they are given or from death rates; and the open age that goes with them.

use demography::models::infant_years_lived;
use demography::raking::scale_to;
use demography::{LifeTable, Sex};
use engine::Mortality;
use engine::vectors::ByAge;
use itertools::iproduct;
use mortality::rates::{Closing, LifeTableColumns, ShortTable};
use ndarray::{Array4, Array5, s};
use stage::axes;
use stage::schemas::LIFE_TABLES;
use tables::raw::kept_schema;
use tables::{Axis, Faults, Result};

use super::reader::InputReader;
use crate::areas::Keyed;

/// Ages are carried to this one if the death rates reach it, wherever the base population's end.
const OLD: usize = 100;

/// The number of ages to carry, for a base population that has so many.
pub(crate) fn ages(reader: &InputReader<'_>, of_base: usize) -> usize {
    let of_rates = reader.inputs.optional("mortality").map(|table| axes::ages_of(table).len());
    of_base.max(of_rates.unwrap_or_default().min(OLD + 1))
}

/// The mortality of so many `ages`, and its groups.
pub(crate) fn read(reader: &mut InputReader<'_>, ages: usize) -> Result<(Mortality, Axis)> {
    let name =
        match ["mortality", "survival"].map(|name| reader.inputs.optional(name).map(|_| name)) {
            [Some(name), None] | [None, Some(name)] => name,
            _ => {
                return Err(Faults::at(
                    "inputs",
                    "give either `mortality`, which is death rates, or `survival`",
                ));
            }
        };
    let (keyed, timeline) = (reader.keyed(name)?, reader.timeline(name)?);
    let (group, followed) = reader.schedules(&keyed, "mortality_groups")?;
    let by = [
        &timeline.given,
        &reader.people.nativity(),
        &axes::sex(),
        &keyed.axis,
        &group,
        &Axis::ages(0..=ages - 1),
    ];
    let ratios = if name == "survival" {
        given_ratios(&keyed, by)?
    } else {
        from_rates(reader, &keyed, by)?
    };
    let shape = (by[0].len(), by[1].len(), 2, keyed.axis.len() * group.len(), ages);
    let ratios = Array5::from_shape_vec(shape, ratios).map_err(|error| keyed.table.fault(error))?;
    Ok((Mortality { survival: timeline.spread(ratios), followed }, group))
}

fn given_ratios(Keyed { table, .. }: &Keyed<'_>, by: [&Axis; 6]) -> Result<Vec<f64>> {
    let (oldest, of_base) = (axes::ages_of(table).len() - 1, by[5].len() - 1);
    if oldest != of_base {
        return Err(table.fault(format_args!(
            "its ages end at {oldest}, and the base population's at {of_base}. \
             Give both one `oldest_age`, in the stages or files that they come from"
        )));
    }
    Ok(table.array("survival_ratio", by)?.into_raw_vec_and_offset().0)
}

/// The ratios of each schedule's life table, which is written too. The open group has the one
/// ratio that keeps its person-years.
fn from_rates(reader: &mut InputReader<'_>, keyed: &Keyed<'_>, by: [&Axis; 6]) -> Result<Vec<f64>> {
    let ([year, nativity, sex, area, group, age], table) = (by, &*keyed.table);
    let closing = Closing::of(table, age.len() - 1, ShortTable::Extend)?;
    let own_ages = closing.ages(year)?;
    if own_ages.len() < age.len() {
        reader.outputs.note(format!(
            "death rates end at {}, and were extended along Kannisto's curve to the population's open age, {}",
            own_ages.len() - 1,
            age.len() - 1
        ));
    }
    let given = table.array(closing.column, [year, nativity, sex, area, group, &own_ages])?;
    let given = given
        .to_shape((given.len() / own_ages.len(), own_ages.len()))
        .map_err(|error| table.fault(error))?;
    let infant = |row: usize| {
        infant_years_lived(Sex::ALL[row / (area.len() * group.len()) % 2], given[[row, 0]])
    };
    let rates = closing.close(given.view(), infant, reader.outputs)?;

    let (mut ratios, mut columns) = (vec![], LifeTableColumns::default());
    let is_kept = reader.params.keeps("life_tables");
    for row in 0..rates.nrows() {
        let life_table = LifeTable::from_rates(rates.at([row]), infant(row))
            .map_err(|error| table.fault(format_args!("{error}. Correct it")))?;
        ratios.extend(life_table.survival_ratios());
        if is_kept {
            columns.push(&life_table);
        }
    }
    if is_kept {
        let described = reader
            .people
            .shaped(&LIFE_TABLES)
            .columns
            .iter()
            .filter(|column| column.name != "group" || table.has("group"));
        let described = described.map(|&column| {
            if column.name == "year" {
                column.meaning("the first year with these rates")
            } else {
                column
            }
        });
        let schema = kept_schema(
            "Period life tables of the given rates, before any target",
            keyed.areas.columns.iter().copied().chain(described).collect(),
        );
        reader.outputs.table(
            "life_tables",
            columns.finish(schema, &[year, nativity, sex, &keyed.areas.axis(), group, age]),
        );
    }
    Ok(ratios)
}

/// The `base` with its open group spread over all the ages that `mortality` has, as it would be in
/// a stationary population under the first year's rates.
pub(crate) fn spread_open_age(base: &Array4<f64>, mortality: &Mortality) -> Array4<f64> {
    let (survival, (groups, sexes, statuses, given)) = (&mortality.survival, base.dim());
    let (open, ages) = (given - 1, survival.values.dim().4);
    let mut spread = Array4::zeros((groups, sexes, statuses, ages));
    spread.slice_mut(s![.., .., .., ..given]).assign(base);
    for (group, sex, status) in iproduct!(0..groups, 0..sexes, 0..statuses) {
        let (nativity, oldest) = (status.min(1), &mut spread.at_mut([group, sex, status])[open..]);
        let ratio = |age: usize| -> f64 {
            let of =
                |schedule| survival.values[[survival.editions[0], nativity, sex, schedule, age]];
            mortality.followed[[group, nativity]]
                .iter()
                .map(|&(schedule, share)| share * of(schedule))
                .sum()
        };
        let people = std::mem::replace(&mut oldest[0], 1.0);
        for step in 1..oldest.len() {
            let survives = ratio(open + step);
            oldest[step] = oldest[step - 1] * survives
                / if step + 1 == oldest.len() { 1.0 - survives } else { 1.0 };
        }
        scale_to(oldest, people);
    }
    spread
}

#[cfg(test)]
mod tests {
    use engine::{Followed, Yearly};

    use super::*;

    #[test]
    fn the_open_group_is_spread_as_its_life_table_has_it() {
        // For 1 person at age 1 there are 1/2 at age 2, and 1/8 + 1/32 + … = 1/6 above it.
        let ratios = Array5::from_shape_fn((1, 1, 2, 1, 4), |cell| [1.0, 1.0, 0.5, 0.25][cell.4]);
        let mortality = Mortality {
            survival: Yearly::each_of(1, ratios),
            followed: Followed::from_elem((1, 1), vec![(0, 1.0)]),
        };
        let base = Array4::from_shape_fn((1, 2, 1, 2), |cell| [70.0, 100.0][cell.3]);
        assert_eq!(
            spread_open_age(&base, &mortality).round().at([0, 1, 0]),
            [70.0, 60.0, 30.0, 10.0]
        );
    }
}
