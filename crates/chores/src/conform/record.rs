//! Measured figures as the tables of a Markdown page, each between two comments.

use std::fmt;
use std::ops::Range;

use calibration::Result;
use itertools::Itertools;
use review::Basis;

/// How far one thing is from where it should be.
pub(super) struct Line {
    pub(super) what: String,
    /// Each part between slashes starts with a number that must not grow.
    pub(super) off_by: String,
    pub(super) target: String,
    /// `None` without a target.
    pub(super) is_met: Option<bool>,
    pub(super) basis: Option<Basis>,
}

impl Line {
    /// `ours` against a known value, printed with the decimals that the value has.
    pub(super) fn against(what: &str, ours: f64, known: f64, within: f64, decimals: usize) -> Self {
        let off_by = (ours - known).abs();
        Self {
            what: format!("{what}: {known}"),
            off_by: format!("{off_by:.decimals$}"),
            target: within.to_string(),
            is_met: Some(off_by <= within),
            basis: None,
        }
    }

    /// The same, in percent of the known value.
    pub(super) fn percent(what: &str, ours: f64, known: f64, within: Option<f64>) -> Self {
        let off_by = 100.0 * (ours / known - 1.0).abs();
        Self {
            what: format!("{what}: {known}"),
            off_by: format!("{off_by:.1}% {}", if ours < known { "below" } else { "above" }),
            target: within.map(|within| format!("{within}%")).unwrap_or_default(),
            is_met: within.map(|within| off_by <= within),
            basis: None,
        }
    }

    /// The same line, which says how far its figure was fitted to.
    pub(super) fn being(self, basis: Basis) -> Self {
        Self { basis: Some(basis), ..self }
    }

    /// The same for a count of people or records, which may differ only by rounding.
    pub(super) fn count(what: &str, ours: f64, known: u32) -> Self {
        Self::against(what, ours, known.into(), 0.5, 0)
    }
}

pub(super) struct Section {
    name: String,
    lines: Vec<Line>,
    /// In place of lines, a table of figures that are not errors, and so must be as recorded.
    figures: Option<String>,
}

fn leading_numbers(cell: &str) -> Option<Vec<f64>> {
    cell.split(" / ").map(|part| part.split([' ', '%']).next()?.parse().ok()).collect()
}

impl Section {
    pub(super) fn new(name: impl ToString, lines: Vec<Line>) -> Self {
        Self { name: name.to_string(), lines, figures: None }
    }

    /// A section of `rows`, the header first.
    pub(super) fn of_figures(name: &str, rows: &[Vec<String>]) -> Self {
        let mut rows = rows.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect_vec();
        let columns = rows[0].matches(" | ").count() + 1;
        rows.insert(1, format!("|{}\n", "---|".repeat(columns)));
        Self { name: name.into(), lines: vec![], figures: Some(rows.concat()) }
    }

    fn place(&self, page: &str) -> Result<Range<usize>> {
        let opening = format!("<!-- conform: {} -->\n", self.name);
        let start = page.find(&opening).ok_or(format!("the page lacks {opening}"))? + opening.len();
        let length = page[start..].find("<!-- end -->").ok_or("the page lacks <!-- end -->")?;
        Ok(start..start + length)
    }

    /// What has grown, gone, or never been recorded.
    pub(super) fn worse_than(&self, page: &str) -> Result<Vec<String>> {
        if let Some(figures) = &self.figures {
            let differs = page[self.place(page)?] != *figures;
            return Ok(Vec::from_iter(
                differs.then(|| format!("{}: its figures have changed", self.name)),
            ));
        }
        let rows = page[self.place(page)?].lines().skip(2);
        let recorded =
            rows.filter_map(|row| row.split('|').skip(1).map(str::trim).next_tuple()).collect_vec();
        let grown = self.lines.iter().enumerate().filter_map(|(i, line)| {
            // A measure has a row for each of its series' targets.
            let earlier = self.lines[..i].iter().filter(|other| other.what == line.what).count();
            let mut matching = recorded.iter().filter(|(what, _)| *what == line.what);
            let before = matching.nth(earlier).map_or("nothing", |row| row.1);
            let holds = leading_numbers(&line.off_by).zip(leading_numbers(before)).is_some_and(
                |(now, then)| {
                    now.len() == then.len() && now.iter().zip(then).all(|(now, then)| *now <= then)
                },
            );
            (!holds).then(|| {
                format!(
                    "{}: {} is off by {}; recorded: {before}",
                    self.name, line.what, line.off_by
                )
            })
        });
        let gone =
            recorded.iter().filter(|(what, _)| self.lines.iter().all(|line| line.what != *what));
        Ok(grown
            .chain(gone.map(|(what, _)| format!("{}: {what} is no longer measured", self.name)))
            .collect())
    }

    pub(super) fn written_into(&self, page: &str) -> Result<String> {
        let mut page = page.to_owned();
        page.replace_range(self.place(&page)?, &self.table());
        Ok(page)
    }

    fn table(&self) -> String {
        if let Some(figures) = &self.figures {
            return figures.clone();
        }
        let rows = self.lines.iter().map(|Line { what, off_by, target, is_met, basis }| {
            let verdict = is_met.map(|is_met| if is_met { "met" } else { "**missed**" });
            let standing = [basis.map(Basis::word), verdict].into_iter().flatten().join(", ");
            format!("| {what} | {off_by} | {target} | {standing} |\n")
        });
        format!("| Measure | Off by | Target | |\n|---|---|---|---|\n{}", rows.format(""))
    }
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", self.name, self.table())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_figure_that_grows_or_goes_is_worse() {
        let section = |what, ours| Section::new("a", vec![Line::against(what, ours, 10.0, 1.0, 1)]);
        let page =
            section("births", 10.2).written_into("<!-- conform: a -->\n<!-- end -->").unwrap();
        let worse = |what, ours| section(what, ours).worse_than(&page).unwrap().len();
        assert_eq!([10.1, 9.8, 10.3, f64::NAN].map(|ours| worse("births", ours)), [0, 0, 1, 1]);
        assert_eq!(worse("deaths", 10.0), 2);
    }

    #[test]
    fn other_figures_must_be_as_recorded() {
        let section =
            |growth: &str| Section::of_figures("a", &[vec!["Growth".into()], vec![growth.into()]]);
        let page = section("5%").written_into("<!-- conform: a -->\n<!-- end -->").unwrap();
        assert_eq!(
            ["5%", "4%"].map(|target| section(target).worse_than(&page).unwrap().len()),
            [0, 1]
        );
    }

    #[test]
    fn rows_of_one_measure_are_held_to_their_own_figures() {
        let line = |ours| Line::against("births", ours, 10.0, 1.0, 1);
        let section = |both: [f64; 2]| Section::new("a", both.map(line).into());
        let page = section([10.2, 10.6]).written_into("<!-- conform: a -->\n<!-- end -->").unwrap();
        let worse = |both| section(both).worse_than(&page).unwrap().len();
        assert_eq!([[10.2, 10.6], [10.3, 10.6], [10.2, 10.7]].map(worse), [0, 1, 1]);
    }
}
