//! A section for each stage of the main series. Figures keep the 2023 methodology's numbers.

use demography::{Arrival, Nativity, Origin, Race, Sex};
use itertools::{Itertools, iproduct};
use runner::Manifest;
use tables::{Cell, Row, Table};

use super::chart::{Chart, points};
use super::{Block, Section, assumptions};
use crate::compare::series::middle_year;
use crate::cube::{Cube, Slice};
use crate::listing::{grouped, in_words};
use crate::pooled::Fertility;
use crate::publish::papers::{self, landmark_years};
use crate::run::ENGINE;
use crate::scale::Scale;
use crate::{Listing, Result, Run, Side};

pub(super) fn sections(run: &Run<'_>) -> Result<Vec<Section>> {
    let main = Side::new("main", run, None, false)?;
    let years = run.table(main.engine(), "totals")?.integers("year");
    let is_like_the_bureaus = run.is_like_the_bureaus();
    let has_detail = is_like_the_bureaus && main.engine().tables.contains_key("components");
    let components = has_detail.then(|| run.table(main.engine(), "components")).transpose()?;
    let figures =
        Figures { run, main: &main, first: years[0], last: years[years.len() - 1], components };
    let section = |stage: &Manifest| {
        let drawn = match is_like_the_bureaus {
            true => figures.of(stage)?,
            false if stage.stage == ENGINE => assumptions::charts(run, stage)?,
            false => vec![],
        };
        let blocks =
            [
                vec![summary(run, stage)?],
                stage.notes.iter().map(|note| Block::text(format!("Note: {note}."))).collect(),
                drawn
                    .into_iter()
                    .map(|own| {
                        if run.series().len() > 1 { own.of_series(run.main_series()) } else { own }
                    })
                    .collect(),
                record(stage),
            ];
        Ok(Section {
            id: format!("stage-{}", stage.stage),
            title: format!("Stage: {}", stage.stage),
            blocks: blocks.into_iter().flatten().collect(),
        })
    };
    main.stages.iter().map(section).collect()
}

fn summary(run: &Run<'_>, stage: &Manifest) -> Result<Block> {
    let parameters = run.kind(stage)?.parameters();
    let opening = parameters["description"].as_str().and_then(|all| all.split("\n\n").next());
    Ok(Block::text(opening.unwrap_or_default().replace('`', "")))
}

/// What the manifest says.
fn record(stage: &Manifest) -> Vec<Block> {
    let mut listing = Listing::new(["", "Name", "Value"]);
    let mut push =
        |sort: &str, name: &str, value: String| listing.push([sort, name, &value].map(Cell::text));
    stage.recipe.settings().into_iter().for_each(|(name, value)| push("Parameter", name, value));
    for (name, input) in &stage.recipe.inputs {
        push(
            "Input",
            name,
            input
                .from
                .iter()
                .zip(&input.hashes)
                .map(|(from, hash)| format!("{from} ({})", hash.short()))
                .join(", "),
        );
    }
    stage.tables.iter().for_each(|(name, table)| {
        push(
            "Table",
            name,
            format!("{} rows ({})", grouped(table.rows as f64, 0), table.hash.short()),
        )
    });
    stage.counts.iter().for_each(|(name, &count)| {
        push(
            "Count",
            name,
            grouped(count, if count.fract() == 0.0 || count.abs() > 1000.0 { 0 } else { 4 }),
        )
    });
    vec![Block::folded("Parameters, inputs and tables", &listing)]
}

struct Figures<'a> {
    run: &'a Run<'a>,
    main: &'a Side<'a>,
    /// The projected years.
    first: i32,
    last: i32,
    components: Option<Table>,
}

/// The papers show migrants in thousands, unless they are few.
fn scale_of(migrants: impl Iterator<Item = f64>) -> Scale {
    Scale::of(migrants.map(f64::abs).fold(0.0, f64::max).min(1e6), 10.0)
}

fn in_year(table: &Table, year: i32) -> Table {
    table.filter(|row| row.integer("year") == year)
}

impl Figures<'_> {
    fn of(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let engine = self.main.engine();
        let mut feeders =
            engine.recipe.inputs.keys().filter_map(|input| self.run.feeder(engine, input));
        match stage.recipe.kind.as_str() {
            "projection" if stage.stage == ENGINE => self.net_migration(),
            "rebase" => self.gap(stage),
            _ if !feeders.any(|feeder| feeder.stage == stage.stage) => Ok(vec![]),
            "fertility" | "fertility-to-replacement" | "fertility-given" => self.fertility(stage),
            "mortality"
            | "mortality-by-life-expectancy"
            | "mortality-by-decline"
            | "mortality-given" => self.mortality(stage),
            "immigration"
            | "immigration-to-ultimate"
            | "immigration-by-number"
            | "immigration-given" => self.immigration(stage),
            "emigration" => self.emigration(stage),
            "births-race-assignment" => self.kid_link(stage),
            "native-migration" => {
                let migrants = self.run.table(stage, "migrants")?;
                let unit = scale_of(migrants.numbers("net_migrants").iter().copied());
                let chart = Chart::new("Net migration of natives", "Year", &unit.a_year())
                    .with_zero()
                    .set(&["showlegend"], true);
                Ok(vec![
                    chart
                        .lines_by(&migrants, "stream", ("year", "net_migrants", 1.0 / unit.size))
                        .into(),
                ])
            }
            _ => Ok(vec![]),
        }
    }

    /// A table of `stage` whose `column` is as the engine used it, after the `factor` of its targets.
    fn used(&self, stage: &Manifest, (table, column): (&str, &str), factor: &str) -> Result<Table> {
        let (table, factors) =
            (self.run.table(stage, table)?, self.run.factors(self.run.main_series(), factor)?);
        let has_years = table.has("year");
        Ok(table.scaled(column, |row| {
            factors.of(if has_years { row.integer("year") } else { self.first })
        }))
    }

    /// The table of this name from the stage that estimated one of `stage`'s inputs.
    fn history(&self, stage: &Manifest, input: &str, table: &str) -> Result<Option<Table>> {
        let feeder =
            self.run.feeder(stage, input).filter(|feeder| feeder.tables.contains_key(table));
        feeder.map(|feeder| self.run.table(feeder, table)).transpose()
    }

    fn gap(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let gap = self.run.table(stage, "gap")?;
        let [projected, estimated] =
            ["projected", "estimated"].map(|column| gap.numbers(column).iter().sum::<f64>());
        let text = format!(
            "For {}, the projection had {} people and the estimate has {}. Rebasing closed a gap of {}.",
            gap.integers("year")[0],
            grouped(projected, 0),
            grouped(estimated, 0),
            grouped(estimated - projected, 0)
        );
        let chart = Sex::ALL.iter().fold(
            Chart::new("The gap that was closed", "Age", "Estimate less projection, thousands")
                .with_zero(),
            |chart, sex| {
                let own = gap.rows().filter(|row| row.text("sex") == sex.word());
                chart.line(
                    &in_words(sex.word()),
                    own.filter_map(|row| {
                        Some((
                            demography::AgeGroup::from_word(row.text("age"))?.first() as i32,
                            row.number("gap") / 1e3,
                        ))
                    }),
                )
            },
        );
        Ok(vec![Block::text(text), chart.into()])
    }

    fn fertility(&self, stage: &Manifest) -> Result<Vec<Block>> {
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

    fn mortality(&self, stage: &Manifest) -> Result<Vec<Block>> {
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
                let own = tables.rows().filter(|row| {
                    (row.integer("year"), row.text("sex"), row.text("group"))
                        == (year, sex.word(), &group)
                });
                let own = own.filter(|row| {
                    !tables.has("nativity") || row.text("nativity") == nativity.word()
                });
                chart.styled_line(
                    &format!("{}, {year}", in_words(&group)),
                    points(own, "age", "death_rate", 1000.0),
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

    fn immigration(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let immigrants = self.used(stage, ("immigrants", "immigrants"), "immigration_factor")?;
        let unit = scale_of(immigrants.numbers("immigrants").iter().copied());
        let (thousands, scale) = (&unit.a_year(), 1.0 / unit.size);
        // The vintage of 2000 gives its immigrants by race and origin, which stand in for regions.
        let is_a_people = |name: &String| {
            ["hispanic", "white", "black", "aian", "api"]
                .iter()
                .any(|own| name.split('_').any(|part| part == *own))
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

    fn emigration(&self, stage: &Manifest) -> Result<Vec<Block>> {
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
            let own = || rates.rows().filter(|row| row.text("arrival") == arrival.word());
            let lines = own().map(name).unique().map(|word| {
                let rows =
                    own().filter(|&row| name(row) == word).unique_by(|row| row.integer("age"));
                (in_words(&word), points(rows, "age", "rate", 1000.0))
            });
            // All Hispanics may have one schedule, whatever their race.
            let mut distinct: Vec<(String, Vec<_>)> = vec![];
            for (name, line) in lines {
                match distinct.iter_mut().find(|own| own.1 == line) {
                    Some(own) => own.0 = shared_words(&own.0, &name),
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

    fn kid_link(&self, stage: &Manifest) -> Result<Vec<Block>> {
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
                    parents.iter().position(|own| {
                        (own.0.word(), own.1.as_str()) == (row.text(origin), row.text(race))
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

    fn net_migration(&self) -> Result<Vec<Block>> {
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

/// Whether the numbers in `column` depend on the `key`.
fn differs_by(table: &Table, key: &str, column: &str) -> bool {
    let of = |word: &String| table.filter(|row| row.text(key) == word).numbers(column).to_vec();
    table.has(key) && !table.words(key).iter().map(of).all_equal()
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

/// For each `wanted` value of `key`, its history in a solid line and its projection in a dashed one.
fn spliced(
    chart: Chart,
    [history, projection]: &[Option<Table>; 2],
    key: &str,
    (column, scale): (&str, f64),
    wanted: impl Fn(&str) -> bool,
) -> Chart {
    let words = projection
        .iter()
        .flat_map(|table| table.words(key))
        .enumerate()
        .filter(|(_, word)| wanted(word))
        .take(16);
    words.fold(chart.set(&["showlegend"], true), |chart, (colour, word)| {
        let line = |table: &Table| {
            points(table.rows().filter(|row| row.text(key) == word), "year", column, scale)
        };
        let chart = history
            .iter()
            .fold(chart, |chart, table| chart.styled_line("", line(table), colour, 0));
        projection.iter().fold(chart, |chart, table| {
            chart.styled_line(
                &in_words(&word),
                line(table),
                colour,
                if history.is_some() { 1 } else { colour },
            )
        })
    })
}
