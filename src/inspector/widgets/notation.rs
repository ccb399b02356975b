//! How a number is shown in a field, and read back from what is typed there.

use std::ops::RangeInclusive;

use bevy_egui::egui::emath::Numeric;

use super::number_field::NumberField;
use super::{figures, typed};
use crate::formats::table::number;

#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    /// At most so many significant figures.
    Figures(usize),
    Decimals(usize),
    /// With so many decimals, and the hemisphere.
    Latitude(usize),
    Longitude(usize),
}

impl Notation {
    /// Both to about ten metres.
    pub const LATITUDE: Self = Self::Latitude(4);
    pub const LONGITUDE: Self = Self::Longitude(4);

    pub fn write(self, value: f64) -> String {
        match self {
            Self::Figures(count) => figures(value, count),
            Self::Decimals(decimals) => format!("{value:.decimals$}"),
            Self::Latitude(decimals) | Self::Longitude(decimals) => {
                format!("{:.decimals$}° {}", value.abs(), self.sides()[usize::from(value >= 0.0)])
            }
        }
    }

    /// To drag or to type.
    pub fn field<T: Numeric>(
        self,
        value: &mut T,
        limits: RangeInclusive<T>,
        speed: f64,
    ) -> NumberField<'_> {
        NumberField::new(self, value, limits, Some(speed))
    }

    pub fn slider(self, value: &mut f64, limits: RangeInclusive<f64>) -> NumberField<'_> {
        NumberField::new(self, value, limits, None)
    }

    /// The error is a sentence.
    pub fn read(
        self,
        text: &str,
        suffix: &str,
        limits: &RangeInclusive<f64>,
    ) -> Result<f64, String> {
        let turns: &[f64] = match self {
            Self::Figures(_) | Self::Decimals(_) => return typed::read(text, suffix, limits),
            Self::Latitude(_) => &[0.0],
            Self::Longitude(_) => &[0.0, 360.0, -360.0],
        };
        let degrees = number::angle(text.trim(), self.sides())
            .map_err(|cause| format!("`{text}` {cause}."))?;
        turns.iter().map(|turn| degrees + turn).find(|turned| limits.contains(turned)).ok_or_else(
            || {
                format!(
                    "It must be from {} to {}.",
                    self.write(*limits.start()),
                    self.write(*limits.end())
                )
            },
        )
    }

    /// The negative and the positive hemisphere.
    fn sides(self) -> [char; 2] {
        if matches!(self, Self::Latitude(_)) { ['S', 'N'] } else { ['W', 'E'] }
    }
}

#[cfg(test)]
mod tests {
    use bevy_egui::egui::{Context, Event, Key, Modifiers, RawInput, Ui};

    use super::*;

    /// Tabs so many times to reach the text of a widget, types over it, and enters it.
    fn after_typing(start: f64, text: &str, tabs: usize, show: impl Fn(&mut Ui, &mut f64)) -> f64 {
        let press = |key| Event::Key {
            key,
            physical_key: None,
            pressed: true,
            repeat: false,
            modifiers: Modifiers::NONE,
        };
        let typed = (!text.is_empty()).then(|| Event::Text(text.to_owned()));
        let events =
            vec![press(Key::Tab); tabs].into_iter().chain(typed).chain([press(Key::Enter)]);
        let (context, mut value) = (Context::default(), start);
        for event in events {
            for events in [vec![], vec![event], vec![]] {
                let input = RawInput { events, ..RawInput::default() };
                drop(context.run_ui(input, |ui| show(ui, &mut value)));
            }
        }
        value
    }

    fn in_field(notation: Notation, start: f64, text: &str) -> f64 {
        after_typing(start, text, 1, |ui, value| {
            ui.add(notation.field(value, -180.0..=180.0, 0.1));
        })
    }

    fn in_slider(start: f64, text: &str) -> f64 {
        after_typing(start, text, 2, |ui, value| {
            ui.add(Notation::LONGITUDE.slider(value, 230.0..=300.0));
        })
    }

    #[test]
    fn passing_through_a_field_leaves_its_value_whole() {
        for notation in [Notation::Figures(3), Notation::Decimals(0), Notation::LONGITUDE] {
            assert_eq!(in_field(notation, -71.303_349, ""), -71.303_349);
        }
        assert_eq!(in_slider(266.123_456, ""), 266.123_456);
    }

    #[test]
    fn coordinates_show_their_hemisphere_and_are_typed_in_any_usual_form() {
        assert_eq!(Notation::LONGITUDE.write(-93.6), "93.6000° W");
        assert_eq!(Notation::Latitude(1).write(-33.86), "33.9° S");
        for text in ["-71.5", "71,5 w", "71°30'W", "71.5000° W", "288.5"] {
            assert_eq!(in_field(Notation::LONGITUDE, 8.0, text), -71.5, "{text}");
        }
        assert_eq!(in_field(Notation::LATITUDE, 8.0, "71.5 W"), 8.0);
        assert_eq!(in_slider(250.0, "93.5 W"), 266.5);
    }

    #[test]
    fn a_decimal_comma_is_read_and_what_is_refused_changes_nothing() {
        for (text, value) in
            [("2,5", 2.5), ("\u{2212}3", -3.0), ("1,250", 1.25), ("500", 8.0), ("NaN", 8.0)]
        {
            assert_eq!(in_field(Notation::Figures(7), 8.0, text), value, "{text}");
        }
    }
}
