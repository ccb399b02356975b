//! The model's own answer, as it is printed.

use bevy_tropo::itm::{Horizons, Prediction, Range};
use serde_json::{Value, json};

pub fn json(prediction: &Prediction) -> Value {
    json!({
        "loss_db": prediction.loss_db,
        "warnings": prediction.warnings.bits(),
        "warning_messages": prediction.warnings.describe().collect::<Vec<_>>(),
        "free_space_db": prediction.free_space_db,
        "reference_attenuation_db": prediction.reference_attenuation_db,
        "range": prediction.range as u8,
        "path": shape(prediction),
        "distance_m": prediction.distance_m,
        "delta_h_m": prediction.delta_h_m,
        "surface_refractivity": prediction.surface_refractivity,
        "effective_height_m": prediction.effective_height_m,
        "horizon_distance_m": prediction.horizon_distance_m,
        "horizon_angle": prediction.horizon_angle_rad,
    })
}

fn shape(prediction: &Prediction) -> &'static str {
    match prediction.horizons {
        Horizons::Clear => "clear",
        Horizons::Single => "one horizon",
        _ => "two horizons",
    }
}

pub fn lines(prediction: &Prediction) -> Vec<String> {
    let formula = match prediction.range {
        Range::LineOfSight => "line-of-sight",
        Range::Diffraction => "diffraction",
        _ => "troposcatter",
    };
    let mut lines = vec![
        format!("basic transmission loss  {:.2} dB", prediction.loss_db),
        format!("free-space loss          {:.2} dB", prediction.free_space_db),
        format!(
            "reference attenuation    {:.2} dB, by the {formula} formula",
            prediction.reference_attenuation_db
        ),
        format!(
            "path                     {:.3} km, {}",
            prediction.distance_m / 1000.0,
            shape(prediction)
        ),
        format!("terrain irregularity     {:.1} m", prediction.delta_h_m),
        format!("surface refractivity     {:.1} N-units", prediction.surface_refractivity),
    ];
    lines.extend(["transmitter", "receiver"].iter().enumerate().map(|(end, name)| {
        format!(
            "{name:25}{:.1} m effective height, horizon {:.3} km away at {:.2}°",
            prediction.effective_height_m[end],
            prediction.horizon_distance_m[end] / 1000.0,
            prediction.horizon_angle_rad[end].to_degrees()
        )
    }));
    lines.extend(
        prediction.warnings.describe().map(|words| format!("caution                  {words}")),
    );
    lines
}
