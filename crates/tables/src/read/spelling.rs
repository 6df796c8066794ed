//! The ways people write names and ages.

use demography::AgeGroup;
use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

/// Stands in a cell whose formula has no result.
pub(super) const UNCALCULATED: &str = "(a formula that was never calculated)";
/// Stands in a cell that is merged with an amount above it.
pub(super) const MERGED: &str = "(merged with the cell above)";

/// Words that add nothing to an age. Most are "year" or "years" in some language.
const FILLER: &str = "age ages aged year years yr yrs y old of \
    år an ans jahr jahre jahren jährige de año años ano anos anno anni jaar vuotta rok lat lata год года лет 歳 岁 세";

/// `text` as a name: lower case, with one `_` for each run of spaces or punctuation. An accent
/// is composed with its letter, as macOS and some databases store the two apart.
pub fn word(text: &str) -> String {
    let lower = text.to_lowercase();
    let composed = if lower.is_ascii() { lower } else { lower.nfc().collect() };
    composed.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).join("_")
}

/// What tells one name from another: its [`word`], less the zeros that spreadsheets drop from a
/// code, or add to it. Signs that change its meaning follow, as in `<50k`, `A+` and `-1`.
pub fn name_key(text: &str) -> String {
    let name = word(text.strip_suffix(".0").unwrap_or(text));
    let mut key = name.parse::<u128>().map_or(name, |code| code.to_string());
    key.extend(text.chars().filter(|sign| "<>≤≥=+".contains(*sign)));
    let minus = ['-', '−'];
    let is_negative =
        text.strip_prefix(minus).is_some_and(|rest| rest.starts_with(char::is_numeric));
    key.extend((is_negative || text.ends_with(minus)).then_some('-'));
    key
}

/// The ages meant by `7`, `<1`, `0–4`, `5 to 9 years`, `100+`, `85 and over` and the like.
pub fn parse_age_group(text: &str) -> Option<AgeGroup> {
    let text = text.to_lowercase().replace(['–', '—', '‐', '‑', '−', '～', '〜', '~'], "-");
    let text = text.split("[note").next().unwrap_or_default().replace("d'un an", "1");
    let text = without_underscores(&text);
    let runs =
        text.chars().chunk_by(|c| (c.is_ascii_digit(), c.is_alphabetic(), c.is_whitespace()));
    let tokens: Vec<String> = runs.into_iter().map(|(_, run)| run.collect()).collect();
    let is_filler = |token: &str| FILLER.split(' ').any(|filler| filler == token);
    let kept = tokens.iter().map(|token| token.trim()).filter(|t| !t.is_empty() && !is_filler(t));
    let age = |digits: &str| digits.parse::<usize>().ok();
    let up_to = |last| AgeGroup::new(0, Some(last));
    match kept.collect::<Vec<_>>()[..] {
        [only] => AgeGroup::new(age(only)?, age(only)),
        [only, "-"] if text.contains("jährige") => AgeGroup::new(age(only)?, age(only)),
        [only, "." | ",", zeros] if age(zeros) == Some(0) => AgeGroup::new(age(only)?, age(only)),
        ["<" | "under" | "lt" | "unter" | "moins" | "menos", next]
        | ["less" | "jonger", "than" | "dan", next] => up_to(age(next)?.checked_sub(1)?),
        ["<=" | "≤", last] | [last, "and" | "or" | "&", "under" | "younger"] => up_to(age(last)?),
        [first, "+" | "plus"]
        | [">=" | "≥", first]
        | ["ge", first]
        | ["[", first, ",", "inf", ")" | "]"]
        | [first, "and" | "or" | "&", "over" | "older" | "above" | "more" | "up"] => {
            AgeGroup::new(age(first)?, None)
        }
        [first, "más" | "ouder" | "歳以上" | "岁及以上" | "이상"]
        | [first, "i", "więcej"]
        | [first, "et" | "ou", "plus"]
        | [first, "und" | "oder", "mehr" | "älter"]
        | [first, "e" | "o" | "ou", "más" | "mais" | "più" | "oltre"]
        | [first, "en" | "og" | "och" | "eller", "ouder" | "over" | "äldre" | "eldre"] => {
            AgeGroup::new(age(first)?, None)
        }
        [first, "-" | "to" | "through" | "a" | "à", last] => {
            AgeGroup::new(age(first)?, Some(age(last)?))
        }
        ["[", first, ",", next, ")"] | [first, "bis", "unter", next] | [first, "tot", next] => {
            AgeGroup::new(age(first)?, Some(age(next)?.checked_sub(1)?))
        }
        _ => None,
    }
}

/// An underscore is a dash between two numbers, as in `age_0_4`, and otherwise a space.
fn without_underscores(text: &str) -> String {
    text.split('_').fold(String::new(), |joined, part| {
        let is_range = joined.ends_with(char::is_numeric) && part.starts_with(char::is_numeric);
        format!("{joined}{}{part}", if is_range { "-" } else { " " })
    })
}

/// Whether `text` is a date, such as Excel makes of `1-4`.
pub(super) fn looks_like_a_date(text: &str) -> bool {
    let months = "jan feb mar apr may jun jul aug sep oct nov dec";
    let name = word(text);
    let parts: Vec<_> = name.split('_').collect();
    let month = |part: &&str| months.split(' ').any(|month| part.starts_with(month));
    let serial = text.parse::<u32>().is_ok_and(|days| (20_000..60_000).contains(&days));
    let numeric = parts.len() >= 3 && parts.iter().all(|part| part.parse::<u32>().is_ok());
    serial || numeric || (parts.len() >= 2 && parts.iter().any(month))
}

/// Whether `text` stands where a number is missing or suppressed.
pub(super) fn is_withheld(text: &str) -> bool {
    let marks = "suppressed unreliable missing not_applicable not_available na n_a d s x z";
    let name = word(text);
    name.is_empty() || marks.split(' ').any(|mark| mark == name)
}

/// Words that make a name a total's, if it starts or ends with one.
const TOTALS: &str = "total totals subtotal overall totalt totale totaal insgesamt gesamt ensemble";
/// Words that start the names of totals, but also of places.
const INCLUSIVE: &str = "all both sum";
/// What follows those words in a total's name.
const CLASSES: &str = "of age ages area areas authorities categories causes cities counties countries \
    districts ethnic ethnicities genders groups local municipalities nationalities origins people \
    persons provinces races regions residents sexes states statuses types wards years";

fn is_among(words: &str, word: Option<&str>) -> bool {
    word.is_some_and(|word| words.split(' ').contains(word))
}

/// Whether `text` names a total of other rows. "All Ages" does, and "All Saints" does not.
pub(super) fn is_total(text: &str) -> bool {
    let name = word(text);
    let (first, second) = (name.split('_').next(), name.split('_').nth(1));
    is_among(TOTALS, first)
        || is_among(TOTALS, name.split('_').next_back())
        || (is_among(INCLUSIVE, first) && (second.is_none() || is_among(CLASSES, second)))
}

/// Whether `text` is a total's name, given that it is not a place's.
pub(super) fn may_be_total(text: &str) -> bool {
    let name = word(text);
    is_total(text)
        || (is_among(INCLUSIVE, name.split('_').next()) && !name.starts_with("all_other"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ages_as_people_write_them() {
        for (text, meant) in [
            ("7", "7"),
            ("07.0", "7"),
            ("Age 7 years", "7"),
            ("<1", "0"),
            ("< 1 year", "0"),
            ("Under 5 years", "0-4"),
            ("0–4", "0-4"),
            ("5 to 9", "5-9"),
            ("100+", "100+"),
            ("85 years and over", "85+"),
            (">=85", "85+"),
            ("Y_GE85", "85+"),
            ("Y_LT5", "0-4"),
            ("age_0_4", "0-4"),
            ("85_plus", "85+"),
            ("7 år", "7"),
            ("100+ år", "100+"),
            ("5-9 Jahre", "5-9"),
            ("85 ans ou plus", "85+"),
            ("85 años y más", "85+"),
            ("95 jaar of ouder", "95+"),
            ("100歳以上", "100+"),
            ("unter 1 Jahr", "0"),
            ("7-Jährige", "7"),
            ("5 bis unter 10 Jahre", "5-9"),
            ("De 5 a 9 años", "5-9"),
            ("Moins de 5 ans", "0-4"),
            ("Moins d'un an", "0"),
            ("5 tot 10 jaar", "5-9"),
            ("5～9歳", "5-9"),
            ("85세 이상", "85+"),
            ("85+ [note 1]", "85+"),
            ("[5,10)", "5-9"),
            ("[85,Inf)", "85+"),
        ] {
            assert_eq!(
                parse_age_group(text).map(|group| group.to_string()).as_deref(),
                Some(meant)
            );
        }
        for text in ["", "-1", "3O", "7.5", "9-5", "999", "<0", "4-Jan", "7 mois", "5 bis 10"] {
            assert_eq!(parse_age_group(text), None, "{text}");
        }
    }

    #[test]
    fn names_differ_by_their_signs_but_not_by_other_punctuation() {
        let apart = ["<50k", ">50k", "<=50k", "50k", "A+", "A-", "A", "-1", "1", "1.1", "1.10"];
        assert!(apart.map(name_key).iter().all_unique());
        for [one, other] in [["St. Mary's", "st mary-s"], ["01003", "1003.0"], ["< 50k", "<50K"]] {
            assert_eq!(name_key(one), name_key(other));
        }
    }

    #[test]
    fn a_name_is_the_same_in_either_unicode_form() {
        assert_eq!(name_key("A\u{308}ngo\u{308}"), "\u{e4}ng\u{f6}");
    }

    #[test]
    fn dates_are_recognised() {
        assert!(
            ["4-Jan", "Oct-14", "1/4/2023", "2023-05-09", "44930"].map(looks_like_a_date)
                == [true; 5]
        );
        assert!(!looks_like_a_date("5-9"));
    }
}
