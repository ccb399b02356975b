// What the loss formulas share. Mirrors `itm::path`: equations 3.3 to 3.10.
#define_import_path tropo::itm::path

#import tropo::itm::types::{End, Line, Path}

const DB_PER_LN: f32 = 4.34294482;

fn db(ratio: f32) -> f32 {
    return DB_PER_LN * log(max(ratio, 1e-30));
}

fn cbrt(x: f32) -> f32 {
    return exp2(log2(max(x, 1e-30)) / 3.0);
}

fn squared(x: f32) -> f32 {
    return x * x;
}

// Division by zero is undefined in WGSL; a huge quotient acts as infinity would.
fn divide(a: f32, b: f32) -> f32 {
    return a / select(b, 1e-20, abs(b) < 1e-20);
}

// With the horizon that the model estimates for a clear path.
fn estimated_end(effective_height_m: f32, delta_h_m: f32, earth_radius_m: f32) -> End {
    let smooth_m = sqrt(2.0 * effective_height_m * earth_radius_m);
    let shortening = exp(0.07 * sqrt(delta_h_m / max(effective_height_m, 5.0)));
    let rise_m = 0.65 * delta_h_m * (shortening - 1.0) - 2.0 * effective_height_m;
    return End(effective_height_m, smooth_m, smooth_m / shortening, rise_m / smooth_m);
}

fn irregularity_share(length_m: f32) -> f32 {
    return 1.0 - 0.8 * exp(-min(length_m / 50e3, 80.0));
}

fn roughness_m(path: Path, length_m: f32) -> f32 {
    let delta_h_m = path.delta_h_m * irregularity_share(length_m);
    return 0.78 * delta_h_m * exp(-0.5 * sqrt(sqrt(delta_h_m)));
}

// The angle between the horizon rays, were the horizons this far apart.
fn angle_rad(path: Path, between_m: f32) -> f32 {
    return path.blocking_rad + between_m / path.earth_radius_m;
}

fn line_db(line: Line, distance_m: f32) -> f32 {
    return line.intercept_db + line.slope_db_per_m * distance_m;
}
