//! What there is to say of a run, gathered as its rows go by.

use reachcast_gauges::{Axis, Column, FlowUnit, Table, listing};
use reachcast_models::{Initial, Model, Named, Sampling};
use reachcast_network::plumbing::{End, Extremes, Fullest};
use reachcast_network::{Balance, Diversion, Network};
use serde::Serialize;

use super::catchments::Catchment;
use super::plan::{Plan, Ran};
use crate::Error;
use crate::network::abridged;
use crate::text::four_digits;

/// The inflows of ponds and surveyed channels that are held, to judge their models by.
const MOST_JUDGED: usize = 16 << 20;
/// The flows that are held unasked, for a report.
pub(super) const MOST_DRAWN: usize = 2_000_000;
/// No report lists the models of more links than this.
const MOST_DESCRIBED: usize = 400;
/// A flood is cut off if more than this share of its volume is still in the river.
const CUT_SHORT: f64 = 0.01;

/// What there is to say of a run besides its series.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The unit of flows.
    pub unit: FlowUnit,
    /// Where the water went.
    pub balance: Balance,
    /// The highest flow at each kept node, unless gaps leave it no value.
    pub peaks: Named<Option<f64>>,
    /// The first time of each of those.
    pub peak_times: Named<Option<String>>,
    /// What became of the rain on each.
    pub catchments: Named<Catchment>,
    /// Each link whose model is a `reservoir`, by its upper node.
    pub ponds: Named<Pond>,
    /// What to know before using the result.
    pub warnings: Vec<String>,
    /// The nodes and how they are joined.
    #[serde(skip)]
    pub network: Network,
    /// The times of the result.
    #[doc(hidden)]
    #[serde(skip)]
    pub axis: Axis,
    /// The row of each of `peaks`.
    #[doc(hidden)]
    #[serde(skip)]
    pub peak_rows: Vec<Option<usize>>,
    /// The series, unless they are too many to hold unasked.
    #[doc(hidden)]
    #[serde(skip)]
    pub hydrographs: Option<Table>,
    /// For each node, the model of the link that leaves it; empty for a large river.
    #[doc(hidden)]
    #[serde(skip)]
    pub models: Vec<Option<Model>>,
    /// By their arms.
    #[doc(hidden)]
    #[serde(skip)]
    pub diversions: Vec<(usize, Diversion)>,
    /// If each node is a reach, the one that only stands for the end of the river.
    #[doc(hidden)]
    #[serde(skip)]
    pub mouth: Option<usize>,
}

impl Summary {
    /// Any series. They stay here too if they are few enough to draw.
    #[doc(hidden)]
    pub fn take_hydrographs(&mut self) -> Option<Table> {
        match self.peak_rows.len().saturating_mul(self.axis.len()) <= MOST_DRAWN {
            true => self.hydrographs.clone(),
            false => self.hydrographs.take(),
        }
    }
}

/// What a flood did in a pond. Flows are in the unit of the [`Summary`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Pond {
    /// The highest flow that entered.
    pub peak_inflow: Option<f64>,
    /// The highest that left.
    pub peak_outflow: Option<f64>,
    /// The most that it held.
    pub highest_storage_m3: f64,
    /// Its level then, if its table has levels.
    pub highest_stage: Option<f64>,
    /// The last level of its table.
    pub top_stage: Option<f64>,
    /// The unit of both.
    pub stage_unit: Option<String>,
    /// Its inflow and its outflow, unless they are too long to hold.
    #[doc(hidden)]
    #[serde(skip)]
    pub hydrographs: Option<[Vec<f64>; 2]>,
}

pub(super) struct Tally<'a> {
    plan: &'a Plan<'a>,
    /// The kept nodes, and then the flows that only the summary needs.
    ends: Vec<(usize, End)>,
    extremes: Extremes,
    /// The series of the kept nodes in the river's unit, if they are held.
    kept: Vec<Vec<f64>>,
    /// Those of ponds and surveyed channels in m³/s, by their places among the ends.
    judged: Vec<(usize, Vec<f64>)>,
}

impl<'a> Tally<'a> {
    pub fn new(plan: &'a Plan<'a>, holds: bool) -> Self {
        let mut ends: Vec<_> = plan.kept.iter().map(|&node| plan.shown(node)).collect();
        let rows = plan.axis().len();
        let mut surveyed: Vec<_> = surveyed(plan).collect();
        surveyed.sort_by_key(|(_, model)| model.table().is_none());
        let mut judged = Vec::new();
        for (node, model) in surveyed {
            let (is_held, is_pond) = (
                (judged.len() + 2) * rows <= MOST_JUDGED,
                model.table().is_some(),
            );
            for end in [End::Inlet, End::Lower] {
                if is_pond || (is_held && end == End::Inlet) {
                    judged.extend(is_held.then(|| (ends.len(), Vec::with_capacity(rows))));
                    ends.push((node, end));
                }
            }
        }
        let diversions = plan.river.links.network.diversions();
        ends.extend(diversions.iter().map(|&(from, _)| (from, End::Upper)));
        let held = if holds { plan.kept.len() } else { 0 };
        Self {
            plan,
            extremes: Extremes::new(ends.len()),
            ends,
            kept: (0..held).map(|_| Vec::with_capacity(rows)).collect(),
            judged,
        }
    }

    pub fn ends(&self) -> Vec<(usize, End)> {
        self.ends.clone()
    }

    /// Takes rows of all its ends in m³/s, and leaves those of the kept nodes in the river's unit.
    pub fn take(&mut self, rows: &mut Vec<f64>) {
        let (all, width) = (self.ends.len(), self.plan.kept.len());
        self.extremes.add(rows);
        for (place, series) in &mut self.judged {
            series.extend(rows.iter().skip(*place).step_by(all));
        }
        if all > width {
            *rows = rows
                .chunks_exact(all)
                .flat_map(|row| &row[..width])
                .copied()
                .collect();
        }
        let factor = self.plan.unit.to_m3s();
        if factor != 1.0 {
            rows.iter_mut().for_each(|flow| *flow /= factor);
        }
        for (place, series) in self.kept.iter_mut().enumerate() {
            series.extend(rows.iter().skip(place).step_by(width));
        }
    }

    /// The highest flow in m³/s at one of the ends that only the summary needs.
    fn peak_at(&self, end: (usize, End)) -> Option<f64> {
        let place = self.ends.iter().rposition(|&it| it == end)?;
        self.extremes.of(place).map(|(_, highest, _)| highest)
    }

    pub fn summary(mut self, ran: &Ran) -> Result<Summary, Error> {
        let (plan, links) = (self.plan, &self.plan.river.links);
        let (unit, axis) = (plan.unit, plan.axis());
        let mut warnings = [
            &plan.river.warnings[..],
            &plan.inflows.warnings,
            &ran.warnings,
            &plan.warnings,
        ]
        .concat();
        warnings.extend(self.negative_flows().filter(|_| ran.lowest_inflow >= 0.0));
        warnings.extend(abridged(self.doubts(&ran.finished.fullest)));
        warnings.extend(cut_short(plan, &ran.finished.balance));
        let mut hydrographs = (!self.kept.is_empty()).then(|| Table::new(axis.clone()));
        for (name, flows) in plan.names().zip(std::mem::take(&mut self.kept)) {
            if let Some(table) = &mut hydrographs {
                table.push(Column::new(name, flows).with_unit(unit))?;
            }
        }
        let found = || (0..plan.kept.len()).map(|place| self.extremes.of(place));
        let peak_rows: Vec<_> = found().map(|it| it.map(|(_, _, row)| row)).collect();
        let times = peak_rows
            .iter()
            .map(|row| row.map(|row| axis.label(row as i64)));
        let pond = |&(node, fullest): &(usize, Fullest)| {
            let table = plan.reaches.all[node].0.as_ref()?.table()?;
            let peak = |end| self.peak_at((node, end)).map(|m3s| m3s / unit.to_m3s());
            let series = |end| {
                let (_, flows) = self
                    .judged
                    .iter()
                    .find(|it| self.ends[it.0] == (node, end))?;
                Some(
                    flows
                        .iter()
                        .map(|m3s| m3s / unit.to_m3s())
                        .collect::<Vec<_>>(),
                )
            };
            let pond = Pond {
                hydrographs: series(End::Inlet).zip(series(End::Lower)).map(Into::into),
                peak_inflow: peak(End::Inlet),
                peak_outflow: peak(End::Lower),
                highest_storage_m3: fullest.storage_m3,
                highest_stage: fullest.stage,
                top_stage: table.stage().and_then(|all| all.last().copied()),
                stage_unit: table.stage_unit().map(str::to_owned),
            };
            Some((links.node(node), pond))
        };
        let is_small = plan.reaches.all.len() <= MOST_DESCRIBED;
        Ok(Summary {
            unit,
            balance: ran.finished.balance,
            peaks: plan
                .names()
                .zip(found().map(|it| it.map(|it| it.1 / unit.to_m3s())))
                .collect(),
            peak_times: plan.names().zip(times).collect(),
            catchments: plan.inflows.catchments.clone(),
            ponds: ran.finished.fullest.iter().filter_map(pond).collect(),
            warnings,
            network: links.network.clone(),
            axis,
            peak_rows,
            hydrographs,
            models: plan
                .reaches
                .all
                .iter()
                .filter(|_| is_small)
                .map(|it| it.0.clone())
                .collect(),
            diversions: plan.diversions.clone(),
            mouth: links.mouth,
        })
    }

    fn negative_flows(&self) -> Option<String> {
        let (plan, unit) = (self.plan, self.plan.unit);
        let ranges = plan
            .names()
            .enumerate()
            .filter_map(|(place, name)| Some((name, self.extremes.of(place)?)));
        let negative = ranges.filter(|(_, (low, high, _))| *low < -1e-12 * high.abs());
        let (names, lowest): (Vec<&str>, Vec<f64>) =
            negative.map(|(name, it)| (name, it.0)).unzip();
        let lowest = four_digits(lowest.into_iter().reduce(f64::min)? / unit.to_m3s());
        Some(format!(
            "the routed flow is negative at {}, down to {lowest} {unit}; it is not clipped, which would add water",
            listing(names)
        ))
    }

    /// What only the flow that reached them shows of ponds, surveyed channels and diversions.
    fn doubts(&self, fullest: &[(usize, Fullest)]) -> Vec<String> {
        let (plan, links) = (self.plan, &self.plan.river.links);
        let (mut warnings, mut doubted) = (Vec::new(), Vec::new());
        let inflows = self
            .judged
            .iter()
            .filter(|it| self.ends[it.0].1 == End::Inlet);
        for (place, inflow) in inflows.clone() {
            let node = self.ends[*place].0;
            let (Some(model), initial) = &plan.reaches.all[node] else {
                continue;
            };
            let known: Vec<f64> = inflow
                .iter()
                .filter(|it| !it.is_nan())
                .map(|it| it.max(0.0))
                .collect();
            let router = model.router(plan.inflows.axis.step_hours(), Sampling::Linear);
            let own = router
                .map(|it| it.warnings(*initial, &[&known], &[]))
                .unwrap_or_default();
            doubted.extend((!own.is_empty()).then_some(node));
            warnings.extend(
                own.iter()
                    .map(|text| format!("{}: {text}", links.label(node))),
            );
        }
        // A pond that began full may rise further than its inflow alone shows.
        for (node, fullest) in fullest
            .iter()
            .filter(|it| plan.is_given_a_start() || !doubted.contains(&it.0))
        {
            let table = plan.reaches.all[*node].0.as_ref().and_then(Model::table);
            let top = table
                .and_then(|it| it.storage_m3().last())
                .unwrap_or(&f64::INFINITY);
            if fullest.storage_m3 > top * (1.0 + 1e-9) {
                let (label, [held, top]) = (
                    links.label(*node),
                    [fullest.storage_m3, *top].map(four_digits),
                );
                warnings.push(format!("{label}: the pond holds {held} m³ and its table ends at {top} m³, so it may be overtopped"));
            }
        }
        if let unjudged @ 1.. = surveyed(plan).count() - inflows.count() {
            warnings.push(format!("the record is too long to check that the models of {unjudged} surveyed links hold for its floods"));
        }
        for (&(from, _), (arm, diversion)) in
            links.network.diversions().iter().zip(&plan.diversions)
        {
            let flows = self
                .peak_at((from, End::Upper))
                .zip(diversion.highest_inflow());
            if let Some((peak, top)) = flows.filter(|(peak, top)| peak > top) {
                let [peak, top] = [peak, top].map(|m3s| four_digits(m3s / plan.unit.to_m3s()));
                let (arm, unit) = (links.node(*arm), plan.unit);
                warnings.push(format!("`{arm}`: the flow reaches {peak} {unit}, but the diversion's table ends at {top}; its last two rows are extrapolated"));
            }
        }
        warnings
    }
}

fn surveyed<'a>(plan: &'a Plan) -> impl Iterator<Item = (usize, &'a Model)> {
    let models = plan.reaches.all.iter().enumerate();
    let models = models.filter_map(|(node, (model, _))| Some((node, model.as_ref()?)));
    models.filter(|(_, model)| model.kind().is_surveyed())
}

/// A warning for a design flood: one whose inflows end as they began, while it is still in the river.
fn cut_short(plan: &Plan, balance: &Balance) -> Option<String> {
    let (supplies, options) = (&plan.inflows.supplies, plan.options);
    let is_over = |flows: &[f64]| {
        let range = flows
            .iter()
            .fold(0.0, |most, flow| (flow - flows[0]).max(most));
        (flows[flows.len() - 1] - flows[0]).abs() <= CUT_SHORT * range
    };
    let has_storm = plan.river.links.has_catchments();
    let is_open = options.drain
        || has_storm
        || options.state.is_some()
        || options.run.initial == Some(Initial::Empty);
    (!is_open && !supplies.is_empty() && supplies.iter().all(|it| is_over(&it.flows)))
        .then_some(())?;
    let axis = &plan.inflows.axis;
    let base_m3 = supplies.iter().map(|it| it.flows[0]).sum::<f64>()
        * axis.step().seconds()
        * (axis.len() - 1) as f64;
    let flood_m3 = balance.inflow_m3 - base_m3;
    let share = balance.stored_m3 / flood_m3;
    (flood_m3 > 1e-9 * balance.inflow_m3 && share > CUT_SHORT).then(|| {
        format!("{:.0} % of the flood is still in the river at the last row; --drain goes on until it has passed", 100.0 * share)
    })
}
