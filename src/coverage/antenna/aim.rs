//! An antenna as it is mounted.

use glam::{DMat3, DVec3};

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
        let facing = |azimuth_deg: f64| DMat3::from_rotation_z(-azimuth_deg.to_radians());
        let hinge = facing(antenna.tilt_azimuth_deg.unwrap_or(antenna.azimuth_deg)).x_axis;
        let frame = DMat3::from_axis_angle(hinge, -mechanical_deg.to_radians())
            * facing(antenna.azimuth_deg);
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
