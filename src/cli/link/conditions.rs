//! The flags for the air, the ground and the quantile. Each replaces the scene's value or the default.

use bevy_tropo::itm::{Climate, Environment, Variability};

use crate::cli::Outcome;

#[derive(clap::Args)]
#[command(next_help_heading = "Conditions, in place of the scene's")]
pub struct Conditions {
    /// At sea level, in N-units [default: 301]
    #[arg(long)]
    refractivity: Option<f64>,
    /// The ground's relative permittivity [default: 15]
    #[arg(long)]
    permittivity: Option<f64>,
    /// The ground's conductivity in S/m [default: 0.005]
    #[arg(long)]
    conductivity: Option<f64>,
    /// 1 equatorial, 2 continental subtropical, 3 maritime subtropical, 4 desert, 5 continental
    /// temperate, 6 maritime temperate over land, 7 the same over sea [default: 5]
    #[arg(long)]
    climate: Option<u32>,
    /// 0 single message, 1 accidental, 2 mobile, 3 broadcast; add 10 to drop location variability
    /// and 20 to drop direct situation variability [default: 3]
    #[arg(long)]
    variability_mode: Option<u32>,
    /// The share of time for which the loss is not exceeded [default: 50]
    #[arg(long)]
    time_pct: Option<f64>,
    /// The share of locations [default: 50]
    #[arg(long)]
    location_pct: Option<f64>,
    /// The share of situations [default: 50]
    #[arg(long)]
    situation_pct: Option<f64>,
    /// With --reliability-pct, in place of the three shares
    #[arg(long, conflicts_with_all = ["time_pct", "location_pct", "situation_pct"])]
    confidence_pct: Option<f64>,
    /// With --confidence-pct, in place of the three shares
    #[arg(long, conflicts_with_all = ["time_pct", "location_pct", "situation_pct"])]
    reliability_pct: Option<f64>,
}

impl Conditions {
    pub fn apply(&self, environment: &mut Environment, variability: &mut Variability) -> Outcome {
        let by_confidence = self.confidence_pct.or(self.reliability_pct).map(|_| 50.0);
        for (value, given) in [
            (&mut environment.refractivity, self.refractivity),
            (&mut environment.permittivity, self.permittivity),
            (&mut environment.conductivity, self.conductivity),
            (&mut variability.time_pct, self.time_pct.or(self.reliability_pct).or(by_confidence)),
            (&mut variability.location_pct, self.location_pct.or(by_confidence)),
            (
                &mut variability.situation_pct,
                self.situation_pct.or(self.confidence_pct).or(by_confidence),
            ),
        ] {
            *value = given.unwrap_or(*value);
        }
        if let Some(code) = self.climate {
            environment.climate = Climate::from_code(code)?;
        }
        if let Some(code) = self.variability_mode {
            *variability = variability.with_mode_code(code)?;
        }
        Ok(())
    }
}
