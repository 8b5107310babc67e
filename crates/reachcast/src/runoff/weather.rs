//! The weather that a reach holds for a runoff model.

use reachcast_gauges::{Axis, Clock};

use crate::Error;
use crate::data::{Gauge, Reach, Role};

/// The day of an axis's first row. Without dates, time zero is 1 January.
pub(crate) fn first_day(axis: &Axis) -> f64 {
    axis.seconds(0) / 86_400.0
}

/// A reach's rain gauges, and its first evaporation and temperature that have any value.
pub(crate) struct Drivers<'a> {
    reach: &'a Reach,
    pub(crate) rain: Vec<&'a Gauge>,
    pub(crate) pet: Option<&'a Gauge>,
    pub(crate) temperature: Option<&'a Gauge>,
}

impl<'a> Drivers<'a> {
    pub(crate) fn of(reach: &'a Reach) -> Result<Self, Error> {
        let rain: Vec<&Gauge> = reach.with_role(Role::Rain).collect();
        if rain.is_empty() {
            let reason = "there is no column `rain_mm`, which a runoff model needs; name the rain with --rain";
            return Err(Error::data(reach.name(), reason));
        }
        // The mean of several gauges would hide this.
        for gauge in &rain {
            if let Some(row) = gauge.si().iter().position(|&mm| mm < 0.0) {
                let (name, time) = (gauge.header(), reach.axis().label(row as i64));
                let reason = format!(
                    "`{name}` is negative at {time}; give a code for no value to --missing, or withdraw the reading with --ignore"
                );
                return Err(Error::data(reach.name(), reason));
            }
        }
        let first = |role| reach.with_role(role).find(|gauge| gauge.is_read());
        Ok(Self {
            reach,
            rain,
            pet: first(Role::Evaporation),
            temperature: first(Role::Temperature),
        })
    }

    /// The gauge for each of a model's `headers`. A lone gauge suits a lone header whatever its name.
    pub(super) fn matched(
        &self,
        headers: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Option<&'a Gauge>>, Error> {
        if let ([_], &[gauge]) = (headers, &self.rain[..]) {
            return Ok(vec![Some(gauge)]);
        }
        let is_named =
            |gauge: &Gauge, header: &str| gauge.header().to_lowercase() == header.to_lowercase();
        let find = |header: &String| {
            self.rain
                .iter()
                .copied()
                .find(|gauge| is_named(gauge, header))
        };
        let found: Vec<_> = headers.iter().map(find).collect();
        if found.iter().all(Option::is_none) {
            let own: Vec<_> = self.rain.iter().map(|gauge| gauge.header()).collect();
            let (own, needed) = (own.join(", "), headers.join(", "));
            let reason = format!(
                "its rain gauges are [{own}], but [{needed}] are needed; name each with --rain NAME=FILE[:COLUMN]"
            );
            return Err(Error::data(self.reach.name(), reason));
        }
        for (header, _) in headers
            .iter()
            .zip(&found)
            .filter(|(_, gauge)| gauge.is_none())
        {
            warnings.push(format!(
                "the model's rain gauge `{header}` is missing, so the others stand in for it"
            ));
        }
        let is_unused = |gauge: &&&Gauge| !headers.iter().any(|header| is_named(gauge, header));
        let unused = |gauge: &&Gauge| {
            format!(
                "`{}` is not among the model's rain gauges, and is left out",
                gauge.header()
            )
        };
        warnings.extend(self.rain.iter().filter(is_unused).map(unused));
        Ok(found)
    }

    pub(super) fn has_dates(&self) -> bool {
        self.reach.axis().clock() != Clock::Elapsed
    }
}
