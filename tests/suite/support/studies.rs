//! Small studies in awkward places, and how to hold a computed grid to the plain definition.

use bevy_tropo::coverage::{Cells, Coverage, Emitter, Heights, Quantity, Study};
use bevy_tropo::demo::Island;
use bevy_tropo::field::{Grid, Heightfield, Mosaic};
use bevy_tropo::geo::{Above, GeoPosition, Region};
use bevy_tropo::itm::{Climate, Polarization, Variability, VariabilityMode};

pub struct Case {
    pub name: &'static str,
    pub coverage: Coverage,
    pub terrain: Vec<Heightfield>,
    pub emitters: Vec<(Emitter, GeoPosition)>,
}

pub fn island(region: Region, peak_m: f64) -> Heightfield {
    let mut island = Island::default();
    island.region = region;
    island.peak_m = peak_m;
    island.samples = 257;
    island.generate().unwrap()
}

impl Case {
    /// An island that fills the region, with one emitter on it.
    pub fn on_island(name: &'static str, [south, north, west, east]: [f64; 4]) -> Self {
        let region = Region { south, north, west, east };
        let mut coverage = Coverage::new(region);
        coverage.cells = Cells::new(21, 19, 13);
        let mut mast = region.center();
        mast.lat += 0.13 * region.lat_span();
        mast.height_m = 30.0;
        Self {
            name,
            coverage,
            terrain: vec![island(region, 1500.0)],
            emitters: vec![(Emitter::new(450.0, 25.0), mast)],
        }
    }

    pub fn with(mut self, edit: impl FnOnce(&mut Self)) -> Self {
        edit(&mut self);
        self
    }

    pub fn study(&self) -> Study {
        Study::new(&self.coverage, &Mosaic::from_iter(self.terrain.clone()), self.emitters.clone())
            .unwrap()
    }

    /// Every cell is missing exactly if it is below ground. Of the rest, 99.5 % are within 0.1 dB
    /// of [`Study::receptions`], and none is further than [`WORST_DB`].
    pub fn assert_agrees(&self, power: &Grid) {
        self.assert_agrees_with(&self.study(), power);
    }

    /// The same, for a study of this case under any model.
    pub fn assert_agrees_with(&self, study: &Study, power: &Grid) {
        let [width, length, levels] = power.lattice().size();
        let (mut cells, mut close, mut worst_db) = (0, 0, 0.0f64);
        for index in (0..width * length * levels).step_by((width * length * levels / 6000) | 1) {
            let cell = [index % width, index / width % length, index / width / length];
            let receptions = study.receptions(power.lattice().center(cell)).unwrap();
            let (found, expected) = (power.value(cell).map(f64::from), study.value(&receptions));
            if found.or(expected).is_none() {
                continue;
            }
            let (error, error_db) = match (self.coverage.view.quantity, found, expected) {
                // Which server is the best, or whether any is heard at all, is a matter of decibels.
                (Quantity::BestServer, ..) => {
                    let power_dbm = |server: Option<f64>| {
                        let sensitivity_dbm = self.coverage.receiver.sensitivity_dbm;
                        server.map_or(sensitivity_dbm, |number| {
                            receptions[number as usize - 1].power_dbm
                        })
                    };
                    (f64::from(found != expected), power_dbm(found) - power_dbm(expected))
                }
                (Quantity::PowerDensity, Some(a), Some(b)) => {
                    (10.0 * (a / b).log10(), 10.0 * (a / b).log10())
                }
                (_, Some(a), Some(b)) => (a - b, a - b),
                _ => panic!("{}: cell {cell:?} is {found:?}, and not {expected:?}", self.name),
            };
            assert!(error_db.is_finite(), "{}: cell {cell:?} is {found:?}", self.name);
            cells += 1;
            close += usize::from(error.abs() <= 0.1);
            worst_db = worst_db.max(error_db.abs());
        }
        let figures = format!(
            "{}: {close} of {cells} cells within 0.1 dB, the worst {worst_db:.3} dB off",
            self.name
        );
        println!("{figures}");
        assert!(
            cells > 300 && close as f64 >= 0.995 * cells as f64 && worst_db <= WORST_DB,
            "{figures}"
        );
    }
}

/// ITM steps where a horizon or a window of its profile moves by a sample, and single precision
/// can land on the other side of such a step.
pub const WORST_DB: f64 = 0.25;

pub const PLAIN: [f64; 4] = [44.0, 44.3, -71.4, -71.0];

pub fn awkward_cases() -> Vec<Case> {
    let quantile = |name, mode, climate| {
        Case::on_island(name, PLAIN).with(|case| {
            case.coverage.variability = Variability::new(mode, 5.0, 80.0, 90.0);
            case.coverage.environment.climate = climate;
        })
    };
    vec![
        Case::on_island("plain", PLAIN),
        Case::on_island("equator and longitude 0", [-0.15, 0.15, -0.2, 0.1]),
        Case::on_island("antimeridian", [-17.2, -16.9, 179.8, -179.9])
            .with(|case| case.emitters[0].1.lon = -179.97),
        Case::on_island("by the pole", [89.7, 90.0, -100.0, 100.0]),
        Case::on_island("a few hundred metres", [44.0, 44.003, -71.004, -71.0]).with(|case| {
            case.terrain = vec![island(case.coverage.region, 40.0)];
            case.coverage.heights.top_m = 100.0;
        }),
        Case::on_island("troposcatter", [40.0, 45.0, 0.0, 7.0]).with(|case| {
            case.coverage.profile_step_m = Some(500.0);
            case.emitters
                .push((Emitter::new(40.0, 1e3), GeoPosition::above_ground(38.0, -2.0, 2.0)));
        }),
        Case::on_island("one layer on the ground", PLAIN).with(|case| {
            case.coverage.heights = Heights::new(0.0, 0.0, Above::Ground);
            case.coverage.cells = Cells::new(140, 37, 1);
        }),
        Case::on_island("following the ground", PLAIN)
            .with(|case| case.coverage.heights = Heights::new(0.0, 130.0, Above::Ground)),
        Case::on_island("high and thin", PLAIN).with(|case| {
            let slope = Heightfield::new(
                case.coverage.region,
                [2, 2],
                vec![2000.0, 8000.0, 2500.0, 7000.0],
            );
            case.terrain = vec![slope.unwrap()];
            case.coverage.profile_step_m = Some(300.0);
            case.coverage.heights.top_m = 15_000.0;
            case.coverage.environment.refractivity = 250.0;
        }),
        Case::on_island("sea water at VHF", PLAIN).with(|case| {
            case.coverage.environment.permittivity = 81.0;
            case.coverage.environment.conductivity = 5.0;
            case.emitters[0].0.frequency_mhz = 25.0;
        }),
        Case::on_island("open sea at 20 GHz", PLAIN).with(|case| {
            case.terrain = vec![Heightfield::sea()];
            case.coverage.heights.top_m = 40.0;
            case.emitters[0].0.frequency_mhz = 20_000.0;
            case.emitters[0].0.polarization = Polarization::Horizontal;
        }),
        Case::on_island("below sea level", PLAIN).with(|case| {
            let heights = (0..81).map(|i| -400.0 + 37.0 * (i * i % 11) as f32).collect();
            case.terrain = vec![Heightfield::new(case.coverage.region, [9, 9], heights).unwrap()];
            case.coverage.heights = Heights::new(-400.0, 100.0, Above::SeaLevel);
            case.coverage.profile_step_m = Some(200.0);
        }),
        Case::on_island("terrain of four pages on the GPU", PLAIN).with(|case| {
            const SIDE: usize = 2600;
            let ripples =
                |i: usize| ((i % SIDE) as f32 / 37.0).sin() * ((i / SIDE) as f32 / 23.0).cos();
            let heights = (0..SIDE * SIDE).map(|i| 400.0 + 150.0 * ripples(i)).collect();
            case.terrain =
                vec![Heightfield::new(case.coverage.region, [SIDE; 2], heights).unwrap()];
            case.coverage.profile_step_m = Some(60.0);
        }),
        quantile("single message", VariabilityMode::SingleMessage, Climate::Equatorial),
        quantile("accidental", VariabilityMode::Accidental, Climate::Desert),
        quantile("mobile", VariabilityMode::Mobile, Climate::MaritimeTemperateOverSea),
        quantile("broadcast", VariabilityMode::Broadcast, Climate::ContinentalSubtropical),
    ]
}
