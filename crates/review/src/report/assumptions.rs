//! The rates and flows that a projection used, from the engine's own tables. They serve any
//! population, where the figures in `stages` are the Bureau's.

use demography::Sex;
use itertools::{Itertools, izip};
use runner::Manifest;

use super::Block;
use super::chart::{Chart, points};
use crate::listing::in_words;
use crate::run::rows_in_year;
use crate::scale::Scale;
use crate::{Result, Run};

pub(super) fn charts(run: &Run<'_>, engine: &Manifest) -> Result<Vec<Block>> {
    let yearly = run.table(engine, "indicators")?.filter(|row| row.text("group") == "total");
    let lives = Sex::ALL.iter().fold(
        Chart::new("Life expectancy at birth by sex", "Year", "Years"),
        |chart, sex| {
            chart.line(
                &in_words(sex.word()),
                points(yearly.rows(), "year", &format!("{sex}_life_expectancy"), 1.0),
            )
        },
    );
    let mut charts = Vec::from_iter(Some(lives).filter(Chart::has_points));
    if !engine.tables.contains_key("components") {
        return Ok(charts.into_iter().map(Block::from).collect());
    }

    let years = yearly.integers("year");
    let (mothers, mut ends) =
        (run.open(engine, "births_by_mother")?, vec![years[1], years[years.len() - 1]]);
    ends.dedup();
    let chart = Chart::new("Fertility rates", "Mother's age", "Births per 1,000 women")
        .set(&["showlegend"], true);
    let by_year: Vec<_> = ends.iter().map(|&year| rows_in_year(&mothers, year)).try_collect()?;
    charts.push(izip!(&ends, by_year).fold(chart, |chart, (year, mothers)| {
        let [births, women] =
            ["births", "women"].map(|column| points(mothers.rows(), "age", column, 1.0));
        chart.line(
            &year.to_string(),
            izip!(births, women).map(|((age, births), (_, women))| (age, 1000.0 * births / women)),
        )
    }));

    let first = rows_in_year(&run.open(engine, "components")?, ends[0])?;
    if first.has("net_migration")
        && first.numbers("net_migration").iter().any(|&migrants| migrants != 0.0)
    {
        let by_sex = Sex::ALL.map(|sex| {
            points(
                first.rows().filter(|row| row.text("sex") == sex.word()),
                "age",
                "net_migration",
                1.0,
            )
        });
        let scale = Scale::of(
            by_sex.iter().flatten().map(|(_, people)| people.abs()).fold(0.0, f64::max),
            1.0,
        );
        let chart =
            Chart::new(format!("Net migration by age, {}", ends[0]), "Age", &scale.a_year())
                .with_zero();
        charts.push(izip!(Sex::ALL, by_sex).fold(chart, |chart, (sex, by_age)| {
            chart.line(
                &in_words(sex.word()),
                by_age.into_iter().map(|(age, people)| (age, people / scale.size)),
            )
        }));
    }
    Ok(charts.into_iter().map(Block::from).collect())
}
