//! Reading the reaches of a source, from DATA, from gauges' own files or from a river file.

use std::path::PathBuf;

use reachcast_gauges::Span;

use super::gauge::Gauge;
use super::lookup::Files;
use super::needs::{Needs, Work};
use super::reach::Reach;
use super::role::Role;
use super::source::ReachSource;
use crate::Error;
use crate::network::river_file::Described;
use crate::warning::{Concern, Warning};

impl ReachSource {
    /// One reach for each DATA file, or one in all if each gauge has its own file. Each has at
    /// least one gauge upstream. The weather is read only if it is named.
    ///
    /// # Errors
    /// [`Error::Usage`] if no file is named, and [`Error::Gauges`] if one is faulty or lacks a column.
    pub fn read(&self) -> Result<Vec<Reach>, Error> {
        self.read_for(&Needs::fitting())
    }

    /// As [`read`](Self::read), for routing one record, whose target is known by its header only.
    ///
    /// # Errors
    /// Also [`Error::Data`] if there are several DATA files.
    pub fn read_one(&self) -> Result<Reach, Error> {
        self.read_one_for(&Needs::routing())
    }

    /// As [`read_one`](Self::read_one), for a reach that has an outflow but may have no inflow.
    ///
    /// # Errors
    /// As [`read_one`](Self::read_one).
    pub fn read_outflow(&self) -> Result<Reach, Error> {
        self.read_one_for(&Needs::of(Work::Inverting))
    }

    /// As [`read_one`](Self::read_one), with every column that a forecast can use: levels, gauges
    /// downstream and the weather. There need be no inflow.
    ///
    /// # Errors
    /// As [`read_one`](Self::read_one).
    pub fn read_with_drivers(&self) -> Result<Reach, Error> {
        self.read_one_for(&Needs::forecast())
    }

    /// As [`read_one`](Self::read_one), for an unattended run: see
    /// [`Settings::tolerant`](reachcast_gauges::Settings::tolerant). `step` is that of a record too
    /// short to show its own.
    ///
    /// # Errors
    /// As [`read_one`](Self::read_one).
    pub fn read_live(&self, step: Option<Span>) -> Result<Reach, Error> {
        self.read_one_for(&Needs::routing().live(None).fallback_step(step))
    }

    #[doc(hidden)]
    pub fn read_for(&self, needs: &Needs) -> Result<Vec<Reach>, Error> {
        if let Some(river) = Described::among(&self.data, &self.read)? {
            if let Some((role, _)) = self.named().find(|(role, _)| *role != Role::Target) {
                let option = if role.is_upstream() { "inflow" } else { "rain" };
                return Err(Error::usage(
                    option,
                    "a river file names its own series; choose a reach with --outflow GAUGE",
                ));
            }
            return Ok(vec![river.reach(self.outflow.as_deref(), needs)?]);
        }
        let settings = needs.settings(&self.read)?;
        let mut files = Files::new(&settings);
        if self.data.is_empty() {
            return Ok(vec![self.reach(&[], &mut files, needs)?]);
        }
        let flood = |path: &PathBuf| self.reach(&files.open_parts(path)?, &mut files, needs);
        let mut reaches: Vec<Reach> = self.data.iter().map(flood).collect::<Result<_, _>>()?;
        let warning = units_of_floods(&reaches);
        reaches[0] = reaches[0].clone().warned(warning);
        Ok(reaches)
    }

    #[doc(hidden)]
    pub fn read_one_for(&self, needs: &Needs) -> Result<Reach, Error> {
        if let Some(second) = self.data.get(1) {
            let reason = "this command takes one DATA file; join gauges with --inflow FILE --outflow FILE, and parts of one record with FILE+FILE";
            return Err(Error::data(second.display(), reason));
        }
        Ok(self.read_for(needs)?.swap_remove(0))
    }
}

/// Floods of which one states a unit and another does not.
fn units_of_floods(reaches: &[Reach]) -> Option<Warning> {
    let targets = || {
        reaches
            .iter()
            .filter_map(|reach| Some((reach, reach.target()?)))
    };
    let (reach, bare) = targets().find(|(_, gauge)| !gauge.is_unit_stated())?;
    let is_other =
        |gauge: &Gauge| gauge.quantity() == bare.quantity() && gauge.unit() != bare.unit();
    let (_, other) = targets().find(|(_, gauge)| is_other(gauge))?;
    let text = super::combine::assumed_unit(reach.name(), bare.header(), bare.unit(), other);
    Some(Warning::new(Concern::Unit, bare.header(), text))
}
