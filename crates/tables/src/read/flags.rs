//! The marks that publishers put after a number, such as `p` for provisional.

use super::mapping::Decimal;
use super::number;

/// Eurostat's flags, which other offices' mostly repeat. `k` and `m` are left out, as they may be units.
const LETTERS: &str = "bcdefinprsu";
const SIGNS: &str = "*†‡ᵖʳᵉ";

/// The number in `text` and the flag after it, if it has both. Eurostat's `:` counts as a number.
pub(super) fn split(text: &str) -> Option<(&str, &str)> {
    let start = match text.ends_with([')', ']']) {
        true => text.rfind(['(', '['])?,
        false => text.rfind(|c: char| c.is_ascii_digit() || c == ':')? + 1,
    };
    let (value, flag) = text.split_at(start);
    let value = value.trim_end();
    let is_number = || {
        [Decimal::Point, Decimal::Comma].iter().any(|&mark| number::parse(value, mark).is_some())
    };
    (is_flag(flag) && (value == ":" || is_number())).then(|| (value, flag.trim()))
}

fn is_flag(text: &str) -> bool {
    let are_letters = |letters: &str| {
        letters.len() <= 3 && letters != "bn" && letters.chars().all(|c| LETTERS.contains(c))
    };
    let flag = text.trim().to_lowercase();
    if let Some(inside) = flag.strip_prefix(['(', '[']) {
        let letters = inside.trim_end_matches(|c: char| ")] ".contains(c) || c.is_ascii_digit());
        return letters == "note" || are_letters(letters);
    }
    let is_spaced = text.starts_with(char::is_whitespace);
    // A letter that touches the number is more likely a typo, unless it is one of the commonest.
    !flag.is_empty()
        && (flag.chars().all(|c| SIGNS.contains(c))
            || ["p", "r"].contains(&flag.as_str())
            || (is_spaced && are_letters(&flag)))
}
