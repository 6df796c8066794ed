//! YAML to plain values, within limits. No other module names the parser.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

pub(super) const MOST_BYTES: usize = 256 << 10;
const DEEPEST: usize = 32;
/// What a file may come to once its aliases are expanded: a unit per value and per byte of text.
const MOST_EXPANDED: usize = 1_000_000;

/// A fault in the text, and its line if known.
pub(super) type Fault = (Option<usize>, String);

pub(super) fn parse(text: &str) -> Result<Value, Fault> {
    // The parser takes quadratic time over deep brackets before it would report them.
    let mut open = 0_usize;
    for (index, line) in text.lines().enumerate() {
        for byte in line.bytes() {
            open = (open + usize::from(b"[{".contains(&byte)))
                .saturating_sub(b"]}".contains(&byte).into());
            if open > 4 * DEEPEST {
                return Err((Some(index + 1), too_deep()));
            }
        }
    }
    let budget = Cell::new(MOST_EXPANDED);
    Limited { depth: 0, budget: &budget }
        .deserialize(serde_yaml::Deserializer::from_str(text))
        .map_err(|error| {
            let line = error.location().map(|location| location.line());
            let indented_by_tab = |line: usize| {
                text.lines()
                    .nth(line - 1)
                    .is_some_and(|l| l.trim_start_matches(' ').starts_with('\t'))
            };
            let message = error.to_string();
            let fix = if line.is_some_and(|line| line > 0 && indented_by_tab(line)) {
                ". Indent with spaces, not tabs"
            } else if message.contains("escape") || message.contains("hexadecimal") {
                ". Write a path with / or in single quotes"
            } else if message.contains("repetition limit") {
                ". Use fewer aliases"
            } else {
                ""
            };
            (line, format!("{message}{fix}"))
        })
}

fn too_deep() -> String {
    format!("nesting passes the limit of {DEEPEST} levels. Flatten it")
}

#[derive(Clone, Copy)]
struct Limited<'a> {
    depth: usize,
    budget: &'a Cell<usize>,
}

impl Limited<'_> {
    fn spend<E: de::Error>(self, units: usize) -> Result<(), E> {
        let left = self.budget.get().checked_sub(units);
        self.budget.set(
            left.ok_or_else(|| E::custom("aliases expand the file past its limit. Use fewer"))?,
        );
        Ok(())
    }

    fn inner<E: de::Error>(self) -> Result<Self, E> {
        if self.depth < DEEPEST {
            Ok(Self { depth: self.depth + 1, ..self })
        } else {
            Err(E::custom(too_deep()))
        }
    }
}

impl<'de> DeserializeSeed<'de> for Limited<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.spend(1)?;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Limited<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a word, a number, a list or a mapping")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Value, E> {
        if value.is_finite() { Ok(value.into()) } else { Err(E::custom("a number must be finite")) }
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        self.spend(value.len()).map(|()| value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let inner = self.inner()?;
        std::iter::from_fn(|| items.next_element_seed(inner).transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let (inner, mut map) = (self.inner()?, Map::new());
        while let Some(key) = entries.next_key_seed(Key(&|key| {
            map.contains_key(key).then_some("is given twice. Keep one")
        }))? {
            self.spend(key.len())?;
            map.insert(key, entries.next_value_seed(inner)?);
        }
        Ok(map.into())
    }
}

/// Reads a key as text. Objecting to it from in here makes the parser report the key's own line.
struct Key<'a>(&'a dyn Fn(&str) -> Option<&'static str>);

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = String;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a word or a number as a key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<String, E> {
        self.0(key).map_or_else(
            || Ok(key.into()),
            |objection| Err(E::custom(format!("`{key}` {objection}"))),
        )
    }
}

/// The line of the key that `path` leads to, through mappings.
pub(super) fn line_of(text: &str, path: &[String]) -> Option<usize> {
    let stopped = Seek(path).deserialize(serde_yaml::Deserializer::from_str(text)).err()?;
    Some(stopped.location()?.line())
}

/// Walks to a key and fails there, which is the only way that the parser tells a position.
struct Seek<'a>(&'a [String]);

impl<'de> DeserializeSeed<'de> for Seek<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Seek<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a mapping")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let [wanted, rest @ ..] = self.0 else { return Ok(()) };
        let arrived = |key: &str| (key == wanted && rest.is_empty()).then_some("is here");
        while let Some(key) = entries.next_key_seed(Key(&arrived))? {
            if key == *wanted {
                entries.next_value_seed(Seek(rest))?;
            } else {
                entries.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}
