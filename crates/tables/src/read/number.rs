//! Numbers with either decimal mark and any thousands separator.

use super::mapping::Decimal;

/// The number that `text` spells if `decimal` is its decimal mark.
pub(super) fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    if let Some(inside) = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')) {
        return parse_unsigned(inside, decimal).map(|number| -number);
    }
    match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => parse_unsigned(rest, decimal).map(|number| 0.0 - number),
        None => parse_unsigned(text.strip_prefix('+').unwrap_or(text), decimal),
    }
}

fn parse_unsigned(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let is_separator = |c: char| c == grouping || c.is_whitespace() || matches!(c, '\'' | '’');
    let groups: Vec<_> = whole.split(is_separator).collect();
    if let [first, rest @ ..] = &groups[..]
        && !rest.is_empty()
        && (!(1..=3).contains(&first.len())
            || first.starts_with('0')
            || rest.iter().any(|g| g.len() != 3))
    {
        return None;
    }
    let whole = groups.concat();
    if !whole.chars().chain(fraction.chars()).all(|c| c.is_ascii_digit()) {
        return None;
    }
    format!("{whole}.{fraction}e{exponent}").parse().ok().filter(|number: &f64| number.is_finite())
}

/// The count that `text` spells. A count has no decimals, so `1.000` is a thousand.
pub fn whole_number(text: &str) -> Option<f64> {
    let readings = [Decimal::Point, Decimal::Comma].map(|mark| parse_unsigned(text, mark));
    readings.into_iter().flatten().filter(|number| number.fract() == 0.0).reduce(f64::max)
}

/// The decimal mark under which alone `text` is a number.
pub(super) fn evidence(text: &str) -> Option<Decimal> {
    match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// Whether `text` is a different number under each decimal mark.
pub(super) fn is_ambiguous(text: &str) -> bool {
    parse(text, Decimal::Point).zip(parse(text, Decimal::Comma)).is_some_and(|(a, b)| a != b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_as_people_write_them() {
        for (text, meant) in [("1,234.5", 1234.5), ("1 234", 1234.0), ("(12)", -12.0), (".5", 0.5)]
        {
            assert_eq!(parse(text, Decimal::Point), Some(meant), "{text}");
        }
        for (text, meant) in [("1.234,5", 1234.5), ("−1,5E-03", -0.0015), ("1'234", 1234.0)] {
            assert_eq!(parse(text, Decimal::Comma), Some(meant), "{text}");
        }
        for text in ["", ".", "-", "NaN", "inf", "1e999", "12,34", "0,123", "1.2.3", "--1", "1e"] {
            assert_eq!(parse(text, Decimal::Point), None, "{text}");
        }
    }

    #[test]
    fn only_some_numbers_show_their_mark() {
        assert_eq!(evidence("0,123"), Some(Decimal::Comma));
        assert_eq!(evidence("1,234,567"), Some(Decimal::Point));
        assert_eq!(evidence("1,234"), None);
        assert!(is_ambiguous("1,234") && !is_ambiguous("1234"));
    }
}
