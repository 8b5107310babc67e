//! The parameters that a search may move.

use reachcast_models::Kind;
use reachcast_models::plumbing::{Branch, Limits, Parameter, Role, Scales, lookup, qualified};

use super::Calibration;
use super::point::{N, Point, Slot};
use super::range::{Range, Scale};
use crate::Error;

pub(super) struct BranchSpace {
    pub(super) scales: Scales,
    /// The kind's own parameters, at the highest order in range.
    pub(super) own: Vec<Range>,
    pub(super) lag: Range,
    pub(super) gain: Range,
    /// Whether each further reservoir brings a parameter.
    grows: bool,
}

impl BranchSpace {
    /// The range of `n`, for the kinds that have one.
    pub(super) fn order(&self) -> Option<&Range> {
        self.own
            .first()
            .filter(|range| range.role == Some(Role::Order))
    }

    /// The number of own parameters with `n` reservoirs.
    pub(super) fn count(&self, n: f64) -> usize {
        self.own.len()
            - if self.grows {
                (self.own[N].high - n) as usize
            } else {
                0
            }
    }
}

pub(super) struct Space {
    pub(super) kind: Kind,
    pub(super) branches: Vec<BranchSpace>,
    offset: Range,
}

impl Space {
    pub(super) fn new(
        calibration: &Calibration,
        inflows: &[String],
        scales: Vec<Scales>,
        mean_outflow: f64,
    ) -> Result<Self, Error> {
        let Calibration {
            kind,
            ranges,
            starts,
            ..
        } = calibration;
        let (mut branches, mut lists) = (Vec::new(), Vec::new());
        for (index, (inflow, mut scales)) in inflows.iter().zip(scales).enumerate() {
            let range = |parameter: &Parameter, scale: Option<Scale>| {
                let name = qualified(inflows, index, &parameter.name);
                let given = lookup(ranges, inflow, &parameter.name).map(|at| ranges[at].1);
                let start = lookup(starts, inflow, &parameter.name).map(|at| starts[at].1);
                if parameter.role == Role::Surveyed && given.is_none() {
                    return Err(kind.missing(name).into());
                }
                Range::new(name, parameter, scale, given, start, calibration.whole_n)
            };
            let shared = |name: &'static str, held: f64, high: f64, unit: f64| {
                let search = if calibration.textbook {
                    (held, held)
                } else {
                    (0.0, high)
                };
                range(
                    &Parameter::new(name, Role::Setting(held), Limits::NotNegative, search),
                    Some(Scale::Linear(unit)),
                )
            };
            let lag = shared(
                "lag_hours",
                0.0,
                3.0 * scales.travel_hours + scales.step_hours,
                scales.travel_hours,
            )?;
            // A small tributary may stand for a wide ungauged area with the same weather.
            let share = (mean_outflow.abs() / scales.flow()).max(1.0);
            let gain = shared("gain", 1.0, 4.0 * share, share)?;

            scales.lag_is_free = lag.is_free();
            let grows = kind.parameters(2, &scales).len() > kind.parameters(1, &scales).len();
            let mut order = range(&kind.parameters(1, &scales)[0], None)?;
            if grows {
                // Naming `k3_hours` asks for three reservoirs at least.
                let named = |i: &usize| lookup(ranges, inflow, &format!("k{i}_hours")).is_some();
                let last = ranges.iter().filter_map(|(name, _)| {
                    name.rsplit('.')
                        .next()?
                        .strip_prefix('k')?
                        .strip_suffix("_hours")?
                        .parse()
                        .ok()
                });
                let least = last.filter(named).max().unwrap_or(1).min(100) as f64;
                let high = if order.given {
                    order.high
                } else {
                    order.high.max(least)
                };
                (order.low, order.high) = (order.low.max(least).min(high), high);
            }
            let list = kind.parameters(order.high as usize, &scales);
            let others = list[1..].iter().map(|parameter| range(parameter, None));
            let own = [Ok(order)]
                .into_iter()
                .chain(others)
                .collect::<Result<_, _>>()?;
            branches.push(BranchSpace {
                scales,
                own,
                lag,
                gain,
                grows,
            });
            lists.push(list);
        }
        let names = ranges
            .iter()
            .map(|(name, _)| name)
            .chain(starts.iter().map(|(name, _)| name));
        kind.refuse_unknown(inflows, &lists, names.map(String::as_str))?;

        let offset = Parameter::new("offset", Role::Setting(0.0), Limits::Any, (0.0, 0.0));
        let given = ranges
            .iter()
            .find(|(name, _)| name == "offset")
            .map(|pair| pair.1);
        let unit = Scale::Linear(mean_outflow.abs().max(branches[0].scales.flow()));
        let offset = Range::new("offset".to_owned(), &offset, Some(unit), given, None, false)?;
        Ok(Self {
            kind: *kind,
            branches,
            offset,
        })
    }

    pub(super) fn range(&self, slot: Slot) -> &Range {
        match slot {
            Slot::Own(branch, place) => &self.branches[branch].own[place],
            Slot::Lag(branch) => &self.branches[branch].lag,
            Slot::Gain(branch) => &self.branches[branch].gain,
            Slot::Offset => &self.offset,
        }
    }

    /// The free parameters, branch by branch, when each branch has `count` of its own.
    pub(super) fn free(&self, count: impl Fn(usize) -> usize) -> impl Iterator<Item = Slot> {
        let of_branch = move |b: usize| {
            (0..count(b))
                .map(move |place| Slot::Own(b, place))
                .chain([Slot::Lag(b), Slot::Gain(b)])
        };
        let all = (0..self.branches.len())
            .flat_map(of_branch)
            .chain([Slot::Offset]);
        all.filter(|&slot| self.range(slot).is_free())
    }

    pub(super) fn free_at(&self, point: &Point) -> impl Iterator<Item = Slot> {
        self.free(|branch| point.branches[branch].values.len())
    }

    /// The number of free parameters at the lowest order.
    pub(super) fn free_count(&self) -> usize {
        self.free(|b| self.branches[b].count(self.branches[b].own[N].low))
            .count()
    }

    pub(super) fn has_whole_choices(&self) -> bool {
        self.branches
            .iter()
            .filter_map(BranchSpace::order)
            .any(|n| n.whole && n.is_free())
    }

    /// Whether some range is a default that follows from the travel time.
    pub(super) fn needs_travel_time(&self) -> bool {
        let timed =
            |range: &Range| range.is_timed() || matches!(range.role, Some(Role::Curvature(_)));
        let open = |branch: &BranchSpace| {
            branch
                .own
                .iter()
                .filter(|range| timed(range))
                .chain([&branch.lag])
                .any(|range| range.is_free() && !range.given)
        };
        self.branches.iter().any(open)
    }

    /// Puts storage times that could trade places in ascending order, where their ranges allow it.
    pub(super) fn sort_interchangeable(&self, point: &mut Point) {
        for (space, branch) in self.branches.iter().zip(&mut point.branches) {
            let places = self.kind.interchangeable(branch.order());
            let mut sorted = branch.values[places.clone()].to_vec();
            sorted.sort_by(f64::total_cmp);
            if (sorted.iter().zip(&space.own[places.clone()]))
                .all(|(&value, range)| range.clamp(value) == value)
            {
                branch.values[places].copy_from_slice(&sorted);
            }
        }
    }

    /// Whether a branch's `n` is free to end in a fractional reservoir.
    pub(super) fn has_corners(&self, point: &Point, index: usize) -> bool {
        let fractional = self.branches[index]
            .order()
            .is_some_and(|n| n.is_free() && !n.whole);
        fractional && self.kind.cascade(&point.branches[index]).is_some()
    }

    /// The same mean storage time from `n` equal reservoirs.
    pub(super) fn with_order(&self, index: usize, from: &Branch, n: f64) -> Branch {
        let mut branch = from.clone();
        branch.values[N] = n;
        self.stretch(index, &mut branch, self.kind.storage_hours(from));
        branch
    }

    /// Scales a branch's free times and rates so that its mean storage time comes near `hours`.
    pub(super) fn stretch(&self, index: usize, branch: &mut Branch, hours: f64) {
        // Fixed times and bounds take no share of the change, so it may take a few rounds.
        for _ in 0..4 {
            let factor = hours / self.kind.storage_hours(branch);
            if (factor - 1.0).abs() < 1e-12 {
                return;
            }
            for (value, range) in branch.values.iter_mut().zip(&self.branches[index].own) {
                match range.role {
                    Some(Role::Time) => *value = range.clamp(*value * factor),
                    Some(Role::Rate) => *value = range.clamp(*value / factor),
                    _ => {}
                }
            }
        }
    }
}
