//! The globe, and a camera that orbits it.

use bevy::prelude::*;
use bevy_tropo::prelude::*;

fn main() -> AppExit {
    let mut app = App::new();
    app.add_plugins((DefaultPlugins, TropoPlugins)).world_mut().spawn(GlobeCamera::default());
    app.run()
}
