//! How much water leaves the river at a fork.

use crate::Error;
use crate::flow::Flow;

/// The flow that a diversion takes, as a function of the whole flow at its node. Flows are in m³/s.
///
/// ```
/// use reachcast_network::Diversion;
/// let spillway = Diversion::table(&[(20.0, 0.0), (60.0, 30.0)])?;
/// assert_eq!([10.0, 40.0, 80.0].map(|flow| spillway.takes(flow)), [0.0, 15.0, 45.0]);
/// assert!(Diversion::share(1.5).is_err());
/// # Ok::<(), reachcast_network::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Diversion(Rule);

#[derive(Clone, Debug, PartialEq)]
enum Rule {
    Share(f64),
    /// At least two rows, the first of which is of no flow.
    Table(Vec<(f64, f64)>),
}

impl Diversion {
    /// A constant share of the flow.
    ///
    /// # Errors
    /// [`Error::Diversion`] unless it is from 0 to 1.
    pub fn share(share: f64) -> Result<Self, Error> {
        let reason = "a share must be from 0 to 1, as in 0.3 for 30 %";
        let is_sound = (0.0..=1.0).contains(&share);
        (is_sound.then_some(Self(Rule::Share(share)))).ok_or(Error::Diversion { reason, row: None })
    }

    /// Rows of the flow that arrives and the flow that is taken, with straight lines between them.
    /// The first line begins at zero, and the last goes on beyond the table unless it falls.
    ///
    /// # Errors
    /// [`Error::Diversion`] unless the arriving flows rise to above zero, and each row takes from
    /// none to all of its flow.
    pub fn table(rows: &[(f64, f64)]) -> Result<Self, Error> {
        let mut table = vec![(0.0, 0.0)];
        for (row, &(flow, taken)) in rows.iter().enumerate() {
            let reason = if !(flow.is_finite() && (0.0..=flow).contains(&taken)) {
                "the diverted flow must be from zero to the inflow"
            } else if flow > table[table.len() - 1].0 {
                table.push((flow, taken));
                continue;
            } else if row == 0 {
                continue;
            } else {
                "the inflow must rise from row to row"
            };
            let row = Some(row);
            return Err(Error::Diversion { reason, row });
        }
        let reason = "the table needs a row with an inflow above zero";
        let is_sound = table.len() > 1;
        (is_sound.then_some(Self(Rule::Table(table)))).ok_or(Error::Diversion { reason, row: None })
    }

    /// What it takes of `flow`.
    pub fn takes(&self, flow: f64) -> f64 {
        match &self.0 {
            Rule::Share(share) => share * flow,
            Rule::Table(_) if flow <= 0.0 => 0.0,
            Rule::Table(rows) => {
                let upper = rows.partition_point(|row| row.0 < flow);
                let upper = upper.clamp(1, rows.len() - 1);
                let (low, high) = (rows[upper - 1], rows[upper]);
                let slope = (high.1 - low.1) / (high.0 - low.0);
                match flow > high.0 {
                    true => high.1 + slope.clamp(0.0, 1.0) * (flow - high.0),
                    false => low.1 + slope * (flow - low.0),
                }
            }
        }
    }

    /// The highest inflow of its table, if it has one.
    pub fn highest_inflow(&self) -> Option<f64> {
        match &self.0 {
            Rule::Share(_) => None,
            Rule::Table(rows) => rows.last().map(|row| row.0),
        }
    }

    /// Takes its water out of what is `left` of the `whole` flow, from both parts alike.
    pub(crate) fn split(&self, whole: &[f64], left: &mut Flow) -> Flow {
        let mut taken = left.clone();
        for (index, &whole) in whole.iter().enumerate() {
            let share = match left.total(index) {
                0.0 => 0.0,
                rest => (self.takes(whole) / rest).clamp(0.0, 1.0),
            };
            for (left, taken) in left.0.iter_mut().zip(&mut taken.0) {
                if let (Some(left), Some(taken)) = (left.get_mut(index), taken.get_mut(index)) {
                    *taken *= share;
                    *left -= *taken;
                }
            }
        }
        taken
    }
}
