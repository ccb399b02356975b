//! What a coverage says when it is done. Each is both triggered on its entity and written as a message.

use std::time::Duration;

use bevy::prelude::*;

use super::Backend;
use crate::coverage::Served;

/// A [`Coverage`](super::Coverage) shows its last edit in full detail. Its
/// [`CoverageValues`](super::CoverageValues) are ready, and its status names any emitter that was left out.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct CoverageFinished {
    /// The coverage.
    pub entity: Entity,
    /// How much of it reaches the threshold.
    pub served: Served,
    /// What computed it.
    pub backend: Backend,
    /// Since the last edit.
    pub elapsed: Duration,
}

/// A [`Coverage`](super::Coverage) cannot be computed as it is. It is tried again after the next edit.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct CoverageFailed {
    /// The coverage.
    pub entity: Entity,
    /// Why, and what to change.
    pub cause: String,
}
