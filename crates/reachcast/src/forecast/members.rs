//! Following each member of an ensemble down the river.

use reachcast_forecast::{Error, Forecast, Forecaster, Scenario, State};

/// A forecast and, for an ensemble, that of each member.
pub(crate) struct Members {
    pub whole: Forecast,
    pub each: Vec<Forecast>,
}

/// Issues from `now`. Scenario k goes with member k of each driver `above`, which brings its own
/// band. An ensemble above of another size than the scenarios counts as a whole.
pub(crate) fn issue(
    forecaster: &Forecaster,
    now: &State,
    scenarios: &[Scenario],
    rain_error: f64,
    mut above: Vec<(usize, &[Forecast])>,
) -> Result<Members, Error> {
    let count = match scenarios.len() {
        0 | 1 => above.iter().map(|it| it.1.len()).max().unwrap_or(0),
        several => several,
    };
    above.retain(|(_, members)| count > 1 && members.len() == count);
    let member = |at: usize| {
        let mut state = now.clone();
        for (driver, members) in &above {
            state.revise(forecaster, *driver, &members[at])?;
        }
        let own = scenarios.get(at..=at).unwrap_or(scenarios);
        forecaster.issue_with(&state, own, rain_error)
    };

    let each = (0..if count > 1 { count } else { 0 }).map(member);
    let each: Vec<Forecast> = each.collect::<Result<_, _>>()?;
    let whole = match Forecast::mixture(&each).filter(|_| !above.is_empty()) {
        Some(mixture) => mixture,
        None => forecaster.issue_with(now, scenarios, rain_error)?,
    };
    Ok(Members { whole, each })
}
