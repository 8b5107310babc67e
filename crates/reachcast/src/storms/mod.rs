//! Unit hydrographs from rain and flow, checked on storms that they were not fitted to, and the
//! identification of Volterra kernels.
//!
//! ```no_run
//! use reachcast::storms::{Options, Source, run};
//!
//! let (mut source, mut options) = (Source::default(), Options::default());
//! source.data.push("catchment.csv".into());
//! options.area = Some(50.0);
//! let analysis = run(&source.read()?, &options, &reachcast::unwatched)?;
//! println!("n = {}, K = {} h", analysis.cascade.n(), analysis.cascade.k());
//! analysis.model.save("storm.json")?;
//! # Ok::<(), reachcast::Error>(())
//! ```

mod analysis;
mod cautions;
mod design;
mod design_flood;
mod given_hydrograph;
mod kernel_tables;
mod kernels;
mod options;
mod record;
mod select;
mod trial;
mod unit_hydrograph;
mod volterra;
mod workflow;

pub use analysis::{
    Analysis, Estimate, Fit, LeftOut, LossFit, Method, StormFit, StormScores, StormSummary,
    VolterraFit,
};
pub use design::StormModel;
pub use design_flood::Flood;
#[doc(hidden)]
pub use design_flood::Runoff;
pub(crate) use design_flood::rain_and_flow;
pub use kernel_tables::kernels_of;
pub(crate) use kernel_tables::write_kernels;
pub use kernels::{KernelFit, KernelOptions};
pub use options::Options;
pub use reachcast_calibrate::storms::{Ending, GammaCascade, LossRule};
pub use reachcast_calibrate::volterra::{Diagnostics, WeightRule};
pub use record::{Record, Source};
#[doc(hidden)]
pub use unit_hydrograph::UnitResponse;
pub use workflow::run;
