//! The series of a fit to levels, and the flows that ratings of a given shape make of them.

use std::borrow::Cow;

use crate::reach::record::Record;
use crate::{Error, PowerRating};

/// Manning's exponent for a wide channel, and the range from a cleft to a flood plain.
const EXPONENT: Usual = Usual {
    value: 5.0 / 3.0,
    range: (1.0, 3.5),
    log_spread: 0.3,
};
/// The depth at the lowest level, as a share of the range of levels.
const DEPTH: Usual = Usual {
    value: 0.3,
    range: (0.02, 10.0),
    log_spread: 1.5,
};
/// The mean outflow where no gauge measures flow.
const RELATIVE_MEAN: f64 = 100.0;
/// A level beside measured inflows starts with at least this share of the water.
const LEAST_SHARE: f64 = 0.2;

pub struct Usual {
    pub value: f64,
    pub range: (f64, f64),
    pub log_spread: f64,
}

/// The two coordinates of a rating, which are the logarithms of these.
pub const SHAPE: [Usual; 2] = [EXPONENT, DEPTH];

/// For each gauge and each record, the flows.
pub type Flows<'a> = Vec<Vec<Cow<'a, [f64]>>>;

/// A gauge's lowest and highest level, and the mean flow that its rating is to give.
type Extent = ([f64; 2], f64);

/// The series of a fit, gauge by gauge, with the outflow last.
pub struct Gauges<'a> {
    pub records: &'a [Record<'a>],
    /// For each gauge and each record, the values.
    series: Vec<Vec<&'a [f64]>>,
    /// None for a gauge of flow.
    extents: Vec<Option<Extent>>,
}

impl<'a> Gauges<'a> {
    /// With `free_gains`, each level upstream stands for all the unmeasured water, and its gain
    /// becomes its share of that. Otherwise the levels share it equally.
    pub fn new(
        records: &'a [Record<'a>],
        is_level: &[bool],
        free_gains: bool,
    ) -> Result<Self, Error> {
        let inflows = is_level.len().saturating_sub(1);
        if let Some(record) = records.iter().position(|it| it.inflows.len() != inflows) {
            return Err(Error::Shape { record, inflows });
        }
        let of_gauge = |gauge: usize| {
            let own = |record: &Record<'a>| *record.inflows.get(gauge).unwrap_or(&record.outflow);
            records.iter().map(own).collect()
        };
        let series: Vec<Vec<&[f64]>> = (0..=inflows).map(of_gauge).collect();
        let measured = |gauge: usize| {
            let mean = || mean(values(&series[gauge]).map(f64::abs));
            (is_level.get(gauge) == Some(&false))
                .then(mean)
                .filter(|mean| *mean > 0.0)
        };
        let entering: Vec<f64> = (0..inflows).filter_map(measured).collect();
        let known: f64 = entering.iter().sum();
        let total = measured(inflows).unwrap_or(match entering.len() {
            0 => RELATIVE_MEAN,
            count => known * inflows as f64 / count as f64,
        });
        let sharing = if free_gains {
            1
        } else {
            (inflows - entering.len()).max(1)
        };
        let share = (total - known).max(LEAST_SHARE * total) / sharing as f64;
        let extent = |gauge: usize| {
            let widen = |[low, high]: [f64; 2], level: f64| [low.min(level), high.max(level)];
            let ends = values(&series[gauge]).fold([f64::INFINITY, f64::NEG_INFINITY], widen);
            match is_level.get(gauge) {
                Some(true) if ends[0] >= ends[1] => Err(Error::SteadyLevel { gauge }),
                Some(true) => Ok(Some((ends, if gauge == inflows { total } else { share }))),
                _ => Ok(None),
            }
        };
        let extents = (0..=inflows).map(extent).collect::<Result<_, _>>()?;
        Ok(Self {
            records,
            series,
            extents,
        })
    }

    /// The ratings at these coordinates, two for each level.
    pub fn ratings(&self, shapes: &[f64]) -> Vec<Option<PowerRating>> {
        /// The mean flow only sets a scale, which the gains make up for, so a sample of it serves.
        const SAMPLE: usize = 2000;
        let mut shapes = shapes.chunks(SHAPE.len());
        let rating = |(series, extent): (&Vec<&[f64]>, &Option<Extent>)| {
            let (([low, high], mean_flow), shape) = ((*extent)?, shapes.next()?);
            let mut rating = PowerRating {
                coefficient: 1.0,
                zero_m: low - shape[1].exp() * (high - low),
                exponent: shape[0].exp(),
                fitted_m: [low, high],
            };
            let sample = values(series).step_by(values(series).count() / SAMPLE + 1);
            rating.coefficient = mean_flow / mean(sample.map(|level| rating.flow(level)));
            Some(rating)
        };
        self.series.iter().zip(&self.extents).map(rating).collect()
    }

    pub fn flows(&self, ratings: &[Option<PowerRating>]) -> Flows<'a> {
        let of_gauge = |(gauge, rating)| self.flows_at(gauge, rating);
        ratings.iter().copied().enumerate().map(of_gauge).collect()
    }

    pub fn flows_at(&self, gauge: usize, rating: Option<PowerRating>) -> Vec<Cow<'a, [f64]>> {
        let flows = |values: &&'a [f64]| match rating {
            Some(rating) => values.iter().map(|level| rating.flow(*level)).collect(),
            None => Cow::Borrowed(*values),
        };
        self.series[gauge].iter().map(flows).collect()
    }

    /// The records with `flows` in place of their own series.
    pub fn records<'f>(&self, flows: &'f Flows) -> Vec<Record<'f>> {
        let rated = |(at, record): (usize, &Record)| {
            let mut inflows: Vec<&[f64]> = flows.iter().map(|gauge| &*gauge[at]).collect();
            Record {
                outflow: inflows.pop().unwrap_or_default(),
                inflows,
                skipped: record.skipped.clone(),
                step_hours: record.step_hours,
            }
        };
        self.records.iter().enumerate().map(rated).collect()
    }

    /// For each record, the weight of each step's error; zero where it is not scored.
    pub fn weights(&self) -> Vec<Vec<f64>> {
        let weight = |observed: &f64| match self.extents[self.extents.len() - 1] {
            _ if !observed.is_finite() => 0.0,
            // The slope of the usual rating, over a range of levels of 1.
            Some(([low, high], _)) => {
                let depth = (observed - low) / (high - low) + DEPTH.value;
                depth.powf(EXPONENT.value - 1.0) / (high - low)
            }
            None => 1.0,
        };
        let of_record = |record: &Record| {
            let mut weights: Vec<f64> = record.outflow.iter().map(weight).collect();
            (record.skipped.iter()).for_each(|steps| weights[steps.clone()].fill(0.0));
            weights
        };
        self.records.iter().map(of_record).collect()
    }
}

fn values<'s>(series: &'s [&[f64]]) -> impl Iterator<Item = f64> + 's {
    let all = series.iter().copied().flatten().copied();
    all.filter(|value| value.is_finite())
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
    sum / count
}
