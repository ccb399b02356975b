// Mirrors `itm::diffraction`: equations 4.10 to 4.20, and 6.1 to 6.6.
#define_import_path tropo::itm::diffraction

#import tropo::itm::path::{angle_rad, cbrt, db, irregularity_share, roughness_m, squared}
#import tropo::itm::types::{Constants, End, Line, Path}

fn knife_edge_db(v_squared: f32) -> f32 {
    return select(12.953 + db(v_squared), 6.02 + 9.11 * sqrt(v_squared) - 1.27 * v_squared, v_squared < 5.76);
}

// An arc's normalised length and surface admittance.
fn arc(c: Constants, curvature_per_m: f32, length_m: f32) -> vec2<f32> {
    let curvature = cbrt(curvature_per_m * (4.0 / 3.0 * 6370e3));
    let admittance = curvature * c.admittance_scale;
    return vec2((1.607 - admittance) * squared(curvature) * length_m * c.frequency_cbrt / 1000.0, admittance);
}

// The normalised length and the height gain of the arc from an antenna to its horizon.
fn outer_arc(c: Constants, end: End) -> vec2<f32> {
    let shape = arc(c, 2.0 * end.effective_height_m / squared(end.horizon_m), end.horizon_m);
    let y = shape.x;
    let ln_y = log(max(y, 1.0));
    let low_antenna_db = 17.372 * ln_y - 117.0;
    if y < 200.0 {
        let w = -log(shape.y);
        let conductive_db = 2.5e-5 * y * y / shape.y - 8.686 * w - 15.0;
        return vec2(y, select(conductive_db, low_antenna_db, shape.y < 1e-5 || y * w * w * w > 5495.0));
    }
    let blend = select(0.0, 0.0134 * y * exp(-0.005 * min(y, 2000.0)), y < 2000.0);
    return vec2(y, mix(0.05751 * y - 4.343 * ln_y, low_antenna_db, blend));
}

// At one gap between the horizons: knife edges alone, the blend, and the arcs' summed length.
fn attenuations(c: Constants, path: Path, gap_m: f32, outer_arcs: vec2<f32>) -> vec3<f32> {
    let angle = angle_rad(path, gap_m);
    let distance_m = path.horizons_m + gap_m;
    let factor = 0.0795775 * c.wave_number * angle * angle * gap_m;
    let knife_db = knife_edge_db(factor * path.tx.horizon_m / (gap_m + path.tx.horizon_m))
        + knife_edge_db(factor * path.rx.horizon_m / (gap_m + path.rx.horizon_m));

    let y = outer_arcs.x + arc(c, angle / gap_m, gap_m).x;
    let rounded_db = 0.05751 * y - db(y) - outer_arcs.y - 20.0;
    let raised = sqrt((path.tx.effective_height_m * path.rx.effective_height_m + 10.0) / (path.height_product + 10.0));
    let blocked = path.blocking_rad * path.earth_radius_m / distance_m;
    let roughness = min(c.wave_number * path.delta_h_m * irregularity_share(distance_m), 6283.2);
    return vec3(knife_db, mix(knife_db, rounded_db, 25.1 / (25.1 + sqrt((raised + blocked) * roughness))), y);
}

fn diffraction_line(c: Constants, path: Path) -> Line {
    let scale_m = cbrt(squared(path.earth_radius_m) / c.frequency_mhz);
    let near_gap_m = max(path.smooth_horizons_m - path.horizons_m, 5.0 * scale_m);
    let outer_arcs = outer_arc(c, path.tx) + outer_arc(c, path.rx);
    let near = attenuations(c, path, near_gap_m, outer_arcs);
    let far = attenuations(c, path, near_gap_m + 10.0 * scale_m, outer_arcs);
    let ends_db = select(vec2(near.x, far.x), vec2(near.y, far.y), min(near.z, far.z) > 0.0);

    let clutter = 1.0 + 1e-5 * c.frequency_mhz * path.height_product * roughness_m(path, path.smooth_horizons_m);
    let slope = (ends_db.y - ends_db.x) / (10.0 * scale_m);
    return Line(slope, ends_db.x + min(0.5 * db(clutter), 15.0) - slope * (path.horizons_m + near_gap_m), scale_m);
}
