//! The Irregular Terrain Model (Longley-Rice), version 1.2.2, for one link.
//!
//! The method is Hufford's "The ITS Irregular Terrain Model, version 1.2.2: The Algorithm", with
//! the constants of NTIA's reference. Lengths are in metres, angles in radians and losses in dB.
//! Equation numbers in the source are that paper's, unless they name ERL 79-ITS 67, the report of
//! Longley and Rice whose forms the reference follows for the blend of diffraction.
//! In pairs, index 0 is the transmitter and 1 the receiver.
//!
//! ```
//! use bevy_tropo::itm::{self, Link, Profile};
//!
//! let hill = [100.0, 120.0, 180.0, 260.0, 190.0, 130.0, 110.0];
//! let prediction = itm::point_to_point(Profile::new(500.0, &hill), &Link::new(450.0, 30.0, 2.0))?;
//! assert!(prediction.loss_db > prediction.free_space_db + 20.0);
//! # Ok::<(), itm::ItmError>(())
//! ```

mod area;
pub(crate) mod climate;
mod diffraction;
mod error;
mod inputs;
mod line_of_sight;
pub(crate) mod medium;
mod path;
mod prediction;
pub(crate) mod profile;
pub(crate) mod scatter;
pub(crate) mod variability;
mod warnings;

pub use area::{AreaPath, Siting};
pub use climate::Climate;
pub use error::ItmError;
pub use inputs::{Environment, Link, Polarization, Variability, VariabilityMode};
pub(crate) use inputs::{FREQUENCIES_MHZ, HEIGHTS_M, check_frequency};
pub use prediction::{Horizons, Prediction, Range};
pub use profile::{GroundPoint, Profile};
pub use warnings::Warnings;

use medium::Medium;
use path::Path;

/// Predicts the loss of a link over known terrain.
pub fn point_to_point(profile: Profile<'_>, link: &Link) -> Result<Prediction, ItmError> {
    link.validate()?;
    profile.validate()?;
    let refractivity = medium::surface_refractivity(link, profile.mean_elevation_m());
    let medium = Medium::new(link, refractivity)?;
    checked(predict(&profile.path(link, &medium), link, &medium))
}

/// Predicts the loss of a link over terrain known only by its irregularity.
pub fn area(path: &AreaPath, link: &Link) -> Result<Prediction, ItmError> {
    link.validate()?;
    path.validate()?;
    let medium = Medium::new(link, link.environment.refractivity)?;
    checked(predict(&path.path(link, &medium), link, &medium))
}

/// Basic transmission loss in free space.
pub fn free_space_loss_db(frequency_mhz: f64, distance_m: f64) -> f64 {
    32.45 + 20.0 * (frequency_mhz * distance_m / 1000.0).log10()
}

/// [`point_to_point`] carried on past the model's limits on height and surface refractivity, as
/// coverage needs.
pub(crate) fn point_to_point_extended(
    profile: Profile<'_>,
    link: &Link,
) -> Result<Prediction, ItmError> {
    let medium = Medium::new(link, medium::clamped_refractivity(link, profile.mean_elevation_m()))?;
    checked(predict(&profile.path(link, &medium), link, &medium))
}

/// A path's geometry as ITM measures it, around another model's attenuation relative to free space.
pub(crate) fn describe(profile: Profile<'_>, link: &Link, attenuation_db: f64) -> Prediction {
    let refractivity = medium::clamped_refractivity(link, profile.mean_elevation_m());
    let medium = Medium::with_impedance(link, refractivity, medium::impedance_or_unit(link));
    Prediction::of_geometry(&profile.path(link, &medium), &medium, attenuation_db)
}

fn checked(prediction: Prediction) -> Result<Prediction, ItmError> {
    if prediction.loss_db.is_finite() { Ok(prediction) } else { Err(ItmError::NoSolution) }
}

fn predict(path: &Path, link: &Link, medium: &Medium) -> Prediction {
    let line = diffraction::Line::new(path, medium);
    // Equation 4.1.
    let (reference_db, range) = if path.distance_m < path.smooth_horizons_m {
        (line_of_sight::attenuation_db(path, medium, &line), Range::LineOfSight)
    } else {
        scatter::attenuation_db(path, medium, &line)
    };
    let spread =
        variability::Spread::new(&link.variability, link.environment.climate, medium.wave_number);

    let mut warnings = Warnings::of(path, medium);
    warnings.set(Warnings::EXTREME_VARIABILITY, spread.is_extreme());
    warnings.set(Warnings::ROUNDED_EARTH_UNDEFINED, line.knife_edges_only);
    let attenuation_db = spread.attenuation_db(reference_db, path, medium);
    Prediction {
        warnings,
        reference_attenuation_db: reference_db,
        range,
        ..Prediction::of_geometry(path, medium, attenuation_db)
    }
}
