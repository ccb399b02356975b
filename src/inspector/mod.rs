//! The panel, and the handles and legend in the view. It edits components, and holds no logic of
//! its own.

mod panels;
mod shell;
mod view;
mod widgets;

use bevy::prelude::*;
use bevy_egui::{
    EguiContext, EguiGlobalSettings, EguiPlugin, EguiPostUpdateSet, EguiPreUpdateSet,
    EguiPrimaryContextPass, PrimaryEguiContext,
};

use panels::paths;
pub use shell::recent::RecentFiles;
use shell::{dialogs, files, guide, keyboard, panel, recent, screenshot, table_dialog, timeline};
use view::{
    bearings, compass, handles, legend, markers, path_plots, picking, probe, stations, storms,
};
use widgets::number_field;

use crate::editor::EditorPlugin;
use crate::field::{Heightfield, MapPicture};
use crate::globe::{GlobePlugin, InputTaken};
use crate::marks::{HiddenByInspector, MarkSystems};
use crate::needs::needs;
use crate::splat::SplatDetail;
use crate::terrain::{Online, OnlineStatus, Sky};
use crate::volume::{ClipBox, RayCasting, Slices};

/// What the inspector shows.
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct Inspector {
    /// The panel at the left, the timeline, and the probe that clicks place.
    pub panel: bool,
    /// What is drawn over the view: degrees, the compass, links, and the built-in marks that
    /// [`MarkSettings`](crate::marks::MarkSettings) chooses.
    pub markers: bool,
    /// The legends, the title and the progress bar.
    pub legend: bool,
    /// The emitter that is being edited.
    pub selected: Option<Entity>,
    /// More emitters, to which each edit of that one is made too.
    pub also_selected: Vec<Entity>,
    /// The layer that is being edited.
    pub layer: Option<Entity>,
    /// Whether splats are finer around the pointer.
    pub lens: bool,
}

impl Inspector {
    /// With no panel, no markers and no legend.
    pub fn hidden() -> Self {
        Self { panel: false, markers: false, legend: false, ..default() }
    }

    /// Every selected emitter, the one whose fields are shown first.
    pub fn selection(&self) -> impl Iterator<Item = Entity> {
        let others = self
            .also_selected
            .iter()
            .filter(|other| self.selected.is_some_and(|first| first != **other));
        self.selected.into_iter().chain(others.copied())
    }

    /// Selects these emitters and no others.
    pub fn select(&mut self, emitters: impl IntoIterator<Item = Entity>) {
        let mut emitters = emitters.into_iter();
        self.selected = emitters.next();
        self.also_selected = emitters.collect();
    }

    /// Adds an emitter to the selection, or takes it out.
    fn toggle(&mut self, emitter: Entity) {
        let mut selection = Vec::from_iter(self.selection());
        match selection.iter().position(|selected| *selected == emitter) {
            Some(index) => drop(selection.remove(index)),
            None => selection.push(emitter),
        }
        self.select(selection);
    }
}

impl Default for Inspector {
    fn default() -> Self {
        Self {
            panel: true,
            markers: true,
            legend: true,
            selected: None,
            also_selected: Vec::new(),
            layer: None,
            lens: false,
        }
    }
}

/// In `EguiPrimaryContextPass`: the inspector is drawn, and its edits are made.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InspectorSystems;

/// Draws the inspector in the primary egui context. It adds `EguiPlugin` unless the app already has.
///
/// It needs the [`GlobePlugin`] and the [`EditorPlugin`]. Any other of Tropo's plugins can be left
/// out, and its settings in the panel then have no effect.
pub struct InspectorPlugin;

impl Plugin for InspectorPlugin {
    fn build(&self, app: &mut App) {
        if !app.is_plugin_added::<EguiPlugin>() {
            app.add_plugins(EguiPlugin::default())
                .add_systems(EguiPrimaryContextPass, panel::suit_slow_frames)
                .add_systems(PreUpdate, choose_camera.before(EguiPreUpdateSet::InitContexts))
                .add_systems(
                    PreUpdate,
                    keyboard::pass_keys
                        .after(EguiPreUpdateSet::ProcessInput)
                        .before(EguiPreUpdateSet::BeginPass)
                        .before(crate::scene::SceneSystems),
                );
            app.world_mut().resource_mut::<EguiGlobalSettings>().auto_create_primary_context =
                false;
        }
        let systems = (
            panel::show_panel.run_if(|inspector: Res<Inspector>| inspector.panel),
            panel::center_view_beside_panel,
            (
                bearings::show_bearings,
                bearings::show_gaps,
                compass::show_compass,
                path_plots::show_paths,
                stations::show_hovered_reading,
            )
                .chain()
                .run_if(|inspector: Res<Inspector>| inspector.markers),
            markers::hover_and_select,
            legend::show_legends.run_if(|inspector: Res<Inspector>| inspector.legend),
            (
                guide::show_sights,
                guide::show_keys,
                timeline::show_timeline,
                path_plots::show_plot,
                storms::follow_pointer,
                probe::show_probe,
                handles::show_handles,
                picking::pick,
                paths::tidy_link,
                table_dialog::show_table_dialog,
                dialogs::show_question,
                dialogs::show_file_dialog,
                number_field::show_refusal,
                panel::report_input,
            )
                .chain()
                .run_if(|inspector: Res<Inspector>| inspector.panel),
            compass::show_credits,
            panel::honour_repaints,
        );
        crate::marks::fonts::add_to(app);
        app.register_type::<Inspector>()
            .init_resource::<Inspector>()
            .init_resource::<picking::Picking>()
            .init_resource::<markers::Hovered>()
            .init_resource::<handles::Handles>()
            .init_resource::<dialogs::Dialogs>()
            .init_resource::<table_dialog::TableDialog>()
            .init_resource::<paths::Plotted>()
            .init_resource::<guide::Guide>()
            // Handles must be drawn where the cameras are in this frame, not in the last.
            .configure_sets(
                PostUpdate,
                EguiPostUpdateSet::EndPass
                    .after(TransformSystems::Propagate)
                    .after(bevy::camera::CameraUpdateSystems),
            )
            .add_systems(
                Update,
                (
                    files::open_dropped_files,
                    offer_to_ask.run_if(resource_changed::<Inspector>),
                    screenshot::keep_awake,
                    recent::remember.run_if(resource_exists::<RecentFiles>),
                )
                    .chain(),
            )
            .add_systems(
                PostUpdate,
                shell::fonts::supply_fonts
                    .after(EguiPostUpdateSet::EndPass)
                    .before(EguiPostUpdateSet::ProcessOutput),
            )
            .add_systems(
                Last,
                markers::steer_marks
                    .run_if(resource_exists::<HiddenByInspector>)
                    .before(MarkSystems::Gather),
            )
            .add_systems(EguiPrimaryContextPass, systems.chain().in_set(InspectorSystems));
    }

    fn finish(&self, app: &mut App) {
        needs::<GlobePlugin>(app, "InspectorPlugin");
        needs::<EditorPlugin>(app, "InspectorPlugin");
        // The panels read these, whether or not the app has the plugins that they belong to.
        app.init_resource::<InputTaken>()
            .init_resource::<Online>()
            .init_resource::<OnlineStatus>()
            .init_resource::<Sky>()
            .init_resource::<ClipBox>()
            .init_resource::<Slices>()
            .init_resource::<RayCasting>()
            .init_resource::<SplatDetail>();
        init_asset_if_missing::<Heightfield>(app);
        init_asset_if_missing::<MapPicture>(app);
    }
}

/// `init_asset` would throw away the assets that there are.
fn init_asset_if_missing<A: Asset>(app: &mut App) {
    if !app.world().contains_resource::<Assets<A>>() {
        app.init_asset::<A>();
    }
}

/// Only the panel can ask whether to save, so without it nothing is asked.
fn offer_to_ask(inspector: Res<Inspector>, mut unsaved: ResMut<crate::editor::UnsavedWork>) {
    unsaved.asks = inspector.panel;
}

/// `bevy_egui` may choose two of the cameras that are there before the app starts, and then panics.
fn choose_camera(
    mut commands: Commands,
    cameras: Query<(Entity, &Camera)>,
    chosen: Query<(), With<PrimaryEguiContext>>,
) {
    let first = cameras.iter().min_by_key(|(entity, camera)| (camera.order, entity.index()));
    if let Some((entity, _)) = first.filter(|_| chosen.is_empty()) {
        commands.entity(entity).insert((EguiContext::default(), PrimaryEguiContext));
    }
}
