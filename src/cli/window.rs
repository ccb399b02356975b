//! `tropo [FILE...]`

#[cfg(target_os = "macos")]
mod mac_quit;

use std::time::Duration;

use bevy::input::keyboard::Key;
use bevy::log::{Level, LogPlugin};
use bevy::prelude::*;
use bevy::window::WindowCloseRequested;
use bevy::winit::{EventLoopProxyWrapper, UpdateMode, WinitSettings, WinitUserEvent};
use bevy_tropo::TropoPlugins;
use bevy_tropo::download::nexrad::Archive;
use bevy_tropo::globe::{Activity, Trackpad};
use bevy_tropo::headless::Adapter;
use bevy_tropo::inspector::RecentFiles;
use bevy_tropo::scene::{Quit, RadarFetching, Recovery, SceneWatch};

use super::{Outcome, stage};

#[derive(clap::Args)]
#[group(id = "window")]
pub struct Arguments {
    #[command(flatten)]
    stage: stage::Arguments,
    /// Fetch NEXRAD volumes from another S3 bucket that is laid out as the public archive is
    #[arg(long, value_name = "URL", help_heading = "Online")]
    archive: Option<String>,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let scene = arguments.stage.scene()?;
    if cfg!(target_os = "linux") && linux_display().is_none() {
        return Err("there is no display: neither DISPLAY nor WAYLAND_DISPLAY is set. `tropo render -o picture.png` needs none".into());
    }
    let adapter = Adapter::find()?;

    let window = Window { title: "Tropo".to_owned(), resolution: (1280, 720).into(), ..default() };
    let log = LogPlugin { level: Level::ERROR, filter: "bevy_tropo=warn".to_owned(), ..default() };
    let plugins = DefaultPlugins
        .set(WindowPlugin {
            primary_window: Some(window),
            close_when_requested: false,
            ..default()
        })
        .set(log)
        .disable::<bevy::app::TerminalCtrlCHandlerPlugin>();
    let mut app = with_display(|| {
        let mut app = App::new();
        app.add_plugins(plugins);
        app
    })?;
    let asleep = UpdateMode::reactive_low_power(Duration::MAX);
    app.add_plugins(TropoPlugins).insert_resource(WinitSettings {
        focused_mode: UpdateMode::reactive(Duration::MAX),
        unfocused_mode: asleep,
    });
    let events = (**app.world().resource::<EventLoopProxyWrapper>()).clone();
    let wake = move || _ = events.send_event(WinitUserEvent::WakeUp);
    #[cfg(target_os = "macos")]
    mac_quit::intercept(&mut app, wake.clone());
    app.insert_resource(SceneWatch::new(wake)).add_systems(Update, ask_to_quit);
    app.world_mut().resource_mut::<Trackpad>().pans = true;
    if let Some(folder) = dirs::data_local_dir() {
        let folder = folder.join("tropo");
        app.insert_resource(Recovery::in_folder(&folder.join("drafts")))
            .insert_resource(Recovery::exit_if_the_gpu_fails())
            .insert_resource(RecentFiles::kept_in(&folder.join("recent.txt")));
    }
    if let Some(url) = &arguments.archive {
        app.world_mut().resource_mut::<RadarFetching>().archive = Archive::at(url);
    }
    arguments.stage.set_up(app.world_mut(), scene, !adapter.is_software);
    match app.run() {
        AppExit::Success => Ok(()),
        AppExit::Error(_) => Err("the window closed after the error above".into()),
    }
}

/// The kind of display that a window would open on.
pub fn linux_display() -> Option<&'static str> {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let has_wayland = is_set("WAYLAND_DISPLAY") || is_set("WAYLAND_SOCKET");
    is_set("DISPLAY").then_some("X11").or(has_wayland.then_some("Wayland"))
}

fn ask_to_quit(
    mut closings: MessageReader<WindowCloseRequested>,
    keys: Res<ButtonInput<KeyCode>>,
    letters: Res<ButtonInput<Key>>,
    mut quit: MessageWriter<Quit>,
    activity: Res<Activity>,
) {
    let control =
        [KeyCode::ControlLeft, KeyCode::ControlRight, KeyCode::SuperLeft, KeyCode::SuperRight];
    // In a slow frame, the key may be up again.
    let has_control = keys.any_pressed(control) || keys.any_just_released(control);
    // By its letter, since a French keyboard has its A in that place.
    let has_q = letters.any_just_pressed(["q", "Q"].map(|letter| Key::Character(letter.into())));
    if closings.read().count() > 0 || has_control && has_q {
        quit.write(Quit);
        activity.mark_busy();
    }
}

/// The windowing library panics if the display refuses it or one of its libraries is missing.
fn with_display(connect: impl FnOnce() -> App) -> Outcome<App> {
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| ()));
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(connect));
    std::panic::set_hook(usual_hook);
    outcome.map_err(|panic| {
        let cause = panic.downcast_ref::<String>().map_or("no cause given", String::as_str);
        let advice = match linux_display() {
            _ if !cfg!(target_os = "linux") => "A window needs a desktop session",
            Some("Wayland") => "Check WAYLAND_DISPLAY; on Debian or Ubuntu a window needs libwayland-client0 and libxkbcommon0",
            _ => "Check DISPLAY; on Debian or Ubuntu a window needs libxkbcommon-x11-0, libxcursor1 and libxi6",
        };
        format!("no window could be opened ({cause}). {advice}").into()
    })
}
