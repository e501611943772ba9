//! `trunkwatch run`

use anyhow::Result;

use super::{
    Context,
    status::{self, Links},
};
use crate::daemon::{self, Launch};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Assess the last complete hour, publish it, print it and end
    #[arg(long)]
    once: bool,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let launch = Launch {
        config: context.config.clone(),
        config_file: context.options.config.clone(),
        data_dir: context.sqlite_dir()?,
    };
    if !args.once {
        return daemon::run(launch).await;
    }
    daemon::run_once(launch, |latest| {
        context.print(&latest.assessment, |assessment| status::describe(assessment, &latest.alerts, Links::Worst))
    })
    .await
}
