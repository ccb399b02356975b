//! The user's consent to what a scene asks to fetch, which is no edit of it.

use bevy::prelude::*;

use super::History;
use crate::scene::{OpenScene, Openings};

/// A command that does as the open scene's [`online_request`](OpenScene::online_request) asks, and
/// opens the elevation files that it [names by address](OpenScene::requested_terrain_hosts).
#[derive(Clone, Copy, Debug)]
pub struct AllowOnline;

impl Command for AllowOnline {
    type Out = ();

    fn apply(self, world: &mut World) {
        Openings::start_requested_terrain(world);
        let Some(online) = world.resource_mut::<OpenScene>().online_request.take() else { return };
        History::record(world);
        let was_saved = !world.resource::<History>().is_unsaved();
        world.insert_resource(online);
        History::mark_saved(world, was_saved);
    }
}
