//! The signal at an entity.

use std::time::{Duration, Instant};

use bevy::diagnostic::Diagnostics;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::RadioPlugin;
use super::signal::{Inputs, Signal};
use super::sites::{Emitters, RadioSite, forget_unused_site};
use crate::coverage::{
    Antenna, Band, Coverage, ModelChoice, PropagationModels, Receiver, Reception,
};
use crate::field::Mosaic;
use crate::geo::GeoPosition;
use crate::globe::{Activity, Ground};
use crate::invalid::Invalid;
use crate::itm::{Environment, Variability};

/// Holds the signal of every [`Emitter`](super::Emitter) where its entity is. It needs no coverage.
///
/// It is placed and aimed [as an emitter is](RadioSite). The signal is computed off the frame
/// whenever anything changes, so it is a frame or more old. An emitter on the same entity is not heard.
#[derive(Component, Clone, Debug, Default, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(Transform, RadioSite, Listening)]
#[non_exhaustive]
pub struct RadioReceiver {
    /// Its peak gain and its sensitivity.
    pub receiver: Receiver,
    /// How its gain falls away from the peak. It has the polarisation of each emitter.
    pub antenna: Antenna,
    /// Only emitters in this band count.
    pub band: Band,
    /// What predicts the losses.
    pub model: ModelChoice,
    /// The air and the ground.
    pub environment: Environment,
    /// The quantile to predict.
    pub variability: Variability,
    /// The longest interval of a terrain profile; `None` takes the ground's own spacing.
    pub profile_step_m: Option<f64>,
    #[reflect(ignore, clone)]
    signal: Option<Result<Signal, Invalid>>,
    #[reflect(ignore, clone)]
    is_current: bool,
}

impl RadioReceiver {
    /// The default one, with this sensitivity.
    pub fn with_sensitivity(sensitivity_dbm: f64) -> Self {
        Self { receiver: Receiver { sensitivity_dbm, ..default() }, ..default() }
    }

    /// All that it receives, or which of its settings is wrong. `None` until it is first computed.
    pub fn signal(&self) -> Option<Result<&Signal, &Invalid>> {
        self.signal.as_ref().map(Result::as_ref)
    }

    /// The sum of the emitters that count; `None` if none does, or there is no [signal](Self::signal).
    pub fn total_dbm(&self) -> Option<f64> {
        self.signal()?.ok()?.total_dbm
    }

    /// The strongest emitter that counts.
    pub fn best(&self) -> Option<(Entity, &Reception)> {
        self.signal()?.ok()?.best()
    }

    /// Whether that reaches its sensitivity.
    pub fn hears(&self) -> bool {
        self.best().is_some_and(|(_, best)| best.power_dbm >= self.receiver.sensitivity_dbm)
    }

    /// Whether the signal is that of the world as it was at the end of the last frame.
    pub fn is_current(&self) -> bool {
        self.is_current
    }

    /// Its settings, in the form in which links take them.
    fn conditions(&self, position: GeoPosition) -> Coverage {
        let Self { receiver, band, environment, variability, profile_step_m, .. } = *self;
        let (model, here) = (self.model.clone(), Coverage::around(position, 0.0));
        Coverage { receiver, band, environment, variability, profile_step_m, model, ..here }
    }
}

#[derive(Component, Default)]
pub struct Listening {
    /// Since the last task was started.
    is_edited: bool,
    /// As that task had it.
    ground: Mosaic,
    task: Option<Task<(Result<Signal, Invalid>, Duration)>>,
}

pub fn forget_receiver(removed: On<Remove, RadioReceiver>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<Listening>().queue_silenced(forget_unused_site);
}

pub fn listen(
    mut receivers: Query<(NameOrEntity, &mut RadioReceiver, Ref<RadioSite>, &mut Listening)>,
    emitters: Res<Emitters>,
    models: Res<PropagationModels>,
    ground: Res<Ground>,
    activity: Res<Activity>,
    mut diagnostics: Diagnostics,
) {
    let mut spent = None;
    for (name, mut receiver, site, mut listening) in &mut receivers {
        let Some(position) = site.position() else { continue };
        // A system does not see its own writes as changes.
        listening.is_edited |= receiver.is_changed()
            || site.is_changed()
            || emitters.is_changed()
            || models.is_changed();
        listening.is_edited |= listening.ground != *ground.steady();
        if let Some((signal, took)) = listening.task.as_mut().and_then(check_ready) {
            if let Err(invalid) = &signal
                && receiver.signal().and_then(Result::err) != Some(invalid)
            {
                warn!("RadioReceiver {name}: {invalid}");
            }
            receiver.signal = Some(signal);
            listening.task = None;
            *spent.get_or_insert(Duration::ZERO) += took;
        }
        // Until its first answer it waits for the ground. Later, the ground so far is better than none.
        let must_wait = ground.is_loading() && receiver.signal.is_none();
        if listening.is_edited && listening.task.is_none() && !must_wait {
            let inputs = Inputs {
                entity: name.entity,
                position,
                antenna: site.aim(&receiver.antenna),
                conditions: receiver.conditions(position),
                emitters: emitters.clone(),
                models: models.clone(),
                ground: ground.steady().clone(),
            };
            listening.is_edited = false;
            listening.ground = inputs.ground.clone();
            listening.task = Some(AsyncComputeTaskPool::get().spawn(async move {
                let start = Instant::now();
                (inputs.signal(), start.elapsed())
            }));
        }
        let is_current = !listening.is_edited && listening.task.is_none() && !ground.is_loading();
        if receiver.is_current != is_current {
            receiver.is_current = is_current;
        }
        if !is_current {
            activity.mark_busy();
        }
    }
    if let Some(spent) = spent {
        diagnostics.add_measurement(&RadioPlugin::RECEIVER_TIME, || 1000.0 * spent.as_secs_f64());
    }
}
