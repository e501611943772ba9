//! `trunkwatch rain map`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde_json::json;

use crate::{
    base::time::Hour,
    cli::{
        context::Context,
        flags::{RainFileFlags, Usage, window_number},
    },
    jobs::rain::map::{self, RainMap, Settings},
    model::rain::kriging::Method,
    publish::tables,
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The hour, named by its end [default: the latest assessed]
    #[arg(long, value_name = "T")]
    at: Option<Hour>,
    /// The hours to total over: 1, 3, 6, 12 or 24
    #[arg(long, value_name = "H", default_value_t = 1)]
    window: usize,
    /// Any method but drift-altitude [default: the configured one]
    #[arg(long, value_name = "M")]
    method: Option<Method>,
    /// The SVG file to write
    #[arg(long, value_name = "FILE", default_value = "rain-map.svg")]
    out: PathBuf,
    #[command(flatten)]
    files: RainFileFlags,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let window = window_number(args.window)?;
    ensure!(
        args.out.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")),
        Usage("the map is SVG, so --out must end in .svg".into())
    );
    ensure!(
        args.method != Some(Method::DriftAltitude),
        Usage("drift-altitude cannot be mapped, as only the gauges have heights".into())
    );
    let mut rain = context.config.rain.settings();
    rain.method = args.method.unwrap_or(rain.method);
    let settings = Settings { hour: args.at, window, rain, files: args.files.into_files(context) };
    let RainMap { hour, svg, max_mm } = map::draw(context.store().await?, &settings).await?;
    tables::save(&args.out, svg)?;
    context.print(&json!({"file": args.out, "hour": hour, "window_h": args.window, "max_mm": max_mm}), |_| {
        format!("Wrote {}. The wettest place has {max_mm} mm.", args.out.display())
    })
}
