//! The panel's frame, and its place beside the view.

use bevy::camera::SubCameraView;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, PrimaryEguiContext, egui};

use super::files::FileSection;
use crate::coverage::Coverage;
use crate::globe::{Activity, GlobeCamera, InputTaken};
use crate::inspector::Inspector;
use crate::inspector::panels::coverage::CoverageSection;
use crate::inspector::panels::coverage_view::CoverageViewSection;
use crate::inspector::panels::emitters::EmitterSection;
use crate::inspector::panels::layers::LayerSection;
use crate::inspector::panels::paths::PathSection;
use crate::inspector::panels::view::ViewSection;

pub const WIDTH: f32 = 300.0;
const MARGIN: f32 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Tab {
    #[default]
    Layers,
    Radios,
    Coverage,
    Paths,
    View,
    Earth,
}

#[derive(Default)]
pub struct Tabs {
    /// `None` until the user chooses.
    open: Option<Tab>,
    /// The emitter that was last selected: selecting another brings up its fields.
    emitter: Option<Entity>,
}

pub fn show_panel(
    mut contexts: EguiContexts,
    mut sections: ParamSet<(
        FileSection,
        EmitterSection,
        CoverageSection,
        ViewSection,
        LayerSection,
        (Res<Inspector>, Query<(), With<Coverage>>),
        crate::inspector::panels::earth::EarthSection,
        ParamSet<(CoverageViewSection, PathSection)>,
    )>,
    #[cfg(feature = "network")] mut fetch: crate::inspector::panels::fetch::FetchSection,
    mut tabs: Local<Tabs>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let (selected, has_radio) = (sections.p5().0.selected, !sections.p5().1.is_empty());
    if std::mem::replace(&mut tabs.emitter, selected) != selected
        && selected.is_some()
        && tabs.open != Some(Tab::Paths)
    {
        tabs.open = Some(Tab::Radios);
    }
    let mut tab = tabs.open.unwrap_or(if has_radio { Tab::Radios } else { Tab::Layers });
    if crate::inspector::widgets::pressed(context, egui::Modifiers::NONE, egui::Key::F) {
        sections.p3().switch_camera();
    }
    sections.p1().take_keys(context);
    let size = egui::vec2(WIDTH, context.content_rect().height()) - egui::Vec2::splat(2.0 * MARGIN);
    // An area, unlike a side panel, keeps the pointer from the camera and leaves the viewport alone.
    egui::Area::new("tropo inspector".into())
        .fixed_pos(context.content_rect().min)
        .fade_in(false)
        .show(context, |ui| {
            egui::Frame::new().fill(ui.visuals().panel_fill).inner_margin(MARGIN).show(ui, |ui| {
                ui.set_min_size(size);
                ui.set_max_size(size);
                ui.visuals_mut().widgets.noninteractive.fg_stroke.color =
                    egui::Color32::from_gray(190);
                ui.visuals_mut().weak_text_alpha = 0.75;
                sections.p0().show(ui);
                ui.horizontal(|ui| {
                    ui.spacing_mut().item_spacing.x = 3.0;
                    for offered in
                        [Tab::Layers, Tab::Radios, Tab::Coverage, Tab::Paths, Tab::View, Tab::Earth]
                    {
                        let button = egui::Button::new(format!("{offered:?}"))
                            .min_size(egui::vec2(39.0, 22.0));
                        if ui.add(button.selected(tab == offered)).clicked() {
                            tab = offered;
                            tabs.open = Some(offered);
                        }
                    }
                });
                let whole = ui.available_rect_before_wrap();
                let mut foot = ui.new_child(
                    egui::UiBuilder::new()
                        .max_rect(whole)
                        .layout(egui::Layout::bottom_up(egui::Align::Min)),
                );
                sections.p0().show_messages(&mut foot);
                let scrolled = egui::ScrollArea::vertical().max_height(foot.available_height());
                scrolled.id_salt(tab as u8).auto_shrink(false).show(ui, |ui| match tab {
                    Tab::Layers => {
                        ui.separator();
                        sections.p4().show(ui);
                        #[cfg(feature = "network")]
                        fetch.show(ui);
                    }
                    Tab::Radios => sections.p1().show(ui),
                    Tab::Coverage => {
                        sections.p7().p0().show(ui);
                        sections.p2().show(ui);
                    }
                    Tab::Paths => sections.p7().p1().show(ui),
                    Tab::View => sections.p3().show(ui),
                    Tab::Earth => sections.p6().show(ui),
                });
            });
        });
}

/// Shifts a globe camera's picture, so that its focus is in the middle of what the panel leaves.
pub fn center_view_beside_panel(
    inspector: Res<Inspector>,
    mut has_shifted: Local<bool>,
    mut cameras: Query<&mut Camera, (With<GlobeCamera>, With<PrimaryEguiContext>)>,
) {
    if !inspector.panel && !*has_shifted {
        return;
    }
    *has_shifted = inspector.panel;
    for mut camera in &mut cameras {
        let Some((size, scale)) =
            camera.physical_viewport_size().zip(camera.target_scaling_factor())
        else {
            continue;
        };
        let full_size = size + UVec2::X * (WIDTH * scale) as u32;
        let shifted =
            inspector.panel.then_some(SubCameraView { full_size, offset: Vec2::ZERO, size });
        if camera.sub_camera_view != shifted {
            camera.sub_camera_view = shifted;
        }
    }
}

/// Keeps a window that sleeps between events awake while egui has more to show.
pub fn honour_repaints(mut contexts: EguiContexts, activity: Res<Activity>) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let is_hover = |event: &egui::Event| {
        matches!(
            event,
            egui::Event::PointerMoved(_) | egui::Event::MouseMoved(_) | egui::Event::Ime(_)
        )
    };
    if context.input(|input| {
        !input.events.iter().all(is_hover) || input.pointer.any_down() && !input.events.is_empty()
    }) {
        activity.mark_busy();
    }
}

/// With slow frames, a quick click is seen as a long press. A blinking cursor or a fading menu would
/// draw the whole scene again and again.
pub fn suit_slow_frames(mut contexts: EguiContexts) {
    if let Ok(context) = contexts.ctx_mut() {
        context.options_mut(|options| options.input_options.max_click_duration = f64::INFINITY);
        context.all_styles_mut(|style| {
            style.visuals.text_cursor.blink = false;
            style.animation_time = 0.0;
        });
    }
}

pub fn report_input(
    mut contexts: EguiContexts,
    mut taken: ResMut<InputTaken>,
    handles: Res<crate::inspector::view::handles::Handles>,
    activity: Res<Activity>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let has_changed = taken.set_if_neq(InputTaken {
        pointer: context.egui_wants_pointer_input() || handles.is_dragging(),
        next_press: handles.is_hot,
        keyboard: context.egui_wants_keyboard_input(),
    });
    // The orbit controller learns of it two frames later, and would drop a notch of the wheel until then.
    if has_changed {
        activity.mark_busy();
    }
}
