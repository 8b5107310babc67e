//! Water levels from a rating file or from Manning's equation.

use std::path::{Path, PathBuf};

use reachcast_forecast::Rating;
use reachcast_gauges::{Column, FlowUnit, RatingTable, Settings, Table, Unit};

use crate::Error;

/// Where water levels come from.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct LevelOptions {
    /// Give water levels from this table of stage and flow, or USGS rating file
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE", help_heading = HEADING))]
    pub rating: Option<PathBuf>,
    /// Give depths from Manning's equation with this roughness; needs --bed-slope and --width
    #[cfg_attr(feature = "frontends", arg(long, value_name = "N", help_heading = HEADING))]
    pub manning: Option<f64>,
    /// Slope of the bed in m/m; with --width, levels follow the Jones loop
    #[cfg_attr(feature = "frontends", arg(long, value_name = "SLOPE", help_heading = HEADING))]
    pub bed_slope: Option<f64>,
    /// Width of the channel in metres
    #[cfg_attr(feature = "frontends", arg(long, value_name = "METRES", help_heading = HEADING))]
    pub width: Option<f64>,
}

#[cfg(feature = "frontends")]
const HEADING: &str = "Water levels";

/// A rating in the unit of its file, with the channel's shape if that is known.
#[derive(Clone, Debug)]
pub struct Levels {
    rating: Rating,
    unit: &'static str,
    metres: f64,
    flow_unit: FlowUnit,
    /// Whether the file left the unit of its stages, and that of its flows, to be assumed.
    is_unit_assumed: [bool; 2],
    /// Bed slope and width.
    channel: Option<(f64, f64)>,
}

impl LevelOptions {
    /// The levels that the options ask for, if any. `settings` give the unit of a table that states none.
    ///
    /// # Errors
    /// [`Error::Usage`] for options that are incomplete, at odds or not above zero, [`Error::Gauges`] if
    /// the file cannot be read, and [`Error::Data`] with the line of a pair that is out of order.
    pub fn levels(&self, settings: &Settings) -> Result<Option<Levels>, Error> {
        for (option, value) in [
            ("manning", self.manning),
            ("bed-slope", self.bed_slope),
            ("width", self.width),
        ] {
            if value.is_some_and(|value| !(1e-9..=1e6).contains(&value)) {
                return Err(Error::usage(
                    option,
                    "must be a number above zero, and of a real river's size",
                ));
            }
        }
        let channel = match (self.bed_slope, self.width) {
            (Some(_), None) => return Err(Error::usage("bed-slope", "needs --width too")),
            (None, Some(_)) => return Err(Error::usage("width", "needs --bed-slope too")),
            (slope, width) => slope.zip(width),
        };
        let mut is_unit_assumed = [false; 2];
        let (rating, unit, metres, flow_unit) = match (&self.rating, self.manning, channel) {
            (None, None, None) => return Ok(None),
            (None, None, Some(_)) => {
                return Err(Error::usage("bed-slope", "needs --rating or --manning"));
            }
            (Some(_), Some(_), _) => {
                return Err(Error::usage("manning", "cannot be used with --rating"));
            }
            (None, Some(_), None) => {
                return Err(Error::usage("manning", "needs --bed-slope and --width"));
            }
            (None, Some(n), Some((slope, width))) => (
                Rating::manning(n, slope, width)?,
                "m",
                1.0,
                FlowUnit::default(),
            ),
            (Some(path), None, _) => {
                let table = RatingTable::open(path, settings)?;
                is_unit_assumed = table.is_unit_assumed;
                (
                    rating(&table, path)?,
                    table.stage_unit,
                    table.stage_to_metres,
                    table.flow_unit,
                )
            }
        };
        Ok(Some(Levels {
            rating,
            unit,
            metres,
            flow_unit,
            is_unit_assumed,
            channel,
        }))
    }
}

fn rating(table: &RatingTable, path: &Path) -> Result<Rating, Error> {
    let mut rows: Vec<usize> = (0..table.stage.len()).collect();
    if table.stage.first() > table.stage.last() {
        rows.reverse();
    }
    let metres = table.stage_to_metres;
    let scaled = |values: &[f64], factor: f64| {
        rows.iter()
            .map(|&row| values[row] * factor)
            .collect::<Vec<_>>()
    };
    let (stage, flow) = (
        scaled(&table.stage, metres),
        scaled(&table.flow, table.flow_unit.to_m3s()),
    );
    let offset = |stage: f64| {
        let stretch = table.breakpoints.partition_point(|at| at * metres <= stage);
        table
            .offsets
            .get(stretch)
            .map_or(0.0, |offset| offset * metres)
    };
    let rating = match table.logarithmic {
        true => Rating::logarithmic(&stage, &flow, offset),
        false => Rating::table(&stage, &flow),
    };
    rating.map_err(|cause| match cause {
        reachcast_forecast::Error::Rating { index, reason, .. } => match rows.get(index) {
            Some(&row) => Error::data(
                format!("{}, line {}", path.display(), table.lines[row]),
                reason,
            ),
            None => Error::data(path.display(), reason),
        },
        other => other.into(),
    })
}

impl Levels {
    /// The unit of stages: that of the rating file, or `m`.
    pub fn unit(&self) -> &'static str {
        self.unit
    }

    /// The steady stage of a flow in m³/s.
    pub fn stage(&self, flow: f64) -> f64 {
        self.rating.stage(flow) / self.metres
    }

    /// The steady flow in m³/s at a stage.
    pub fn flow(&self, stage: f64) -> f64 {
        self.rating.flow(stage * self.metres)
    }

    /// A warning if the rating states no unit for what its gauge measures in another.
    pub(crate) fn assumed_unit(&self, of_gauge: Unit) -> Option<String> {
        let (what, assumed, is_assumed) = match of_gauge.flow() {
            Some(_) => ("flows", self.flow_unit.name(), self.is_unit_assumed[1]),
            None => ("stages", self.unit, self.is_unit_assumed[0]),
        };
        (is_assumed && assumed != of_gauge.name()).then(|| {
            format!(
                "the rating states no unit of its {what}, which are taken to be in {assumed}, though the gauge is in {of_gauge}; if they are too, say so in their header"
            )
        })
    }

    /// The size of the unit of stages.
    pub(crate) fn metres(&self) -> f64 {
        self.metres
    }

    pub(crate) fn flow_unit(&self) -> FlowUnit {
        self.flow_unit
    }

    pub(crate) fn metres_at(&self, flow: f64) -> f64 {
        self.rating.stage(flow)
    }

    pub(crate) fn flow_at_metres(&self, stage: f64) -> f64 {
        self.rating.flow(stage)
    }

    /// Whether a flow in m³/s lies outside the rating, so that its stage is extrapolated.
    pub fn is_beyond(&self, flow: f64) -> bool {
        !flow.is_nan() && !self.rating.covers(flow)
    }

    /// The stages of a hydrograph in m³/s, on the Jones loop if the channel's shape is known.
    ///
    /// # Errors
    /// [`Error::Forecast`] unless the step is above zero.
    pub fn stages(&self, flows: &[f64], step_hours: f64) -> Result<Vec<f64>, Error> {
        let Some((slope, width)) = self.channel else {
            return Ok(flows.iter().map(|&flow| self.stage(flow)).collect());
        };
        let mut stages = self.rating.looped_stages(flows, step_hours, slope, width)?;
        stages.iter_mut().for_each(|stage| *stage /= self.metres);
        Ok(stages)
    }

    /// Adds the `stage` of `flows` (m³/s) to a table. If any lies beyond the rating, it also adds
    /// `beyond_rating`, which is 1 for those, and a warning.
    #[doc(hidden)]
    pub fn add_columns(
        &self,
        table: &mut Table,
        flows: &[f64],
        warnings: &mut Vec<String>,
    ) -> Result<(), Error> {
        let stages = self.stages(flows, table.axis().step_hours())?;
        let unit = table.columns().iter().find_map(Column::unit);
        warnings.extend(unit.and_then(|unit| self.assumed_unit(unit.into())));
        table.push(Column::new("stage", stages).labelled(self.unit))?;
        if let Some(first) = flows.iter().position(|&flow| self.is_beyond(flow)) {
            let flags: Vec<f64> = flows
                .iter()
                .map(|&flow| f64::from(self.is_beyond(flow)))
                .collect();
            let (count, time) = (flags.iter().sum::<f64>(), table.axis().label(first as i64));
            warnings.push(format!(
                "{count} of the flows lie beyond the rating, the first at {time}; their stages are extrapolated"
            ));
            table.push(Column::new("beyond_rating", flags))?;
        }
        Ok(())
    }
}
