//! Says in today's terms what an older scene meant, so that it gives the numbers that it gave.

use super::document::Document;
use super::locate;
use crate::coverage::Form;

pub fn to_current(document: &mut Document, text: &str) {
    // A scene that names no version is of the first.
    if document.version.is_none_or(|version| version == 1) {
        from_version_1(document, text);
    }
}

fn from_version_1(document: &mut Document, text: &str) {
    // Nothing was asked about.
    document.terrain_never_asks = true;
    document.layers.iter_mut().for_each(|layer| layer.table.never_ask = true);
    // The lowest covered height was looked for up to the coverage's top.
    let (_, has_ceiling) =
        locate::value_at(text, &["radio", "view", "ceiling_m"].map(String::from));
    if let Some(radio) = &mut document.radio
        && radio.view.form == Form::LowestHeight
        && !has_ceiling
    {
        radio.view.ceiling_m = None;
    }
}
