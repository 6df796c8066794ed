//! Builds the dictionary of a key column.

use rustc_hash::FxHashMap;

use crate::Cell;

/// The distinct values of a key, in the order that they were added.
#[derive(Default)]
pub(crate) struct Levels {
    cells: Vec<Cell>,
    integers: FxHashMap<i32, u32>,
    numbers: FxHashMap<u64, u32>,
    words: FxHashMap<String, u32>,
}

impl Levels {
    /// The position of `cell`, which is added if it is new.
    pub(crate) fn code_of(&mut self, cell: &Cell) -> u32 {
        match cell {
            Cell::Integer(key) => self.code_of_integer(*key),
            Cell::Text(word) => self.code_of_word(word),
            Cell::Number(number) => *self.numbers.entry(number.to_bits()).or_insert_with(|| {
                self.cells.push(cell.clone());
                self.cells.len() as u32 - 1
            }),
        }
    }

    pub(crate) fn code_of_integer(&mut self, key: i32) -> u32 {
        *self.integers.entry(key).or_insert_with(|| {
            self.cells.push(Cell::Integer(key));
            self.cells.len() as u32 - 1
        })
    }

    pub(crate) fn code_of_word(&mut self, word: &str) -> u32 {
        if let Some(&code) = self.words.get(word) {
            return code;
        }
        let code = self.cells.len() as u32;
        self.cells.push(Cell::Text(word.into()));
        self.words.insert(word.into(), code);
        code
    }

    /// The position of each of the `cells`.
    pub(crate) fn codes_of(&mut self, cells: &[Cell]) -> Vec<u32> {
        cells.iter().map(|cell| self.code_of(cell)).collect()
    }

    pub(crate) fn finish(self) -> Vec<Cell> {
        self.cells
    }
}
