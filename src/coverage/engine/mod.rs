//! Computes a study quickly, whatever its model.
//!
//! A *column* is the cells over one place; they share one terrain profile from each emitter. A
//! *brick* is a square of up to 128 × 128 columns, and a *row* is one line of it from west to east.
//! A *source* is an emitter made ready for the kernels, and a *layer* holds one source's path losses
//! to one brick, at two bytes a link. A *sum plan* says how to weigh and combine layers into what
//! the view shows, so that a new power or antenna needs no new layer.
//!
//! The [`planner`] hands out steps: compute these layers of a brick, then perhaps sum them. The
//! [`cpu`] engine runs a step with a row to each thread, calling the model once for each row; the
//! GPU's engine, in `radio`, runs the same steps. All profiles are read from the [`surface`].

pub mod brick;
pub mod cells;
pub mod column;
pub mod cpu;
pub mod fan;
pub mod kernel;
mod layer;
pub mod planner;
pub mod source;
mod stages;
pub mod sum;
pub mod surface;
