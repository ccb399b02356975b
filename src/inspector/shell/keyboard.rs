//! Hands keys to egui as they were pressed, however many fall into one slow frame.
//!
//! `bevy_egui` gives each key the modifiers that are down when the frame ends, so a quick Ctrl+S
//! is a plain S. And a frame acts on each shortcut once, with the focus that it began with.

use std::collections::VecDeque;

use bevy::input::keyboard::{Key, KeyboardInput};
use bevy::prelude::*;
use bevy::window::WindowEvent;
use bevy_egui::egui::{self, Event, Modifiers};
use bevy_egui::helpers::{bevy_to_egui_key, bevy_to_egui_physical_key};
use bevy_egui::input::WindowToEguiContextMap;
use bevy_egui::{EguiClipboard, EguiContextSettings, EguiInput, PrimaryEguiContext};

use crate::globe::{Activity, InputTaken};

/// A field that is clicked takes text from the second frame after.
const FRAMES_TO_FOCUS: usize = 2;

enum Queued {
    Key(KeyboardInput, Modifiers),
    Frame,
}

#[derive(Default)]
pub struct Keyboard {
    modifiers: Modifiers,
    queue: VecDeque<Queued>,
}

impl Keyboard {
    fn take_in(&mut self, key: &KeyboardInput) {
        let (is_down, modifiers) = (key.state.is_pressed(), &mut self.modifiers);
        match key.logical_key {
            Key::Shift => modifiers.shift = is_down,
            Key::Alt => modifiers.alt = is_down,
            Key::Control => modifiers.ctrl = is_down,
            Key::Super | Key::Meta => modifiers.mac_cmd = is_down && cfg!(target_os = "macos"),
            // A key that is held must not run on after it is let go.
            _ if key.repeat && !self.queue.is_empty() => {}
            _ => self.queue.push_back(Queued::Key(key.clone(), *modifiers)),
        }
        modifiers.command =
            if cfg!(target_os = "macos") { modifiers.mac_cmd } else { modifiers.ctrl };
    }

    fn wait_for_focus(&mut self) {
        let waits = self.queue.iter().rev().take_while(|queued| matches!(queued, Queued::Frame));
        self.queue.extend((waits.count()..FRAMES_TO_FOCUS).map(|_| Queued::Frame));
    }

    /// Text for a field goes at once. Any other key ends the frame's share.
    fn next_frame(
        &mut self,
        is_typing: bool,
        mut paste: impl FnMut() -> Option<String>,
    ) -> Vec<Event> {
        let mut events = Vec::new();
        while let Some(Queued::Key(input, modifiers)) = self.queue.pop_front() {
            let pressed = input.state.is_pressed();
            let text = text_of(&input, modifiers).filter(|_| pressed);
            let is_text = text.is_some();
            events.extend(text.map(Event::Text));
            let physical_key = bevy_to_egui_physical_key(&input.key_code);
            // A layout with no Latin letters has its shortcuts where a Latin one does.
            let Some(key) = bevy_to_egui_key(&input.logical_key).or(physical_key) else { continue };
            events.push(Event::Key { key, physical_key, pressed, repeat: false, modifiers });
            events.extend(match key {
                _ if !(pressed && modifiers.command) || is_text => None,
                egui::Key::C => Some(Event::Copy),
                egui::Key::X => Some(Event::Cut),
                egui::Key::V => paste().map(Event::Text),
                _ => None,
            });
            if pressed && matches!(key, egui::Key::Tab | egui::Key::Enter | egui::Key::Escape) {
                // The focus moves, which is known only a frame later.
                self.queue.push_front(Queued::Frame);
                break;
            } else if pressed && !is_typing {
                break;
            }
        }
        events
    }
}

fn text_of(input: &KeyboardInput, modifiers: Modifiers) -> Option<String> {
    // Windows reports AltGr as Ctrl and Alt.
    let is_shortcut = modifiers.mac_cmd || modifiers.ctrl && !modifiers.alt;
    match &input.logical_key {
        _ if is_shortcut => None,
        Key::Character(text) if !text.contains(char::is_control) => Some(text.to_string()),
        Key::Space => Some(" ".to_owned()),
        _ => None,
    }
}

pub fn pass_keys(
    mut keys: MessageReader<KeyboardInput>,
    mut window_events: MessageReader<WindowEvent>,
    mut contexts: Query<
        (Entity, &mut EguiInput, &mut EguiContextSettings),
        With<PrimaryEguiContext>,
    >,
    windows: Res<WindowToEguiContextMap>,
    mut clipboard: ResMut<EguiClipboard>,
    taken: Res<InputTaken>,
    activity: Res<Activity>,
    mut keyboard: Local<Keyboard>,
) {
    let Ok((context, mut input, mut settings)) = contexts.single_mut() else { return };
    settings.input_system_settings.run_write_keyboard_input_messages_system = false;
    let window = windows.context_to_window.get(&context);
    let is_here = |key: &&KeyboardInput| Some(&key.window) == window;
    let (mut keys, mut of_click) = (keys.read(), None);
    // Only these tell whether a key came before a click or after it.
    for event in window_events.read() {
        match event {
            WindowEvent::KeyboardInput(_) => {
                keys.next().filter(is_here).into_iter().for_each(|key| keyboard.take_in(key))
            }
            WindowEvent::KeyboardFocusLost(_) => keyboard.modifiers = Modifiers::NONE,
            WindowEvent::MouseButtonInput(button) if !button.state.is_pressed() => {
                of_click = Some(keyboard.modifiers);
                keyboard.wait_for_focus();
            }
            _ => {}
        }
    }
    keys.filter(is_here).for_each(|key| keyboard.take_in(key));
    input.events.extend(keyboard.next_frame(taken.keyboard, || clipboard.get_text()));
    input.modifiers = of_click.unwrap_or(input.modifiers);
    if !keyboard.queue.is_empty() {
        activity.mark_busy();
    }
}

#[cfg(test)]
mod tests {
    use bevy::input::ButtonState::{self, Pressed, Released};

    use super::*;

    fn after(strokes: &[(&str, ButtonState)]) -> Keyboard {
        let mut keyboard = Keyboard::default();
        for (name, state) in strokes {
            let logical_key =
                if *name == "ctrl" { Key::Control } else { Key::Character((*name).into()) };
            let (key_code, window) = (KeyCode::F24, Entity::PLACEHOLDER);
            keyboard.take_in(&KeyboardInput {
                key_code,
                logical_key,
                state: *state,
                text: None,
                repeat: false,
                window,
            });
        }
        keyboard
    }

    fn presses(events: Vec<Event>) -> Vec<(egui::Key, bool)> {
        let press = |event| match event {
            Event::Key { key, pressed: true, modifiers, .. } => Some((key, modifiers.ctrl)),
            _ => None,
        };
        events.into_iter().filter_map(press).collect()
    }

    #[test]
    fn shortcuts_within_one_frame_keep_their_modifiers_and_get_a_frame_each() {
        let undo = [("z", Pressed), ("z", Released)];
        let strokes =
            [&[("ctrl", Pressed)], &undo[..], &undo, &[("ctrl", Released), ("n", Pressed)]];
        let mut keyboard = after(&strokes.concat());
        for press in [(egui::Key::Z, true), (egui::Key::Z, true), (egui::Key::N, false)] {
            assert_eq!(presses(keyboard.next_frame(false, || None)), [press]);
        }
    }

    #[test]
    fn text_for_a_field_goes_in_one_frame() {
        let mut keyboard =
            after(&[("3", Pressed), ("3", Released), ("0", Pressed), ("0", Released)]);
        let events = keyboard.next_frame(true, || None);
        assert!(
            events.contains(&Event::Text("3".into())) && events.contains(&Event::Text("0".into()))
        );
    }
}
