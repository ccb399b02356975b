//! The tab of paths: the link with its budget, and the routes.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, RichText, Ui};

use crate::coverage::{Emitter, LinkReport};
use crate::field::Track;
use crate::geo::GeoPosition;
use crate::inspector::shell::dialogs::{Dialogs, Purpose};
use crate::inspector::view::handles::Handled;
use crate::inspector::view::picking::{ClickedProbe, Picking};
use crate::inspector::widgets::{self, ERROR, INK, WARNING, field, form, magnitude, note, number};
use crate::itm::FREQUENCIES_MHZ;
use crate::probe::{RadioLink, TrackReading};
use crate::radio::Rank;

/// Marks the link that the inspector shows.
#[derive(Component)]
pub struct ShownLink;

/// An end of that link that is neither a radio nor the probe.
#[derive(Component)]
#[require(Handled)]
pub struct FreeEnd;

/// The path that is plotted under the view in this frame.
#[derive(Resource, Default)]
pub struct Plotted(pub Option<Entity>);

/// Makes the shown link run between two entities. A bare place that starts to send takes after
/// the radio at the other end, or else the first.
pub fn show_link(from: Entity, to: Entity) -> impl Command<Out = ()> {
    move |world: &mut World| {
        let mut radios = world.query::<(&Rank, &Emitter)>();
        let first = radios.iter(world).min_by_key(|(rank, _)| **rank).map(|(_, emitter)| emitter);
        let bare = world.get::<Emitter>(to).or(first).map(Emitter::bare).unwrap_or_default();
        let mut shown = world.query_filtered::<Entity, With<ShownLink>>();
        let entity = shown.iter(world).next();
        let entity = entity.unwrap_or_else(|| world.spawn(ShownLink).id());
        let mut link = RadioLink::new(from, to);
        let before = world.get::<RadioLink>(entity).filter(|before| before.from == from);
        link.radio = before.map_or(bare, |before| before.radio.clone());
        world.entity_mut(entity).insert(link);
    }
}

/// A link goes with either of its ends, and a free end with its link.
pub fn tidy_link(
    mut commands: Commands,
    links: Query<(Entity, &RadioLink), With<ShownLink>>,
    places: Query<(), With<GeoPosition>>,
    free_ends: Query<Entity, With<FreeEnd>>,
) {
    let is_whole = |link: &RadioLink| places.contains(link.from) && places.contains(link.to);
    let is_used = |end: &Entity| {
        links.iter().any(|(_, link)| is_whole(link) && [link.from, link.to].contains(end))
    };
    let broken = links.iter().filter(|(_, link)| !is_whole(link)).map(|(entity, _)| entity);
    for entity in broken.chain(free_ends.iter().filter(|end| !is_used(end))) {
        commands.entity(entity).despawn();
    }
}

#[derive(SystemParam)]
pub struct PathSection<'w, 's> {
    commands: Commands<'w, 's>,
    links: Query<'w, 's, (Entity, &'static mut RadioLink), With<ShownLink>>,
    ends: Query<
        'w,
        's,
        (NameOrEntity, Option<&'static Rank>, &'static mut GeoPosition),
        Or<(With<Emitter>, With<ClickedProbe>, With<FreeEnd>)>,
    >,
    tracks: Query<'w, 's, (NameOrEntity, &'static TrackReading), With<Track>>,
    picking: ResMut<'w, Picking>,
    dialogs: ResMut<'w, Dialogs>,
    plotted: ResMut<'w, Plotted>,
    /// The route that is plotted in place of the link.
    route: Local<'s, Option<Entity>>,
    /// The ends that are chosen while there is no link yet.
    chosen: Local<'s, [Option<Entity>; 2]>,
}

impl PathSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        widgets::section(ui, "Link", true, |ui| {
            self.show_ends(ui);
            match self.links.iter().next().map(|(_, link)| link.report()) {
                Some(Some(Ok(report))) => show_report(ui, report),
                Some(Some(Err(invalid))) => {
                    note(ui, ERROR, format!("There is no link: {invalid}."))
                }
                Some(None) => note(
                    ui,
                    INK,
                    "A link takes its climate and receiver from the coverage. Place a radio first.",
                ),
                None => {}
            }
        });
        let link = self.links.iter().next().map(|(entity, _)| entity);
        let first = self.tracks.iter().next().map(|(name, _)| name.entity);
        self.plotted.0 = self.route.filter(|route| self.tracks.contains(*route)).or(link).or(first);
        widgets::section(ui, "Routes", true, |ui| self.show_routes(ui));
    }

    fn show_ends(&mut self, ui: &mut Ui) {
        let mut all = Vec::from_iter(
            self.ends.iter().map(|(name, rank, _)| (rank.copied(), name.entity, name.to_string())),
        );
        all.sort();
        let link = self
            .links
            .iter()
            .next()
            .map(|(entity, link)| (entity, [Some(link.from), Some(link.to)]));
        let before = link.map_or(*self.chosen, |(_, ends)| ends);
        let mut ends = before;
        form(ui, "ends", |ui| {
            for (label, end) in ["From", "To"].into_iter().zip(&mut ends) {
                let unset = end
                    .is_none_or(|entity| !self.ends.contains(entity))
                    .then_some((*end, "choose…"));
                let options = all.iter().map(|(_, entity, name)| (Some(*entity), name.as_str()));
                widgets::choice(ui, label, end, unset.into_iter().chain(options));
                if let Some((.., position)) = end.and_then(|entity| self.ends.get_mut(entity).ok())
                {
                    widgets::edit(position, |edited| widgets::height(ui, "", edited));
                }
            }
            let is_bare =
                |link: &Mut<RadioLink>| self.ends.get(link.from).is_ok_and(|end| end.1.is_none());
            if let Some(mut link) = self.links.iter_mut().map(|found| found.1).find(is_bare) {
                field(
                    ui,
                    "Frequency",
                    magnitude(&mut link.radio.frequency_mhz, FREQUENCIES_MHZ, " MHz"),
                );
                field(ui, "Power", magnitude(&mut link.radio.power_w, 1e-9..=1e9, " W"));
                field(ui, "Gain", number(&mut link.radio.gain_dbi, -100.0..=100.0, 0.1, " dBi"));
            }
        });
        ui.horizontal(|ui| {
            let is_picking = matches!(*self.picking, Picking::Link(_));
            if ui.add(egui::Button::new("Pick two points").selected(is_picking)).clicked() {
                *self.picking = if is_picking { Picking::Probe } else { Picking::Link(None) };
                *self.route = None;
            }
            if ui.add_enabled(link.is_some(), egui::Button::new("Swap ends")).clicked() {
                ends.reverse();
            }
            if let (true, Some((entity, _))) =
                (ui.add_enabled(link.is_some(), egui::Button::new("Close")).clicked(), link)
            {
                self.commands.entity(entity).despawn();
            }
        });
        *self.chosen = if link.is_some() { [None; 2] } else { ends };
        if let ([Some(from), Some(to)], true) = (ends, ends != before) {
            self.commands.queue(show_link(from, to));
            *self.route = None;
        }
    }

    fn show_routes(&mut self, ui: &mut Ui) {
        for (name, reading) in &self.tracks {
            let (entity, signal) = (name.entity, reading.signal());
            let is_plotted = self.plotted.0 == Some(entity);
            ui.horizontal(|ui| {
                let button = egui::Button::selectable(is_plotted, name.to_string())
                    .right_text("")
                    .truncate();
                if ui
                    .add_sized([ui.available_width() - 92.0, 18.0], button)
                    .on_hover_text("Plot it")
                    .clicked()
                {
                    *self.route = (!is_plotted).then_some(entity);
                }
                if ui
                    .add_enabled(matches!(signal, Some(Ok(_))), egui::Button::new("Export"))
                    .clicked()
                {
                    self.dialogs.ask(Purpose::Track(entity));
                }
                if ui.button("×").on_hover_text("Close it").clicked() {
                    self.commands.entity(entity).despawn();
                }
            });
            match signal {
                Some(Ok(signal)) => {
                    note(ui, INK, signal.describe());
                    signal
                        .warnings()
                        .iter()
                        .for_each(|warning| note(ui, WARNING, format!("{warning}.")));
                }
                Some(Err(invalid)) => note(ui, ERROR, format!("The {invalid}.")),
                None => {}
            }
        }
        if ui.button("Open GPX or KML…").clicked() {
            self.dialogs.ask(Purpose::Open);
        }
    }
}

fn show_report(ui: &mut Ui, report: &LinkReport) {
    let reception = &report.reception;
    note(
        ui,
        INK,
        format!(
            "{} MHz, {}. {:.2} km at {:.1}° true, leaving {:.2}° up: {}.",
            report.emitter.frequency_mhz as f32,
            super::radio_list::watts(report.emitter.power_w),
            report.distance_m() / 1000.0,
            reception.azimuth_deg,
            reception.elevation_deg,
            report.describe_path()
        ),
    );
    if let Some(cause) = report.why_no_link() {
        return note(ui, ERROR, format!("There is no link: {cause}."));
    }
    egui::Grid::new("budget").striped(true).min_col_width(128.0).min_row_height(14.0).show(
        ui,
        |ui| {
            for (what, value, units) in report.budget() {
                let color = match what {
                    "Margin" => widgets::signal_color(value),
                    _ => ui.visuals().text_color(),
                };
                ui.colored_label(color, what);
                ui.label(RichText::new(format!("{value:8.1} {units}")).monospace().color(color));
                ui.end_row();
            }
        },
    );
    ui.add_space(4.0);
    egui::Grid::new("masts").striped(true).min_col_width(72.0).min_row_height(14.0).show(
        ui,
        |ui| {
            for heading in ["Mast that clears", "from", "or to"] {
                ui.weak(heading).on_hover_text("Above ground, with the other end as it is");
            }
            ui.end_row();
            for (what, share) in
                [("the ground", 0.0), ("60 % of the zone", 0.6), ("the Fresnel zone", 1.0)]
            {
                ui.label(what);
                for height_m in report.clearing_heights_m(share) {
                    ui.label(format!("{:.1} m", (10.0 * height_m).ceil() / 10.0));
                }
                ui.end_row();
            }
        },
    );
    report.warnings().iter().for_each(|warning| note(ui, WARNING, format!("Caution: {warning}.")));
}
