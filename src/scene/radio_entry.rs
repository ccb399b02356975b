//! A scene's `radio` section as it is spelt in RON.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::document::is_default;
use super::following;
use super::radios::{Transmitter, default_heights, default_region};
use crate::color::TransferFunction;
use crate::coverage::{
    Antenna, Band, Cells, Coverage, CoverageView, Emitter, Heights, MeasuredPattern, ModelChoice,
    Pattern, PropagationModels, Receiver, Study,
};
use crate::field::Mosaic;
use crate::formats::{antenna, paths};
use crate::geo::{GeoPosition, Region};
use crate::invalid::{Invalid, Within};
use crate::itm::{Environment, Polarization, Variability};
use crate::volume::VolumeStyle;

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Radio {
    #[serde(with = "ModelChoice", skip_serializing_if = "is_default")]
    pub model: ModelChoice,
    region: Option<Region>,
    /// If left out, it does so only where there is no `region`.
    #[serde(skip_serializing_if = "is_default")]
    pub region_follows_radios: Option<bool>,
    pub heights: Option<Heights>,
    cells: Cells,
    #[serde(skip_serializing_if = "is_default")]
    profile_step_m: Option<f64>,
    environment: Environment,
    variability: Variability,
    band: Band,
    receiver_gain_dbi: Option<f64>,
    receiver_sensitivity_dbm: Option<f64>,
    receiver_bandwidth_khz: Option<f64>,
    receiver_noise_figure_db: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub view: CoverageView,
    #[serde(skip_serializing_if = "is_default")]
    pub transfer: Option<TransferFunction>,
    #[serde(skip_serializing_if = "is_default")]
    pub style: VolumeStyle,
    #[serde(skip_serializing_if = "is_default")]
    pub hidden: bool,
    emitters: Vec<EmitterEntry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EmitterEntry {
    name: Option<String>,
    position: GeoPosition,
    frequency_mhz: Option<f64>,
    power_w: Option<f64>,
    gain_dbi: Option<f64>,
    #[serde(default)]
    system_loss_db: f64,
    #[serde(default)]
    polarization: Polarization,
    #[serde(default, skip_serializing_if = "is_default")]
    antenna: AntennaEntry,
    #[serde(skip_serializing_if = "is_default")]
    enabled: Option<bool>,
    #[serde(default, skip_serializing_if = "is_default")]
    solo: bool,
}

/// What is left out is as the pattern's file has it.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct AntennaEntry {
    pattern: PatternEntry,
    #[serde(skip_serializing_if = "is_default")]
    azimuth_deg: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    downtilt_deg: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    tilt_azimuth_deg: Option<f64>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
enum PatternEntry {
    #[default]
    Isotropic,
    Omnidirectional {
        vertical_beamwidth_deg: f64,
    },
    Dipole,
    Sector {
        horizontal_beamwidth_deg: f64,
        vertical_beamwidth_deg: f64,
        front_to_back_db: Option<f64>,
    },
    File(PathBuf),
    Cuts {
        horizontal: Vec<(f64, f64)>,
        vertical: Vec<(f64, f64)>,
    },
}

impl AntennaEntry {
    fn new(antenna: &Antenna, scene: &Path) -> Self {
        let pattern = match antenna.pattern {
            Pattern::Isotropic => PatternEntry::Isotropic,
            Pattern::Omnidirectional { vertical_beamwidth_deg } => {
                PatternEntry::Omnidirectional { vertical_beamwidth_deg }
            }
            Pattern::Dipole => PatternEntry::Dipole,
            Pattern::Sector {
                horizontal_beamwidth_deg,
                vertical_beamwidth_deg,
                front_to_back_db,
            } => {
                let front_to_back_db = Some(front_to_back_db);
                PatternEntry::Sector {
                    horizontal_beamwidth_deg,
                    vertical_beamwidth_deg,
                    front_to_back_db,
                }
            }
            // If the file has gone since it was read, the scene is the pattern's only home.
            Pattern::Measured(ref measured) => {
                match measured.file().filter(|file| file.is_file()) {
                    Some(file) => PatternEntry::File(paths::relative(scene, file)),
                    None => {
                        let [horizontal, vertical] = measured.points().clone();
                        PatternEntry::Cuts { horizontal, vertical }
                    }
                }
            }
        };
        let given = |degrees: f64| Some(degrees).filter(|_| *antenna != Antenna::default());
        Self {
            pattern,
            azimuth_deg: given(antenna.azimuth_deg),
            downtilt_deg: given(antenna.downtilt_deg),
            tilt_azimuth_deg: antenna.tilt_azimuth_deg,
        }
    }

    fn antenna(
        &self,
        mut read: impl FnMut(&Path) -> Result<Antenna, Invalid>,
    ) -> Result<Antenna, Invalid> {
        let built_in = match self.pattern {
            PatternEntry::Isotropic => Antenna::default(),
            PatternEntry::Omnidirectional { vertical_beamwidth_deg } => {
                Antenna::new(Pattern::Omnidirectional { vertical_beamwidth_deg })
            }
            PatternEntry::Dipole => Antenna::new(Pattern::Dipole),
            PatternEntry::Sector {
                horizontal_beamwidth_deg,
                vertical_beamwidth_deg,
                front_to_back_db,
            } => {
                let front_to_back_db =
                    front_to_back_db.unwrap_or(Pattern::DEFAULT_FRONT_TO_BACK_DB);
                Antenna::new(Pattern::Sector {
                    horizontal_beamwidth_deg,
                    vertical_beamwidth_deg,
                    front_to_back_db,
                })
            }
            PatternEntry::File(ref named) => read(named)?,
            PatternEntry::Cuts { ref horizontal, ref vertical } => Antenna::new(Pattern::Measured(
                MeasuredPattern::new(horizontal, vertical).within("pattern")?,
            )),
        };
        // A file's direction of tilt goes with the file's tilt.
        let file_direction = built_in.tilt_azimuth_deg.filter(|_| self.downtilt_deg.is_none());
        Ok(Antenna {
            azimuth_deg: self.azimuth_deg.unwrap_or(built_in.azimuth_deg),
            downtilt_deg: self.downtilt_deg.unwrap_or(built_in.downtilt_deg),
            tilt_azimuth_deg: self.tilt_azimuth_deg.or(file_direction),
            ..built_in
        })
    }
}

impl Radio {
    pub fn new(coverage: &Coverage, transmitters: &[Transmitter], scene: &Path) -> Self {
        let entry = |(name, emitter, position): &Transmitter| {
            let Emitter {
                enabled,
                solo,
                frequency_mhz,
                power_w,
                gain_dbi,
                system_loss_db,
                polarization,
                ref antenna,
            } = *emitter;
            EmitterEntry {
                name: Some(name.clone()),
                position: *position,
                frequency_mhz: Some(frequency_mhz),
                power_w: Some(power_w),
                gain_dbi: Some(gain_dbi),
                system_loss_db,
                polarization,
                antenna: AntennaEntry::new(antenna, scene),
                enabled: (!enabled).then_some(false),
                solo,
            }
        };
        let Coverage {
            region,
            heights,
            cells,
            profile_step_m,
            environment,
            variability,
            band,
            receiver,
            view,
            ref model,
        } = *coverage;
        let Receiver { gain_dbi, sensitivity_dbm, bandwidth_khz, noise_figure_db } = receiver;
        Self {
            model: model.clone(),
            region: Some(region),
            heights: Some(heights),
            cells,
            profile_step_m,
            environment,
            variability,
            band,
            receiver_gain_dbi: Some(gain_dbi),
            receiver_sensitivity_dbm: Some(sensitivity_dbm),
            receiver_bandwidth_khz: Some(bandwidth_khz),
            receiver_noise_figure_db: Some(noise_figure_db),
            view,
            emitters: transmitters.iter().map(entry).collect(),
            ..Self::default()
        }
    }

    pub fn follows_radios(&self) -> bool {
        self.region_follows_radios.unwrap_or(self.region.is_none())
    }

    /// Checks all that needs no other file.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.transfer.as_ref().map_or(Ok(()), TransferFunction::validate).within("transfer")?;
        self.style.validate().within("style")?;
        Study::check_count(self.emitters.len())
    }

    /// Reads their patterns, and checks each.
    pub fn transmitters(
        &self,
        scene: &Path,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Transmitter>, Invalid> {
        let mut known: HashMap<PathBuf, Antenna> = HashMap::new();
        let mut transmitter = |index: usize, entry: &EmitterEntry| {
            let read = |named: &Path| match known.get(named) {
                Some(antenna) => Ok(antenna.clone()),
                None => paths::resolve(scene, named)
                    .and_then(|path| antenna::read(&path, warnings))
                    .inspect(|antenna| drop(known.insert(named.to_owned(), antenna.clone())))
                    .map_err(|error| Invalid::new("pattern", error.to_string())),
            };
            let (antenna, defaults) =
                (entry.antenna.antenna(read).within("antenna")?, Emitter::default());
            let emitter = Emitter {
                enabled: entry.enabled.unwrap_or(true),
                solo: entry.solo,
                frequency_mhz: entry.frequency_mhz.unwrap_or(defaults.frequency_mhz),
                power_w: entry.power_w.unwrap_or(defaults.power_w),
                gain_dbi: entry.gain_dbi.or(antenna.pattern.own_gain_dbi()).unwrap_or(0.0),
                system_loss_db: entry.system_loss_db,
                polarization: entry.polarization,
                antenna,
            };
            // Another model's frequencies are checked with the coverage.
            if self.model == ModelChoice::default() {
                emitter.validate()?;
            } else {
                emitter.validate_for_any_model()?;
            }
            entry.position.validate().within("position")?;
            let name = entry.name.clone().unwrap_or_else(|| format!("Radio {}", index + 1));
            Ok((name, emitter, entry.position))
        };
        let all = self.emitters.iter().enumerate();
        all.map(|(index, entry)| transmitter(index, entry).within(index).within("emitters"))
            .collect()
    }

    /// The coverage, checked together with its emitters, with what was left out made to suit them
    /// and the ground.
    pub fn coverage(
        &self,
        ground: &Mosaic,
        transmitters: &[Transmitter],
        models: &PropagationModels,
    ) -> Result<Coverage, Invalid> {
        let Self { cells, profile_step_m, environment, variability, band, view, .. } = *self;
        let missing = || {
            Invalid::new(
                "region",
                "is needed when there are no emitters and no terrain to take it from",
            )
        };
        let region =
            self.region.or_else(|| default_region(ground, transmitters)).ok_or_else(missing)?;
        let heights = self.heights.unwrap_or_else(|| default_heights(ground, &region));
        let defaults = Receiver::default();
        let receiver = Receiver {
            gain_dbi: self.receiver_gain_dbi.unwrap_or(defaults.gain_dbi),
            sensitivity_dbm: self.receiver_sensitivity_dbm.unwrap_or(defaults.sensitivity_dbm),
            bandwidth_khz: self.receiver_bandwidth_khz.unwrap_or(defaults.bandwidth_khz),
            noise_figure_db: self.receiver_noise_figure_db.unwrap_or(defaults.noise_figure_db),
        };
        let mut coverage = Coverage {
            region,
            heights,
            cells,
            profile_step_m,
            environment,
            variability,
            band,
            receiver,
            view,
            model: self.model.clone(),
        };
        coverage.validate()?;
        if self.follows_radios()
            && let Some(region) = following::outgrown(&coverage, ground, transmitters, models)
        {
            coverage.region = region;
            coverage.heights = self.heights.unwrap_or_else(|| default_heights(ground, &region));
        }
        for (index, (_, emitter, position)) in transmitters.iter().enumerate() {
            models.check(emitter, *position, &coverage).within(index).within("emitters")?;
        }
        Ok(coverage)
    }
}
