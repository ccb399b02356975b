//! What layers share while their data arrives: its loading, step by step, and the events that say
//! how it went.
//!
//! Each event is both triggered on the layer's entity and written as a message.
//!
//! ```no_run
//! # use bevy::prelude::*;
//! # use bevy_tropo::prelude::*;
//! fn setup(mut commands: Commands, assets: Res<AssetServer>) {
//!     commands
//!         .spawn(Volume(assets.load("ozone.nc")))
//!         .observe(|ready: On<LayerReady>| info!("{} is drawn", ready.entity))
//!         .observe(|failed: On<LayerFailed>| error!("{}", failed.error));
//! }
//! ```

mod assets;
mod events;
mod steps;

pub(crate) use assets::{LayerAsset, LayerAssets, Lookup};
use bevy::prelude::*;
pub(crate) use events::Reported;
pub use events::{LayerFailed, LayerReady, report_layer};
pub(crate) use steps::{LoadedStep, StepChange, StepLoader, StepRequest};

use crate::color::{Legend, TransferFunction};
use crate::field::Timeline;

/// Every plugin with a kind of layer calls it; once is as good as twice.
pub(crate) fn add_messages(app: &mut App) {
    app.add_message::<LayerReady>().add_message::<LayerFailed>();
}

/// On a camera that is inactive only to save drawing while it waits: detail is still loaded for it.
#[derive(Component)]
pub(crate) struct Preloading;

/// The transfer function that a layer was given for want of one.
#[derive(Component)]
struct SuggestedTransfer(TransferFunction);

/// Gives a layer a transfer function, unless it has one.
pub(crate) fn suggest_transfer(transfer: TransferFunction) -> impl FnOnce(EntityWorldMut) {
    move |mut layer: EntityWorldMut| {
        if !layer.contains::<TransferFunction>() {
            layer.insert((transfer.clone(), SuggestedTransfer(transfer)));
        }
    }
}

/// Removes what describes a layer's data. A transfer function stays if the user gave or edited it.
pub(crate) fn forget_data(mut layer: EntityWorldMut) {
    if let Some(SuggestedTransfer(suggested)) = layer.take()
        && layer.get() == Some(&suggested)
    {
        layer.remove::<TransferFunction>();
    }
    layer.remove::<(Legend, Timeline)>();
}
