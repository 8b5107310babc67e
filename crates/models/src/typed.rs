//! Each model under its own name, with no names in strings.

use crate::error::expect_length;
use crate::model::Branch;
use crate::{Error, Kind, Model, Sampling, families};

impl Kind {
    /// The discrete linear cascade model: `dlcm`.
    pub const DLCM: Self = Self(&families::dlcm::Dlcm);
    /// The DLCM with a last reservoir of its own: `dlcm-free-last`.
    pub const DLCM_FREE_LAST: Self = Self(&families::dlcm_free_last::DlcmFreeLast);
    /// Unequal linear reservoirs: `cascade`.
    pub const CASCADE: Self = Self(&families::cascade::UnequalCascade);
    /// The gamma unit hydrograph: `nash`.
    pub const NASH: Self = Self(&families::nash::Nash);
    /// The generalised Nash model: `gnm`.
    pub const GNM: Self = Self(&families::gnm::GnmFamily);
    /// The discrete generalised Nash model: `dgnm`.
    pub const DGNM: Self = Self(&families::dgnm::Dgnm);
    /// The heterogeneous DGNM: `hdgnm`.
    pub const HDGNM: Self = Self(&families::hdgnm::Hdgnm);
    /// The two-term Volterra series of a cascade: `volterra`.
    pub const VOLTERRA: Self = Self(&families::volterra::Volterra);
    /// The cascade that it stands for: `quadratic-cascade`.
    pub const QUADRATIC_CASCADE: Self = Self(&families::quadratic_cascade::QuadraticCascade);
    /// Tabulated Volterra kernels: `volterra-ordinates`.
    pub const VOLTERRA_ORDINATES: Self = Self(&families::volterra_ordinates::VolterraOrdinates);
    /// Volterra kernels from orthonormal functions: `volterra-expansion`.
    pub const VOLTERRA_EXPANSION: Self = Self(&families::volterra_expansion::VolterraExpansion);
    /// Reservoirs that store a power of their outflow: `power-cascade`.
    pub const POWER_CASCADE: Self = Self(&families::power_cascade::PowerCascade);
    /// The Muskingum method: `muskingum`.
    pub const MUSKINGUM: Self = Self(&families::muskingum::Muskingum);
    /// An open channel, from its geometry: `channel`.
    pub const CHANNEL: Self = Self(&families::open_channel::OpenChannel);
    /// A level pool, from its table: `reservoir`.
    pub const RESERVOIR: Self = Self(&families::reservoir::Reservoir);
}

impl Model {
    /// `values` are in the order of [`Kind::parameter_names`].
    fn of(kind: Kind, values: Vec<f64>) -> Result<Self, Error> {
        Self::from_branches(
            kind,
            vec!["inflow".to_owned()],
            vec![Branch::new(values)],
            0.0,
        )
    }

    fn of_storage_times(kind: Kind, k_hours: &[f64]) -> Result<Self, Error> {
        crate::Cascade::new(k_hours)?;
        Self::of(kind, [&[k_hours.len() as f64], k_hours].concat())
    }

    /// `n` reservoirs, of which the last has a storage time of its own (Szilagyi 2006).
    ///
    /// # Errors
    /// [`Error::Value`] for a parameter outside its limits.
    pub fn dlcm_free_last(n: usize, k_hours: f64, k_last_hours: f64) -> Result<Self, Error> {
        Self::of(Kind::DLCM_FREE_LAST, vec![n as f64, k_hours, k_last_hours])
    }

    /// Linear reservoirs with these storage times.
    ///
    /// # Errors
    /// [`Error::Cascade`] unless there are 1 to 100, each finite and above zero.
    pub fn unequal_cascade(k_hours: &[f64]) -> Result<Self, Error> {
        Self::of_storage_times(Kind::CASCADE, k_hours)
    }

    /// The generalised Nash model (Yan et al.). It differs from the DLCM only in its start from the
    /// observed outflow, so run it with [`Model::simulate`].
    ///
    /// # Errors
    /// [`Error::Value`] for a parameter outside its limits.
    pub fn gnm(n: usize, k_hours: f64) -> Result<Self, Error> {
        Self::of(Kind::GNM, vec![n as f64, k_hours])
    }

    /// The discrete generalised Nash model (Yan et al.). [`Model::simulate`] runs it one step ahead.
    ///
    /// # Errors
    /// [`Error::Value`] for a parameter outside its limits.
    pub fn dgnm(n: usize, k_hours: f64) -> Result<Self, Error> {
        Self::of(Kind::DGNM, vec![n as f64, k_hours])
    }

    /// The heterogeneous DGNM (Yan et al.). [`Model::simulate`] runs it one step ahead.
    ///
    /// # Errors
    /// [`Error::Cascade`] unless there are 1 to 100 storage times, each finite and above zero.
    pub fn hdgnm(k_hours: &[f64]) -> Result<Self, Error> {
        Self::of_storage_times(Kind::HDGNM, k_hours)
    }

    /// The nonlinear cascade of which [`Model::volterra`] is the first two terms.
    ///
    /// # Errors
    /// [`Error::Value`] for a parameter outside its limits.
    pub fn quadratic_cascade(
        n: usize,
        a_per_s: f64,
        b_per_s_m3: f64,
        base_flow: f64,
    ) -> Result<Self, Error> {
        Self::of(
            Kind::QUADRATIC_CASCADE,
            vec![n as f64, a_per_s, b_per_s_m3, base_flow],
        )
    }

    /// `n` reservoirs whose storage is a power of their outflow. `k_hours` is the storage time of
    /// each at the `reference_flow` (m³/s).
    ///
    /// # Errors
    /// [`Error::Value`] for a parameter outside its limits.
    pub fn power_cascade(
        n: usize,
        k_hours: f64,
        exponent: f64,
        reference_flow: f64,
    ) -> Result<Self, Error> {
        Self::of(
            Kind::POWER_CASCADE,
            vec![n as f64, k_hours, exponent, reference_flow],
        )
    }

    /// The Muskingum method, whose storage is `K·(x·inflow + (1 − x)·outflow)`.
    ///
    /// # Errors
    /// [`Error::Value`] for a parameter outside its limits.
    pub fn muskingum(k_hours: f64, x: f64) -> Result<Self, Error> {
        Self::of(Kind::MUSKINGUM, vec![k_hours, x])
    }

    /// A rectangular channel with this bed slope (m/m) and Manning roughness.
    ///
    /// # Errors
    /// [`Error::Value`] for a parameter outside its limits.
    pub fn channel(length_m: f64, slope: f64, width_m: f64, manning: f64) -> Result<Self, Error> {
        let geometry = [
            ("length_m", length_m),
            ("slope", slope),
            ("width_m", width_m),
            ("manning", manning),
        ];
        Self::new(Kind::CHANNEL.name(), &geometry)
    }

    /// The same model with every inflow delayed by `lag_hours`.
    ///
    /// # Errors
    /// [`Error::Value`] unless it is finite and not negative.
    pub fn with_lag(&self, lag_hours: f64) -> Result<Self, Error> {
        self.with(&[("lag_hours", lag_hours)])
    }

    /// The same model with every inflow multiplied by `gain`.
    ///
    /// # Errors
    /// [`Error::Value`] unless it is finite and not negative.
    pub fn with_gain(&self, gain: f64) -> Result<Self, Error> {
        self.with(&[("gain", gain)])
    }

    /// The number of reservoirs, for a model of one inflow that has that parameter.
    pub fn n(&self) -> Option<f64> {
        self.parameters().get("n").copied()
    }

    /// The storage time, for a model of one inflow that has that parameter. [`Model::cascade`] has
    /// those of unequal reservoirs, and [`Model::parameters`] everything.
    pub fn k_hours(&self) -> Option<f64> {
        self.parameters().get("k_hours").copied()
    }

    /// The outflow at each sample of one `inflow` (m³/s), which varies linearly between samples,
    /// from a steady start. For anything else, or many runs, make a [`Model::router`].
    ///
    /// # Errors
    /// As [`Model::router`] and [`Router::route`](crate::Router::route).
    ///
    /// # Examples
    /// ```
    /// let outflow = reachcast_models::Model::muskingum(2.0, 0.2)?.route(&[10.0, 30.0, 20.0], 1.0)?;
    /// assert!((outflow[1] - 10.9524).abs() < 1e-4);
    /// # Ok::<(), reachcast_models::Error>(())
    /// ```
    pub fn route(&self, inflow: &[f64], step_hours: f64) -> Result<Vec<f64>, Error> {
        self.router(step_hours, Sampling::Linear)?.route(&[inflow])
    }

    /// The outflow of a gauged reach, as the model's paper and the `route` command compute it.
    ///
    /// The GNM starts from the derivatives of the `observed` outflow. The DGNM and the HDGNM
    /// forecast each value from the observations before it, which always scores better than a
    /// free run. All other models start steady and do not read `observed`.
    ///
    /// # Errors
    /// [`Error::Length`] unless the two series have one length; otherwise as [`Model::router`],
    /// [`Router::route_into`](crate::Router::route_into) and [`Router::one_step`](crate::Router::one_step).
    ///
    /// # Examples
    /// ```
    /// use reachcast_models::{Model, Sampling};
    /// // With no inflow, a reservoir falls to 1/e of the observed 50 m³/s in K hours.
    /// let outflow = Model::gnm(1, 6.0)?.simulate(&[0.0; 2], &[50.0, 20.0], 6.0, Sampling::Linear)?;
    /// assert!((outflow[1] - 18.394).abs() < 1e-3);
    /// # Ok::<(), reachcast_models::Error>(())
    /// ```
    pub fn simulate(
        &self,
        inflow: &[f64],
        observed: &[f64],
        step_hours: f64,
        sampling: Sampling,
    ) -> Result<Vec<f64>, Error> {
        expect_length("observed outflows", inflow.len(), observed.len())?;
        let router = self.router(step_hours, sampling)?;
        if self.kind().runs_one_step() {
            return router.one_step(inflow, observed);
        }
        let mut outflow = vec![0.0; inflow.len()];
        router.route_into(
            self.kind().default_initial(),
            &[inflow],
            observed,
            &mut outflow,
        )?;
        Ok(outflow)
    }
}
