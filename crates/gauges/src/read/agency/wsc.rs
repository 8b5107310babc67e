//! The parameter codes of the Water Survey of Canada.

use crate::quantity::Says;
use crate::read::describe::Fact;
use crate::read::names;
use crate::series::Standing;
use crate::unit::Stated;
use crate::{Quantity, Series};

/// The archive (`PARAM`) and the real-time service (`Parameter`) number their parameters differently.
pub fn describe(series: &mut Series, parameter: Option<&Fact>) {
    let of_archive = parameter.is_some_and(|fact| names::is_one_of(&fact.header, "param"));
    let code = parameter.map(|fact| fact.value.as_str());
    let says = match (code, of_archive) {
        (None, _) => series.says(),
        (Some("1"), true) | (Some("6" | "8" | "40" | "47"), _) => Says::Is(Quantity::Flow),
        (Some("2"), true) | (Some("3" | "46"), _) => Says::Is(Quantity::Level),
        (Some("1" | "5"), false) => Says::Is(Quantity::Temperature),
        (Some(words), _) => names::says(words).or(Says::Other),
    };
    series.said = says;
    let Says::Is(quantity) = says else {
        // The title names the unit of flows, whatever the rows hold.
        series.stated = code.map_or(series.stated.clone(), |_| Stated::Nothing);
        return;
    };
    if !series
        .stated
        .unit()
        .is_some_and(|unit| unit.suits(quantity))
    {
        series.stated = quantity.base_unit().map(Stated::from).unwrap_or_default();
    }
    series.standing = Standing::Main;
}
