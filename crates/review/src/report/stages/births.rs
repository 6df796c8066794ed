//! Figures of fertility, and of children's race and origin.

use demography::{Origin, Race};
use itertools::{Itertools, iproduct};
use runner::Manifest;
use tables::Table;

use super::figures::{Figures, spliced};
use crate::Result;
use crate::compare::series::middle_year;
use crate::listing::in_words;
use crate::pooled::Fertility;
use crate::publish::papers::landmark_years;
use crate::report::Block;
use crate::report::chart::Chart;

impl Figures<'_> {
    pub(super) fn fertility(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let (rates, y) =
            (self.used(stage, ("rates", "rate"), "fertility_factor")?, "Births per 1,000 women");
        let mut charts = vec![];
        if self.components.is_some() {
            let pooled = Fertility::of(self.run, self.run.main_series())?;
            let chart = Chart::new("Figure 1. Fertility rates of all women", "Mother's age", y)
                .set(&["showlegend"], true);
            charts.push(landmark_years(&pooled.years, 6).into_iter().fold(chart, |chart, year| {
                chart.line(
                    &year.to_string(),
                    pooled.ages.iter().copied().zip(
                        pooled.rates(year, None).into_iter().flatten().map(|rate| 1000.0 * rate),
                    ),
                )
            }));
        }
        for (number, year) in
            [(2, rates.integers("year")[0]), (3, middle_year(self.first, self.last))]
        {
            let chart = Chart::new(
                format!("Figure {number}. Fertility rates by group, {year}"),
                "Mother's age",
                y,
            );
            charts.push(chart.lines_by(&in_year(&rates, year), "group", ("age", "rate", 1000.0)));
        }
        let totals = [
            self.history(stage, "rates", "total_fertility")?,
            Some(self.used(stage, ("total_fertility", "total_fertility"), "fertility_factor")?),
        ];
        charts.push(spliced(
            Chart::new("Total fertility rate by group", "Year", "Births per woman"),
            &totals,
            "group",
            ("total_fertility", 1.0),
            |_| true,
        ));
        Ok(charts.into_iter().map(Block::from).collect())
    }

    pub(super) fn kid_link(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let links = self.run.table(stage, "links")?;
        let is_alone = |word: &str| {
            Race::from_word(word).is_some_and(|race| race.published() != Race::TWO_OR_MORE)
        };
        let links = links
            .filter(|row| is_alone(row.text("mother_race")) && is_alone(row.text("father_race")));
        let parents = iproduct!(Origin::ALL, links.words("mother_race")).collect_vec();
        let labels = parents
            .iter()
            .map(|(origin, race)| {
                format!(
                    "{} {}",
                    if *origin == Origin::Hispanic { "Hisp." } else { "NH" },
                    in_words(race)
                )
            })
            .collect_vec();
        let matrix = |title: &str, counts: &dyn Fn(tables::Row<'_>) -> bool| {
            let mut shares = vec![vec![0.0; parents.len()]; parents.len()];
            for row in links.rows().filter(|&row| counts(row)) {
                let position = |origin, race| {
                    parents.iter().position(|parent| {
                        (parent.0.word(), parent.1.as_str()) == (row.text(origin), row.text(race))
                    })
                };
                if let Some((mother, father)) = position("mother_origin", "mother_race")
                    .zip(position("father_origin", "father_race"))
                {
                    shares[mother][father] += 100.0 * row.number("share");
                }
            }
            Chart::new(title, "Father", "Mother")
                .matrix(&labels, shares)
                .note("Parents of one race each. NH is non-Hispanic. Pairs too rare to estimate follow the rule for unseen pairs.")
                .into()
        };
        Ok(vec![
            matrix("Kid Link: children of two or more races", &|row| {
                !is_alone(row.text("child_race"))
            }),
            matrix("Kid Link: children who are Hispanic", &|row| {
                row.text("child_origin") == Origin::Hispanic.word()
            }),
        ])
    }
}

fn in_year(table: &Table, year: i32) -> Table {
    table.filter(|row| row.integer("year") == year)
}
