//! The hybrid levels of ECMWF's and GEOS's models, whose files often give only the levels' numbers.

use super::coordinate::{Coefficients, Hybrid, midpoints};

#[derive(Clone, Copy, PartialEq)]
pub struct Table {
    pub key: &'static str,
    pub owner: &'static str,
    pub count: usize,
    /// A heading, and then `a` in pascals and `b` for each face from the top down.
    text: &'static str,
}

macro_rules! table {
    ($key:literal, $owner:literal, $count:literal) => {
        Table {
            key: $key,
            owner: $owner,
            count: $count,
            text: include_str!(concat!("../../../../assets/levels/", $key, ".csv")),
        }
    };
}

impl Table {
    /// The most used first.
    pub const ECMWF: [Self; 3] = [
        table!("ecmwf137", "ECMWF", 137),
        table!("ecmwf60", "ECMWF", 60),
        table!("ecmwf91", "ECMWF", 91),
    ];
    pub const GEOS_72: Self = table!("geos72", "GEOS", 72);
    pub const GEOS_47: Self = table!("geos47", "GEOS", 47);

    pub fn all() -> impl Iterator<Item = Self> {
        Self::ECMWF.into_iter().chain([Self::GEOS_72, Self::GEOS_47])
    }

    pub fn keys() -> String {
        Vec::from_iter(Self::all().map(|table| table.key)).join(", ")
    }

    /// By its key, or as `L137`.
    pub fn named(name: &str) -> Result<Self, String> {
        let spellings = |table: &Self| [table.key.to_owned(), format!("l{}", table.count)];
        Self::all()
            .find(|table| spellings(table).contains(&name.to_lowercase()))
            .ok_or_else(|| format!("`{name}` is no list of numbers, nor one of {}", Self::keys()))
    }

    fn faces(self) -> Vec<Coefficients> {
        let face = |line: &str| {
            let (a_pa, b) = line.trim().split_once(',')?;
            Some(Coefficients { a_pa: a_pa.parse().ok()?, b: b.parse().ok()? })
        };
        self.text.lines().filter_map(face).collect()
    }

    /// The levels with these numbers, which count from 1 at the top or at the ground.
    pub fn levels(self, numbers: &[usize], from_top: bool) -> Option<Hybrid> {
        let mut faces = self.faces();
        if !from_top {
            faces.reverse();
        }
        let all = midpoints(&faces);
        let centers = numbers.iter().map(|number| all.get(number.checked_sub(1)?).copied());
        Some(Hybrid::new(centers.collect::<Option<_>>()?, faces))
    }

    /// The levels whose pressures over 1000 hPa at the ground are these shares of it, as GEOS-Chem
    /// labels them.
    pub fn levels_at(self, shares: &[f64]) -> Option<Hybrid> {
        let faces = self.faces();
        let all = midpoints(&faces);
        let level = |share: &f64| {
            all.iter()
                .copied()
                .find(|level| (level.pressure_pa(1e5) / 1e5 / share - 1.0).abs() < 1e-4)
        };
        Some(Hybrid::new(shares.iter().map(level).collect::<Option<_>>()?, faces))
    }
}
