//! The cells of an array that each row of a table goes to.

use std::ops::Range;

use itertools::iproduct;

/// The positions on an axis of each of a column's levels, and each row's level. If the table lacks
/// the column, it has neither.
pub(crate) type Spans<'a> = (Vec<Range<usize>>, Option<&'a [u32]>);

/// Rows are placed so many at a time, which stay in the processor's cache.
const BATCH: usize = 1024;
/// Stands for the offset of a level that is not on its axis, and is beyond any array.
const NOWHERE: u64 = 1 << 40;

pub(crate) struct Placing<'a> {
    rows: usize,
    /// For each column, the offset of each level's first cell, and each row's level.
    offsets: Vec<(Vec<u64>, &'a [u32])>,
    /// The offsets of a row's copies along the axes that the table lacks.
    copies: Vec<usize>,
    /// The columns in which a level spans several positions: each one's count, the codes, the stride.
    wide: Vec<(Vec<usize>, &'a [u32], usize)>,
}

impl<'a> Placing<'a> {
    /// For so many `rows`, on `axes` of these lengths, the last varying fastest.
    pub(crate) fn new(
        axes: impl DoubleEndedIterator<Item = (usize, Spans<'a>)>,
        rows: usize,
    ) -> Self {
        let (mut placing, mut stride) =
            (Self { rows, offsets: vec![], copies: vec![0], wide: vec![] }, 1);
        for (length, (spans, codes)) in axes.rev() {
            if let Some(codes) = codes {
                let offset = |span: &Range<usize>| {
                    if span.is_empty() { NOWHERE } else { (stride * span.start) as u64 }
                };
                placing.offsets.push((spans.iter().map(offset).collect(), codes));
                if spans.iter().any(|span| span.len() > 1) {
                    placing.wide.push((spans.iter().map(Range::len).collect(), codes, stride));
                }
            } else {
                placing.copies = iproduct!(0..length, &placing.copies)
                    .map(|(at, copy)| at * stride + copy)
                    .collect();
            }
            stride *= length;
        }
        placing
    }

    /// Calls `put` with each row in turn, and each of its cells.
    pub(crate) fn for_each(&self, mut put: impl FnMut(usize, usize)) {
        let mut spread = vec![];
        for start in (0..self.rows).step_by(BATCH) {
            let firsts = &mut [0; BATCH][..BATCH.min(self.rows - start)];
            for (offsets, codes) in &self.offsets {
                for (first, &code) in firsts.iter_mut().zip(&codes[start..]) {
                    *first += offsets[code as usize];
                }
            }
            for (row, &first) in (start..).zip(&*firsts).filter(|&(_, first)| *first < NOWHERE) {
                let is_wide =
                    self.wide.iter().any(|(widths, codes, _)| widths[codes[row] as usize] > 1);
                let copies = if is_wide { self.spread(row, &mut spread) } else { &self.copies };
                copies.iter().for_each(|copy| put(row, first as usize + copy));
            }
        }
    }

    /// The offsets of all the copies of a `row` that spans several positions.
    fn spread<'s>(&self, row: usize, copies: &'s mut Vec<usize>) -> &'s [usize] {
        copies.clone_from(&self.copies);
        for (counts, codes, stride) in &self.wide {
            let before = copies.len();
            for at in before..before * counts[codes[row] as usize] {
                copies.push(copies[at - before] + stride);
            }
        }
        copies
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_goes_to_one_cell_to_several_or_to_none() {
        // Two sexes that the table lacks, by three ages: the levels are age 0, ages 1-2, and another.
        let axes = [(2, (vec![], None)), (3, (vec![0..1, 1..3, 0..0], Some(&[1, 2, 0][..])))];
        let mut cells = [None; 6];
        Placing::new(axes.into_iter(), 3)
            .for_each(|row, cell| assert!(cells[cell].replace(row).is_none()));
        assert_eq!(cells, [2, 0, 0, 2, 0, 0].map(Some));
    }
}
