//! What each brick's columns stand on, worked out in the background and kept.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use super::background::Background;
use crate::coverage::Study;
use crate::coverage::engine::brick::Brick;
use crate::coverage::engine::column::BrickGround;
use crate::geo::Above;

enum Entry {
    Ordered(Background<BrickGround>),
    Ready(Arc<BrickGround>),
}

/// By a brick's index and size.
#[derive(Default)]
pub struct Grounds(HashMap<(usize, [usize; 3]), Entry>);

/// Levels that follow the ground stand alike in every brick, and a map has thousands of those.
fn key(study: &Study, brick: &Brick) -> (usize, [usize; 3]) {
    (if study.lattice.levels().above() == Above::Ground { 0 } else { brick.index }, brick.size)
}

impl Grounds {
    pub fn order(&mut self, study: &Arc<Study>, brick: &Brick) {
        self.0.entry(key(study, brick)).or_insert_with(|| {
            let (study, brick) = (study.clone(), *brick);
            Entry::Ordered(Background::spawn(move || BrickGround::new(&study, &brick)))
        });
    }

    /// One that was ordered, if it is there by the deadline.
    pub fn get(
        &mut self,
        study: &Study,
        brick: &Brick,
        deadline: Instant,
    ) -> Result<Option<Arc<BrickGround>>, String> {
        let entry = self.0.get_mut(&key(study, brick)).expect("each step's ground is ordered");
        let ground = match entry {
            Entry::Ready(ground) => return Ok(Some(ground.clone())),
            Entry::Ordered(task) => task.take(deadline)?.map(Arc::new),
        };
        Ok(ground.inspect(|ground| *entry = Entry::Ready(ground.clone())))
    }
}
