//! The value of one cell.

use std::fmt;

/// The content of one cell.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Cell {
    /// A year, an age or another whole-number key.
    Integer(i32),
    /// A word.
    Text(String),
    /// A measurement; NaN if there is none.
    Number(f64),
}

impl Cell {
    /// A word.
    pub fn text(word: impl fmt::Display) -> Self {
        Self::Text(word.to_string())
    }

    /// Its value, if it is a whole-number key.
    #[doc(hidden)]
    pub fn integer(&self) -> Option<i32> {
        if let Self::Integer(key) = self { Some(*key) } else { None }
    }
}

impl From<i32> for Cell {
    fn from(key: i32) -> Self {
        Self::Integer(key)
    }
}

impl From<usize> for Cell {
    fn from(key: usize) -> Self {
        Self::Integer(i32::try_from(key).unwrap_or(i32::MAX))
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(key) => write!(f, "{key}"),
            Self::Text(word) => f.write_str(word),
            Self::Number(number) if number.is_nan() => Ok(()),
            // Adding zero turns -0 into 0.
            Self::Number(number) => write!(f, "{}", number + 0.0),
        }
    }
}
