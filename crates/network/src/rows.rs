//! Flows as files hold them: a row for each time, with a value for each series.

use reachcast_statespace::simd::vectorised;

/// Rows that are turned together: the values of one series then fill a line of the cache.
const TILE: usize = 8;

/// Replaces `rows` by the values of `columns`, which are equally long.
pub fn interleave(columns: &[&[f64]], rows: &mut Vec<f64>) {
    let (width, steps) = (columns.len(), columns.first().map_or(0, |it| it.len()));
    rows.resize(width * steps, 0.0);
    for (tile, rows) in rows.chunks_mut((TILE * width).max(1)).enumerate() {
        for (at, column) in columns.iter().enumerate() {
            let values = &column[tile * TILE..];
            (rows.chunks_exact_mut(width).zip(values)).for_each(|(row, &value)| row[at] = value);
        }
    }
}

/// Replaces `columns` by the values of `rows`, one whole series after another.
pub(crate) fn separate(rows: &[f64], width: usize, columns: &mut Vec<f64>) {
    let steps = rows.len() / width;
    columns.resize(rows.len(), 0.0);
    for (tile, rows) in rows.chunks(TILE * width).enumerate() {
        for (at, column) in columns.chunks_exact_mut(steps).enumerate() {
            let values = &mut column[tile * TILE..];
            (rows.chunks_exact(width).zip(values)).for_each(|(row, value)| *value = row[at]);
        }
    }
}

/// Whether all are finite and none is below zero.
pub fn are_plain(flows: &[f64]) -> bool {
    // Comparisons would keep this to one lane. The top bit is a minus sign, or the carry from the
    // exponent of what is not finite. Adding zero takes the sign from −0.
    let flaw = |bits: u64| bits | bits.wrapping_add(1 << 52);
    let flaws = flows.iter().map(|flow| flaw((flow + 0.0).to_bits()));
    flaws.fold(0, |all, flaw| all | flaw) >> 63 == 0
}

/// The lowest and the highest value of each series so far. NaN does not count.
#[derive(Clone, Debug)]
pub struct Extremes {
    lowest: Vec<f64>,
    highest: Vec<f64>,
    /// The first row that holds the highest.
    peak_rows: Vec<usize>,
    rows: usize,
}

impl Extremes {
    /// For rows of so many values.
    pub fn new(width: usize) -> Self {
        Self {
            lowest: vec![f64::INFINITY; width],
            highest: vec![f64::NEG_INFINITY; width],
            peak_rows: vec![0; width],
            rows: 0,
        }
    }

    /// Takes the next rows.
    pub fn add(&mut self, rows: &[f64]) {
        const ACROSS: usize = 8;
        let width = self.lowest.len().max(1);
        for rows in rows.chunks(TILE * width) {
            let whole = width / ACROSS * ACROSS;
            vectorised(
                #[inline(always)]
                || {
                    for first in (0..whole).step_by(ACROSS) {
                        self.add_columns::<ACROSS>(rows, first);
                    }
                },
            );
            (whole..width).for_each(|at| self.add_columns::<1>(rows, at));
            self.rows += rows.len() / width;
        }
    }

    #[inline(always)]
    fn add_columns<const N: usize>(&mut self, rows: &[f64], first: usize) {
        let width = self.lowest.len();
        let (mut lowest, mut highest) = ([f64::INFINITY; N], [f64::NEG_INFINITY; N]);
        let mut start = first;
        while let Some(values) = rows.get(start..start + N) {
            for (at, &value) in values.iter().enumerate() {
                // Unlike `min` and `max`, each of these is one instruction.
                lowest[at] = if value < lowest[at] {
                    value
                } else {
                    lowest[at]
                };
                highest[at] = if value > highest[at] {
                    value
                } else {
                    highest[at]
                };
            }
            start += width;
        }
        for (column, (lowest, highest)) in (first..).zip(lowest.into_iter().zip(highest)) {
            self.lowest[column] = self.lowest[column].min(lowest);
            if highest > self.highest[column] {
                let values = rows[column..].iter().step_by(width);
                let row = values.take_while(|&&value| value != highest).count();
                (self.highest[column], self.peak_rows[column]) = (highest, self.rows + row);
            }
        }
    }

    /// The lowest value of a series, its highest and the row of that, unless it has no value.
    pub fn of(&self, column: usize) -> Option<(f64, f64, usize)> {
        let (lowest, highest) = (self.lowest[column], self.highest[column]);
        (lowest <= highest).then(|| (lowest, highest, self.peak_rows[column]))
    }
}

#[test]
fn plain_flows_are_those_from_zero_to_the_largest_number() {
    assert!(are_plain(&[0.0, -0.0, 5e-324, 1.0, f64::MAX]));
    for odd in [-5e-324, f64::MIN, f64::INFINITY, -f64::INFINITY, f64::NAN] {
        let mut flows = [1.0; 19];
        flows[7] = odd;
        assert!(!are_plain(&flows), "{odd}");
    }
}
