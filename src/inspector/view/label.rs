//! Names in the view, on dark plates that know of one another.

use std::sync::Arc;

use bevy_egui::egui::{
    Align2, Color32, Context, FontId, Galley, Id, LayerId, Pos2, Rect, Vec2, vec2,
};

const MARGIN: Vec2 = vec2(4.0, 1.0);

pub struct Label<'a> {
    context: &'a Context,
    text: Arc<Galley>,
    plate: Rect,
}

/// The plates that have been painted in one pass.
#[derive(Clone, Default)]
struct Painted {
    pass: u64,
    plates: Vec<Rect>,
}

impl<'a> Label<'a> {
    /// It stands on `foot`.
    pub fn new(context: &'a Context, foot: Pos2, text: String, color: Color32) -> Self {
        let text = context
            .fonts_mut(|fonts| fonts.layout_no_wrap(text, FontId::proportional(12.0), color));
        let plate = Align2::CENTER_BOTTOM.anchor_size(foot, text.size() + 2.0 * MARGIN);
        Self { context, text, plate }
    }

    /// Whether it would cover none of `others`, and no label that is there already.
    pub fn has_room(&self, others: &[Rect]) -> bool {
        self.with_painted(|plates| {
            plates.iter().chain(others).all(|other| !other.intersects(self.plate))
        })
    }

    pub fn paint(self) {
        self.with_painted(|plates| plates.push(self.plate));
        let painter = self.context.layer_painter(LayerId::background());
        painter.rect_filled(self.plate, 3.0, Color32::from_black_alpha(215));
        painter.galley(self.plate.min + MARGIN, self.text, Color32::WHITE);
    }

    fn with_painted<R>(&self, look: impl FnOnce(&mut Vec<Rect>) -> R) -> R {
        let pass = self.context.cumulative_pass_nr();
        self.context.data_mut(|data| {
            let painted: &mut Painted = data.get_temp_mut_or_default(Id::new("tropo labels"));
            if painted.pass != pass {
                *painted = Painted { pass, plates: Vec::new() };
            }
            look(&mut painted.plates)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_takes_its_room_for_one_pass() {
        let context = Context::default();
        let at = |x| Label::new(&context, Pos2::new(x, 50.0), "Radio 3".into(), Color32::WHITE);
        for _ in 0..2 {
            drop(context.run_ui(Default::default(), |_| {
                assert!(at(100.0).has_room(&[]) && !at(100.0).has_room(&[Rect::EVERYTHING]));
                at(100.0).paint();
                assert!(!at(120.0).has_room(&[]) && at(200.0).has_room(&[]));
            }));
        }
    }
}
