//! Asks the public archive for a radar's volumes.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use crate::download::nexrad::Wanted;
use crate::field::Moment;
use crate::inspector::widgets::{self, ERROR, form};
use crate::scene::{FetchRadar, RadarFetching};

#[derive(Default)]
pub struct Typed {
    site: String,
    time: String,
    minutes: f64,
}

#[derive(SystemParam)]
pub struct FetchSection<'w, 's> {
    typed: Local<'s, Typed>,
    fetching: Res<'w, RadarFetching>,
    requests: MessageWriter<'w, FetchRadar>,
}

impl FetchSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        widgets::section(ui, "Fetch NEXRAD", false, |ui| {
            let Typed { site, time, minutes } = &mut *self.typed;
            form(ui, "fetch", |ui| {
                for (label, text, hint) in
                    [("Site", &mut *site, "KTLX"), ("Time in UTC", &mut *time, "2013-05-20 20:16")]
                {
                    widgets::row(ui, label, |ui| {
                        ui.add(
                            egui::TextEdit::singleline(text).hint_text(hint).desired_width(162.0),
                        )
                    });
                }
                widgets::field(
                    ui,
                    "and the next",
                    widgets::number(minutes, 0.0..=720.0, 1.0, " minutes"),
                );
            });
            if time.trim().is_empty() {
                widgets::note(
                    ui,
                    ui.visuals().weak_text_color(),
                    "With no time, the latest volume.",
                );
            }
            let wanted = match time.trim().to_lowercase().as_str() {
                "" | "latest" => Ok(Wanted::Latest),
                _ => time.parse().map(|from: Moment| {
                    if *minutes > 0.0 {
                        Wanted::Between(from, from.plus_seconds(60.0 * *minutes))
                    } else {
                        Wanted::Nearest(from)
                    }
                }),
            };
            match (self.fetching.share_done(), wanted) {
                (Some(share), _) => drop(ui.add(egui::ProgressBar::new(share).show_percentage())),
                (_, Err(cause)) => widgets::note(ui, ui.visuals().weak_text_color(), cause),
                (_, Ok(wanted))
                    if ui
                        .button("Fetch")
                        .on_hover_text(format!("From {}", self.fetching.archive.url))
                        .clicked() =>
                {
                    self.requests.write(FetchRadar::new(site.as_str(), wanted));
                }
                _ => {}
            }
            self.fetching.error.iter().for_each(|error| widgets::note(ui, ERROR, error));
        });
    }
}
