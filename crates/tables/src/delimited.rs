//! Tables as CSV text.

use std::borrow::Cow;
use std::fmt::Write;

use itertools::Itertools;

use crate::{Cell, Table};

impl Table {
    /// The table as CSV, with numbers in the fewest digits that read back exactly.
    pub fn to_csv(&self) -> String {
        self.csv_header() + &self.csv_rows()
    }

    /// The first line of [`Self::to_csv`].
    #[doc(hidden)]
    pub fn csv_header(&self) -> String {
        self.fields.iter().map(|field| inert(field.name())).join(",") + "\n"
    }

    /// The other lines.
    #[doc(hidden)]
    pub fn csv_rows(&self) -> String {
        let as_text = |level: &Cell| match level {
            Cell::Text(word) => inert(word).into_owned(),
            number => number.to_string(),
        };
        let levels = self.fields.iter().map(|field| field.keys().unwrap_or_default().0);
        let levels = levels.map(|levels| levels.iter().map(as_text).collect_vec()).collect_vec();
        let mut csv = String::new();
        for row in 0..self.len() {
            for (field, levels) in self.fields.iter().zip(&levels) {
                match field.keys() {
                    Some((_, codes)) => csv += &levels[codes[row] as usize],
                    None => _ = write!(csv, "{}", field.cell(row)),
                }
                csv.push(',');
            }
            csv.pop();
            csv.push('\n');
        }
        csv
    }
}

/// `text` as one CSV cell that a spreadsheet shows as text, and never runs as a formula.
pub fn inert(text: &str) -> Cow<'_, str> {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    let text = if formula { Cow::Owned(format!("'{text}")) } else { Cow::Borrowed(text) };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        Cow::Owned(format!("\"{}\"", text.replace('"', "\"\"")))
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    use super::inert;

    #[test]
    fn text_stays_text() {
        assert_eq!(inert("white+asian"), "white+asian");
        assert_eq!(inert("=SUM(A1,\"x\")"), "\"'=SUM(A1,\"\"x\"\")\"");
    }
}
