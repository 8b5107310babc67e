//! The hydrometry of Hub'Eau, which gives flows in l/s and levels in mm without saying so.

use crate::quantity::Says;
use crate::series::Standing;
use crate::unit::Stated;
use crate::{FlowUnit, Quantity, Series, Unit};

/// `grandeur` is `Q` or `H`, or one such as `QmnJ` (the daily mean), `QmM` (the monthly mean) or
/// `HIXnJ` (the daily maximum).
pub fn describe(series: &mut Series, grandeur: Option<&str>) {
    let Some((letter, statistic)) = grandeur.and_then(|grandeur| grandeur.split_at_checked(1))
    else {
        series.stated =
            Stated::Unknown("l/s or mm, as the reply lacks `grandeur_hydro`".to_owned());
        return;
    };
    (series.said, series.stated) = match letter {
        "Q" => (
            Says::Is(Quantity::Flow),
            Stated::Flow(FlowUnit::LitresPerSecond),
        ),
        "H" => (Says::Is(Quantity::Level), Unit::Millimetres.into()),
        _ => (Says::Other, Stated::Nothing),
    };
    match statistic.to_uppercase().get(..2) {
        Some("IX") => series.take_statistic("maximum"),
        Some("IN") => series.take_statistic("minimum"),
        Some("MM") => {
            series.standing = Standing::Lesser;
            series.warn("these are monthly means");
        }
        // A site's flow is given once more, under no station.
        _ if series.station.is_none() => series.standing = Standing::Lesser,
        _ => {}
    }
}
