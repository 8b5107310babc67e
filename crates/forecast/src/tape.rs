//! Many issue times of one history, kept so that they can be worked on side by side.

use std::sync::OnceLock;

use reachcast_models::State;
use reachcast_statespace::kalman::Estimate;

use crate::gauge::{Gauge, Scale};
use crate::history::{History, Unrest};
use crate::record::Outlook;
use crate::trace::Trace;

/// A history as it was at one issue time. Its windows are on a [`Tape`].
pub(crate) struct Moment {
    pub row: usize,
    end: usize,
    pub states: Vec<State>,
    pub traces: Vec<Trace>,
    pub unrest: Unrest,
    pub filtered: Option<Estimate>,
    pub outlooks: Vec<Option<Outlook>>,
}

impl Moment {
    pub fn outflow_age(&self) -> usize {
        self.traces[self.outlooks.len()].age
    }
}

/// Many moments, whose windows overlap for as long as nothing in them is revised.
#[derive(Default)]
pub(crate) struct Tape {
    series: Vec<Vec<f64>>,
    /// The same on each scale, as every lead of every moment would ask for them again.
    lifted: OnceLock<[Vec<Vec<f64>>; 3]>,
    pub moments: Vec<Moment>,
    joined: bool,
}

impl Tape {
    /// Follows a history by one step.
    pub fn follow(&mut self, history: &History, revised: bool) {
        self.joined &= !revised;
        if self.joined {
            for (series, window) in self.series.iter_mut().zip(history.windows()) {
                series.extend(window.last());
            }
        }
    }

    /// Keeps the present moment of a history that has been followed.
    pub fn keep(&mut self, history: &History, row: usize) {
        self.lifted.take();
        if !std::mem::replace(&mut self.joined, true) {
            self.series.resize(history.windows().count(), Vec::new());
            for (series, window) in self.series.iter_mut().zip(history.windows()) {
                series.extend(window);
            }
        }
        let bare = |trace: &Trace| Trace {
            flow: Vec::new(),
            ..*trace
        };
        self.moments.push(Moment {
            row,
            end: self.series[0].len() - 1,
            states: history.states(),
            traces: history.traces.iter().map(bare).collect(),
            unrest: history.unrest,
            filtered: history.filtered.clone(),
            outlooks: history.outlooks.clone(),
        });
    }

    pub fn past(&self, moment: &Moment, gauges: &[Gauge]) -> Past<'_> {
        let (inflows, end) = (moment.outlooks.len(), moment.end);
        let on_scale = |scale| {
            let lift = |(at, flows): (usize, &Vec<f64>)| {
                let gauge = &gauges[at.min(inflows)];
                flows.iter().map(|&flow| gauge.lift(scale, flow)).collect()
            };
            self.series.iter().enumerate().map(lift).collect()
        };
        Past {
            series: &self.series,
            lifted: self.lifted.get_or_init(|| Scale::ALL.map(on_scale)),
            end,
            inflows,
            inflow: self.series[..inflows].iter().map(|flow| flow[end]).sum(),
        }
    }
}

/// The flows up to one moment, by steps back from it.
#[derive(Clone, Copy)]
pub(crate) struct Past<'a> {
    series: &'a [Vec<f64>],
    lifted: &'a [Vec<Vec<f64>>; 3],
    end: usize,
    inflows: usize,
    inflow: f64,
}

impl Past<'_> {
    pub fn flow(&self, gauge: usize, back: usize) -> f64 {
        self.series[gauge][self.end - back]
    }

    /// [`flow`](Self::flow) on a scale.
    pub fn lifted(&self, scale: Scale, gauge: usize, back: usize) -> f64 {
        self.lifted[scale as usize][gauge][self.end - back]
    }

    /// [`routed`](Self::routed) on a scale.
    pub fn lifted_routed(&self, scale: Scale, model: usize, back: usize) -> f64 {
        self.lifted(scale, self.inflows + 1 + model, back)
    }

    /// The sum of the inflows now.
    pub fn inflow(&self) -> f64 {
        self.inflow
    }

    pub fn outflow(&self, back: usize) -> f64 {
        self.flow(self.inflows, back)
    }

    pub fn routed(&self, model: usize, back: usize) -> f64 {
        self.flow(self.inflows + 1 + model, back)
    }
}
