//! Angles that look like decimal degrees, under a heading that says otherwise.

use super::Inference;
use crate::formats::table::{Binding, Role};

/// Each with its label.
pub const POINTED: [(&str, &str); 3] = [
    ("decimal", "decimal degrees"),
    ("dd.mmss", "minutes and seconds after the point"),
    ("dd.mm", "minutes after the point"),
];

impl Inference<'_> {
    /// How numbers small enough to be degrees are written; empty if there is no doubt.
    pub(super) fn pointed_notation(&mut self, lat: &Binding, lon: &Binding) -> &'static str {
        let heading = self.heading(lat.column);
        let is_plain = |text: &str| {
            text.trim_matches(['N', 'S', ' ']).replace(',', ".").parse::<f64>().is_ok()
        };
        if self.has(Role::LatMinutes) || !self.profiles[lat.column].mostly(is_plain) {
            return "";
        }
        let text = heading.text.to_lowercase().replace(',', ".");
        let readings = if text.contains("d.mmss") {
            return "dd.mmss";
        } else if heading.says("rad radian radians gon grads gradians") {
            &POINTED[..1]
        } else if heading.spells("ddmm") || heading.says("dms dm ddm dmm min") {
            &POINTED[..]
        } else {
            return "";
        };
        let answers = readings.iter().map(|(name, label)| {
            self.answer(label, &[(Role::Lat, lat.column, name), (Role::Lon, lon.column, name)])
        });
        let doubt = "holds what look like decimal degrees, but its heading says otherwise";
        self.ask(format!("`{}` {doubt}", heading.text), answers.collect());
        readings[0].0
    }
}
