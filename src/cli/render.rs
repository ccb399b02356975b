//! `tropo render`

use std::path::PathBuf;

use bevy::prelude::*;
use bevy_tropo::download::Downloads;
use bevy_tropo::field::LayerProblem;
use bevy_tropo::formats::{gif, png};
use bevy_tropo::headless::Headless;
use bevy_tropo::inspector::Inspector;
use bevy_tropo::radio::{CoverageStatus, RadioSettings};
use bevy_tropo::terrain::OnlineStatus;

use super::output::{self, Progress};
use super::{Outcome, animation, stage};

const SIDES_PX: std::ops::RangeInclusive<u32> = 16..=8192;

#[derive(clap::Args)]
pub struct Arguments {
    /// The PNG or GIF file to write
    #[arg(short, long, value_name = "X.png")]
    output: PathBuf,
    /// Width and height in pixels
    #[arg(long, value_name = "WxH", default_value = "1024x768", value_parser = size)]
    size: [u32; 2],
    /// Leave out the legend, the title and the markers
    #[arg(long)]
    bare: bool,
    #[command(flatten)]
    stage: stage::Arguments,
    #[command(flatten)]
    animation: animation::Arguments,
}

fn size(text: &str) -> Result<[u32; 2], String> {
    let side = |word: &str| word.trim().parse().ok().filter(|side| SIDES_PX.contains(side));
    let sides = text
        .split_once(['x', 'X', '×'])
        .and_then(|(width, height)| Some([side(width)?, side(height)?]));
    sides.ok_or_else(|| {
        format!("give two numbers from {} to {}, as in 1024x768", SIDES_PX.start(), SIDES_PX.end())
    })
}

pub fn run(arguments: &Arguments) -> Outcome {
    let scene = arguments.stage.scene()?;
    let extension =
        arguments.output.extension().map(|ending| ending.to_string_lossy().to_lowercase());
    let is_gif = match extension.as_deref() {
        None | Some("png") => false,
        Some("gif") => true,
        _ => {
            return Err(format!(
                "{}: the name must end in .png or .gif",
                arguments.output.display()
            )
            .into());
        }
    };
    let animation = arguments.animation.plan(&scene, is_gif)?;
    match animation.as_ref().filter(|_| !is_gif) {
        Some(animation) => (0..animation.frames).try_for_each(|frame| {
            scene.check_destination(&animation::numbered(&arguments.output, frame))
        })?,
        None => scene.check_destination(&arguments.output)?,
    }

    arguments.stage.check_tiles(&scene)?;
    let mut app = Headless::new()?;
    let target = app.target(arguments.size);
    let camera = arguments.stage.set_up(app.world_mut(), scene, true);
    app.world_mut().entity_mut(camera).insert(target.clone());
    // Path losses are kept only for edits, and none will come.
    app.world_mut().resource_mut::<RadioSettings>().cache_budget_bytes = 0;
    let mut inspector = app.world_mut().resource_mut::<Inspector>();
    inspector.panel = false;
    inspector.markers = !arguments.bare;
    inspector.legend = !arguments.bare;

    settle(&mut app)?;
    for status in app.world_mut().query::<&CoverageStatus>().iter(app.world()) {
        status.cautions().iter().for_each(output::warn);
    }
    let print = |path: &std::path::Path| output::print(&path.display().to_string());
    let Some(animation) = animation else {
        png::write(&arguments.output, &app.picture(&target)?)?;
        return print(&arguments.output);
    };
    let progress = Progress::new("frames");
    let frames = (0..animation.frames).map(|frame| -> Outcome<png::Picture> {
        progress.set(f64::from(frame) / f64::from(animation.frames));
        animation.pose(app.world_mut(), camera, frame);
        app.settle(|_| ())?;
        check_layers(&mut app)?;
        Ok(app.picture(&target)?)
    });
    if is_gif {
        gif::write(&arguments.output, arguments.animation.frame_time(), frames)?;
        return print(&arguments.output);
    }
    (0..).zip(frames).try_for_each(|(frame, picture)| {
        let path = animation::numbered(&arguments.output, frame);
        png::write(&path, &picture?)?;
        print(&path)
    })
}

fn check_layers(app: &mut Headless) -> Outcome {
    let problem = app.world_mut().query::<&LayerProblem>().iter(app.world()).next().cloned();
    problem.map_or(Ok(()), |LayerProblem(cause)| Err(cause.into()))
}

/// Runs until all is computed, with a progress bar, and passes on what went wrong.
pub fn settle(app: &mut Headless) -> Outcome {
    let mut statuses = app.world_mut().query::<&CoverageStatus>();
    let progress = Progress::new("coverage");
    app.settle(|world| statuses.iter(world).for_each(|status| progress.set(status.share_done())))?;
    drop(progress);
    for status in statuses.iter(app.world()) {
        if let Some(problem) = status.problems().first() {
            return Err(problem.clone().into());
        }
        status.terrain_gaps().into_iter().for_each(output::warn);
        status.fallback().into_iter().for_each(output::warn);
    }
    let tiles = app.world().resource::<OnlineStatus>();
    if let Some((count, cause)) = &tiles.missing {
        if tiles.received == 0 && !app.world().resource::<Downloads>().offline {
            return Err(
                format!("no tile could be had, of the {count} that were needed. {cause}").into()
            );
        }
        output::warn(format!("{count} tiles are missing. {cause}"));
    }
    check_layers(app)
}
