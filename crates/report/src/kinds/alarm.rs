//! Where a forecast stands against its gauge's warning levels.

use std::collections::HashMap;

use reachcast::forecast::{Forecast, Reliability, Threshold, WARNING_CHANCE};

use crate::colours::{BLUE, Colour, INK, MUTED, SEVERITY};

/// A smaller chance of a warning level is not worth an emergency manager's attention.
const POSSIBLE_CHANCE: f64 = 0.1;

/// One warning level of a gauge.
#[derive(Clone, Copy)]
pub struct Level<'a> {
    pub threshold: &'a Threshold,
    /// Its place among the colours of [`SEVERITY`].
    pub severity: usize,
}

impl Level<'_> {
    pub fn colour(&self) -> Colour {
        SEVERITY[self.severity]
    }

    pub fn is_likely(&self) -> bool {
        self.threshold.already_above || self.threshold.probability >= WARNING_CHANCE
    }
}

/// The severity of each name of a warning level, so that it has one colour along a river.
#[derive(Default)]
pub struct Severities<'a>(HashMap<&'a str, usize>);

impl<'a> Severities<'a> {
    /// A name is as severe as at the gauge that has the most levels.
    pub fn of(forecasts: impl Iterator<Item = &'a Forecast>) -> Self {
        let mut ladders: Vec<_> = forecasts.map(|it| Self::default().levels(it)).collect();
        ladders.sort_by_key(Vec::len);
        let named = |level: Level<'a>| Some((level.threshold.name.as_deref()?, level.severity));
        Self(ladders.into_iter().flatten().filter_map(named).collect())
    }

    /// A gauge's levels from the lowest. The highest is red, or purple if there are four or more.
    pub fn levels<'f>(&self, forecast: &'f Forecast) -> Vec<Level<'f>> {
        let mut all: Vec<&Threshold> = forecast.thresholds.iter().collect();
        all.sort_by(|a, b| a.value().total_cmp(&b.value()));
        let (count, mut severity) = (all.len(), 0);
        let level = |(place, threshold): (usize, &'f Threshold)| {
            let own = match count {
                ..SPAN => place + SPAN - 1 - count,
                _ => place * (SPAN - 1) / (count - 1),
            };
            let shared = threshold.name.as_deref().and_then(|name| self.0.get(name));
            severity = shared.map_or(own, |it| *it).max(severity);
            Level {
                threshold,
                severity,
            }
        };
        all.into_iter().enumerate().map(level).collect()
    }
}

const SPAN: usize = SEVERITY.len();

#[derive(Clone, Copy)]
pub enum Standing<'a> {
    /// The highest level that is passed, or more likely than not to be.
    Likely(Level<'a>),
    Blind,
    /// The lowest level, which has a chance worth watching.
    Possible(Level<'a>),
    /// The lowest level, which has not.
    Calm(Level<'a>),
    /// It has no warning levels.
    Unwatched,
}

impl<'a> Standing<'a> {
    pub fn of(forecast: &Forecast, levels: &[Level<'a>]) -> Self {
        match (levels.iter().rfind(|it| it.is_likely()), levels.first()) {
            _ if forecast.status == Reliability::Blind => Self::Blind,
            (Some(level), _) => Self::Likely(*level),
            (_, Some(it)) if it.threshold.probability >= POSSIBLE_CHANCE => Self::Possible(*it),
            (_, Some(level)) => Self::Calm(*level),
            (_, None) => Self::Unwatched,
        }
    }

    /// Only a forecast that is sound has the colour of calm.
    pub fn colour(&self, status: Reliability) -> Colour {
        match self {
            Self::Likely(level) => level.colour(),
            Self::Blind => INK,
            Self::Calm(_) | Self::Unwatched if status == Reliability::Ok => BLUE,
            _ => MUTED,
        }
    }

    pub fn tag(&self) -> String {
        let name = |level: &Level| {
            level
                .threshold
                .name
                .clone()
                .unwrap_or("threshold".to_owned())
        };
        match self {
            Self::Likely(level) if level.threshold.already_above => {
                format!("above {}", name(level))
            }
            Self::Likely(level) => format!("{} likely", name(level)),
            Self::Blind => "blind".to_owned(),
            Self::Possible(level) => format!("{} possible", name(level)),
            Self::Calm(_) => "no warning".to_owned(),
            Self::Unwatched => "no levels set".to_owned(),
        }
    }
}
