//! An antenna as it is mounted.

use glam::{DMat3, DQuat, DVec3};

use super::{Antenna, Cuts, Pattern};
use crate::itm::Polarization;

#[derive(Clone, Debug, PartialEq)]
pub struct Aim {
    /// The antenna's right, front and top, each as east, north and up.
    pub axes: [DVec3; 3],
    pub cuts: Cuts,
}

impl Aim {
    /// `None` if the antenna is isotropic.
    pub fn new(antenna: &Antenna, polarization: Polarization) -> Option<Self> {
        let (cuts, mechanical_deg) = match antenna.pattern {
            Pattern::Isotropic => return None,
            Pattern::Omnidirectional { vertical_beamwidth_deg } => {
                (Cuts::omnidirectional(vertical_beamwidth_deg, antenna.downtilt_deg), 0.0)
            }
            Pattern::Dipole => (Cuts::dipole(), antenna.downtilt_deg),
            Pattern::Sector {
                horizontal_beamwidth_deg: across,
                vertical_beamwidth_deg: up,
                front_to_back_db,
            } => (Cuts::sector([across, up], front_to_back_db), antenna.downtilt_deg),
            Pattern::Measured(ref measured) => (measured.cuts().clone(), antenna.downtilt_deg),
        };
        let frame = antenna.frame(mechanical_deg);
        let axes = if antenna.pattern == Pattern::Dipole && polarization == Polarization::Horizontal
        {
            [-frame.z_axis, frame.y_axis, frame.x_axis]
        } else {
            [frame.x_axis, frame.y_axis, frame.z_axis]
        };
        Some(Self { axes, cuts })
    }

    /// Relative to the peak, in a direction of any length, given as east, north and up.
    pub fn gain_db(&self, direction: DVec3) -> f64 {
        let [right, front, top] = self.axes.map(|axis| axis.dot(direction));
        self.cuts
            .gain_db(right.atan2(front).to_degrees(), top.atan2(right.hypot(front)).to_degrees())
    }
}

impl Antenna {
    /// Its right, front and top as east, north and up, when it is tilted by so much.
    fn frame(&self, downtilt_deg: f64) -> DMat3 {
        let facing = |azimuth_deg: f64| DMat3::from_rotation_z(-azimuth_deg.to_radians());
        let hinge = facing(self.tilt_azimuth_deg.unwrap_or(self.azimuth_deg)).x_axis;
        DMat3::from_axis_angle(hinge, -downtilt_deg.to_radians()) * facing(self.azimuth_deg)
    }

    /// The antenna on a mount that has been turned from facing north and level, in east, north and up.
    /// An omnidirectional one stays upright, since its tilt is electrical.
    pub(crate) fn turned(&self, rotation: DQuat) -> Self {
        let is_even = matches!(self.pattern, Pattern::Isotropic | Pattern::Omnidirectional { .. });
        // A faulty one is left to be refused as it was given.
        if is_even || self.validate().is_err() {
            return self.clone();
        }
        let frame = self.frame(self.downtilt_deg);
        let (front, top) = (rotation * frame.y_axis, rotation * frame.z_axis);
        let azimuth_deg =
            |direction: DVec3| direction.x.atan2(direction.y).to_degrees().rem_euclid(360.0);
        // Upside down is more than a tilt can say, and without roll the front says it all.
        let is_rolled = front.cross(top).z.abs() > 1e-6 && top.z >= 0.0;
        if !is_rolled {
            let downtilt_deg = -front.z.clamp(-1.0, 1.0).asin().to_degrees();
            return Self::new(self.pattern.clone()).aimed(azimuth_deg(front), downtilt_deg);
        }
        Self {
            pattern: self.pattern.clone(),
            azimuth_deg: azimuth_deg(DQuat::from_rotation_arc(top, DVec3::Z) * front),
            downtilt_deg: top.z.min(1.0).acos().to_degrees(),
            tilt_azimuth_deg: Some(azimuth_deg(top)),
        }
    }
}
