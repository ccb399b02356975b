// Mirrors `itm::line_of_sight`: equations 4.28 to 4.51.
#define_import_path tropo::itm::line_of_sight

#import tropo::itm::path::{db, divide, line_db, roughness_m, squared}
#import tropo::itm::types::{Constants, Line, Path}

const HALF_PI: f32 = 1.57079633;

// From 0 to π/2. The built-in may be too coarse where the two rays nearly cancel.
fn sine(x: f32) -> f32 {
    let s = x * x;
    return x * (1.0 - s / 6.0 * (1.0 - s / 20.0 * (1.0 - s / 42.0 * (1.0 - s / 72.0 * (1.0 - s / 110.0)))));
}

fn two_ray_db(c: Constants, path: Path, distance_m: f32) -> f32 {
    let heights_m = path.tx.effective_height_m + path.rx.effective_height_m;
    let sin_grazing = heights_m / length(vec2(distance_m, heights_m));
    let damping = exp(-min(c.wave_number * roughness_m(path, distance_m) * sin_grazing, 10.0));

    let im_squared = squared(c.impedance_im);
    let real = (sin_grazing - c.impedance_re) * (sin_grazing + c.impedance_re) - im_squared;
    var reflection = vec2(real, -2.0 * c.impedance_im * sin_grazing) * damping / (squared(sin_grazing + c.impedance_re) + im_squared);
    let power = max(dot(reflection, reflection), 1e-30);
    reflection *= select(1.0, sqrt(sin_grazing / power), power < max(sin_grazing, 0.25));

    var phase = 2.0 * c.wave_number * path.tx.effective_height_m * path.rx.effective_height_m / distance_m;
    phase = select(phase, 2.0 * HALF_PI - HALF_PI * HALF_PI / phase, phase > HALF_PI);
    let half_sine = sine(0.5 * phase);
    let total = reflection + vec2(1.0 - 2.0 * squared(half_sine), -2.0 * half_sine * sine(HALF_PI - 0.5 * phase));
    return -db(dot(total, total));
}

fn line_of_sight_db(c: Constants, path: Path, line: Line) -> f32 {
    let far_m = path.smooth_horizons_m;
    let far_db = line_db(line, far_m);
    let weight = 1.0 / (1.0 + c.frequency_mhz * path.delta_h_m / max(far_m, 10e3));

    var near_m = 0.04 * c.frequency_mhz * path.tx.effective_height_m * path.rx.effective_height_m;
    var middle_m = clamp(divide(-line.intercept_db, line.slope_db_per_m), 0.25 * path.horizons_m, 1e15);
    if line.intercept_db >= 0.0 {
        near_m = min(near_m, 0.5 * path.horizons_m);
        middle_m = mix(near_m, path.horizons_m, 0.25);
    }
    let middle_db = mix(line_db(line, middle_m), two_ray_db(c, path, middle_m), weight);

    var slope = divide(max(far_db - middle_db, 0.0), far_m - middle_m);
    slope = select(slope, line.slope_db_per_m, slope == 0.0);
    var log_term = 0.0;
    if near_m < middle_m {
        let near_db = mix(line_db(line, near_m), two_ray_db(c, path, near_m), weight);
        let log_span = log(far_m / near_m);
        let to_middle_m = middle_m - near_m;
        let to_far_m = far_m - near_m;
        let rise_db = far_db - near_db;
        let bow = to_far_m * (middle_db - near_db) - to_middle_m * rise_db;
        log_term = max(divide(bow, to_far_m * log(middle_m / near_m) - to_middle_m * log_span), 0.0);
        if line.intercept_db > 0.0 || log_term > 0.0 {
            slope = divide(rise_db - log_term * log_span, to_far_m);
            if slope < 0.0 {
                log_term = divide(max(rise_db, 0.0), log_span);
                slope = select(0.0, line.slope_db_per_m, log_term == 0.0);
            }
        }
    }
    return far_db + slope * (path.distance_m - far_m) + log_term * log(path.distance_m / far_m);
}
