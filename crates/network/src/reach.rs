//! The water in one link.
//!
//! A linear model routes the samples and the means of its inflow apart, and adds them. Another takes
//! them together, a step at a time: within a step their sum is still a straight line.

use std::mem::take;
use std::slice::{from_mut, from_ref};

use reachcast_models::plumbing::{ChannelState, Job, advance_together};
use reachcast_models::{Error, Initial, Kind, Model};

use crate::balance::{Meter, Volumes};
use crate::branch::Branch;
use crate::flow::{Flow, Part, Spare, add, buffer};
use crate::muskingum::Muskingum;
use crate::state::ReachState;

pub(crate) struct Reach {
    pub kind: Kind,
    gain: f64,
    offset: f64,
    water: Water,
    /// Before gain and offset.
    outflow: Meter,
}

enum Water {
    /// With its storage at the start.
    Muskingum(Muskingum, f64),
    /// One for each part of the inflow.
    Branches(Vec<Branch>),
    Stepped(Box<Stepped>),
}

/// A nonlinear link that takes means beside samples, or whose storage is followed.
struct Stepped {
    branch: Branch,
    /// Each [`Part`] of what enters.
    inflow: [Meter; 2],
    fullest: Option<Fullest>,
}

/// A pond or a surveyed channel at the sample when it held the most.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fullest {
    /// Without what is within its lag.
    pub storage_m3: f64,
    /// If its model knows one.
    pub stage: Option<f64>,
}

/// How a link begins.
pub(crate) enum Start<'a> {
    /// With its whole inflow and its observed outflow, for the starts that need them.
    Rule(Initial, Option<&'a [f64]>, &'a [f64]),
    Outflow(f64),
    Saved(&'a ReachState),
}

/// One block of flow through one link.
pub(crate) struct Passage {
    pub inflow: Flow,
    pub outflow: Vec<f64>,
}

impl Reach {
    /// A link that is yet to [start](Self::start). `has` says which [`Part`]s its inflow has.
    pub fn new(
        model: &Model,
        has: [bool; 2],
        step_hours: f64,
        subdivides: bool,
    ) -> Result<Self, Error> {
        let (kind, branch) = (model.kind(), |part| Branch::new(model, step_hours, part));
        let water = if let Some(link) = Muskingum::new(model, step_hours, subdivides)? {
            Water::Muskingum(link, 0.0)
        } else if kind.is_surveyed() || (has == [true; 2] && !kind.is_linear()) {
            Water::Stepped(Box::new(Stepped {
                branch: branch(Part::Samples)?,
                inflow: Default::default(),
                fullest: None,
            }))
        } else {
            let parts = Part::BOTH.into_iter().filter(|&part| has[part as usize]);
            let mut branches = Vec::with_capacity(parts.clone().count());
            for part in parts {
                branches.push(branch(part)?);
            }
            Water::Branches(branches)
        };
        Ok(Self {
            kind,
            gain: model.branches()[0].gain,
            offset: model.offset(),
            water,
            outflow: Meter::default(),
        })
    }

    /// Fills it as it is at the one time of `inflow`, and returns its outflow then.
    pub fn start(&mut self, start: Start, inflow: &Flow) -> Result<f64, Error> {
        let (kind, gain, offset) = (self.kind, self.gain, self.offset);
        let own = |outflow: f64| {
            if gain == 0.0 {
                0.0
            } else {
                (outflow - offset) / gain
            }
        };
        let begin = |branch: &mut Branch, at: usize, entering: f64| {
            let (state, outflow) = match start {
                Start::Rule(initial, whole, observed) => {
                    let inflow = whole.unwrap_or(from_ref(&entering));
                    let begun = branch.channel.start(initial, inflow, observed, offset)?;
                    (begun.state, begun.outflow)
                }
                Start::Outflow(flow) => {
                    let flow = if at == 0 { own(flow) } else { 0.0 };
                    branch.after(flow, entering, kind.is_linear())
                }
                Start::Saved(saved) => {
                    let shape = |state: &ChannelState| (state.stores.len(), state.pending.len());
                    let fits = |state: &&ChannelState| {
                        shape(state) == shape(&branch.channel.steady(1.0).0)
                    };
                    let state = saved
                        .parts
                        .get(at)
                        .filter(fits)
                        .ok_or(Error::ForeignState)?;
                    (state.clone(), if at == 0 { saved.outflow } else { 0.0 })
                }
            };
            branch.begin(state);
            Ok::<_, Error>(outflow)
        };
        let outflow = match &mut self.water {
            Water::Muskingum(link, begun) => {
                (link.sample, link.mean) = (inflow.at(Part::Samples, 0), inflow.at(Part::Means, 0));
                let count = link.outflows().count();
                let outflows = match start {
                    Start::Rule(Initial::Steady, ..) => vec![inflow.total(0); count],
                    Start::Rule(Initial::Empty, ..) => vec![0.0; count],
                    Start::Rule(..) => {
                        let what = "start from observed outflow or its derivatives: that needs a linear cascade, such as dlcm";
                        return Err(kind.unsupported(what));
                    }
                    Start::Outflow(flow) => vec![own(flow); count],
                    Start::Saved(saved) => match &saved.parts[..] {
                        [only] if only.stores.len() == count && only.pending.is_empty() => {
                            link.sample = only.inflow;
                            only.stores.clone()
                        }
                        _ => return Err(Error::ForeignState),
                    },
                };
                (link.outflows_mut().zip(outflows)).for_each(|(state, flow)| *state = flow);
                *begun = link.storage();
                link.outflow()
            }
            Water::Branches(branches) => {
                let mut outflow = 0.0;
                for (at, branch) in branches.iter_mut().enumerate() {
                    let entering = inflow.at(branch.part, 0);
                    outflow += begin(branch, at, entering)?;
                }
                outflow
            }
            Water::Stepped(stepped) => {
                stepped.inflow = Part::BOTH.map(|part| Meter::new(inflow.at(part, 0)));
                let outflow = begin(&mut stepped.branch, 0, inflow.total(0))?;
                stepped.watch();
                outflow
            }
        };
        if matches!(start, Start::Saved(saved) if saved.parts.len() != self.branches().len().max(1))
        {
            return Err(Error::ForeignState);
        }
        self.outflow = Meter::new(outflow);
        let outflow = offset + gain * outflow;
        let is_finite = outflow.is_finite() && self.is_finite();
        is_finite.then_some(outflow).ok_or_else(|| kind.diverged())
    }

    fn branches(&self) -> &[Branch] {
        match &self.water {
            Water::Muskingum(..) => &[],
            Water::Branches(branches) => branches,
            Water::Stepped(stepped) => from_ref(&stepped.branch),
        }
    }

    fn is_finite(&self) -> bool {
        match &self.water {
            Water::Muskingum(link, _) => link.outflow().is_finite(),
            _ => self.branches().iter().all(|it| it.state.is_finite()),
        }
    }

    /// Prepares a block of inflow. For a link that is stepped, its samples become the whole flow as
    /// each step ends, and its means the whole flow as the next begins.
    pub fn receive(&mut self, flow: &mut Flow) {
        let Water::Stepped(stepped) = &mut self.water else {
            return;
        };
        let (steps, mut mean) = (flow.len(), stepped.inflow[Part::Means as usize].last());
        for (meter, part) in stepped.inflow.iter_mut().zip(&mut flow.0) {
            meter.pass(part);
            part.resize(steps, 0.0);
        }
        let [samples, means] = &mut flow.0;
        for (sample, next) in samples.iter_mut().zip(means) {
            (*sample, mean, *next) = (*sample + mean, *next, *sample + *next);
        }
    }

    /// The flow that leaves, with gain and offset, after [`advance`].
    pub fn finish(&mut self, passage: Passage, spare: &mut Spare) -> Result<Flow, Error> {
        let (gain, offset, mut outflow) = (self.gain, self.offset, passage.outflow);
        passage.inflow.recycle(spare);
        if gain == 1.0 && !self.kind.is_surveyed() {
            self.outflow.glance(&outflow);
        } else {
            self.outflow.pass(&outflow);
        }
        if gain != 1.0 || offset != 0.0 {
            outflow
                .iter_mut()
                .for_each(|flow| *flow = offset + gain * *flow);
        }
        match self.is_finite() {
            true => Ok(Flow::of_samples(outflow)),
            false => Err(self.kind.diverged()),
        }
    }

    /// What it has gained and stored over `steps`.
    pub fn volumes(&self, steps: usize, step_hours: f64) -> Volumes {
        let (released, rise) = (self.outflow.volume(Part::Samples), self.outflow.rise());
        let owed = || self.branches().iter().map(Branch::stored).sum::<f64>() + 0.5 * rise;
        let (stored, between_samples) = match &self.water {
            Water::Muskingum(link, begun) => (link.storage() - begun, 0.0),
            Water::Stepped(stepped) => match stepped.branch.measured(rise, step_hours) {
                Some(stored) => {
                    let [samples, means] =
                        Part::BOTH.map(|it| stepped.inflow[it as usize].volume(it));
                    (stored, samples + means - stored - released)
                }
                None => (owed(), 0.0),
            },
            Water::Branches(_) => (owed(), 0.0),
        };
        Volumes {
            gained: (self.gain - 1.0) * released + self.offset * steps as f64,
            stored,
            between_samples,
            ..Volumes::default()
        }
    }

    pub fn fullest(&self) -> Option<Fullest> {
        match &self.water {
            Water::Stepped(stepped) => stepped.fullest,
            _ => None,
        }
    }

    pub fn state(&self) -> ReachState {
        let (outflow, parts) = match &self.water {
            Water::Muskingum(link, _) => {
                let state = ChannelState {
                    inflow: link.sample,
                    stores: link.outflows().collect(),
                    pending: Vec::new(),
                };
                (link.outflow(), vec![state])
            }
            _ => {
                let states = self.branches().iter().map(|it| it.state.clone());
                (self.outflow.last(), states.collect())
            }
        };
        ReachState {
            model: self.kind,
            outflow,
            parts,
        }
    }

    /// Its water, if it is Muskingum with no lag, gain or offset.
    pub fn plain_muskingum(&self) -> Option<&Muskingum> {
        match &self.water {
            Water::Muskingum(link, _) if self.gain == 1.0 && self.offset == 0.0 => Some(link),
            _ => None,
        }
    }

    pub fn replace_muskingum(&mut self, later: Muskingum) {
        if let Water::Muskingum(link, _) = &mut self.water {
            *link = later;
        }
    }
}

impl Stepped {
    fn watch(&mut self) {
        let Branch { channel, state, .. } = &self.branch;
        let is_fuller = |m3: &f64| self.fullest.is_none_or(|so_far| *m3 > so_far.storage_m3);
        if let Some(storage_m3) = channel.storage_m3(state).filter(is_fuller) {
            let stage = channel.stage(state);
            self.fullest = Some(Fullest { storage_m3, stage });
        }
    }
}

/// Writes the outflow of each passage, before gain and offset. The reaches are of one kind.
pub(crate) fn advance<'a>(
    reaches: impl Iterator<Item = (&'a mut Reach, &'a mut Passage)>,
    spare: &mut Spare,
) {
    let (mut jobs, mut stepped) = (Vec::new(), Vec::new());
    for (reach, Passage { inflow, outflow }) in reaches {
        let steps = inflow.len();
        if let Water::Muskingum(link, _) = &mut reach.water {
            *outflow = take(&mut inflow[Part::Samples]);
            outflow.resize(steps, 0.0);
            let means = inflow[Part::Means].iter().copied();
            link.advance(outflow, means.chain(std::iter::repeat(0.0)));
            continue;
        }
        *outflow = buffer(spare, steps);
        let inflow: &'a Flow = inflow;
        match &mut reach.water {
            Water::Branches(branches) => match &mut branches[..] {
                [only] => {
                    let own = &inflow[only.part];
                    jobs.push(only.job(own, outflow));
                }
                several => {
                    let mut share = buffer(spare, steps);
                    outflow.fill(0.0);
                    for Branch {
                        channel,
                        part,
                        state,
                        ..
                    } in several
                    {
                        channel.advance(state, &inflow[*part], &mut share);
                        add(outflow, &share);
                    }
                    spare.push(share);
                }
            },
            Water::Stepped(own) => stepped.push((own, inflow, outflow)),
            Water::Muskingum(..) => {}
        }
    }
    advance_together(&mut jobs, false);
    for step in 0..stepped.first().map_or(0, |(_, inflow, _)| inflow.len()) {
        let mut jobs: Vec<Job> = Vec::with_capacity(stepped.len());
        for (own, inflow, outflow) in &mut stepped {
            let ending = from_ref(&inflow[Part::Samples][step]);
            jobs.push(own.branch.job(ending, from_mut(&mut outflow[step])));
        }
        advance_together(&mut jobs, false);
        for (own, inflow, _) in &mut stepped {
            own.branch.state.inflow = inflow[Part::Means][step];
            own.watch();
        }
    }
}
