//! Smooth flights from one view to another.

use bevy::prelude::*;

use super::{Activity, GlobeCamera};

const DURATION_S: f64 = 1.6;

/// On a [`GlobeCamera`]: it flies to a view. The component goes when it is there, or when
/// anything else moves the camera.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Clone)]
pub struct FlyTo {
    target: GlobeCamera,
    /// Where it set out, and where it was left in the last frame.
    under_way: Option<[GlobeCamera; 2]>,
    share: f64,
}

impl FlyTo {
    /// It takes under two seconds.
    pub fn new(target: GlobeCamera) -> Self {
        Self { target, under_way: None, share: 0.0 }
    }
}

pub(super) fn fly_to(
    mut commands: Commands,
    mut cameras: Query<(Entity, &mut GlobeCamera, &mut FlyTo)>,
    time: Res<Time<Real>>,
    activity: Res<Activity>,
) {
    for (entity, mut camera, mut flight) in &mut cameras {
        // A window that slept has a long first frame.
        flight.share += flight.under_way.map_or(0.0, |_| time.delta_secs_f64() / DURATION_S);
        let ([start, last], share) = (flight.under_way.unwrap_or([*camera; 2]), flight.share);
        if last == *camera {
            *camera = if share < 1.0 {
                start.towards(&flight.target, share * share * (3.0 - 2.0 * share))
            } else {
                flight.target
            };
            flight.under_way = Some([start, *camera]);
        }
        if share >= 1.0 || flight.under_way != Some([start, *camera]) {
            commands.entity(entity).try_remove::<FlyTo>();
        }
        activity.mark_busy();
    }
}
