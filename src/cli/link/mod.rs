//! `tropo link`

mod between;
mod conditions;
mod prediction;

use std::path::PathBuf;

use bevy_tropo::coverage::Coverage;
use bevy_tropo::formats::pfl;
use bevy_tropo::itm::{self, AreaPath, Link, Polarization, Siting};
use clap::ValueEnum;

use super::output::Format;
use super::{Outcome, input, online};

#[derive(Clone, Copy, ValueEnum)]
enum PolarizationChoice {
    Horizontal,
    Vertical,
}

#[derive(Clone, Copy, ValueEnum)]
enum SitingChoice {
    Random,
    Careful,
    #[value(alias = "very_careful")]
    VeryCareful,
}

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// A scene, or terrain and sites
    #[arg(value_name = "FILE", requires = "from")]
    files: Vec<PathBuf>,
    /// The transmitter: an emitter's name, or a place, 30 m above ground if it has no height
    #[arg(long, value_name = "NAME|LAT,LON[,HEIGHT]", allow_hyphen_values = true, requires = "to", conflicts_with_all = ["profile", "area"])]
    from: Option<String>,
    /// The receiver: an emitter, which listens with its own antenna, or a place, 2 m above ground if it has no height
    #[arg(
        long,
        value_name = "NAME|LAT,LON[,HEIGHT]",
        allow_hyphen_values = true,
        requires = "from"
    )]
    to: Option<String>,
    /// In place of two ends, the terrain in NTIA's PFL form: intervals, spacing in metres, elevations
    #[arg(long, value_name = "FILE", required_unless_present_any = ["distance_m", "from"], conflicts_with = "area")]
    profile: Option<PathBuf>,
    /// The transmitting antenna's height above ground
    #[arg(long, required_unless_present = "from")]
    tx_height_m: Option<f64>,
    /// The receiving antenna's height above ground
    #[arg(long, required_unless_present = "from")]
    rx_height_m: Option<f64>,
    /// The carrier of both ends, 20 to 20000
    #[arg(long, required_unless_present = "from")]
    frequency_mhz: Option<f64>,
    /// Of both antennas [default: the emitter's, or vertical]
    #[arg(long, value_enum, ignore_case = true)]
    polarization: Option<PolarizationChoice>,
    /// The transmitter's output
    #[arg(long, requires = "from")]
    power_w: Option<f64>,
    /// The transmitting antenna's peak gain
    #[arg(long, requires = "from")]
    gain_dbi: Option<f64>,
    /// The weakest signal that the receiver can use
    #[arg(long, requires = "from")]
    sensitivity_dbm: Option<f64>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    input: input::Arguments,
    #[command(flatten)]
    conditions: conditions::Conditions,
    #[command(flatten)]
    area: Area,
    #[command(flatten)]
    tiles: online::Arguments,
}

#[derive(clap::Args)]
#[group(id = "area", multiple = true)]
#[command(next_help_heading = "Area mode, in place of a profile")]
struct Area {
    /// The path's length
    #[arg(long, requires = "delta_h_m")]
    distance_m: Option<f64>,
    /// Terrain irregularity: about 30 for plains, 90 for hills, 200 for mountains
    #[arg(long)]
    delta_h_m: Option<f64>,
    /// How the transmitter was placed; random if not given
    #[arg(long, value_enum)]
    tx_siting: Option<SitingChoice>,
    /// How the receiver was placed; random if not given
    #[arg(long, value_enum)]
    rx_siting: Option<SitingChoice>,
}

impl From<PolarizationChoice> for Polarization {
    fn from(choice: PolarizationChoice) -> Self {
        match choice {
            PolarizationChoice::Horizontal => Self::Horizontal,
            PolarizationChoice::Vertical => Self::Vertical,
        }
    }
}

impl Arguments {
    fn link(&self) -> Outcome<Link> {
        let (Some(frequency_mhz), Some(tx_m), Some(rx_m)) =
            (self.frequency_mhz, self.tx_height_m, self.rx_height_m)
        else {
            return Err("give --frequency-mhz, --tx-height-m and --rx-height-m".into());
        };
        let mut link = Link::new(frequency_mhz, tx_m, rx_m);
        link.polarization = self.polarization.map(Into::into).unwrap_or_default();
        self.conditions.apply(&mut link.environment, &mut link.variability)?;
        Ok(link)
    }
}

impl Area {
    fn path(&self) -> Option<AreaPath> {
        let mut path = AreaPath::new(self.distance_m?, self.delta_h_m?);
        let siting = |choice| match choice {
            None | Some(SitingChoice::Random) => Siting::Random,
            Some(SitingChoice::Careful) => Siting::Careful,
            Some(SitingChoice::VeryCareful) => Siting::VeryCareful,
        };
        path.tx_siting = siting(self.tx_siting);
        path.rx_siting = siting(self.rx_siting);
        Some(path)
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    if let (Some(from), Some(to)) = (&arguments.from, &arguments.to) {
        return between::run(arguments, [from, to]);
    }
    let link = arguments.link()?;
    let prediction = match (&arguments.profile, arguments.area.path()) {
        (Some(file), _) => itm::point_to_point(pfl::read(file)?.profile(), &link)?,
        (None, Some(path)) => itm::area(&path, &link)?,
        (None, None) => return Err("give --profile, or --distance-m and --delta-h-m".into()),
    };
    if prediction.distance_m > Coverage::MAX_PATH_M {
        let length_km = prediction.distance_m / 1000.0;
        return Err(
            format!("the path is {length_km:.0} km long, but the model ends at 2000 km").into()
        );
    }
    arguments.format.print(&prediction::json(&prediction), &prediction::lines(&prediction))
}
