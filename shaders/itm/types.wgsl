// What the stages of the model hand to each other.
#define_import_path tropo::itm::types

// Mirrors `coverage::models::itm::constants`, where the fields are described.
struct Constants {
    ground_m: f32,
    height_m: f32,
    sea_level_refractivity: f32,
    frequency_mhz: f32,
    ln_frequency: f32,
    frequency_cbrt: f32,
    wave_number: f32,
    impedance_re: f32,
    impedance_im: f32,
    admittance_scale: f32,
    median_curve: Curve,
    time_curve: Curve,
    location_limit_db: f32,
    situation_scale: f32,
    scatter_knee_m: f32,
    time: f32,
    location: f32,
    joint: f32,
    situation: f32,
    time_doubt: f32,
    location_doubt: f32,
}

struct Curve {
    level_db: f32,
    bump_db: f32,
    rise_km: f32,
    bump_center_km: f32,
    bump_width_km: f32,
}

// Mirrors `coverage::engine::column::Route`.
struct Route {
    intervals: u32,
    spacing_m: f32,
    ground_m: f32,
    level_offset_m: f32,
    first_level: u32,
    first_piece: u32,
    piece_intervals: u32,
    heading_east: f32,
    heading_north: f32,
    crest_count: u32,
}

// Mirrors `coverage::engine::column::Piece`.
struct Piece {
    x: vec4<f32>,
    y: vec4<f32>,
    base: vec2<i32>,
}

// One end of a path.
struct End {
    effective_height_m: f32,
    smooth_horizon_m: f32,
    horizon_m: f32,
    horizon_angle_rad: f32,
}

// Mirrors `coverage::models::itm::loss::Path`.
struct Path {
    distance_m: f32,
    refractivity: f32,
    earth_radius_m: f32,
    delta_h_m: f32,
    height_product: f32,
    tx: End,
    rx: End,
    horizons_m: f32,
    smooth_horizons_m: f32,
    blocking_rad: f32,
}

// Diffraction attenuation against distance.
struct Line {
    slope_db_per_m: f32,
    intercept_db: f32,
    scale_m: f32,
}
