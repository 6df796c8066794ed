//! The notes below an export, which say what was asked for.

use itertools::Itertools;

/// WONDER breaks a line of its notes a little after this many characters.
const WRAP: usize = 128;
/// The lines among the query's parameters that choose no rows.
const SETTINGS: [&str; 8] = [
    "Title",
    "Group By",
    "Show ",
    "Calculate Rates Per",
    "Rate Options",
    "Population Option",
    "Standard Population",
    "Data Table",
];

#[derive(Debug, Default)]
pub(super) struct Footer {
    /// Whether the query is there at all.
    pub(super) has_query: bool,
    pub(super) dataset: String,
    /// Each variable that was filtered, and the labels that were chosen.
    pub(super) filters: Vec<(String, Vec<String>)>,
    pub(super) hides_suppressed: bool,
    pub(super) hides_zeros: bool,
    /// The first year that had not ended when the data were gathered.
    pub(super) unfinished_from: Option<i32>,
}

impl Footer {
    pub(super) fn read(lines: &[String]) -> Self {
        let mut footer = Self::default();
        for section in lines.split(|line| line.starts_with("---")) {
            let query = section.iter().position(|line| line.starts_with("Query Parameters"));
            let (other, query) = section.split_at(query.unwrap_or(section.len()));
            footer.has_query |= !query.is_empty();
            for (name, value) in parameters(query.get(1..).unwrap_or_default()) {
                footer.hides_suppressed |= name == "Show Suppressed" && value != "True";
                footer.hides_zeros |= name == "Show Zero Values" && value != "True";
                let is_all = value == "All" || value.starts_with("All, ");
                if !is_all && !SETTINGS.iter().any(|setting| name.starts_with(setting)) {
                    footer.filters.push((name, labels(&value)));
                }
            }
            if let Some(dataset) = other.iter().find_map(|line| line.strip_prefix("Dataset:")) {
                footer.dataset = dataset.trim().into();
            }
            let text = other.join(" ");
            let dates = unfinished_years(&text);
            footer.unfinished_from = footer.unfinished_from.into_iter().chain(dates).min();
        }
        footer
    }

    /// The years of the whole dataset, if its name gives them.
    pub(super) fn years_of_dataset(&self) -> Option<Vec<i32>> {
        let (first, last) = years_in(&self.dataset).next_tuple()?;
        Some((first..=last).collect())
    }
}

/// Each `name: value`, whole again if it was broken over lines.
fn parameters(lines: &[String]) -> Vec<(String, String)> {
    let (mut found, mut last) = (Vec::<(String, String)>::new(), "");
    for line in lines {
        // A value may hold a colon, as in `Census Region 2: Midwest`.
        let first_word = line.split(' ').next().unwrap_or_default();
        let was_broken = last.ends_with(';') || last.len() + 1 + first_word.len() > WRAP;
        let is_whole = |text: &str| text.matches('(').count() == text.matches(')').count();
        let above = found.last().map_or("", |(_, value)| value.as_str());
        let named = line.split_once(':').filter(|(name, value)| {
            let continues_a_list = !is_whole(above) || (above.contains(':') && value.contains('('));
            !was_broken
                || SETTINGS.iter().any(|setting| name.starts_with(setting))
                || name.contains("ICD")
                || (is_whole(name) && !name.contains(';') && !continues_a_list)
        });
        match (named, found.last_mut()) {
            (Some((name, value)), _) => found.push((name.trim().into(), value.trim().into())),
            (None, Some((_, value))) => *value = format!("{value} {line}"),
            (None, None) => {}
        }
        last = line;
    }
    found
}

/// The labels in a filter's `value`. Old exports put commas between years.
fn labels(value: &str) -> Vec<String> {
    let is_year = |part: &str| part.trim().parse::<u16>().is_ok();
    let mark = if value.split(',').all(is_year) { ',' } else { ';' };
    value
        .split(mark)
        .map(|label| label.trim().to_owned())
        .filter(|label| !label.is_empty())
        .collect()
}

/// The years in `text`.
pub(super) fn years_in(text: &str) -> impl Iterator<Item = i32> {
    let numbers =
        text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
    numbers.filter(|year| (1900..=3000).contains(year))
}

/// From "Births occurring through July 31, 2025", and from the date of the query.
fn unfinished_years(text: &str) -> impl Iterator<Item = i32> {
    let after = |words| text.split_once(words).map(|(_, date)| date.trim_start());
    let through = after("occurring through")
        .and_then(|date| Some(years_in(date).next()? + i32::from(date.starts_with("December 31"))));
    through.into_iter().chain(after("Query Date:").and_then(|date| years_in(date).next()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_is_whole_again_and_settings_are_no_filters() {
        let lines = "---|Dataset: Made up, 2001-2003|Query Parameters:|Title: a; b|Sex: All|\
            States: Ohio (39); South|Carolina (45)|Year: 2001, 2002|Group By: Age|Show Suppressed: False|---|\
            Caveats:|1. Births occurring through July 31,|2003 as of August 27, 2003.";
        let footer = Footer::read(&lines.split('|').map(Into::into).collect_vec());
        let filters =
            footer.filters.iter().map(|(name, values)| format!("{name}={}", values.join("+")));
        assert_eq!(
            filters.collect_vec(),
            ["States=Ohio (39)+South Carolina (45)", "Year=2001+2002"]
        );
        assert_eq!(footer.years_of_dataset(), Some(vec![2001, 2002, 2003]));
        assert_eq!((footer.hides_suppressed, footer.unfinished_from), (true, Some(2003)));
    }
}
