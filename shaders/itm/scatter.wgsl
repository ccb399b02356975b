// Mirrors `itm::scatter`: equations 4.52 to 4.67, and 6.8 to 6.14.
#define_import_path tropo::itm::scatter

#import tropo::itm::path::{DB_PER_LN, angle_rad, db, divide, line_db, squared}
#import tropo::itm::types::{Constants, Line, Path}

const ROOT_TWO: f32 = 1.41421356;
const UNDEFINED_DB: f32 = 1001.0;

// The two coefficients of the frequency gain, for scatter efficiencies 1 to 5.
fn gain_curve(efficiency: f32) -> vec2<f32> {
    let low = select(vec2(25.0, 24.0), vec2(80.0, 45.0), efficiency > 1.5);
    let high = select(vec2(395.0, 80.0), vec2(705.0, 105.0), efficiency > 4.5);
    return select(select(low, vec2(177.0, 68.0), efficiency > 2.5), high, efficiency > 3.5);
}

fn gain_curve_db(r: f32, efficiency: f32) -> f32 {
    let position = clamp(efficiency, 1.0, 5.0);
    let lower = min(floor(position), 4.0);
    let inverse_square = 1.0 / max(r * r, 1e-15);
    let powers = vec2(squared(inverse_square), inverse_square);
    return mix(db(1.0 + dot(gain_curve(lower), powers)), db(1.0 + dot(gain_curve(lower + 1.0), powers)), position - lower);
}

fn frequency_gain_db(c: Constants, path: Path, distance_m: f32) -> f32 {
    let angle = path.tx.horizon_angle_rad + path.rx.horizon_angle_rad + distance_m / path.earth_radius_m;
    let r = 2.0 * c.wave_number * angle * vec2(path.tx.effective_height_m, path.rx.effective_height_m);
    if max(r.x, r.y) < 0.2 {
        return UNDEFINED_DB;
    }
    let offset_m = abs(path.tx.horizon_m - path.rx.horizon_m);
    let symmetry = (distance_m - offset_m) / (distance_m + offset_m);
    let skew = clamp(select(r.x / r.y, r.y / r.x, path.tx.horizon_m >= path.rx.horizon_m) / symmetry, 0.1, 10.0);

    let crossing_height_m = (distance_m - offset_m) * (distance_m + offset_m) * angle / (4.0 * distance_m);
    let thinning = squared(min(crossing_height_m / 8000.0, 1.7));
    let layering = (0.031 + path.refractivity * (5.67e-6 * path.refractivity - 2.32e-3)) * exp(-thinning * squared(thinning));
    let efficiency = crossing_height_m / 1755.6 * (1.0 + layering);

    let mean_db = 0.5 * (gain_curve_db(r.x, efficiency) + gain_curve_db(r.y, efficiency));
    let correction_db = 0.06 * (0.6 - 0.1 * db(max(efficiency, 1.0))) * db(max(symmetry, 0.1)) * db(skew);
    let gain_db = max(mean_db + min(mean_db, correction_db), 0.0);
    let lift = (1.0 + ROOT_TWO / r.x) * (1.0 + ROOT_TWO / r.y);
    return mix(db(lift * lift * (r.x + r.y) / (r.x + r.y + 2.0 * ROOT_TWO)), gain_db, min(efficiency, 1.0));
}

// Without the frequency gain.
fn scatter_db(c: Constants, path: Path, distance_m: f32) -> f32 {
    let angle = angle_rad(path, distance_m - path.horizons_m);
    let product_m = angle * distance_m;
    let far = select(vec3(71.8, 0.157e-3, 0.5), vec3(104.6, 0.212e-3, -0.25), product_m <= 70e3);
    let terms = select(far, vec3(133.4, 0.332e-3, -1.0), product_m <= 10e3);
    return dot(terms, vec3(1.0, product_m, db(product_m))) + 4.0 * db(angle) + DB_PER_LN * c.ln_frequency
        - 0.1 * (path.refractivity - 301.0) * exp(-min(product_m / 40e3, 80.0));
}

fn beyond_horizon_db(c: Constants, path: Path, line: Line) -> f32 {
    let diffraction_db = line_db(line, path.distance_m);
    let earliest_m = max(path.horizons_m + 1.088 * line.scale_m * c.ln_frequency, path.smooth_horizons_m);
    if path.distance_m <= earliest_m {
        return diffraction_db;
    }
    let near_m = path.horizons_m + 200e3;
    let far_gain_db = frequency_gain_db(c, path, near_m + 200e3);
    let own_gain_db = frequency_gain_db(c, path, near_m);
    let borrows = far_gain_db > 15.0 || (own_gain_db > 15.0 && own_gain_db < UNDEFINED_DB && far_gain_db >= 0.0);
    let near_db = scatter_db(c, path, near_m) + select(own_gain_db, far_gain_db, borrows);

    let slope = (scatter_db(c, path, near_m + 200e3) + far_gain_db - near_db) / 200e3;
    let crossover_m = max(divide(near_db - line.intercept_db - slope * near_m, line.slope_db_per_m - slope), earliest_m);
    if near_db >= 1000.0 || path.distance_m <= crossover_m {
        return diffraction_db;
    }
    return line_db(line, crossover_m) + slope * (path.distance_m - crossover_m);
}
