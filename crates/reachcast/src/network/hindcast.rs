//! Replaying the past forecasts of every gauge of a river, and scoring each lead.
//!
//! ```no_run
//! use reachcast::network::{RiverSource, hindcast};
//!
//! let mut source = RiverSource::default();
//! (source.links, source.data) = ("links.csv".into(), vec!["flows.csv".into()]);
//! let found = hindcast::run(&source.read()?, &hindcast::Options::default(), &reachcast::unwatched)?;
//! for (gauge, skill) in found.gauges.iter() {
//!     println!("{gauge}: {:?}", skill.leads[23].rmse);
//! }
//! # Ok::<(), reachcast::Error>(())
//! ```

use std::io::{BufWriter, Write};
use std::path::Path;

use reachcast_gauges::csv_cell;
use reachcast_models::Named;
use reachcast_network::Network;
use serde::Serialize;

use super::relay::{Posts, model_file};
use super::{NetworkFile, River, sorted_out};
use crate::data::write_text_to;
use crate::forecast::{ForecasterOptions, FutureInflow, hindcast as single};
use crate::{Error, Watch};

/// Which forecasts to replay. They start at `validate_from`, or else after 60 % of the record.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// unknown (default), or observed to give each forecast the flows that came at the gauges above
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_inflow: Option<FutureInflow>,
    /// Which forecasters to use.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub forecaster: ForecasterOptions,
    /// A model in memory, which stands in for a model file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_model: Option<NetworkFile>,
}

/// The skill of a river's past forecasts. It serialises as the `--json` of `network hindcast`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Hindcast {
    /// Each gauge below a headwater, upstream first.
    pub gauges: Named<single::Hindcast>,
    /// Why each of the other gauges has no forecasts.
    pub failed: Named<String>,
    /// What to know of the links and the data. Each gauge has its own warnings besides.
    pub warnings: Vec<String>,
    /// The nodes and how they are joined.
    #[serde(skip)]
    pub network: Network,
}

/// Fits on the rows before `validate_from`, and issues a forecast for every gauge at each later one,
/// as [`forecast::run`](super::forecast::run) would.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong; [`Error::Data`] for a headwater without a series or no
/// gauge to forecast; and as [`hindcast::run`](crate::forecast::hindcast::run) when every gauge fails.
pub fn run(river: &River, options: &Options, watch: Watch) -> Result<Hindcast, Error> {
    let file = model_file(river, &options.forecaster, options.given_model.as_ref())?;
    let first = single::first_issue(&river.axis, options.forecaster.fit.validate_from.as_deref())?;
    let mut posts = Posts::new(river, first, file.as_ref())?;
    let warnings = std::mem::take(&mut posts.warnings);
    let outcomes = posts.relay(|posts, at, relay| {
        let post = &posts.all[at];
        let reach = posts.reach(post, usize::MAX)?;
        let asked = single::Options {
            future_inflow: options.future_inflow,
            forecaster: posts.options(post, &reach, &options.forecaster),
            given_model: post.model.clone(),
        };
        single::relayed(&reach, &asked, relay, watch)
    });
    let (gauges, failed) = sorted_out(outcomes)?;
    let network = river.links.network.clone();
    Ok(Hindcast {
        gauges,
        failed,
        warnings,
        network,
    })
}

impl Hindcast {
    /// Replaces `path` by a CSV file of every forecast: `gauge`, `issued`, `lead_hours`, `flow`,
    /// `lower`, `upper` and `observed`, each gauge in its own unit.
    ///
    /// # Errors
    /// [`Error::Io`].
    pub fn write_csv(&self, path: &Path) -> Result<(), Error> {
        write_text_to(Some(path), |out| {
            let mut out = BufWriter::new(out);
            writeln!(out, "gauge,issued,lead_hours,flow,lower,upper,observed")?;
            for (gauge, hindcast) in self.gauges.iter() {
                hindcast.write_rows(&mut out, &format!("{},", csv_cell(gauge)))?;
            }
            out.flush()
        })
    }
}
