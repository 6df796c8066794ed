//! Converts between Arrow's many types of array and a table's two: keys and numbers.

use std::fmt::Display;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, DictionaryArray, Float64Array, Int32Array, StringArray, UInt32Array,
};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::*;

use crate::Cell;
use crate::field::{Unread, Values, recoded};
use crate::levels::Levels;

/// Integers in a range up to this wide are looked up in an array, which is faster than hashing.
const NARROW_RANGE: u32 = 1 << 12;

/// A key as a dictionary array, or numbers with nulls for NaN. Neither is copied.
pub(super) fn to_array(values: &Values) -> ArrayRef {
    match values {
        Values::Keys { levels, codes } => {
            Arc::new(DictionaryArray::new(codes.clone(), levels_array(levels)))
        }
        Values::Numbers(numbers) => {
            let numbers = numbers.values();
            let is_filled = |row: usize| !numbers[row].is_nan();
            let nulls = has_nan(numbers)
                .then(|| NullBuffer::new(BooleanBuffer::collect_bool(numbers.len(), is_filled)));
            Arc::new(Float64Array::new(numbers.clone(), nulls))
        }
    }
}

/// The same, except that a key of integers is a plain array. Parquet's writer takes advantage of
/// a dictionary only for text.
pub(super) fn stored_array(values: &Values) -> ArrayRef {
    if let Values::Keys { levels, codes } = values
        && let Some(integers) = all_integers(levels)
    {
        let keys: Vec<_> = codes.values().iter().map(|&code| integers[code as usize]).collect();
        return Arc::new(Int32Array::from(keys));
    }
    to_array(values)
}

fn all_integers(levels: &[Cell]) -> Option<Vec<i32>> {
    levels.iter().map(Cell::integer).collect::<Option<_>>().filter(|_| !levels.is_empty())
}

/// The `levels` as integers if they all are, and otherwise as text.
pub(super) fn levels_array(levels: &[Cell]) -> ArrayRef {
    match all_integers(levels) {
        Some(integers) => Arc::new(Int32Array::from(integers)),
        None => words_array(levels),
    }
}

pub(super) fn words_array(levels: &[Cell]) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(levels.iter().map(Cell::to_string)))
}

fn has_nan(numbers: &[f64]) -> bool {
    // Unlike `any`, this has no branch, so it is vectorised.
    numbers.iter().fold(false, |found, number| found | number.is_nan())
}

/// Text, integers and booleans as keys, with a null as an empty word. Floats and decimals as
/// numbers, with a null as NaN.
pub(super) fn from_array(array: &dyn Array) -> Result<Values, Unread> {
    Ok(match array.data_type() {
        DataType::Float64 => doubles(array.as_primitive()),
        DataType::Float32 => by_digits::<Float32Type>(array, 0),
        DataType::Decimal256(39.., _) => return Err(Unread::LongDecimals),
        DataType::Decimal256(_, scale) => by_digits::<Decimal256Type>(array, *scale),
        DataType::Decimal128(_, scale) => by_digits::<Decimal128Type>(array, *scale),
        DataType::Decimal64(_, scale) => by_digits::<Decimal64Type>(array, *scale),
        DataType::Decimal32(_, scale) => by_digits::<Decimal32Type>(array, *scale),
        DataType::Int32 => {
            narrow_integers(array.as_primitive()).unwrap_or_else(|| integers::<Int32Type>(array))
        }
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Utf8 => words(&mut array.as_string::<i32>().iter()),
        DataType::LargeUtf8 => words(&mut array.as_string::<i64>().iter()),
        DataType::Utf8View => words(&mut array.as_string_view().iter()),
        DataType::Boolean => words(
            &mut array.as_boolean().iter().map(|value| Some(if value? { "true" } else { "false" })),
        ),
        DataType::Dictionary(..) => dictionary(array)?,
        DataType::RunEndEncoded(..) => return Err(Unread::Runs),
        DataType::Null => return Err(Unread::Times),
        other if other.is_temporal() => return Err(Unread::Times),
        other if other.is_nested() => return Err(Unread::Nested),
        _ => return Err(Unread::Bytes),
    })
}

fn doubles(array: &Float64Array) -> Values {
    let numbers = array.values();
    let hides_a_number = |row| array.is_null(row) && !numbers[row].is_nan();
    if array.null_count() > 0 && (0..array.len()).any(hides_a_number) {
        return Values::numbers(array.iter().map(|number| number.unwrap_or(f64::NAN)).collect());
    }
    Values::Numbers(Float64Array::new(numbers.clone(), None))
}

/// Converts through decimal digits, because a cast or a division would not keep 0.1 as 0.1.
fn by_digits<T: ArrowPrimitiveType<Native: Display>>(array: &dyn Array, scale: i8) -> Values {
    let exponent = if scale == 0 { String::new() } else { format!("e{}", -i16::from(scale)) };
    let number = |digits: Option<T::Native>| format!("{}{exponent}", digits?).parse().ok();
    let numbers = array.as_primitive::<T>().iter().map(number);
    Values::numbers(numbers.map(|number| number.unwrap_or(f64::NAN)).collect())
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Values {
    let mut levels = Levels::default();
    let codes = array.as_primitive::<T>().iter().map(|value| match value.map(Into::into) {
        Some(integer) => match i32::try_from(integer) {
            Ok(key) => levels.code_of_integer(key),
            Err(_) => levels.code_of_word(&integer.to_string()),
        },
        None => levels.code_of_word(""),
    });
    let codes = codes.collect();
    Values::keys(levels.finish(), codes)
}

/// The fast path for years and ages.
fn narrow_integers(array: &Int32Array) -> Option<Values> {
    let keys: &[i32] = array.values();
    let first = *keys.first().filter(|_| array.null_count() == 0)?;
    let (least, most) =
        keys.iter().fold((first, first), |(least, most), &key| (least.min(key), most.max(key)));
    (most.abs_diff(least) < NARROW_RANGE).then(|| {
        let codes = keys.iter().map(|&key| key.wrapping_sub(least).cast_unsigned());
        Values::keys((least..=most).map(Cell::Integer).collect(), codes.collect())
            .in_order_of_appearance()
    })
}

fn words(words: &mut dyn Iterator<Item = Option<&str>>) -> Values {
    let mut levels = Levels::default();
    let codes = words.map(|word| levels.code_of_word(word.unwrap_or_default())).collect();
    Values::keys(levels.finish(), codes)
}

fn dictionary(array: &dyn Array) -> Result<Values, Unread> {
    let dictionary = array.as_any_dictionary();
    let (keys, null_entry) = (dictionary.keys(), dictionary.values().len() as u32);
    let entries: UInt32Array = match keys.as_primitive_opt() {
        Some(keys) if keys.null_count() == 0 => UInt32Array::clone(keys),
        _ if null_entry == 0 => vec![null_entry; keys.len()].into(),
        _ => {
            let keys_by_row = dictionary.normalized_keys().into_iter().enumerate();
            let entry = |(row, key)| if keys.is_null(row) { null_entry } else { key as u32 };
            UInt32Array::from_iter_values(keys_by_row.map(entry))
        }
    };
    Ok(match from_array(dictionary.values())? {
        Values::Numbers(numbers) => {
            let number = |&entry: &u32| numbers.values().get(entry as usize).copied();
            let numbers = entries.values().iter().map(|entry| number(entry).unwrap_or(f64::NAN));
            Values::numbers(numbers.collect())
        }
        // A dictionary may list a value twice, or one that no row has.
        Values::Keys { mut levels, codes } => {
            let mut code_of_entry = codes.values().to_vec();
            if keys.null_count() > 0 {
                let blank = Cell::text("");
                let known = levels.iter().position(|level| *level == blank);
                code_of_entry.push(known.unwrap_or(levels.len()) as u32);
                levels.extend(known.is_none().then_some(blank));
            }
            let codes = match code_of_entry.iter().copied().eq(0..code_of_entry.len() as u32) {
                true => entries,
                false => UInt32Array::from_iter_values(recoded(entries.values(), &code_of_entry)),
            };
            Values::Keys { levels, codes }.in_order_of_appearance()
        }
    })
}

#[cfg(test)]
mod tests {
    use arrow::array::*;

    use super::*;

    fn cells(array: impl Array) -> Vec<String> {
        match from_array(&array).unwrap() {
            Values::Keys { levels, codes } => {
                codes.values().iter().map(|&code| format!("{:?}", levels[code as usize])).collect()
            }
            Values::Numbers(numbers) => numbers.values().iter().map(f64::to_string).collect(),
        }
    }

    #[test]
    fn a_null_is_never_read_as_the_value_beneath_it() {
        let nulls = || Some(NullBuffer::from(vec![true, false]));
        assert_eq!(cells(Float64Array::new(vec![1.5, 7.0].into(), nulls())), ["1.5", "NaN"]);
        assert_eq!(
            cells(Int32Array::new(vec![1, 7].into(), nulls())),
            ["Integer(1)", "Text(\"\")"]
        );
        let keys = || Int8Array::new(vec![1, 0].into(), nulls());
        let (words, numbers) =
            (StringArray::from(vec!["a", "b"]), Float64Array::from(vec![2., 3.]));
        assert_eq!(
            cells(DictionaryArray::new(keys(), Arc::new(words))),
            ["Text(\"b\")", "Text(\"\")"]
        );
        assert_eq!(cells(DictionaryArray::new(keys(), Arc::new(numbers))), ["3", "NaN"]);
    }

    #[test]
    fn short_floats_and_decimals_keep_their_digits() {
        assert_eq!(cells(Float32Array::from(vec![0.1, f32::INFINITY])), ["0.1", "inf"]);
        let decimals = Decimal128Array::from(vec![97 * 10_i128.pow(20), -5]);
        let decimals = decimals.with_precision_and_scale(38, 20).unwrap();
        assert_eq!(cells(decimals), ["97", "-0.00000000000000000005"]);
    }

    #[test]
    fn an_integer_too_large_for_a_key_is_kept_as_text() {
        assert_eq!(
            cells(UInt64Array::from(vec![3, 1 << 32])),
            ["Integer(3)", "Text(\"4294967296\")"]
        );
        let extremes = cells(Int32Array::from(vec![i32::MAX, i32::MIN]));
        assert_eq!(extremes, ["Integer(2147483647)", "Integer(-2147483648)"]);
    }

    #[test]
    fn a_dictionary_loses_its_repeated_and_unused_values() {
        let words = Arc::new(StringArray::from(vec!["unused", "a", "b", "a"]));
        let array = DictionaryArray::new(UInt32Array::from(vec![2, 3, 1]), words);
        let Ok(Values::Keys { levels, codes }) = from_array(&array) else { panic!("it is a key") };
        assert_eq!(levels, ["b", "a"].map(Cell::text));
        assert_eq!(codes.values()[..], [0, 1, 1]);
    }
}
