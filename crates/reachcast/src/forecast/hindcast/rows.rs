//! Every forecast of a hindcast as a row of CSV.

use std::io::{self, Write};
use std::path::Path;

use reachcast_gauges::{Quantity, csv_cell};

use super::Hindcast;
use crate::Error;
use crate::data::write_text_to;
use crate::forecast::gauge_scale::size;

impl Hindcast {
    /// Replaces `path` by a CSV file of every forecast: `issued`, `lead_hours`, `flow` or `level`,
    /// `lower`, `upper` and `observed`. With thresholds there are also `observed_at_issue`, and for
    /// each `threshold_1` and `probability_1` and so on: the chance of having passed it by that lead.
    ///
    /// # Errors
    /// [`Error::Io`], and [`Error::Usage`] if the name is that of another format.
    pub fn write_csv(&self, path: &Path) -> Result<(), Error> {
        write_csv(path, &[(None, self)])
    }

    /// The cells of one row for so many `thresholds`, of which this gauge may have fewer.
    fn write_chances(
        &self,
        out: &mut impl Write,
        issue: usize,
        lead: usize,
        thresholds: usize,
    ) -> io::Result<()> {
        match self.series.observed(issue, 0) {
            _ if thresholds == 0 => return Ok(()),
            Some(value) => write!(out, ",{}", value / size(self.gauge_unit))?,
            None => write!(out, ",")?,
        }
        for threshold in &self.thresholds {
            let chance = threshold.chances[issue * self.leads.len() + lead - 1];
            write!(out, ",{},{chance}", threshold.value())?;
        }
        write!(out, "{}", ",,".repeat(thresholds - self.thresholds.len()))
    }

    /// The rows of that file, each after `prefix`. Among flows, a level has a column at the end.
    fn write_rows(
        &self,
        out: &mut impl Write,
        prefix: &str,
        is_mixed: bool,
        thresholds: usize,
    ) -> io::Result<()> {
        let factor = size(self.gauge_unit);
        let is_apart = is_mixed && self.quantity == Quantity::Level;
        for issue in 0..self.forecasts {
            let time = self.axis.label(issue as i64);
            let time = if time.contains(',') {
                csv_cell(&time)
            } else {
                time.as_str().into()
            };
            for (scores, lead) in self.leads.iter().zip(1..) {
                let [value, lower, upper] = self.series.at_lead(lead)[issue].map(|it| it / factor);
                write!(out, "{prefix}{time},{},", scores.lead_hours)?;
                if !is_apart {
                    write!(out, "{value}")?;
                }
                write!(out, ",{lower},{upper},")?;
                if let Some(observed) = self.series.observed(issue, lead) {
                    write!(out, "{}", observed / factor)?;
                }
                match is_apart {
                    true => write!(out, ",{value}")?,
                    false => write!(out, "{}", if is_mixed { "," } else { "" })?,
                }
                self.write_chances(out, issue, lead, thresholds)?;
                writeln!(out)?;
            }
        }
        Ok(())
    }
}

/// Writes the forecasts of one reach, or of a river's gauges under their names.
pub(crate) fn write_csv(path: &Path, all: &[(Option<&str>, &Hindcast)]) -> Result<(), Error> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if ["xml", "xlsx", "xls", "ods", "nc"]
        .iter()
        .any(|it| extension == *it)
    {
        let reason =
            "a hindcast has a row for each issue time and lead, which only a .csv file holds";
        return Err(Error::usage("output", reason));
    }
    let levels = all
        .iter()
        .filter(|it| it.1.quantity == Quantity::Level)
        .count();
    let (first, last) = match levels {
        0 => ("flow", ""),
        _ if levels == all.len() => ("level", ""),
        _ => ("flow", ",level"),
    };
    let gauge = if all.iter().any(|it| it.0.is_some()) {
        "gauge,"
    } else {
        ""
    };
    let thresholds = all
        .iter()
        .map(|it| it.1.thresholds.len())
        .max()
        .unwrap_or(0);
    let pairs = (1..=thresholds).map(|place| format!(",threshold_{place},probability_{place}"));
    let at_issue = (thresholds > 0).then(|| ",observed_at_issue".to_owned());
    let chances: String = at_issue.into_iter().chain(pairs).collect();
    write_text_to(Some(path), |out| {
        let mut out = io::BufWriter::new(out);
        writeln!(
            out,
            "{gauge}issued,lead_hours,{first},lower,upper,observed{last}{chances}"
        )?;
        for (name, hindcast) in all {
            let prefix = name.map_or(String::new(), |name| format!("{},", csv_cell(name)));
            hindcast.write_rows(&mut out, &prefix, !last.is_empty(), thresholds)?;
        }
        out.flush()
    })
}
