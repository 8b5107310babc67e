//! Past forecasts beside what came, and their scores.

use serde::Serialize;

use super::forecast::Forecast;

/// The skill at one lead, over the forecasts whose outflow was read at both issue and target time.
/// Flows are in m³/s. A score is `None` where there is no such forecast.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Skill {
    /// The number of those forecasts.
    pub count: usize,
    /// Their root mean square error.
    pub rmse: Option<f64>,
    /// That of taking the flow to stay as it is.
    pub persistence_rmse: Option<f64>,
    /// Their mean error, forecast less observed.
    pub bias: Option<f64>,
    /// The share of readings within the 90 % band.
    pub coverage: Option<f64>,
    /// The same for the tenth of the forecasts that were highest.
    pub high_flow_coverage: Option<f64>,
    /// The mean continuous ranked probability score.
    pub crps: Option<f64>,
}

/// The forecasts issued at consecutive rows of a record.
///
/// Fill it from [`Forecaster::run`](crate::Forecaster::run), as the [crate's example](crate) does.
#[derive(Clone, Debug, Default)]
pub struct Hindcast {
    /// For each lead and issue: the flow, and the ends of its band.
    leads: Vec<Vec<[f64; 3]>>,
    crps_sums: Vec<f64>,
    first_row: usize,
    /// From the first issue to the last target.
    observed: Vec<f64>,
}

impl Hindcast {
    /// An empty hindcast of `horizon_steps` leads, whose first forecast is issued at `first_row` of
    /// the `outflow` (m³/s, NaN where missing).
    pub fn new(outflow: &[f64], first_row: usize, horizon_steps: usize) -> Self {
        Self {
            leads: vec![Vec::new(); horizon_steps],
            crps_sums: vec![0.0; horizon_steps],
            first_row,
            observed: outflow.get(first_row..).unwrap_or_default().to_vec(),
        }
    }

    /// Adds the forecast of the next row.
    pub fn push(&mut self, forecast: &Forecast) {
        let issue = self.len();
        for lead in 1..=self.leads.len() {
            let ([lower, upper], flows) = (forecast.band(lead), forecast.flows());
            let scored = self
                .pair(issue, lead)
                .and_then(|[_, came]| forecast.crps(lead, came));
            self.crps_sums[lead - 1] += scored.unwrap_or(0.0);
            self.leads[lead - 1].push([flows[lead.min(flows.len()) - 1], lower, upper]);
        }
    }

    /// The number of forecasts.
    pub fn len(&self) -> usize {
        self.leads.first().map_or(0, Vec::len)
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of leads.
    pub fn horizon_steps(&self) -> usize {
        self.leads.len()
    }

    /// The row of the first forecast.
    pub fn first_row(&self) -> usize {
        self.first_row
    }

    /// For each forecast in turn, the flow at `lead` steps and the ends of its 90 % band.
    pub fn at_lead(&self, lead: usize) -> &[[f64; 3]] {
        self.leads
            .get(lead.wrapping_sub(1))
            .map_or(&[], Vec::as_slice)
    }

    /// The reading `lead` steps after the forecast of this index was issued, if there is one.
    pub fn observed(&self, issue: usize, lead: usize) -> Option<f64> {
        let reading = self.observed.get(issue.checked_add(lead)?);
        reading.copied().filter(|flow| flow.is_finite())
    }

    /// The scores at `lead` steps.
    pub fn skill(&self, lead: usize) -> Skill {
        let forecasts = self.at_lead(lead).iter().enumerate();
        let scored = forecasts.filter_map(|(issue, band)| Some((*band, self.pair(issue, lead)?)));
        let mut scored: Vec<Scored> = scored.collect();
        let (count, covered) = (scored.len(), |&([_, lower, upper], [_, came]): &Scored| {
            f64::from(u8::from((lower..=upper).contains(&came)))
        });
        let crps = (count > 0).then(|| self.crps_sums[lead - 1] / count as f64);
        let rmse = mean(&scored, |(flow, read)| (flow[0] - read[1]).powi(2)).map(f64::sqrt);
        let persistence = mean(&scored, |(_, read)| (read[0] - read[1]).powi(2));
        let (bias, coverage) = (
            mean(&scored, |(flow, read)| flow[0] - read[1]),
            mean(&scored, covered),
        );
        scored.sort_by(|a, b| b.0[0].total_cmp(&a.0[0]));
        Skill {
            count,
            rmse,
            persistence_rmse: persistence.map(f64::sqrt),
            bias,
            coverage,
            high_flow_coverage: mean(&scored[..count.div_ceil(10)], covered),
            crps,
        }
    }

    /// The readings at issue and target time.
    fn pair(&self, issue: usize, lead: usize) -> Option<[f64; 2]> {
        Some([self.observed(issue, 0)?, self.observed(issue, lead)?])
    }
}

/// A forecast with its band, and the readings at its issue and target time.
type Scored = ([f64; 3], [f64; 2]);

fn mean(scored: &[Scored], of: impl Fn(&Scored) -> f64) -> Option<f64> {
    let mean = scored.iter().map(of).sum::<f64>() / scored.len() as f64;
    mean.is_finite().then_some(mean)
}
