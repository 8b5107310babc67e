//! Fewer points for a long line, with its peaks, troughs and gaps.

use std::ops::Range;

use super::Point;

/// The most points of one line. Thirty years of hours then fall into intervals of under a day.
pub const MOST_POINTS: usize = 24_000;

/// The points of a line, in the order of x, as unbroken runs.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub runs: Vec<Vec<Point>>,
    /// Whether points were dropped.
    pub thinned: bool,
    /// Whether gaps were.
    pub bridged: bool,
}

impl Trace {
    /// Keeps about `limit` of `len` points: the ends of each run, and the highest and the lowest of
    /// each interval. If gaps would take over half of them, only the longest stay.
    pub fn new(len: usize, point: impl Fn(usize) -> Point, limit: usize) -> Self {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for index in (0..len).filter(|&index| point(index).1.is_finite()) {
            match runs.last_mut() {
                Some(run) if run.end == index => run.end += 1,
                _ => runs.push(index..index + 1),
            }
        }
        // A run costs its two ends, and the two extremes of an interval that it cuts short.
        let most_runs = limit.div_ceil(8);
        let bridged = runs.len() > most_runs;
        if bridged {
            runs = joined(&runs, |index| point(index).0, most_runs);
        }
        let covered: usize = runs.iter().map(Range::len).sum();
        if covered <= limit && !bridged {
            let runs = runs
                .into_iter()
                .map(|run| run.map(&point).collect())
                .collect();
            return Self {
                runs,
                ..Self::default()
            };
        }
        let interval = covered.div_ceil((limit.saturating_sub(4 * runs.len()) / 2).max(1));
        let extremes = |run: Range<usize>| {
            let mut kept = vec![run.start, run.end - 1];
            for start in run.clone().step_by(interval) {
                let values =
                    (start..run.end.min(start + interval)).map(|index| (index, point(index).1));
                let values = values.filter(|(_, y)| y.is_finite());
                let lowest = values.clone().reduce(|a, b| if b.1 < a.1 { b } else { a });
                let highest = values.reduce(|a, b| if b.1 > a.1 { b } else { a });
                kept.extend(lowest.iter().chain(&highest).map(|(index, _)| index));
            }
            kept.sort_unstable();
            kept.dedup();
            kept.into_iter().map(&point).collect()
        };
        Self {
            runs: runs.into_iter().map(extremes).collect(),
            thinned: interval > 2,
            bridged,
        }
    }

    pub fn len(&self) -> usize {
        self.runs.iter().map(Vec::len).sum()
    }

    pub fn thinned_to(&self, limit: usize) -> Self {
        if self.len() <= limit {
            return self.clone();
        }
        let points = self.runs.join(&(0.0, f64::NAN));
        let fewer = Self::new(points.len(), |index| points[index], limit);
        Self {
            thinned: true,
            bridged: fewer.bridged || self.bridged,
            ..fewer
        }
    }
}

/// Joins runs across their shortest gaps until `count` remain.
fn joined(runs: &[Range<usize>], x: impl Fn(usize) -> f64, count: usize) -> Vec<Range<usize>> {
    let gap = |before: usize| x(runs[before].start) - x(runs[before - 1].end - 1);
    let mut starts: Vec<usize> = (1..runs.len()).collect();
    starts.sort_by(|&a, &b| gap(b).total_cmp(&gap(a)));
    starts.truncate(count - 1);
    starts.extend([0, runs.len()]);
    starts.sort_unstable();
    let pairs = starts.windows(2);
    pairs
        .map(|pair| runs[pair[0]].start..runs[pair[1] - 1].end)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const THIRTY_YEARS: usize = 262_980;

    fn trace(values: &[f64], limit: usize) -> Trace {
        Trace::new(values.len(), |index| (index as f64, values[index]), limit)
    }

    fn noise(len: usize) -> Vec<f64> {
        (0..len)
            .map(|index| (index as f64 * index as f64).sin())
            .collect()
    }

    #[test]
    fn every_value_that_is_extreme_within_a_day_is_kept_for_thirty_years() {
        let values = noise(THIRTY_YEARS);
        let kept = trace(&values, MOST_POINTS).runs.concat();
        assert!(kept.len() <= MOST_POINTS);
        let mut checked = 0;
        for (start, around) in values.windows(49).enumerate() {
            if around.iter().all(|y| *y <= around[24]) || around.iter().all(|y| *y >= around[24]) {
                let found =
                    kept.binary_search_by(|point| point.0.total_cmp(&(start as f64 + 24.0)));
                assert_eq!(found.map(|at| kept[at].1), Ok(around[24]));
                checked += 1;
            }
        }
        assert!(checked > 5000);
    }

    #[test]
    fn a_gap_of_one_step_keeps_its_edges_through_two_thinnings() {
        let mut values = noise(100_000);
        values[777] = f64::NAN;
        let runs = trace(&values, MOST_POINTS).thinned_to(500).runs;
        let ends: Vec<_> = runs
            .iter()
            .map(|run| (run[0].0, run[run.len() - 1].0))
            .collect();
        assert_eq!(ends, [(0.0, 776.0), (778.0, 99_999.0)]);
    }

    #[test]
    fn countless_gaps_cost_neither_the_limit_nor_the_longest_gap_nor_the_peak() {
        let mut values = noise(100_000);
        values
            .iter_mut()
            .step_by(2)
            .for_each(|value| *value = f64::NAN);
        values[90_000..90_010].fill(f64::NAN);
        values[50_001] = 9.0;
        let trace = trace(&values, 1000);
        assert!(trace.bridged && trace.len() <= 1000);
        assert!(trace.runs.iter().any(|run| run[0].0 == 90_011.0));
        assert!(trace.runs.concat().contains(&(50_001.0, 9.0)));
    }
}
