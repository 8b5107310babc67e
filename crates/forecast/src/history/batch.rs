//! Many issue times of one history, kept so that they can be worked on side by side.

use std::sync::OnceLock;

use reachcast_models::State;
use reachcast_statespace::kalman::Estimate;

use super::recent::{History, Volatility};
use super::simulator::{Basin, Simulator};
use crate::record::Outlook;
use crate::signal::gauge::{Gauge, Scale};
use crate::signal::identity::Role;
use crate::signal::screened::Standing;

/// A history as it was at one issue time. Its windows are in an [`IssueBatch`].
pub(crate) struct IssueTime {
    pub row: usize,
    end: usize,
    pub seconds: f64,
    pub steps: usize,
    pub states: Vec<State>,
    /// The drivers', then the target's.
    pub standings: Vec<Standing>,
    pub volatility: Volatility,
    pub filtered: Option<Estimate>,
    pub outlooks: Vec<Option<Outlook>>,
    pub runoff: Option<Box<reachcast_runoff::State>>,
    pub has_rain: bool,
}

impl IssueTime {
    pub fn target(&self) -> &Standing {
        &self.standings[self.outlooks.len()]
    }
}

/// Series that run through many issue times.
#[derive(Default)]
struct Columns {
    gauges: Vec<Vec<f64>>,
    simulated: Vec<Vec<f64>>,
}

/// Many issue times, whose windows overlap for as long as nothing in them is revised.
#[derive(Default)]
pub(crate) struct IssueBatch {
    columns: Columns,
    /// The same on each scale, as every lead of every issue time would ask for them again.
    transformed: OnceLock<[Columns; 3]>,
    rain_mm: Vec<f64>,
    excess_mm: Vec<f64>,
    /// For each gauge that has one.
    tides: Vec<Vec<f64>>,
    pub times: Vec<IssueTime>,
    /// The steps since the last issue time, unless an earlier value has changed since.
    behind: Option<usize>,
}

impl IssueBatch {
    /// Notes that the history has moved on by one step.
    pub fn follow(&mut self, revised: bool) {
        self.behind = self.behind.filter(|_| !revised).map(|steps| steps + 1);
    }

    /// Keeps the present of a history that has been followed.
    pub fn keep(&mut self, simulator: &Simulator, history: &History, row: usize) {
        let steps = self.behind.replace(0).unwrap_or(usize::MAX);
        self.extend(simulator, history, steps.min(simulator.window));
        self.times.push(IssueTime {
            row,
            end: self.columns.gauges[0].len() - 1,
            seconds: history.seconds.unwrap_or(0.0),
            steps: history.steps,
            states: history.runs.iter().map(|run| run.state.clone()).collect(),
            standings: history
                .series
                .iter()
                .map(|it| it.standing.clone())
                .collect(),
            volatility: history.volatility,
            filtered: history.filtered.clone(),
            outlooks: history.outlooks.clone(),
            runoff: history.runoff.as_ref().map(|run| Box::new(run.state)),
            has_rain: history.has_rain(),
        });
    }

    /// Appends the last `steps` of every window.
    fn extend(&mut self, simulator: &Simulator, history: &History, steps: usize) {
        let (basin, from) = (&simulator.basin, simulator.window - steps);
        self.transformed.take();
        self.columns.gauges.resize(history.series.len(), Vec::new());
        self.columns
            .simulated
            .resize(basin.with_runoff() + 1, Vec::new());
        self.tides.resize(history.series.len(), Vec::new());
        let start = self.columns.gauges[0].len();
        for (at, series) in history.series.iter().enumerate() {
            self.columns.gauges[at].extend(&series.values[from..]);
            if basin.gauge(at).tide.is_some() {
                let backs = (0..steps).rev();
                self.tides[at].extend(backs.map(|back| history.tide(simulator, at, back)));
            }
        }
        let tide = &self.tides[basin.target_index()];
        for (at, column) in self.columns.simulated.iter_mut().enumerate() {
            let each = (0..steps).rev().zip(start..).map(|(back, row)| {
                history.untided(simulator, at, back) + tide.get(row).unwrap_or(&0.0)
            });
            column.extend(each);
        }
        if let Some(run) = &history.runoff {
            self.rain_mm.extend(&run.rain_mm[from..]);
            self.excess_mm.extend(&run.excess_mm[from..]);
        }
    }

    pub fn lagged(&self, basin: &Basin, time: &IssueTime) -> Lagged<'_> {
        let on_scale = |scale| {
            let transform = |(values, gauge): (&Vec<f64>, &Gauge)| {
                values
                    .iter()
                    .map(|&it| gauge.transform(scale, it))
                    .collect()
            };
            let Columns { gauges, simulated } = &self.columns;
            let of_target = simulated.iter().map(|values| (values, &basin.target));
            Columns {
                gauges: gauges.iter().zip(basin.gauges()).map(transform).collect(),
                simulated: of_target.map(transform).collect(),
            }
        };
        let inflows = basin.in_role(Role::Routed);
        Lagged {
            batch: self,
            transformed: self.transformed.get_or_init(|| Scale::ALL.map(on_scale)),
            end: time.end,
            inflow: inflows.map(|at| self.columns.gauges[at][time.end]).sum(),
        }
    }
}

/// The values up to one issue time, by steps back from it.
#[derive(Clone, Copy)]
pub(crate) struct Lagged<'a> {
    batch: &'a IssueBatch,
    transformed: &'a [Columns; 3],
    end: usize,
    /// The sum of the routed inflows now.
    pub inflow: f64,
}

impl<'a> Lagged<'a> {
    pub fn gauge(&self, gauge: usize, back: usize) -> f64 {
        self.batch.columns.gauges[gauge][self.end - back]
    }

    pub fn gauge_on(&self, scale: Scale, gauge: usize, back: usize) -> f64 {
        self.transformed[scale as usize].gauges[gauge][self.end - back]
    }

    pub fn target(&self, back: usize) -> f64 {
        self.gauge(self.batch.columns.gauges.len() - 1, back)
    }

    pub fn simulated(&self, simulation: usize, back: usize) -> f64 {
        self.batch.columns.simulated[simulation][self.end - back]
    }

    pub fn simulated_on(&self, scale: Scale, simulation: usize, back: usize) -> f64 {
        self.transformed[scale as usize].simulated[simulation][self.end - back]
    }

    pub fn tide(&self, gauge: usize, back: usize) -> f64 {
        self.batch.tides[gauge][self.end - back]
    }

    /// A gauge's values up to now, oldest first. This and the next two go back as far as a window.
    pub fn values(&self, gauge: usize) -> &'a [f64] {
        &self.batch.columns.gauges[gauge][..=self.end]
    }

    pub fn rain_mm(&self) -> &'a [f64] {
        &self.batch.rain_mm[..=self.end]
    }

    pub fn excess_mm(&self) -> &'a [f64] {
        &self.batch.excess_mm[..=self.end]
    }
}
