//! What a reader must know before trusting the figures.

use crate::{base::numeric::significant, cli::study::damage::Study};

pub(crate) fn of(study: &Study<'_>) -> Vec<String> {
    let Study { args, exposure, .. } = study;
    let (whole, mut cautions) = (study.groups[0].coverage, Vec::new());
    if args.example {
        cautions.push("This is an example. The floods and the costs are invented.".to_owned());
    } else if study.network.schematic {
        cautions.push("The network is a schematic, too rough to lay on a flood map. Import surveyed roads.".to_owned());
    }
    for (metres, words) in [
        (whole.outside_m, "is outside at least one depth map. Its damage there is unknown, and is not in the totals."),
        (
            whole.no_data_m,
            "is on no-data cells of at least one depth map. Its damage there is unknown, and is not in the totals. If \
             no-data means dry land, add --no-data-is-dry.",
        ),
        (whole.no_velocity_m, "is flooded where a velocity map has no value. The water there is taken to be still."),
    ] {
        if metres > 0.0 {
            let share = significant(100.0 * metres / whole.road_m, 2);
            cautions.push(format!("{} km of road ({share}%) {words}", significant(metres / 1000.0, 3)));
        }
    }
    let still = args.depth.iter().filter(|depth| args.velocity.iter().all(|map| map.years != depth.years));
    for map in still.filter(|_| !args.velocity.is_empty()) {
        cautions.push(format!("The {}-year flood has no velocity map, so its water is taken to be still.", map.years));
    }
    let water = exposure.along_roads(|water| water.depth_m);
    for (years, _) in exposure.years.windows(2).zip(water.windows(2)).filter(|(_, water)| water[1] < water[0]) {
        cautions.push(format!(
            "The {}-year map puts less water on the roads than the {}-year map. Are the return periods out of order?",
            years[1], years[0]
        ));
    }
    let lengths_m = study.outcomes.iter().flat_map(|(correlation, _)| &correlation.0).map(|kernel| kernel.length_m);
    let shortest_m = lengths_m.fold(f64::MAX, f64::min);
    if args.spacing_m > shortest_m / 2.0 && study.function.noise_sd > 0.0 {
        cautions.push(format!(
            "Points {} m apart overstate the spread for a correlation length of {shortest_m} m. Lower --spacing-m to \
             half of that length or less.",
            args.spacing_m
        ));
    }
    if let Some(fit) = study.fit.as_ref().filter(|fit| fit.left_out > 0) {
        cautions.push(match args.fit_table {
            Some(_) => format!("The fit leaves out {} flooded cases that are in no class of the table.", fit.left_out),
            None => format!(
                "The fit leaves out {} of the observations, which have no water, no damage or total loss. Without \
                 the undamaged ones it overstates damage.",
                fit.left_out
            ),
        });
    }
    if study.function.coefficients[0] == 0.0 {
        cautions.push("The fitted function has no term in depth alone, so still water does no damage.".to_owned());
    }
    let moving = exposure.water.iter().any(|water| water.velocity_ms > 0.0);
    if moving && study.function.coefficients[1..] == [0.0; 2] {
        cautions.push("The fitted function has no term in velocity, so the velocity maps have no effect.".to_owned());
    }
    cautions
}
