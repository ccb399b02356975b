//! The first stage: from a column's profile to the geometry of each of its links.

use fearless_simd::Simd;

use super::batch::{Batch, Shared};
use super::irregularity::Resampler;
use crate::coverage::engine::column::Route;
use crate::coverage::engine::kernel::Row;
use crate::coverage::engine::kernel::profile::Ground;
use crate::coverage::engine::kernel::sightline::Sightline;
use crate::coverage::engine::kernel::trend::Trend;
use crate::coverage::engine::source::LOWEST_ANTENNA_M;
use crate::coverage::engine::sum::Departure;
use crate::field::Levels;
use crate::itm::profile::Window;

pub struct Scratch {
    pub resampler: Resampler,
    heights_m: [f32; Levels::MAX_COUNT],
    /// Each receiver's horizon; 0 if it sees the transmitter.
    horizons: [u32; Levels::MAX_COUNT],
}

impl Default for Scratch {
    fn default() -> Self {
        Self {
            resampler: Resampler::default(),
            heights_m: [0.0; Levels::MAX_COUNT],
            horizons: [0; Levels::MAX_COUNT],
        }
    }
}

#[inline(always)]
pub fn push_links<S: Simd>(
    simd: S,
    row: &Row,
    route: &Route,
    ground: Ground,
    column_target: usize,
    scratch: &mut Scratch,
    batch: &mut Batch,
) -> Departure {
    let (n, spacing_m, first_level) =
        (route.intervals as usize, route.spacing_m, route.first_level as usize);
    let count = row.levels_m.len() - first_level;
    let (heights_m, horizons) = (&mut scratch.heights_m[..count], &mut scratch.horizons[..count]);
    for (height_m, level_m) in heights_m.iter_mut().zip(&row.levels_m[first_level..]) {
        *height_m = (level_m - route.level_offset_m).max(LOWEST_ANTENNA_M as f32);
    }
    let first_link = batch.extend(heights_m, first_level * row.width + column_target, row.width);

    let (z, sightline) = (ground.elevations_m, Sightline::new(simd, row, route, ground));
    let Sightline { refractivity, earth_radius_m, skyline, tx_m, tx_horizon, tx_slope } = sightline;
    let shadow_top_m = tx_m - z[n] + n as f32 * (tx_slope + n as f32 * skyline.drop_m);
    let hidden = heights_m.partition_point(|height_m| *height_m < shadow_top_m);
    skyline.receiver_horizons(simd, n, tx_horizon, &heights_m[..hidden], &mut horizons[..hidden]);
    horizons[hidden..].fill(0);

    let tenths_per_m = 150.0 / spacing_m;
    // For the windows, a horizon between two samples counts as the further of them.
    let tx_crest = skyline.crest(tx_horizon);
    let tx_reach = tx_crest.at.ceil() as usize;
    let mut tx_lift_behind_hill_m = None;
    let mut start = 0;
    while start < count {
        let (rx_crest, clear) = (skyline.crest(horizons[start] as usize), start >= hidden);
        let reach = [if clear { n } else { tx_reach }, n - rx_crest.at as usize];
        let rx_margin = (tenths_per_m * heights_m[start]).min(reach[1] as f32);
        let mut end = start + 1;
        while end < count
            && horizons[end] == horizons[start]
            && (tenths_per_m * heights_m[end]).min(reach[1] as f32) == rx_margin
        {
            end += 1;
        }

        let tx_margin = (tenths_per_m * row.link.tx_height_m as f32).min(reach[0] as f32);
        let window = Window { intervals: n, margin_tenths: [tx_margin.into(), rx_margin.into()] };
        let rx_trend =
            Trend::fit(simd, z, if clear { window.whole() } else { window.before_rx(reach[1]) });
        let tx_lift_m = match tx_lift_behind_hill_m {
            _ if clear => rx_trend.excess(z, 0),
            Some(lift_m) => lift_m,
            None => *tx_lift_behind_hill_m
                .insert(Trend::fit(simd, z, window.before_tx(tx_reach)).excess(z, 0)),
        };
        let shared = Shared {
            distance_m: n as f32 * spacing_m,
            ground_rise_m: z[n] - tx_m,
            refractivity,
            earth_radius_m,
            decile_range_m: scratch.resampler.decile_range_m(simd, z, &window),
            window_m: window.span() as f32 * spacing_m,
            tx_lift_m,
            rx_lift_m: rx_trend.excess(z, n),
            tx_horizon_m: if clear { 0.0 } else { tx_crest.at * spacing_m },
            tx_horizon_angle_rad: tx_slope / spacing_m,
            rx_horizon_m: (n as f32 - rx_crest.at) * spacing_m,
            rx_horizon_rise_m: rx_crest.elevation_m - z[n],
        };
        batch.describe(simd, first_link + start, first_link + end, shared);
        start = end;
    }
    sightline.departure(route)
}
