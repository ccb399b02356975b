//! Which columns of words give a radio's kind of antenna, and say whether it is on.

use super::Inference;
use super::radio::NEUTRAL;
use crate::formats::table::Role;
use crate::formats::table::radio_words::{antenna_kind, is_on};

impl Inference<'_> {
    pub(super) fn take_pattern(&mut self) {
        let patterns = self.candidates(|heading, profile| {
            if heading.is("pattern", "antenna tx file name type") && profile.is_of_text() {
                return Some(3);
            }
            let has_kinds = profile.cells.iter().any(|text| antenna_kind(text).is_some());
            (heading.is("antenna", "tx type kind model") && has_kinds)
                .then_some(i32::from(!heading.has("model")) + i32::from(heading.has("type kind")))
        });
        self.choose(Role::Pattern, &patterns);
    }

    pub(super) fn take_switch(&mut self) {
        let switches = self.candidates(|heading, profile| {
            let is_off = |text: &&str| text.len() > 2 && is_on(text) == Some(false);
            if heading.is("enabled on", "is air") && !profile.cells.is_empty() {
                Some(2)
            } else if heading.is("service servicio servizio betrieb operational online", "en is") {
                profile.all(|text| is_on(text).is_some()).then_some(1)
            } else {
                let is_of_site = heading.is(
                    "status state statut etat estado",
                    &format!("operational operating op air on {NEUTRAL}"),
                );
                let is_off_air = |text: &&str| text.eq_ignore_ascii_case("off-air");
                (is_of_site && profile.cells.iter().any(is_off)
                    || heading.has("status") && profile.cells.iter().any(is_off_air))
                .then_some(0)
            }
        });
        self.choose(Role::Enabled, &switches);
    }
}
