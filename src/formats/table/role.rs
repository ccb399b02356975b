//! What a column can be for.

use std::fmt::{self, Display};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::formats::units;

macro_rules! roles {
    ($($(#[$doc:meta])* $role:ident: $spellings:literal,)*) => {
        /// What a column of a table is for. As text it is spelt as in `--column lat=HEADING`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[serde(try_from = "String", into = "String")]
        #[non_exhaustive]
        pub enum Role {
            $($(#[$doc])* $role,)*
        }

        impl Role {
            /// Every role, in the order in which to offer them.
            pub const ALL: &'static [Self] = &[$(Self::$role,)*];

            /// Its own spelling, then others that are understood.
            fn spellings(self) -> impl Iterator<Item = &'static str> {
                match self {
                    $(Self::$role => $spellings,)*
                }
                .split(' ')
            }
        }
    };
}

roles! {
    /// The latitude, or its whole degrees.
    Lat: "lat latitude lat-degrees",
    /// The longitude, or its whole degrees.
    Lon: "lon longitude long lng lon-degrees",
    /// Both coordinates: a pair, a WKT point or a Maidenhead locator.
    Place: "place position coordinates wkt geometry locator",
    /// A map's easting.
    X: "x easting",
    /// A map's northing.
    Y: "y northing",
    /// The site's or station's name.
    Name: "name station site callsign",
    /// A code that tells stations or instruments apart.
    Code: "code id",
    /// A date, with or without a time of day.
    Time: "time date datetime timestamp",
    /// The height of an antenna or of a measurement.
    Height: "height mast altitude alt z antenna-height",
    /// The height of the ground, which is neither a mast nor a field.
    Ground: "ground elevation",
    /// A measured quantity.
    Value: "value field measurement",
    /// The transmitter's frequency or channel.
    Frequency: "frequency freq channel",
    /// The transmitter's output.
    Power: "power tx-power",
    /// Radiated power, over a dipole.
    Erp: "erp",
    /// Radiated power, over an isotropic antenna.
    Eirp: "eirp",
    /// The antenna's peak gain.
    Gain: "gain",
    /// A loss between the transmitter and the antenna. Several add up.
    Loss: "loss",
    /// The length by which a loss such as `dB/100m` is multiplied.
    CableLength: "cable-length",
    /// Where the antenna faces.
    Azimuth: "azimuth bearing",
    /// The antenna's downtilt. Several add up.
    Tilt: "tilt downtilt",
    /// The azimuth towards which it is tilted.
    TiltAzimuth: "tilt-azimuth",
    /// The beam's width across.
    HorizontalBeamwidth: "beamwidth horizontal-beamwidth",
    /// The beam's width up and down.
    VerticalBeamwidth: "vertical-beamwidth",
    /// How far the back lobe is below the peak.
    FrontToBack: "front-to-back",
    /// The kind of antenna, or the file of its pattern.
    Pattern: "pattern antenna",
    /// Horizontal or vertical.
    Polarization: "polarization polarisation pol",
    /// Whether the site is on the air.
    Enabled: "enabled",
    /// The network that a site belongs to.
    Network: "network operator",
    /// Whether each row's height is above the ground or the sea.
    Datum: "above datum",
    /// What each row's value is of.
    Parameter: "parameter quantity pollutant",
    /// The units of each row's value.
    Units: "units unit",
    /// Whether each row's value is valid: the value that its heading names, or else all.
    Validity: "validity valid",
    /// The year, in a date that is split.
    Year: "year",
    /// The month.
    Month: "month",
    /// The day of the month, or with no month of the year.
    Day: "day",
    /// The hour, or the whole time of day.
    Hour: "hour clock time-of-day",
    /// The minute.
    Minute: "minute",
    /// The second.
    Second: "second",
    /// Each row's time zone.
    TimeZone: "time-zone utc-offset",
    /// The latitude's minutes.
    LatMinutes: "lat-minutes lat-min",
    /// The latitude's seconds.
    LatSeconds: "lat-seconds lat-sec",
    /// N or S.
    LatHemisphere: "lat-hemisphere lat-dir",
    /// The longitude's minutes.
    LonMinutes: "lon-minutes lon-min",
    /// The longitude's seconds.
    LonSeconds: "lon-seconds lon-sec",
    /// E or W.
    LonHemisphere: "lon-hemisphere lon-dir",
    /// Each row's UTM zone.
    Zone: "zone utm-zone",
    /// Each row's coordinate system, as an EPSG code.
    Crs: "crs epsg",
    /// Left out.
    Ignore: "ignore skip none",
}

impl Role {
    /// The units, signs or notations to offer for it. A value may be in any units.
    pub fn units(self) -> &'static [&'static str] {
        match self {
            Self::Lat => &[
                "north",
                "south",
                "packed dms",
                "packed dms south",
                "packed dm",
                "packed dm south",
                "dd.mmss",
                "dd.mm",
                "decimal",
                "e6",
                "e7",
            ],
            Self::Lon => &[
                "east",
                "west",
                "packed dms",
                "packed dms west",
                "packed dm",
                "packed dm west",
                "dd.mmss",
                "dd.mm",
                "decimal",
                "e6",
                "e7",
            ],
            Self::Place => &["lat lon", "lon lat", "wkt", "maidenhead"],
            Self::X | Self::Y => &["map units", "km", "ft"],
            Self::Zone => &["north", "south", "hemisphere", "band"],
            Self::Time => &[
                "iso", "dmy", "mdy", "ymd", "yyyyddd", "serial", "unix s", "unix ms", "unix us",
                "unix ns", "steps",
            ],
            Self::Hour => &[
                "clock",
                "hours",
                "hhmm",
                "hhmmss",
                "hh.mm",
                "days",
                "span",
                "hours ending",
                "clock ending",
            ],
            Self::Validity => &["zero-invalid", "zero-valid", "words"],
            Self::Height => &["m agl", "ft agl", "m asl", "ft asl", "km agl", "km asl"],
            Self::Ground | Self::CableLength => &["m", "ft"],
            Self::Frequency => &["MHz", "GHz", "kHz", "Hz", "us channel", "european channel"],
            Self::Power | Self::Erp | Self::Eirp => &["W", "kW", "mW", "dBm", "dBW", "dBkW"],
            Self::Gain => &["dBi", "dBd"],
            Self::Loss => &["dB", "dB/100m", "dB/100ft", "dB/m", "dB/ft"],
            Self::FrontToBack => &["dB"],
            Self::Tilt => &["degrees down", "degrees up"],
            Self::Azimuth
            | Self::TiltAzimuth
            | Self::HorizontalBeamwidth
            | Self::VerticalBeamwidth => &["degrees"],
            _ => &[],
        }
    }

    /// Whether it can be in these units, which may be a part of one that is offered.
    pub(super) fn accepts(self, given: &str) -> bool {
        let is_offered = |word: &str| {
            let mut offered = self.units().iter().flat_map(|units| units.split(' '));
            offered.any(|known| known.eq_ignore_ascii_case(word))
                || self == Self::Time && word.eq_ignore_ascii_case("utc")
        };
        match self {
            Self::Value => true,
            _ if given.is_empty() => true,
            Self::Height | Self::Ground => units::height(given).is_some(),
            Self::Power | Self::Erp | Self::Eirp => units::watts(1.0, given).is_some(),
            Self::Frequency => units::tuned_megahertz(30.0, given).is_some(),
            _ => given.split_whitespace().all(is_offered),
        }
    }

    /// Whether several columns can have it at once.
    pub fn may_repeat(self) -> bool {
        use Role::{Code, Erp, Ground, Ignore, Loss, Tilt, Units, Validity, Value};
        matches!(self, Value | Code | Units | Validity | Ground | Erp | Loss | Tilt | Ignore)
    }

    /// Whether only a list of sites has it.
    pub(super) fn is_of_radio(self) -> bool {
        let position = |role| Self::ALL.iter().position(|other| *other == role);
        (position(Self::Frequency)..=position(Self::Enabled)).contains(&position(self))
    }
}

impl Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.spellings().next().unwrap_or_default())
    }
}

impl FromStr for Role {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wanted = text.trim().to_lowercase().replace(['_', ' '], "-");
        let found = Self::ALL.iter().find(|role| role.spellings().any(|known| known == wanted));
        found.copied().ok_or_else(|| {
            let all = Vec::from_iter(Self::ALL.iter().map(Self::to_string));
            format!("`{text}` is not a column's role. The roles are: {}", all.join(", "))
        })
    }
}

impl TryFrom<String> for Role {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Role> for String {
    fn from(role: Role) -> Self {
        role.to_string()
    }
}
