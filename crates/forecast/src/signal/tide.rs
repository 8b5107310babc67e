//! The astronomical tide at a gauge, as a sum of its main constituents.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

/// Periods in hours, the strongest first: M2, K1, S2, O1, M4, N2, M6, MS4, Q1, MN4,
/// K2, P1, μ2, ν2, L2 and 2N2.
const PERIODS_HOURS: [f64; 16] = [
    12.420_601_2,
    23.934_469_7,
    12.0,
    25.819_341_7,
    6.210_300_6,
    12.658_348_2,
    4.140_200_4,
    6.103_339_3,
    26.868_356_7,
    6.269_173_9,
    11.967_234_8,
    24.065_890_2,
    12.871_757_6,
    12.626_004_4,
    12.191_620_2,
    12.905_374_5,
];

/// Half a month tells the moon's tide from a power station's twice-daily releases.
const LEAST_HOURS: f64 = 15.0 * 24.0;

/// A gauge is tidal if the moon's main constituents make up this share of its changes' variance.
const LEAST_LUNAR_SHARE: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Constituent {
    pub period_hours: f64,
    /// The amplitudes, with phases counted from the clock's zero.
    pub cosine: f64,
    pub sine: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tide {
    pub constituents: Vec<Constituent>,
}

fn phase(period_hours: f64, seconds: f64) -> (f64, f64) {
    (TAU * (seconds / 3600.0 / period_hours).fract()).sin_cos()
}

impl Tide {
    /// The tide in `values`, whose first is read at `start_seconds`, if they have one.
    ///
    /// It is fitted to the changes, in which floods and surges count for little.
    pub fn fit(values: &[f64], start_seconds: f64, step_hours: f64) -> Option<Self> {
        // Changes over a few minutes are mostly rounding.
        let lag = (1.0 / step_hours).round().max(1.0) as usize;
        let is_read = |&row: &usize| !(values[row] - values[row - lag]).is_nan();
        let rows: Vec<usize> = (lag..values.len()).step_by(lag).filter(is_read).collect();
        let hours = (rows.len() * lag) as f64 * step_hours;
        let mut periods: Vec<f64> = Vec::new();
        for period in PERIODS_HOURS {
            // Rayleigh's criterion: two constituents must drift a whole cycle apart.
            let is_apart = |other: &f64| (1.0 / period - 1.0 / other).abs() * hours >= 1.0;
            if period > 3.0 * step_hours && periods.iter().all(is_apart) {
                periods.push(period);
            }
        }
        if hours < LEAST_HOURS || periods.first() != PERIODS_HOURS.first() {
            return None;
        }
        let seconds = |row: usize| start_seconds + row as f64 * step_hours * 3600.0;
        let change = |&row: &usize| values[row] - values[row - lag];
        let mut changes = DVector::from_iterator(rows.len(), rows.iter().map(change));
        // A flood's changes would leak into every constituent.
        let most = 4.0 * changes.norm() / (rows.len() as f64).sqrt();
        changes.apply(|change| *change = change.clamp(-most, most));
        let wave = |period: f64, row: usize| {
            let (now, before) = (
                phase(period, seconds(row)),
                phase(period, seconds(row - lag)),
            );
            [now.1 - before.1, now.0 - before.0]
        };
        // Most gauges have no tide, which the moon's two waves alone show at little cost.
        let share = |period: f64| {
            let (mut along, mut size) = ([0.0; 2], 0.0);
            for (&row, change) in rows.iter().zip(&changes) {
                let wave = wave(period, row);
                along = [along[0] + wave[0] * change, along[1] + wave[1] * change];
                size += wave[0] * wave[0];
            }
            (along[0].powi(2) + along[1].powi(2)) / size / changes.norm_squared().max(1e-300)
        };
        // Noise alone gives each wave a share of about two in the number of changes.
        let least = LEAST_LUNAR_SHARE.max(30.0 / rows.len() as f64);
        if share(PERIODS_HOURS[0]) + share(PERIODS_HOURS[3]) < least {
            return None;
        }
        let waves = |&row: &usize| periods.iter().flat_map(move |&period| wave(period, row));
        let terms = rows.iter().flat_map(waves);
        let terms = DMatrix::from_iterator(2 * periods.len(), rows.len(), terms);
        let gram = (&terms * terms.transpose()).cholesky()?;
        let amplitudes = gram.solve(&(&terms * changes));
        let pairs = periods.iter().zip(amplitudes.as_slice().chunks(2));
        let constituents = pairs.map(|(&period_hours, pair)| Constituent {
            period_hours,
            cosine: pair[0],
            sine: pair[1],
        });
        let constituents = constituents.collect();
        Some(Self { constituents })
    }

    pub fn at(&self, seconds: f64) -> f64 {
        let each = self.constituents.iter().map(|it| {
            let (sine, cosine) = phase(it.period_hours, seconds);
            it.cosine * cosine + it.sine * sine
        });
        each.sum()
    }

    /// The tide after each of so many `steps` from `seconds`.
    pub fn after(&self, seconds: f64, step_hours: f64, steps: usize) -> Vec<f64> {
        let mut tide = vec![0.0; steps];
        for it in &self.constituents {
            let (mut sine, mut cosine) = phase(it.period_hours, seconds);
            let turn = phase(it.period_hours, 3600.0 * step_hours);
            for value in &mut tide {
                (sine, cosine) = (
                    sine * turn.1 + cosine * turn.0,
                    cosine * turn.1 - sine * turn.0,
                );
                *value += it.cosine * cosine + it.sine * sine;
            }
        }
        tide
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tide_is_found_under_a_slow_river_and_a_daily_release_is_none() {
        let wave = |hours: f64, period: f64| (TAU * hours / period + 1.0).sin();
        let tide = |hours: f64| wave(hours, PERIODS_HOURS[0]) + 0.3 * wave(hours, 12.0);
        let hours = || (500..2500).map(f64::from);
        let levels: Vec<f64> = hours().map(|it| tide(it) + wave(it, 700.0)).collect();
        let found = Tide::fit(&levels, 500.0 * 3600.0, 1.0).unwrap();
        let ahead = found.after(9000.0 * 3600.0, 1.0, 5)[4];
        assert!((ahead - tide(9005.0)).abs() < 0.01, "{ahead}");
        assert!((ahead - found.at(9005.0 * 3600.0)).abs() < 1e-9);
        let releases: Vec<f64> = hours().map(|it| wave(it, 24.0) + wave(it, 12.0)).collect();
        assert_eq!(Tide::fit(&releases, 0.0, 1.0), None);
    }
}
