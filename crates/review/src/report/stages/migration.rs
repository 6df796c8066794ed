//! Figures of those who come and go.

use demography::Arrival;
use itertools::Itertools;
use runner::Manifest;
use tables::{Row, Table};

use super::figures::{Figures, differs_by, spliced};
use crate::Result;
use crate::cube::{Cube, Slice};
use crate::listing::in_words;
use crate::publish::papers;
use crate::report::Block;
use crate::report::chart::{Chart, points};
use crate::scale::Scale;

impl Figures<'_> {
    pub(super) fn immigration(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let immigrants = self.used(stage, ("immigrants", "immigrants"), "immigration_factor")?;
        let unit = scale_of(immigrants.numbers("immigrants").iter().copied());
        let (thousands, scale) = (&unit.a_year(), 1.0 / unit.size);
        // The vintage of 2000 gives its immigrants by race and origin, which stand in for regions.
        let is_a_people = |name: &String| {
            ["hispanic", "white", "black", "aian", "api"]
                .iter()
                .any(|people| name.split('_').any(|part| part == *people))
        };
        let source =
            if immigrants.words("region").iter().all(is_a_people) { "group" } else { "region" };
        let mut charts = vec![];
        if let Some(sending) = self.run.input(stage, "sending_population")? {
            let chart = Chart::new(
                "Figure 8. Population of the sending regions",
                "Year",
                "Millions of people",
            )
            .with_zero();
            charts.push(chart.lines_by(
                &sending.filter(|row| row.integer("year") <= self.last),
                "region",
                ("year", "population", 1e-6),
            ));
        }
        let mut blocks = vec![];
        match self.history(stage, "coefficients", "immigrants")? {
            Some(history) => charts.push(Chart::new("Figure 9. Estimated immigration by region", "Year of entry", thousands).with_zero().lines_by(&history, "region", ("year", "immigrants", scale))),
            None => blocks.push(Block::text("Figure 9, of past immigration, is drawn for pipelines that estimate it from records. This one does not.")),
        }
        if stage.tables.contains_key("sending_rates") {
            let rates = [
                self.history(stage, "coefficients", "sending_rates")?,
                Some(self.used(stage, ("sending_rates", "rate_per_1000"), "immigration_factor")?),
            ];
            let rows = rates[1].iter().flat_map(Table::rows);
            let highest = rows
                .max_by(|a, b| a.number("rate_per_1000").total_cmp(&b.number("rate_per_1000")))
                .map_or("", |row| row.text("region"));
            for (title, alone) in [
                ("Figure 10a. Emigration rates to the United States".into(), false),
                (format!("Figure 10b. The same for {}", in_words(highest)), true),
            ] {
                let chart =
                    Chart::new(title, "Year", "Emigrants per 1,000 in the region").with_zero();
                charts.push(spliced(chart, &rates, "region", ("rate_per_1000", 1.0), |region| {
                    (region == highest) == alone
                }));
            }
        }
        charts.push(
            Chart::new("Figure 11. Foreign-born immigration", "Year", thousands)
                .with_zero()
                .line("Immigrants", points(immigrants.rows(), "year", "immigrants", scale)),
        );
        charts.push(
            Chart::new(
                format!("Figure 12. Foreign-born immigration by {source}"),
                "Year",
                thousands,
            )
            .with_zero()
            .lines_by(&immigrants, "region", ("year", "immigrants", scale)),
        );
        if let Some(cube) =
            self.components.as_ref().map(|components| Cube::of(components, "immigrants"))
        {
            let chart = Chart::new(
                "Figure 13. Immigrants by race and Hispanic origin",
                "Year",
                "Percent of immigrants",
            )
            .with_zero();
            charts.push(by_five_groups(chart, &cube, |year, people| {
                100.0 * people / cube.total(year, &[Slice::ALL])
            }));
        }
        Ok(charts.into_iter().map(Block::from).chain(blocks).collect())
    }

    pub(super) fn emigration(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let rates = self.used(stage, ("rates", "rate"), "emigration_factor")?;
        let rates = rates.filter(|row| !rates.has("year") || row.integer("year") == self.first);
        // Only the keys that make a difference tell lines apart.
        let differs = |key: &&str| differs_by(&rates, key, "rate");
        let keys = ["origin", "race", "sex"].into_iter().filter(differs).collect_vec();
        let is_by_arrival = differs(&"arrival");
        let mut blocks = vec![];
        for arrival in Arrival::ALL.into_iter().take(if is_by_arrival { 2 } else { 1 }) {
            let whom = if is_by_arrival { format!(", {arrival} arrivals") } else { String::new() };
            let chart = Chart::new(
                format!("Emigration rates in {}{whom}", self.first),
                "Age",
                "Emigrants per 1,000 a year",
            )
            .with_zero();
            let name = |row: Row<'_>| keys.iter().map(|key| row.text(key)).join("_");
            let of_arrival = || rates.rows().filter(|row| row.text("arrival") == arrival.word());
            let lines = of_arrival().map(name).unique().map(|word| {
                let rows = of_arrival()
                    .filter(|&row| name(row) == word)
                    .unique_by(|row| row.integer("age"));
                (in_words(&word), points(rows, "age", "rate", 1000.0))
            });
            // All Hispanics may have one schedule, whatever their race.
            let mut distinct: Vec<(String, Vec<_>)> = vec![];
            for (name, line) in lines {
                match distinct.iter_mut().find(|(_, points)| *points == line) {
                    Some(alike) => alike.0 = shared_words(&alike.0, &name),
                    None => distinct.push((name, line)),
                }
            }
            blocks.push(
                distinct
                    .into_iter()
                    .fold(chart, |chart, (name, line)| chart.line(&name, line))
                    .into(),
            );
        }
        let given = self.run.input(stage, "rates")?;
        blocks.extend(given.map(|given| {
            Block::table(
                "Table 2. Foreign-born emigration rates, per 1,000",
                &papers::emigration_rates(&given),
            )
        }));
        Ok(blocks)
    }

    pub(super) fn native_migration(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let migrants = self.run.table(stage, "migrants")?;
        let unit = scale_of(migrants.numbers("net_migrants").iter().copied());
        let chart = Chart::new("Net migration of natives", "Year", &unit.a_year())
            .with_zero()
            .set(&["showlegend"], true);
        Ok(vec![
            chart.lines_by(&migrants, "stream", ("year", "net_migrants", 1.0 / unit.size)).into(),
        ])
    }

    pub(super) fn net_migration(&self) -> Result<Vec<Block>> {
        let Some(components) = &self.components else { return Ok(vec![]) };
        let net = Cube::net_migration(components);
        let unit = scale_of(net.years().map(|year| net.total(year, &[Slice::ALL])));
        let y = &unit.a_year();
        let total = Chart::new("Figure 14. Net international migration", "Year", y).with_zero();
        let by_group =
            Chart::new("Figure 15. Net migration by race and Hispanic origin", "Year", y)
                .with_zero();
        Ok(vec![
            total
                .line(
                    "Net migration",
                    net.years().map(|year| (year, net.total(year, &[Slice::ALL]) / unit.size)),
                )
                .into(),
            by_five_groups(by_group, &net, |_, people| people / unit.size).into(),
            Block::table(
                "Table 3. Net international migration by race and Hispanic origin",
                &papers::net_migration(components),
            ),
        ])
    }
}

/// The papers show migrants in thousands, unless they are few.
fn scale_of(migrants: impl Iterator<Item = f64>) -> Scale {
    Scale::of(migrants.map(f64::abs).fold(0.0, f64::max).min(1e6), 10.0)
}

/// One name for two lines that are the same: the words that both have, or else both names.
fn shared_words(a: &str, b: &str) -> String {
    let shared = a.split(' ').filter(|word| b.split(' ').contains(word)).join(" ");
    if shared.is_empty() { format!("{a}; {b}") } else { shared }
}

fn by_five_groups(chart: Chart, cube: &Cube, value: impl Fn(i32, f64) -> f64) -> Chart {
    Slice::five_groups().iter().fold(chart, |chart, (name, slices)| {
        chart.line(name, cube.years().map(|year| (year, value(year, cube.total(year, slices)))))
    })
}
