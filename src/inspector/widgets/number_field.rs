//! A number to drag or type, which says why when it does not take what is typed.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use bevy_egui::EguiContexts;
use bevy_egui::egui::emath::Numeric;
use bevy_egui::egui::{self, DragValue, Response, Slider, SliderClamping, Ui, Widget};

use super::ERROR;
use super::notation::Notation;
use crate::inspector::widgets;

const REFUSAL: &str = "tropo refusal";

pub struct NumberField<'a> {
    notation: Notation,
    /// Sets the value if it is given one, and returns it.
    access: Box<dyn FnMut(Option<f64>) -> f64 + 'a>,
    limits: RangeInclusive<f64>,
    /// For each pixel of a drag; `None` for a slider.
    speed: Option<f64>,
    suffix: &'a str,
    max_decimals: Option<usize>,
}

#[derive(Clone)]
struct Refusal {
    words: String,
    field: egui::Rect,
    pass: u64,
}

impl<'a> NumberField<'a> {
    pub fn new<T: Numeric>(
        notation: Notation,
        value: &'a mut T,
        limits: RangeInclusive<T>,
        speed: Option<f64>,
    ) -> Self {
        let access = Box::new(move |new: Option<f64>| {
            *value = new.map_or(*value, T::from_f64);
            value.to_f64()
        });
        let limits = limits.start().to_f64()..=limits.end().to_f64();
        Self { notation, access, limits, speed, suffix: "", max_decimals: T::INTEGRAL.then_some(0) }
    }

    /// It starts with the field's unit.
    pub fn suffix(self, suffix: &'a str) -> Self {
        Self { suffix, ..self }
    }

    pub fn max_decimals(self, count: usize) -> Self {
        Self { max_decimals: Some(count), ..self }
    }
}

impl Widget for NumberField<'_> {
    fn ui(self, ui: &mut Ui) -> Response {
        let Self { notation, mut access, limits, speed, suffix, max_decimals } = self;
        let (shown, refused) = (notation.write(access(None)), RefCell::new(None));
        let write = move |value, _| notation.write(value);
        // egui enters a field's text whenever the focus leaves it. Text that was not changed must
        // not count, or passing through a field would round its value.
        let read = |text: &str| {
            let outcome = (text != shown).then(|| notation.read(text, suffix, &limits))?;
            outcome.map_err(|words| refused.replace(Some(words))).ok()
        };
        // What is typed counts once it is entered, so that no half of a number is ever computed.
        let response = match speed {
            Some(speed) => ui.add(
                DragValue::from_get_set(access)
                    .range(limits.clone())
                    .clamp_existing_to_range(false)
                    .speed(speed)
                    .suffix(suffix)
                    .max_decimals_opt(max_decimals)
                    .update_while_editing(false)
                    .custom_formatter(write)
                    .custom_parser(read),
            ),
            None => ui.add(
                Slider::from_get_set(limits.clone(), access)
                    .clamping(SliderClamping::Edits)
                    .suffix(suffix)
                    .max_decimals_opt(max_decimals)
                    .update_while_editing(false)
                    .custom_formatter(write)
                    .custom_parser(read),
            ),
        };
        if let Some(words) = refused.take() {
            let refusal =
                Refusal { words, field: response.rect, pass: ui.ctx().cumulative_pass_nr() };
            ui.data_mut(|data| data.insert_temp(REFUSAL.into(), refusal));
        }
        response
    }
}

/// Under its field, until the next click or key.
pub fn show_refusal(mut contexts: EguiContexts) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let Some(refusal) = context.data(|data| data.get_temp::<Refusal>(REFUSAL.into())) else {
        return;
    };
    let is_press = |event: &egui::Event| {
        matches!(
            event,
            egui::Event::Key { pressed: true, .. }
                | egui::Event::PointerButton { pressed: true, .. }
        )
    };
    let is_later = context.cumulative_pass_nr() > refusal.pass + 1;
    if is_later && context.input(|input| input.events.iter().any(is_press)) {
        return context.data_mut(|data| data.remove::<Refusal>(REFUSAL.into()));
    }
    let area = egui::Area::new(REFUSAL.into()).order(egui::Order::Tooltip).interactable(false);
    area.fade_in(false).fixed_pos(refusal.field.left_bottom()).show(context, |ui| {
        egui::Frame::popup(ui.style()).show(ui, |ui| {
            ui.set_width(240.0);
            widgets::note(ui, ERROR, format!("Not changed. {}", refusal.words));
        });
    });
}
