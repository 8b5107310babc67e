//! `reachcast models`.

use reachcast::catchment::Parameter;
use reachcast::models::Kind;

use crate::present;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  reachcast models")]
pub struct Args {}

pub fn run(_: Args) -> anyhow::Result<()> {
    for kind in Kind::all() {
        let (names, fewer) = (kind.parameter_names(2), kind.parameter_names(1));
        let more = if names.len() > fewer.len() {
            ", ..."
        } else {
            ""
        };
        let parameters = if kind.is_tabulated() {
            "its kernels, from calibrate".to_owned()
        } else {
            let table = if kind.needs_table() { "--table, " } else { "" };
            table.to_owned() + &names.join(", ") + more
        };
        present::print(format_args!(
            "{kind:<19} {}\n{:19} {parameters}",
            kind.summary(),
            ""
        ))?;
    }
    present::print(
        "\nEvery model also takes lag_hours, gain and offset. For a catchment, route takes --model storm.",
    )?;
    present::print(format_args!(
        "\n{:<19} {}",
        Kind::RUNOFF,
        Kind::RUNOFF.summary()
    ))?;
    for parameter in Parameter::ALL {
        present::print(format_args!(
            "{:19} {parameter:<23} {}",
            "",
            parameter.meaning()
        ))?;
    }
    Ok(())
}
