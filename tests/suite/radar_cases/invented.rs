//! Radar files written for a test.

use std::path::PathBuf;

use crate::support::netcdf::Draft;
use crate::support::program::Desk;

pub fn folded(velocity_m_s: f64, nyquist_m_s: f64) -> f64 {
    (velocity_m_s + nyquist_m_s).rem_euclid(2.0 * nyquist_m_s) - nyquist_m_s
}

/// One sweep of CfRadial.
#[derive(Clone)]
pub struct Ppi {
    pub lat: f64,
    pub lon: f64,
    pub azimuths_deg: Vec<f64>,
    pub elevation_deg: f64,
    /// After noon on 1 June 2024.
    pub start_s: f64,
    pub gate_count: usize,
    pub spacing_m: f64,
}

impl Default for Ppi {
    fn default() -> Self {
        Self {
            lat: 50.0,
            lon: 10.0,
            azimuths_deg: (0..360).map(|ray| f64::from(ray) + 0.5).collect(),
            elevation_deg: 0.5,
            start_s: 0.0,
            gate_count: 100,
            spacing_m: 500.0,
        }
    }
}

impl Ppi {
    pub fn range_m(&self, gate: usize) -> f64 {
        (gate as f64 + 0.5) * self.spacing_m
    }

    /// With one moment, whose value is given by ray and gate.
    pub fn draft(&self, moment: &str, value: impl Fn(usize, usize) -> f64) -> Draft {
        let ray_count = self.azimuths_deg.len();
        Draft::new("instrument_name=TEST")
            .axis("time", &vec![self.start_s; ray_count], "units=seconds since 2024-06-01 12:00:00")
            .axis("range", &Vec::from_iter((0..self.gate_count).map(|gate| self.range_m(gate))), "")
            .dimension("sweep", 1)
            .variable("sweep_start_ray_index", "sweep", "", |_| 0.0)
            .variable("sweep_end_ray_index", "sweep", "", |_| ray_count as f64 - 1.0)
            .variable("latitude", "", "", |_| self.lat)
            .variable("longitude", "", "", |_| self.lon)
            .variable("altitude", "", "", |_| 100.0)
            .variable("azimuth", "time", "", |at| self.azimuths_deg[at[0]])
            .variable("elevation", "time", "", |_| self.elevation_deg)
            .variable(moment, "time range", "", |at| value(at[0], at[1]))
    }

    /// The true velocities, folded at each ray's Nyquist speed.
    pub fn write_folded(
        &self,
        desk: &Desk,
        nyquist_m_s: impl Fn(usize) -> f64,
        true_m_s: impl Fn(usize, usize) -> f64,
    ) -> PathBuf {
        self.draft("VEL", |ray, gate| folded(true_m_s(ray, gate), nyquist_m_s(ray)))
            .variable("nyquist_velocity", "time", "", |at| nyquist_m_s(at[0]))
            .write(desk, "folded.nc")
    }
}

/// Big-endian fields at offsets.
#[derive(Default)]
struct Block(Vec<u8>);

impl Block {
    fn with(mut self, at: usize, bytes: impl AsRef<[u8]>) -> Self {
        let end = at + bytes.as_ref().len();
        self.0.resize(self.0.len().max(end), 0);
        self.0[at..end].copy_from_slice(bytes.as_ref());
        self
    }

    fn short(self, at: usize, number: i32) -> Self {
        self.with(at, (number as u16).to_be_bytes())
    }

    fn long(self, at: usize, number: i32) -> Self {
        self.with(at, number.to_be_bytes())
    }

    fn float(self, at: usize, number: f32) -> Self {
        self.with(at, number.to_be_bytes())
    }
}

/// 1 June 2024.
const NEXRAD_DAY: i32 = 19_876;
pub const NEXRAD_GATES: usize = 200;

/// One sweep of Level II, with 360 rays of 250 m gates.
pub struct Cut {
    pub nominal_deg: f32,
    /// After noon.
    pub start_s: i32,
    /// `REF` or `VEL`.
    pub moment: &'static str,
    pub nyquist_m_s: f32,
    pub code: fn(usize, usize) -> u8,
}

/// A volume from 50° N, 10° E, whose antenna holds 0.06° below each nominal elevation.
pub fn level2(site: &str, cuts: &[Cut]) -> Vec<u8> {
    let message = |kind: u8, body: Block| {
        let halfwords = 8 + body.0.len() as i32 / 2;
        Block::default().short(12, halfwords).with(15, [kind]).with(28, body.0)
    };
    let mut pattern = Block::default().short(6, cuts.len() as i32);
    for (index, cut) in cuts.iter().enumerate() {
        pattern = pattern.short(22 + 46 * index, (cut.nominal_deg * 32_768.0 / 180.0) as i32);
    }
    let header = Block::default().with(0, "AR2V0006.001").with(20, site);
    let mut bytes = [header.0, message(5, pattern).with(2431, [0]).0].concat();
    for (index, cut) in cuts.iter().enumerate() {
        for ray in 0..360 {
            let volume = Block::default()
                .with(0, "RVOL")
                .float(8, 50.0)
                .float(12, 10.0)
                .short(16, 100)
                .short(18, 20);
            let radial =
                Block::default().with(0, "RRAD").short(16, (100.0 * cut.nyquist_m_s) as i32);
            let moment = Block::default()
                .with(0, format!("D{}", cut.moment))
                .short(8, NEXRAD_GATES as i32)
                .short(10, 125)
                .short(12, 250)
                .with(19, [8])
                .float(20, 2.0)
                .float(24, if cut.moment == "REF" { 66.0 } else { 129.0 })
                .with(28, Vec::from_iter((0..NEXRAD_GATES).map(|gate| (cut.code)(ray, gate))));
            let mut body = Block::default()
                .with(0, site)
                .long(4, 1000 * (43_200 + cut.start_s))
                .short(8, NEXRAD_DAY)
                .float(12, ray as f32 + 0.5)
                .with(22, [index as u8 + 1])
                .float(24, cut.nominal_deg - 0.06)
                .short(30, 3);
            for (place, block) in [volume, radial, moment].into_iter().enumerate() {
                let at = 80 + 40 * place;
                body = body.long(32 + 4 * place, at as i32).with(at, block.0);
            }
            bytes.extend(message(31, body).0);
        }
    }
    bytes
}

/// A tilt of base velocity from the same place, so many seconds into a volume that began at noon.
pub fn level3_velocity(tenths_deg: i32, after_s: i32, code: fn(usize, usize) -> u8) -> Vec<u8> {
    let mut packet = Block::default().short(0, 16).short(4, NEXRAD_GATES as i32).short(12, 360);
    for ray in 0..360 {
        let at = packet.0.len();
        packet = packet
            .short(at, NEXRAD_GATES as i32)
            .short(at + 2, 10 * ray as i32)
            .short(at + 4, 10)
            .with(at + 6, Vec::from_iter((0..NEXRAD_GATES).map(|gate| code(ray, gate))));
    }
    let symbology = Block::default().short(8, 1).long(12, packet.0.len() as i32).with(16, packet.0);
    let head = Block::default()
        .short(0, 99)
        .short(18, -1)
        .long(20, 50_000)
        .long(24, 10_000)
        .short(28, 400)
        .short(30, 99)
        .short(40, NEXRAD_DAY)
        .long(42, 43_200)
        .short(46, NEXRAD_DAY)
        .long(48, 43_220 + after_s)
        .short(58, tenths_deg)
        .short(60, -635)
        .short(62, 5)
        .short(98, 32 * after_s)
        .long(108, 60);
    head.with(120, symbology.0).0
}
