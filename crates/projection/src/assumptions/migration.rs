//! The migration of a population that has nativity: immigrants, emigration rates and native migrants.

use demography::math::ratio;
use demography::models::migration_rate;
use engine::vectors::ByAge;
use engine::{ForeignBorn, Migration, Yearly};
use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2, Array3, Array4, Array5, Axis as Dim, Ix5, s};
use stage::axes;
use tables::{Axis, Faults, Result};

use super::reader::InputReader;
use crate::people::Group;

/// The inputs that need nativity.
pub(crate) const INPUTS: [&str; 6] = [
    "immigrants",
    "immigrant_profiles",
    "emigration",
    "emigrants",
    "native_migrants",
    "native_profiles",
];

/// The migration of the foreign born of a `base` population; that of its natives, and of one more.
pub(crate) fn read(
    reader: &mut InputReader<'_>,
    base: &Array4<f64>,
) -> Result<(ForeignBorn, [Migration; 2])> {
    let (mut faults, age) = (Faults::default(), &Axis::ages(0..=base.dim().3 - 1));
    let parts = (
        faults.keep(emigration(reader)),
        faults.keep(flow(
            reader,
            ("immigrants", "immigrants"),
            ("immigrant_profiles", "region"),
            age,
        )),
        faults.keep(flow(
            reader,
            ("native_migrants", "net_migrants"),
            ("native_profiles", "stream"),
            age,
        )),
    );
    let (Some((emigration, emigration_schedules)), Some(immigration), Some(natives)) = parts else {
        return Err(faults);
    };
    let (years, newest) = (reader.years.clone().count(), base.index_axis(Dim(2), 1));
    // A target may need immigrants where none are given. They are like the base's newest, if it has any.
    let further_immigrant = like(
        if newest.sum() > 0.0 {
            newest.to_owned()
        } else {
            by_standard_rates(base.sum_axis(Dim(2)))
        },
        years,
    );
    let further_native = like(by_standard_rates(base.index_axis(Dim(2), 0).to_owned()), years);
    Ok((
        ForeignBorn { immigration, further_immigrant, emigration, emigration_schedules },
        [natives, further_native],
    ))
}

fn by_standard_rates(people: Array3<f64>) -> Array3<f64> {
    let rates = Array1::from_shape_fn(people.dim().2, |age| migration_rate(age as f64));
    people * rates
}

/// One migrant a year, who is spread like these `people` by group, sex and age.
fn like(people: Array3<f64>, years: usize) -> Migration {
    let (mut migration, all) =
        (Migration::new(Array2::ones((years, 1)), people.dim().0), people.sum());
    for (group, sex) in iproduct!(0..people.dim().0, 0..2) {
        let profile = migration.profile(&people.slice(s![group, sex, ..]).to_vec());
        migration.send(0, [group, sex], ratio(1.0, all), profile);
    }
    migration
}

/// Rates by schedule, sex, arrival and age; and each group's schedule.
fn emigration(reader: &mut InputReader<'_>) -> Result<(Yearly<Ix5>, Vec<usize>)> {
    let people = reader.people;
    if reader.inputs.optional("emigration").is_none() {
        let none = Yearly::each_of(reader.years.clone().count(), Array5::zeros((1, 1, 2, 2, 1)));
        return Ok((none, vec![0; people.group_count()]));
    }
    let (keyed, timeline) = (reader.keyed("emigration")?, reader.timeline("emigration")?);
    let table = &keyed.table;
    let age = if table.has("age") { axes::ages_of(table) } else { axes::labels(table, "age") };
    let race = if table.has("race") && people.scheme.is_some() {
        people.race_for_rates()
    } else {
        Axis::words("", ["all"])
    };
    let by = [
        &timeline.given,
        &keyed.axis,
        &race,
        &people.origin(),
        &axes::sex(),
        &axes::arrival(),
        &age,
    ];
    let rates = Array5::from_shape_vec(
        (by[0].len(), by[1].len() * by[2].len() * by[3].len(), 2, 2, age.len()),
        table.cells("rate", &by)?,
    );
    let schedules = people.groups().into_iter().map(|group| {
        // Rates that are not by race serve every race.
        let rated = Group {
            area: keyed.of_area[group.area],
            race: group.race.min(race.len() - 1),
            ..group
        };
        people.position(rated, race.len())
    });
    Ok((timeline.spread(rates.map_err(|error| table.fault(error))?), schedules.collect()))
}

/// A flow that is given in numbers: the input and column of its `totals`, times the `profiles` of
/// that input and key. Without the first, there are no migrants.
fn flow(
    reader: &mut InputReader<'_>,
    (name, count): (&str, &str),
    (profiles, source): (&str, &'static str),
    age: &Axis,
) -> Result<Migration> {
    let Some(totals) = reader.inputs.optional(name) else { return Ok(Migration::default()) };
    let (people, table) = (reader.people, reader.inputs.table(profiles)?);
    if people.areas.columns.iter().any(|column| column.name == source) {
        return Err(totals.fault(format_args!(
            "its column {source} has a meaning of its own. Choose another name under `by`"
        )));
    }
    reader.require_areas(totals, count)?;
    let (source, of_profiles) = (axes::labels(totals, source), reader.timeline(profiles)?);
    let by = [&of_profiles.given, &source, &people.race(), &people.origin(), &axes::sex(), age];
    let profiles = table.sparse("share", by)?;
    let (editions, regions, races, origins, sexes, _) = profiles.dim();

    let mut faults = Faults::default();
    let by_source = profiles.sum_axis(Dim(5)).sum_axis(Dim(4)).sum_axis(Dim(3)).sum_axis(Dim(2));
    faults.add_alike(by_source.indexed_iter().filter(|(_, sum)| **sum == 0.0).map(
        |((t, s), _)| {
            let (source, years) = (&source.levels()[s], &by[0].levels()[t]);
            table.lacks(
                format_args!("there is no profile for {source} in year {years}"),
                "Add its rows",
                None,
            )
        },
    ));
    let (keyed, timeline) = (reader.keyed(name)?, reader.timeline(name)?);
    let totals =
        timeline.spread(keyed.table.array(count, [&timeline.given, &keyed.axis, &source])?);

    // Each area and each year's profile makes a source of its own.
    let sources = iproduct!(0..people.areas.len(), 0..editions, 0..regions).collect_vec();
    let weights = of_profiles.weights();
    let totals = Array2::from_shape_fn((weights.nrows(), sources.len()), |(t, sender)| {
        let (area, edition, source) = sources[sender];
        weights[[t, edition]] * totals.values[[totals.editions[t], keyed.of_area[area], source]]
    });
    let mut migration = Migration::new(totals, people.group_count());
    for (edition, race, origin, sex, source) in
        iproduct!(0..editions, 0..races, 0..origins, 0..sexes, 0..regions)
    {
        let profile = migration.profile(profiles.at([edition, source, race, origin, sex]));
        for area in 0..people.areas.len() {
            let sender = (area * editions + edition) * regions + source;
            let group = people.position(Group { area, race, origin }, races);
            migration.send(sender, [group, sex], 1.0, profile.clone());
        }
    }
    faults.or(migration)
}
