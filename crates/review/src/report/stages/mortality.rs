//! Figures of death rates and life expectancy.

use demography::{Nativity, Sex};
use itertools::{Itertools, iproduct};
use runner::Manifest;

use super::figures::{Figures, differs_by, spliced};
use crate::Result;
use crate::listing::in_words;
use crate::publish::papers;
use crate::report::Block;
use crate::report::chart::{Chart, points};

impl Figures<'_> {
    pub(super) fn mortality(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let tables = self.run.table(stage, "life_tables")?;
        let years = [(self.first - 1).max(tables.integers("year")[0]), self.last];
        let factors =
            |sex| self.run.factors(self.run.main_series(), &format!("{sex}_mortality_factor"));
        let factors = [factors(Sex::Male)?, factors(Sex::Female)?];
        let tables =
            tables.filter(|row| years.contains(&row.integer("year"))).scaled("death_rate", |row| {
                factors[usize::from(row.text("sex") == Sex::Female.word())].of(row.integer("year"))
            });
        let mut blocks = vec![];
        let is_by_nativity = differs_by(&tables, "nativity", "death_rate");
        let whom = iproduct!(Nativity::ALL, Sex::ALL).take(if is_by_nativity { 4 } else { 2 });
        for (number, (nativity, sex)) in (4..).zip(whom) {
            let born = if is_by_nativity {
                in_words(nativity.word()).to_lowercase()
            } else {
                "all".into()
            };
            let title = format!("Figure {number}. Death rates: {born} {sex}s");
            let chart = Chart::new(title, "Age", "Deaths per 1,000 (log scale)")
                .set(&["yaxis", "type"], "log")
                .set(&["yaxis", "dtick"], 1);
            let lines = iproduct!(
                tables.words("group").into_iter().take(8).enumerate().collect_vec(),
                years.into_iter().enumerate()
            );
            let chart = lines.fold(chart, |chart, ((colour, group), (dash, year))| {
                let rows = tables.rows().filter(|row| {
                    (row.integer("year"), row.text("sex"), row.text("group"))
                        == (year, sex.word(), &group)
                });
                let rows = rows.filter(|row| {
                    !tables.has("nativity") || row.text("nativity") == nativity.word()
                });
                chart.styled_line(
                    &format!("{}, {year}", in_words(&group)),
                    points(rows, "age", "death_rate", 1000.0),
                    colour,
                    2 * dash,
                )
            });
            blocks.push(chart.into());
        }
        if stage.tables.contains_key("life_expectancy_trend") {
            let series = [
                self.run.input(stage, "life_expectancy")?,
                Some(self.run.table(stage, "life_expectancy_trend")?),
            ];
            let chart =
                Chart::new("Life expectancy at birth, observed and extrapolated", "Year", "Years")
                    .note("Solid lines are observed; dashed ones are the fitted trend.");
            blocks.push(spliced(chart, &series, "sex", ("life_expectancy", 1.0), |_| true).into());
        }
        let table = papers::life_expectancy(self.run, self.run.main_series())?;
        blocks.extend(table.map(|table| {
            Block::table("Table 1. Life expectancy at birth and at 65, in years", &table)
        }));
        Ok(blocks)
    }
}
