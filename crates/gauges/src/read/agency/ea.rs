//! The measures of the Environment Agency, whose names spell out what they hold.

use crate::quantity::Says;
use crate::series::Standing;
use crate::time::DAY;
use crate::unit::Stated;
use crate::{Period, Quantity, Series};

/// A measure is `<station>-<parameter>[-<qualifier>]-<statistic>-<period>-<unit>[-qualified]`, as in
/// `1491TH-level-stage-i-15_min-mASD` or `<id>-flow-m-86400-m3s-qualified`.
pub fn describe(series: &mut Series, measure: &str) {
    let notation = measure.rsplit('/').next().unwrap_or_default();
    let parameters = [
        ("-flow-", Quantity::Flow),
        ("-level-", Quantity::Level),
        ("-rainfall-", Quantity::Rain),
        ("-temperature-", Quantity::Temperature),
        ("-temp-", Quantity::Temperature),
    ];
    series.aliases.push(notation.to_owned());
    let found = parameters
        .iter()
        .find_map(|(mark, quantity)| Some((notation.split_once(mark)?, *quantity)));
    let Some(((station, rest), quantity)) = found else {
        series.said = Says::Other;
        return;
    };
    (series.said, series.station) = (Says::Is(quantity), Some(station.to_owned()));
    series.aliases.push(quantity.name().to_owned());
    let mut parts = rest.trim_end_matches("-qualified").rsplit('-');
    let (unit, statistic) = (
        parts.next().unwrap_or_default(),
        parts.nth(1).unwrap_or_default(),
    );
    if !series.stated.is_known() {
        series.stated = Stated::of(unit);
    }
    series.take_statistic(statistic);
    // A daily value is stamped at 09:00, when its water day begins.
    if series.rows.step == Some(DAY) && ["m", "t", "min", "max"].contains(&statistic) {
        series.period = Some(Period::Starting);
    }
    if rest.starts_with("downstage") {
        series.standing = Standing::Lesser;
    }
}
