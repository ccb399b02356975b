// Mirrors `itm::variability`: equations 5.1 to 5.11.
#define_import_path tropo::itm::variability

#import tropo::itm::path::{irregularity_share, squared}
#import tropo::itm::types::{Constants, Curve, Path}

fn curve_db(curve: Curve, distance_km: f32) -> f32 {
    let bump_db = curve.bump_db / (1.0 + squared((distance_km - curve.bump_center_km) / curve.bump_width_km));
    let risen = squared(distance_km / curve.rise_km);
    return (curve.level_db + bump_db) * risen / (1.0 + risen);
}

fn at_quantile_db(c: Constants, path: Path, reference_db: f32) -> f32 {
    let knee_m = sqrt(18e6 * path.tx.effective_height_m) + sqrt(18e6 * path.rx.effective_height_m) + c.scatter_knee_m;
    let effective_km = select(130.0 + (path.distance_m - knee_m) / 1000.0, 130.0 * path.distance_m / knee_m, path.distance_m < knee_m);
    let roughness = c.wave_number * path.delta_h_m * irregularity_share(path.distance_m);
    // Over time, and over locations.
    let spread_db = vec2(curve_db(c.time_curve, effective_km), c.location_limit_db * roughness / (roughness + 13.0));
    let situation_db = c.situation_scale * (5.0 + 3.0 * exp(-effective_km / 100.0));

    let variance = spread_db * spread_db;
    let doubt = squared(situation_db) + dot(vec2(c.time_doubt, c.location_doubt), variance);
    let shift_db = dot(vec2(c.time, c.location), spread_db) + c.joint * sqrt(variance.x + variance.y) + c.situation * sqrt(doubt);
    let total_db = reference_db - curve_db(c.median_curve, effective_km) - shift_db;
    let gain_db = min(total_db, 0.0);
    return max(total_db, 0.0) + gain_db * (29.0 - gain_db) / (29.0 - 10.0 * gain_db);
}
