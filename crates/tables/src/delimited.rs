//! Tables as CSV text.

use std::borrow::Cow;

use itertools::Itertools;

use crate::{Cell, Table};

impl Table {
    /// The table as CSV, with numbers in the fewest digits that read back exactly.
    pub fn to_csv(&self) -> String {
        let mut csv = self.fields.iter().map(|field| inert(field.name())).join(",") + "\n";
        for row in 0..self.len() {
            let mut cells = self.fields.iter().map(|field| match field.cell(row) {
                Cell::Text(word) => inert(&word).into_owned(),
                number => number.to_string(),
            });
            csv += &cells.join(",");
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
