//! One plugin's need of another, said with its fix.

use bevy::prelude::*;

/// Stops an app that has the plugin called `name` and lacks `P`. Call it in [`Plugin::finish`], so
/// that the order in which they are added does not matter.
#[track_caller]
pub(crate) fn needs<P: Plugin>(app: &App, name: &str) {
    let needed = ShortName::of::<P>();
    assert!(
        app.is_plugin_added::<P>(),
        "{name} needs {needed}. Add it with `app.add_plugins({needed})`, or leave {name} out with \
         `TropoPlugins.build().disable::<{name}>()`"
    );
}

/// The same for Bevy's assets, which must be there already in [`Plugin::build`].
#[track_caller]
pub(crate) fn needs_assets(app: &App, name: &str) {
    assert!(
        app.world().contains_resource::<AssetServer>(),
        "{name} needs AssetPlugin. Add `DefaultPlugins` or `AssetPlugin::default()` before it"
    );
}
