//! How much of a coverage reaches its threshold.

use std::fmt::{self, Display};
use std::iter::Sum;

use super::engine::brick::{Brick, SIDE};
use super::{Form, Study};
use crate::geo::wgs84;

/// The area and the volume in which a view reaches its threshold, beside the whole of each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Served {
    /// Of the columns whose lowest cell above ground is covered. In a map of lowest heights, any cell will do.
    pub area_km2: f64,
    /// Of all columns.
    pub whole_area_km2: f64,
    /// Of the covered cells; 0 for a map.
    pub volume_km3: f64,
    /// Of all cells above ground; 0 for a map.
    pub whole_volume_km3: f64,
}

impl Sum for Served {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            area_km2: a.area_km2 + b.area_km2,
            whole_area_km2: a.whole_area_km2 + b.whole_area_km2,
            volume_km3: a.volume_km3 + b.volume_km3,
            whole_volume_km3: a.whole_volume_km3 + b.whole_volume_km3,
        })
    }
}

fn figure(part: f64, whole: f64, unit: &str) -> String {
    let decimals = (3.0 - whole.log10()).clamp(0.0, 6.0) as usize;
    format!("{part:.decimals$} {unit} ({:.1} %)", 100.0 * part / whole)
}

impl Display for Served {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe_area())?;
        if self.whole_volume_km3 > 0.0 {
            write!(f, ", {}", figure(self.volume_km3, self.whole_volume_km3, "km³"))?;
        }
        Ok(())
    }
}

/// The covered cells of a column. Mirrors `summaries` in `shaders/itm/sum.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Summary {
    pub count: u16,
    /// Means nothing if there are none.
    pub lowest: u16,
}

impl Summary {
    /// One for each column of a row, from its lines of values.
    #[inline(always)]
    pub fn of_row(lines: &[[f32; SIDE]], threshold: f32, summaries: &mut [Self]) {
        let mut parts = [[0u32; SIDE]; 2];
        let [counts, lowest] = &mut parts;
        for (level, line) in lines.iter().enumerate().rev() {
            for ((count, lowest), value) in
                counts.iter_mut().zip(lowest.iter_mut()).zip(line.iter())
            {
                *count += u32::from(*value >= threshold);
                *lowest = if *value >= threshold { level as u32 } else { *lowest };
            }
        }
        for (column, summary) in summaries.iter_mut().enumerate() {
            *summary = Self { count: counts[column] as u16, lowest: lowest[column] as u16 };
        }
    }
}

impl Served {
    pub(crate) fn describe_area(&self) -> String {
        figure(self.area_km2, self.whole_area_km2, "km²")
    }

    pub(crate) fn of_brick(
        study: &Study,
        brick: &Brick,
        first_levels: &[u32],
        summaries: &[Summary],
    ) -> Self {
        let (region, levels, [width, length, count]) =
            (study.lattice.region(), study.lattice.levels(), study.lattice.size());
        let form = study.coverage.view.form;
        let thickness_km = match form {
            Form::Volume => (levels.top_m() - levels.bottom_m()) / count as f64 / 1000.0,
            _ => 0.0,
        };
        let rows = summaries.chunks(brick.size[0]).zip(first_levels.chunks(brick.size[0]));
        let of_row = |(row, (summaries, first_levels)): (usize, (&[Summary], &[u32]))| {
            let (lat, _) = study.lattice.column_center([0, brick.corner[1] + row]);
            let cell_km2 = wgs84::area_m2_per_square_degree(lat) / 1e6
                * (region.lon_span() / width as f64)
                * (region.lat_span() / length as f64);
            let (mut columns, mut cells, mut in_air) = (0, 0, 0);
            for (summary, first_level) in summaries.iter().zip(first_levels) {
                let is_low =
                    u32::from(summary.lowest) == *first_level || form == Form::LowestHeight;
                columns += u32::from(summary.count > 0 && is_low);
                cells += u32::from(summary.count);
                in_air += count as u32 - first_level;
            }
            Self {
                area_km2: cell_km2 * f64::from(columns),
                whole_area_km2: cell_km2 * summaries.len() as f64,
                volume_km3: cell_km2 * thickness_km * f64::from(cells),
                whole_volume_km3: cell_km2 * thickness_km * f64::from(in_air),
            }
        };
        rows.enumerate().map(of_row).sum()
    }
}
