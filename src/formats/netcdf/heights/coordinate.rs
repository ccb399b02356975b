//! What a file's vertical axis says of its levels, apart from any column.

use crate::field::layers::STANDARD_PRESSURE_PA;
use crate::formats::netcdf::vertical::Vertical;

pub struct Coordinate {
    pub kind: Kind,
    /// What tells each level from the others, in this file or another; empty if nothing does.
    pub labels: Vec<f64>,
    /// What had to be assumed, or was found to be mislabelled.
    pub doubt: Option<String>,
}

pub enum Kind {
    /// A map on the ground, at this index of the file's levels.
    Surface(usize),
    /// The same heights in every column, which nothing else in the file can better.
    Fixed(Vertical),
    /// Heights of `a_m + b × ground`: CF's hybrid height.
    HybridHeight {
        a_m: Vec<f64>,
        b: Vec<f64>,
    },
    Hybrid(Hybrid),
    Numbered(Numbered),
}

impl Coordinate {
    pub fn new(kind: Kind, labels: Vec<f64>) -> Self {
        Self { kind, labels, doubt: None }
    }

    pub fn surface() -> Self {
        Self::new(Kind::Surface(0), Vec::new())
    }

    /// Levels that are numbered from the ground, and are in no table. `lack` says what the file is
    /// without.
    pub fn bare(numbers: Vec<f64>, lack: &str) -> Self {
        let numbered = Numbered {
            lack: lack.to_owned(),
            maker: None,
            model_count: Some(0),
            grows_down: Some(false),
            as_labelled: None,
        };
        Self::new(Kind::Numbered(numbered), numbers)
    }

    pub fn of_pressures(levels_pa: Vec<f64>) -> Self {
        Self::new(Kind::Hybrid(Hybrid::of_pressures(&levels_pa, None)), levels_pa)
    }

    pub fn doubting(self, doubt: Option<String>) -> Self {
        Self { doubt: doubt.or(self.doubt), ..self }
    }

    pub fn is_isobaric(&self) -> bool {
        matches!(&self.kind, Kind::Hybrid(hybrid) if hybrid.is_isobaric())
    }
}

/// Levels that a file only numbers. The coordinate's labels are the numbers.
pub struct Numbered {
    /// What the file is without.
    pub lack: String,
    /// Whose model made it, if its attributes tell.
    pub maker: Option<Maker>,
    /// How many levels the whole model has, if its attributes tell; 0 if no table can be its.
    pub model_count: Option<usize>,
    /// Whether the axis says that its numbers grow downwards.
    pub grows_down: Option<bool>,
    /// What the axis claims to be, in case nothing better is found.
    pub as_labelled: Option<Box<Coordinate>>,
}

impl Numbered {
    /// Whether it is of [`Coordinate::bare`].
    pub fn is_bare(&self) -> bool {
        self.model_count == Some(0) && self.as_labelled.is_none()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Maker {
    Ecmwf,
    /// GEOS and MERRA-2, which number from the top.
    Geos,
    /// It has GEOS's levels, and numbers them from the ground.
    GeosChem,
}

/// A level whose pressure is `a_pa + b × surface pressure`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coefficients {
    pub a_pa: f64,
    pub b: f64,
}

impl Coefficients {
    pub fn of_sigma(sigma: f64, top_pa: f64) -> Self {
        Self { a_pa: top_pa * (1.0 - sigma), b: sigma }
    }

    pub fn pressure_pa(self, surface_pa: f64) -> f64 {
        self.a_pa + self.b * surface_pa
    }

    pub fn standard_pa(self) -> f64 {
        self.pressure_pa(STANDARD_PRESSURE_PA)
    }

    pub fn midpoint(self, other: Self) -> Self {
        Self { a_pa: self.a_pa.midpoint(other.a_pa), b: self.b.midpoint(other.b) }
    }
}

/// Pressure, sigma or hybrid levels.
#[derive(Clone)]
pub struct Hybrid {
    /// In the file's order.
    pub centers: Vec<Coefficients>,
    /// From the bottom up, if they are known and the layers touch.
    pub faces: Option<Vec<Coefficients>>,
}

impl Hybrid {
    /// `faces` may be those of the whole model, in any order.
    pub fn new(centers: Vec<Coefficients>, mut faces: Vec<Coefficients>) -> Self {
        faces.sort_by(|a, b| b.standard_pa().total_cmp(&a.standard_pa()));
        faces.dedup_by(|a, b| (a.standard_pa() / b.standard_pa() - 1.0).abs() < 1e-5);
        let faces_below = |center: &Coefficients| {
            faces.partition_point(|face| face.standard_pa() > center.standard_pa())
        };
        let mut layers: Vec<usize> = centers.iter().map(faces_below).collect();
        layers.sort_unstable();
        let touch = layers.windows(2).all(|pair| pair[1] == pair[0] + 1);
        let around = || faces.get(layers.first()?.checked_sub(1)?..=*layers.last()?);
        Self { faces: around().filter(|_| touch).map(Vec::from), centers }
    }

    /// The layers between these faces, in their order.
    pub fn between(faces: Vec<Coefficients>) -> Self {
        Self::new(midpoints(&faces), faces)
    }

    pub fn of_pressures(centers_pa: &[f64], faces_pa: Option<&[f64]>) -> Self {
        let levels =
            |list: &[f64]| list.iter().map(|&a_pa| Coefficients { a_pa, b: 0.0 }).collect();
        Self::new(levels(centers_pa), levels(faces_pa.unwrap_or_default()))
    }

    pub fn of_sigmas(centers: &[f64], faces: &[f64], top_pa: f64) -> Self {
        let levels = |list: &[f64]| {
            list.iter().map(|&sigma| Coefficients::of_sigma(sigma, top_pa)).collect()
        };
        Self::new(levels(centers), levels(faces))
    }

    pub fn is_isobaric(&self) -> bool {
        self.centers.iter().all(|level| level.b == 0.0)
    }

    /// The file's index of each level from the bottom up; `None` unless the pressures are possible
    /// and all differ.
    pub fn order(&self) -> Option<Vec<usize>> {
        let pressure_pa = |level: &usize| self.centers[*level].standard_pa();
        let mut order: Vec<usize> = (0..self.centers.len()).collect();
        order.sort_by(|a, b| pressure_pa(b).total_cmp(&pressure_pa(a)));
        let is_possible = |level| (1e-12..2.0 * STANDARD_PRESSURE_PA).contains(&pressure_pa(level));
        let is_sound = order.iter().all(is_possible)
            && order.is_sorted_by(|a, b| pressure_pa(a) > pressure_pa(b));
        is_sound.then_some(order)
    }
}

pub fn midpoints(faces: &[Coefficients]) -> Vec<Coefficients> {
    faces.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect()
}
