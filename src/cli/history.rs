//! `trunkwatch history`

use anyhow::Result;

use super::{Context, Period, output};
use crate::{
    jobs::history::{self, Settings},
    publish::history::Format,
};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    period: Period,
    /// Only this link; may be repeated
    #[arg(long, value_name = "ID")]
    link: Vec<String>,
    /// Add each link's level, as it was stored for that hour
    #[arg(long)]
    levels: bool,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let (first, last) = args.period.checked()?;
    let format = Format { as_json: context.options.json, with_levels: args.levels };
    let settings = Settings { first, last, links: args.link, format };
    history::write(&context.store().await?, &context.config, &settings, output::write).await
}
