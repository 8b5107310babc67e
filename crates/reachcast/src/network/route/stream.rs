//! Inflows that are read as they are routed.
//!
//! Most such records have no gap. The first that shows makes one pass over the whole record, which
//! finds every gap with the values at its ends. They are then filled as for a single reach.

use std::ops::Range;

use reachcast_gauges::{Span, Wide, listing};
use reachcast_network::plumbing::{Guess, are_plain};

use crate::Error;
use crate::gaps::longest_bridged;
use crate::network::River;
use crate::text::four_digits;

/// The values that are searched for gaps at once.
const SEARCHED: usize = 1 << 20;
/// They take 32 bytes each.
const MOST_GAPS: usize = 10_000_000;

/// The node of each series of `wide` that enters the river, and its column.
pub(super) fn entering(
    river: &River,
    wide: &Wide,
    warnings: &mut Vec<String>,
) -> Result<(Vec<usize>, Vec<usize>), Error> {
    let links = &river.links;
    let find = |name: &str| {
        links
            .network
            .find(name)
            .filter(|&node| Some(node) != links.mouth)
    };
    let (mut taken, mut unused) = (vec![None::<usize>; river.nodes().len()], Vec::new());
    let (mut nodes, mut columns) = (Vec::new(), Vec::new());
    for (column, id) in wide.ids.iter().enumerate() {
        let node = match (find(id), id.strip_prefix("local_").and_then(find)) {
            // A gauge below a headwater.
            (Some(node), _) if !(links.is_by_reach() || river.is_headwater(node)) => continue,
            (Some(node), _) | (None, Some(node)) if !links.is_arm(node) => node,
            _ => {
                unused.push(id.as_str());
                continue;
            }
        };
        if let Some(other) = taken[node].replace(column) {
            let (other, node) = (&wide.ids[other], links.node(node));
            return Err(Error::data(
                &wide.name,
                format!("both `{other}` and `{id}` are the inflow at `{node}`; keep one"),
            ));
        }
        nodes.push(node);
        columns.push(column);
    }
    if !unused.is_empty() {
        let (name, unused) = (&links.name, listing(unused));
        warnings.push(format!(
            "these series are named after no node of {name}, and are not used: {unused}"
        ));
    }
    Ok((nodes, columns))
}

struct Gap {
    rows: Range<usize>,
    /// The values at both ends; at an end of the record, the one that there is.
    ends: [f64; 2],
}

pub(super) struct Stream<'a> {
    wide: &'a Wide,
    columns: &'a [usize],
    /// The most rows of a gap across which a straight line is trusted.
    longest: usize,
    /// Of each column, once one has shown.
    gaps: Option<Vec<Vec<Gap>>>,
    /// The lowest value, if it is below zero, with its row and its place in that.
    lowest: Option<(f64, usize, usize)>,
}

impl<'a> Stream<'a> {
    pub fn new(wide: &'a Wide, columns: &'a [usize], max_gap: Option<Span>) -> Self {
        Self {
            wide,
            columns,
            longest: longest_bridged(max_gap, wide.axis.step_hours()).0,
            gaps: None,
            lowest: None,
        }
    }

    /// Replaces `values` by `rows` and perhaps some later ones, in m³/s. Returns which they are.
    pub fn read(
        &mut self,
        rows: Range<usize>,
        values: &mut Vec<f64>,
    ) -> Result<Range<usize>, Error> {
        let (wide, width) = (self.wide, self.columns.len());
        let rows = rows.start
            ..rows
                .end
                .max(rows.start + wide.least_rows(width))
                .min(wide.axis.len());
        wide.read(rows.clone(), self.columns, values)?;
        if !are_plain(values) {
            self.look_into(rows.start, values)?;
            if self.gaps.is_none() && values.iter().any(|value| value.is_nan()) {
                self.gaps = Some(self.find_gaps(values)?);
                wide.read(rows.clone(), self.columns, values)?;
            }
            self.fill(rows.clone(), values);
        }
        let factor = wide.unit.to_m3s();
        if factor != 1.0 {
            values.iter_mut().for_each(|value| *value *= factor);
        }
        Ok(rows)
    }

    fn name(&self, place: usize) -> &str {
        &self.wide.ids[self.columns[place]]
    }

    /// Refuses an infinite value, and notes one below zero.
    fn look_into(&mut self, first_row: usize, values: &[f64]) -> Result<(), Error> {
        let width = self.columns.len();
        for (at, &value) in values.iter().enumerate() {
            if value.is_infinite() {
                let time = self.wide.axis.label((first_row + at / width) as i64);
                let reason = format!(
                    "`{}` is infinite at {time}; use NaN for a gap",
                    self.name(at % width)
                );
                return Err(Error::data(&self.wide.name, reason));
            } else if value < self.lowest.map_or(0.0, |lowest| lowest.0) {
                self.lowest = Some((value, first_row + at / width, at % width));
            }
        }
        Ok(())
    }

    /// `values` is room to work in.
    fn find_gaps(&self, values: &mut Vec<f64>) -> Result<Vec<Vec<Gap>>, Error> {
        let (wide, width, steps) = (self.wide, self.columns.len(), self.wide.axis.len());
        let mut gaps: Vec<Vec<Gap>> = self.columns.iter().map(|_| Vec::new()).collect();
        // Of each column, the row after its last value, and that value.
        let (mut known, mut count) = (vec![(0, f64::NAN); width], 0);
        let height = wide.least_rows(width).max(SEARCHED / width);
        for top in (0..steps).step_by(height) {
            wide.read(top..steps.min(top + height), self.columns, values)?;
            for (row, values) in (top..).zip(values.chunks_exact(width)) {
                for (place, &value) in values.iter().enumerate().filter(|it| !it.1.is_nan()) {
                    let (next, last) = std::mem::replace(&mut known[place], (row + 1, value));
                    if next < row {
                        let ends = [if next == 0 { value } else { last }, value];
                        gaps[place].push(Gap {
                            rows: next..row,
                            ends,
                        });
                        count += 1;
                    }
                }
            }
            if count > MOST_GAPS {
                return Err(Error::data(
                    &wide.name,
                    "it has more than 10 million gaps; fill them, or route a part",
                ));
            }
        }
        let blank: Vec<&str> = (0..width)
            .filter(|&it| known[it].0 == 0)
            .map(|it| self.name(it))
            .collect();
        if !blank.is_empty() {
            let reason = format!(
                "{} {} no value at all",
                listing(blank.iter().copied()),
                if blank.len() == 1 { "has" } else { "have" }
            );
            return Err(Error::data(&wide.name, reason));
        }
        for (gaps, (next, last)) in gaps.iter_mut().zip(known) {
            let (rows, ends) = (next..steps, [last; 2]);
            gaps.extend((next < steps).then_some(Gap { rows, ends }));
        }
        Ok(gaps)
    }

    fn fill(&self, rows: Range<usize>, values: &mut [f64]) {
        let width = self.columns.len();
        for (place, gaps) in self.gaps.iter().flatten().enumerate() {
            let later = &gaps[gaps.partition_point(|gap| gap.rows.end <= rows.start)..];
            for Gap {
                rows: own,
                ends: [from, to],
            } in later.iter().take_while(|gap| gap.rows.start < rows.end)
            {
                for row in own.start.max(rows.start)..own.end.min(rows.end) {
                    let share = (row + 1 - own.start) as f64 / (own.len() + 1) as f64;
                    values[(row - rows.start) * width + place] = from + (to - from) * share;
                }
            }
        }
    }

    fn is_guess(&self, gap: &Gap) -> bool {
        gap.rows.len() > self.longest || gap.rows.start == 0 || gap.rows.end == self.wide.axis.len()
    }

    /// The first row at which any inflow is known, once the very first has been read.
    pub fn first_row(&self) -> usize {
        let first = |gaps: &Vec<Gap>| {
            gaps.first()
                .filter(|it| it.rows.start == 0)
                .map_or(0, |it| it.rows.end)
        };
        self.gaps.iter().flatten().map(first).min().unwrap_or(0)
    }

    pub fn guesses(&self) -> Option<Vec<Guess>> {
        let guess = |gaps: &Vec<Gap>| {
            let long = || gaps.iter().filter(|gap| self.is_guess(gap));
            let flows = || long().map(|gap| gap.ends[1] * self.wide.unit.to_m3s());
            Guess {
                spells: long().map(|gap| gap.rows.clone()).collect(),
                flows: [flows().reduce(f64::min), flows().reduce(f64::max)]
                    .map(|it| it.unwrap_or(0.0)),
            }
        };
        Some(self.gaps.as_ref()?.iter().map(guess).collect())
    }

    /// The lowest inflow in m³/s or zero, and one warning for each kind of fault.
    pub fn finish(self) -> (f64, Vec<String>) {
        let Wide {
            name, axis, unit, ..
        } = self.wide;
        let describe = |is_guess: bool| {
            let all = self.gaps.iter().flatten().enumerate();
            let all = all.flat_map(|(place, gaps)| gaps.iter().map(move |gap| (place, gap)));
            let found: Vec<_> = all
                .filter(|(_, gap)| self.is_guess(gap) == is_guess)
                .collect();
            let (place, first) = found.iter().min_by_key(|(_, gap)| gap.rows.start)?;
            let values: usize = found.iter().map(|(_, gap)| gap.rows.len()).sum();
            let series = found.chunk_by(|a, b| a.0 == b.0).count();
            let (first, time) = (self.name(*place), axis.label(first.rows.start as i64));
            Some(format!(
                "{name}: {values} missing in {series} of the series (first `{first}`, from {time})"
            ))
        };
        let short = describe(false).map(|gaps| format!("{gaps}, filled by interpolation"));
        let long = describe(true).map(|gaps| {
            format!("{gaps}, at an end of the record or for longer than --max-gap; the flow there and below is left empty until the reaches have forgotten each gap")
        });
        let negative = self.lowest.map(|(value, row, place)| {
            let (id, time, shown) = (self.name(place), axis.label(row as i64), four_digits(value));
            format!("{name}: inflows are below zero, down to {shown} {unit} at `{id}`, {time}; if that stands for a missing value, give it to --missing")
        });
        let lowest = self.lowest.map_or(0.0, |lowest| lowest.0 * unit.to_m3s());
        (
            lowest,
            [short, long, negative].into_iter().flatten().collect(),
        )
    }
}
