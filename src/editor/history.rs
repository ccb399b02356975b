//! Undo and redo. Edits are found by watching the scene's members, so whatever makes one needs no code for it.

use std::collections::VecDeque;

use bevy::prelude::*;

use super::recovery;
use super::snapshot::{Snapshot, Touched};
use crate::globe::{Activity, InputTaken, VerticalExaggeration};
use crate::scene::{Layer, SceneMember};
use crate::terrain::Online;
use crate::volume::{ClipBox, Slices};

const MAX_STEPS: usize = 500;
/// The plugins answer an edit with changes of their own, which belong to the same step.
const SETTLING_FRAMES: u32 = 2;

/// Asks for the last edit of the open scene to be undone.
#[derive(Message, Clone, Copy, Debug)]
pub struct Undo;

/// Asks for the last edit that was undone to be redone.
#[derive(Message, Clone, Copy, Debug)]
pub struct Redo;

#[derive(Default)]
struct State {
    number: u64,
    snapshot: Snapshot,
}

/// The last 500 edits of the open scene. A drag is one edit, and so is what is typed into a field.
#[derive(Resource, Default)]
pub struct History {
    past: VecDeque<State>,
    present: State,
    future: Vec<State>,
    states_made: u64,
    saved_number: u64,
    /// Since something was touched; `None` if that has been looked into.
    quiet_frames: Option<u32>,
}

impl History {
    /// Whether there is an edit to undo.
    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    /// Whether there is an edit to redo.
    pub fn can_redo(&self) -> bool {
        !self.future.is_empty()
    }

    /// Whether the scene has been edited since it was opened or saved.
    pub fn is_unsaved(&self) -> bool {
        self.present.number != self.saved_number
    }

    pub(super) fn start(world: &mut World) {
        let present = State { number: 0, snapshot: Snapshot::take(world) };
        world.insert_resource(Self { present, ..default() });
        recovery::follow(world);
    }

    pub(super) fn mark_saved(world: &mut World, is_saved: bool) {
        Self::record(world);
        let mut history = world.resource_mut::<Self>();
        history.saved_number = if is_saved { history.present.number } else { u64::MAX };
        recovery::follow(world);
    }

    /// Makes a step of whatever has changed.
    pub(super) fn record(world: &mut World) {
        let snapshot = Snapshot::take(world);
        let mut history = world.resource_mut::<Self>();
        history.quiet_frames = None;
        if history.present.snapshot.has_only_grown_into(&snapshot) {
            history.present.snapshot = snapshot;
            return;
        }
        history.states_made += 1;
        let newer = State { number: history.states_made, snapshot };
        let older = std::mem::replace(&mut history.present, newer);
        history.past.push_back(older);
        if history.past.len() > MAX_STEPS {
            history.past.pop_front();
        }
        history.future.clear();
        recovery::follow(world);
    }

    fn step(world: &mut World, is_undo: bool) {
        Self::record(world);
        world.resource_scope(|world, mut history: Mut<Self>| {
            let Some(next) = (if is_undo { history.past.pop_back() } else { history.future.pop() })
            else {
                return;
            };
            next.snapshot.restore(world);
            let left = std::mem::replace(&mut history.present, next);
            if is_undo { history.future.push(left) } else { history.past.push_back(left) }
        });
        recovery::follow(world);
    }
}

pub(super) fn take_steps(
    mut undos: MessageReader<Undo>,
    mut redos: MessageReader<Redo>,
    mut commands: Commands,
) {
    for is_undo in undos.read().map(|_| true).chain(redos.read().map(|_| false)) {
        commands.queue(move |world: &mut World| History::step(world, is_undo));
    }
}

pub(super) fn watch(
    mut commands: Commands,
    mut history: ResMut<History>,
    touched: Query<(), Touched>,
    (mut members_gone, mut layers_gone): (RemovedComponents<SceneMember>, RemovedComponents<Layer>),
    settings: (
        Option<Res<ClipBox>>,
        Option<Res<Slices>>,
        Option<Res<Online>>,
        Res<VerticalExaggeration>,
    ),
    (buttons, taken): (Option<Res<ButtonInput<MouseButton>>>, Option<Res<InputTaken>>),
    activity: Res<Activity>,
) {
    let (clip, slices, online, exaggeration) = settings;
    let is_touched = members_gone.read().count() + layers_gone.read().count() > 0
        || !touched.is_empty()
        || clip.is_some_and(|resource| resource.is_changed())
        || slices.is_some_and(|resource| resource.is_changed())
        || online.is_some_and(|resource| resource.is_changed())
        || exaggeration.is_changed();
    if is_touched {
        history.quiet_frames = Some(0);
    }
    let is_under_way = buttons.is_some_and(|mouse| mouse.get_pressed().len() > 0)
        || taken.is_some_and(|input| input.keyboard);
    match history.quiet_frames.filter(|_| !is_under_way) {
        Some(SETTLING_FRAMES..) => commands.queue(History::record),
        Some(frames) => {
            history.quiet_frames = Some(frames + 1);
            activity.mark_busy();
        }
        None => {}
    }
}
