//! A level pool whose outflow is a table of its storage; several in series are Modified Puls.

use std::sync::Arc;

use reachcast_statespace::simd::flushed;

use crate::engines::Engine;
use crate::engines::storage::{Chain, Release, Stage};
use crate::family::{Family, Setup};
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, Scales, given, unpack};
use crate::{Error, Kind, Model, StorageTable};

/// Flows below this share of the table's highest need no digits.
const TRICKLE: f64 = 1e-6;

pub(crate) struct Reservoir;

struct Values<'a> {
    table: &'a Arc<StorageTable>,
    n: f64,
    initial_stage: Option<f64>,
    initial_storage_m3: Option<f64>,
}

impl<'a> Values<'a> {
    fn of(branch: &'a Branch) -> Result<Self, Error> {
        let [n, initial_stage, initial_storage_m3] = unpack(&branch.values);
        let table = branch.table.as_ref();
        let table = table.ok_or_else(|| Kind(&Reservoir).missing("table".to_owned()))?;
        Ok(Self {
            table,
            n,
            initial_stage: given(initial_stage),
            initial_storage_m3: given(initial_storage_m3),
        })
    }

    /// The storage of the whole reservoir at the start, if that is given.
    fn starting_m3(&self) -> Result<Option<f64>, Error> {
        let refuse = |what| Err(Kind(&Reservoir).unsupported(what));
        let table = self.table;
        match (self.initial_stage, self.initial_storage_m3, table.stage()) {
            (Some(_), Some(_), _) => {
                refuse("start at both `initial_stage` and `initial_storage_m3`")
            }
            (Some(stage), None, Some(&[lowest, .., highest])) => {
                Limits::Between(lowest, highest).check(|| "initial_stage".to_owned(), stage)?;
                Ok(table.storage_at(stage))
            }
            (Some(_), None, _) => refuse(
                "start at `initial_stage` when its table has no stage; give `initial_storage_m3`",
            ),
            (None, Some(storage), _) => Limits::Between(0.0, table.top().0)
                .check(|| "initial_storage_m3".to_owned(), storage)
                .map(Some),
            (None, None, _) => Ok(None),
        }
    }
}

impl Family for Reservoir {
    fn name(&self) -> &'static str {
        "reservoir"
    }

    fn summary(&self) -> &'static str {
        "A pond, lake or flood plain from a table of storage and flow; Modified Puls for n above 1"
    }

    fn parameters(&self, _: usize, _: &Scales) -> Vec<Parameter> {
        vec![
            Parameter::whole_order(1.0).by_default(1.0),
            Parameter::optional("initial_stage", Limits::Any),
            Parameter::optional("initial_storage_m3", Limits::NotNegative),
        ]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        branch.table.as_ref().map_or(0.0, |table| {
            let (storage_m3, flow_m3s) = table.top();
            (storage_m3 - table.outlet().0) / (3600.0 * flow_m3s)
        })
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        let values = Values::of(branch)?;
        Ok(Box::new(Chain {
            release: Pool::new(&values)?,
            count: values.n as usize,
            lag_steps,
            setup: *setup,
        }))
    }

    fn is_surveyed(&self) -> bool {
        true
    }

    fn needs_table(&self) -> bool {
        true
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn takes_negative_inflow(&self) -> bool {
        false
    }

    fn check(&self, branch: &Branch) -> Result<(), Error> {
        crate::error::expect_length("kernel ordinates", 0, branch.kernels.len())?;
        Values::of(branch)?.starting_m3().map(drop)
    }
}

impl Model {
    /// A pond, a lake or a flood plain. Its `parameters` may all be left out.
    ///
    /// `n` pools in series share the table's storage; one is a level pool, and more are the Modified
    /// Puls method. A [steady](crate::Initial::Steady) start is at `initial_stage`, in the table's unit,
    /// or at `initial_storage_m3`. Without them it releases its first inflow, and so is full up to
    /// its outlet when that is zero.
    ///
    /// # Errors
    /// As [`Model::new`]; [`Error::Value`] for a start outside the table; and [`Error::Unsupported`]
    /// for two starts, or a stage that the table lacks.
    ///
    /// # Examples
    /// ```
    /// use reachcast_models::{Model, Sampling, StorageTable};
    /// // 3600 m³ for each m³/s is a linear reservoir of one hour.
    /// let table = StorageTable::new(vec![0.0, 36_000.0], vec![0.0, 10.0])?;
    /// let pond = Model::reservoir(&table, &[("initial_storage_m3", 36_000.0)])?;
    /// let outflow = pond.router(1.0, Sampling::Linear)?.route(&[&[0.0, 0.0]])?;
    /// assert!((outflow[1] - 3.679).abs() < 1e-3);
    /// # Ok::<(), reachcast_models::Error>(())
    /// ```
    pub fn reservoir(table: &StorageTable, parameters: &[(&str, f64)]) -> Result<Self, Error> {
        let (inflows, table) = (vec!["inflow".to_owned()], Arc::new(table.clone()));
        let tables = (Vec::new(), Some(table));
        Self::assemble(Kind(&Reservoir), inflows, parameters, None, tables)
    }

    /// The table of a reservoir.
    pub fn table(&self) -> Option<&StorageTable> {
        self.branches().first()?.table.as_deref()
    }
}

/// The part of a pool's curve that begins at a row.
#[derive(Clone, Copy)]
struct Segment {
    storage: f64,
    flow: f64,
    slope: f64,
}

/// One of `n` pools. Its storage counts from the outlet, so that the last of a recession keeps its digits.
struct Pool {
    /// The first begins at the outlet.
    segments: Vec<Segment>,
    table: Arc<StorageTable>,
    n: f64,
    outlet_m3: f64,
    starting_m3: Option<f64>,
}

impl Pool {
    fn new(values: &Values) -> Result<Self, Error> {
        let (table, n) = (values.table, values.n);
        let (outlet_m3, flowing) = table.outlet();
        let rows = table
            .storage_m3()
            .iter()
            .zip(table.flow_m3s())
            .skip(flowing);
        let segments = rows.scan((0.0, 0.0), |below, (&whole_m3, &top_flow)| {
            let top_storage = (whole_m3 - outlet_m3) / n;
            let (storage, flow) = std::mem::replace(below, (top_storage, top_flow));
            Some(Segment {
                storage,
                flow,
                slope: (top_flow - flow) / (top_storage - storage),
            })
        });
        Ok(Self {
            segments: segments.collect(),
            table: Arc::clone(table),
            n,
            outlet_m3,
            starting_m3: values.starting_m3()?,
        })
    }

    /// The last segment that `begins_below` what is sought.
    fn segment(&self, begins_below: impl Fn(&Segment) -> bool) -> Segment {
        self.segments[self.segments[1..].partition_point(begins_below)]
    }

    fn whole_m3(&self, storage: f64) -> f64 {
        self.outlet_m3 + self.n * storage
    }

    fn share_of(&self, whole_m3: f64) -> f64 {
        (whole_m3 - self.outlet_m3) / self.n
    }
}

impl Release for Pool {
    const TOLERANCE: f64 = 1e-5;

    /// The storage-indication method: `storage + seconds × outflow` is known, and is a table too.
    fn settle(&self, known: f64, inflow: f64, seconds: f64, _: f64) -> Stage {
        let indication = flushed(known + seconds * inflow);
        if indication <= 0.0 {
            return Stage {
                storage: indication,
                rate: inflow,
                ..Stage::default()
            };
        }
        let indication_at = |segment: &Segment| segment.storage + seconds * segment.flow;
        let segment = self.segment(|segment| indication_at(segment) < indication);
        let rise = (indication - indication_at(&segment)) / (1.0 + seconds * segment.slope);
        let (storage, outflow) = (segment.storage + rise, segment.flow + segment.slope * rise);
        // Under a throttled outlet the flow stands still, but the level must be right too.
        let slope = segment.slope.max(outflow / storage);
        Stage {
            storage,
            rate: inflow - outflow,
            outflow,
            sensitivity: slope / (1.0 + seconds * slope),
        }
    }

    fn steady(&self, flow: f64) -> f64 {
        let segment = self.segment(|segment| segment.flow < flow);
        match segment.slope {
            // No level passes this much.
            0.0 => self.share_of(self.table.top().0),
            slope => segment.storage + (flow - segment.flow) / slope,
        }
    }

    fn starting(&self) -> Option<f64> {
        self.starting_m3.map(|whole_m3| self.share_of(whole_m3))
    }

    fn empty(&self) -> f64 {
        self.share_of(0.0)
    }

    fn stage(&self, storage: f64) -> Option<f64> {
        self.table.stage_at(self.whole_m3(storage))
    }

    fn smallest_flow(&self) -> f64 {
        TRICKLE * self.table.top().1
    }

    fn warning(&self, storage: f64) -> Option<String> {
        let (table, top_m3) = (&self.table, self.table.top().0);
        if storage <= self.share_of(top_m3) * (1.0 + 1e-9) {
            return None;
        }
        let height = match (
            self.stage(storage),
            table.stage_at(top_m3),
            table.stage_unit(),
        ) {
            (Some(stage), Some(top), Some(unit)) => {
                format!("{stage:.3} {unit}, where it ends at {top:.3} {unit}")
            }
            _ => format!(
                "{:.0} m³, where it ends at {top_m3:.0} m³",
                self.whole_m3(storage)
            ),
        };
        Some(format!(
            "the water rises above the table, to {height}; flow and level are extrapolated from its last two rows, and the reservoir may be overtopped"
        ))
    }
}
