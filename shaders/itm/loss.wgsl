// For some cells of a column: their losses. Mirrors `coverage::kernel::loss`.

#import tropo::itm::diffraction::diffraction_line
#import tropo::itm::line_of_sight::line_of_sight_db
#import tropo::itm::path::{DB_PER_LN, db, estimated_end, squared}
#import tropo::itm::scatter::beyond_horizon_db
#import tropo::itm::slice::{Column, choose_column, column_of, columns, elevation_m, indices, job, layer, routes, runs, rx_height_m}
#import tropo::itm::types::{Constants, Path, Route}
#import tropo::itm::variability::at_quantile_db

// Mirrors `radio::gpu::losses`.
const LEVELS_EACH: u32 = 16u;
// Mirror `coverage::sum`.
const LEAST_LOSS_DB: f32 = -50.0;
const OCTAVES_PER_DB: f32 = 0.33219281;
const HEADROOM_OCTAVES: f32 = 100.0;
const CODE_SHIFT: u32 = 15u;

fn path_to(c: Constants, route: Route, air: Column, column: u32, level: u32, height_m: f32) -> Path {
    let run = runs[indices[level * job.columns + column] * job.columns + column];
    let distance_m = f32(route.intervals) * route.spacing_m;
    var tx = estimated_end(c.height_m + run.tx_lift_m, run.delta_h_m, air.earth_radius_m);
    var rx = estimated_end(height_m + run.rx_lift_m, run.delta_h_m, air.earth_radius_m);
    if run.rx_horizon > 0u {
        tx.horizon_m = f32(air.tx_horizon) * route.spacing_m;
        tx.horizon_angle_rad = air.tx_slope / route.spacing_m;
        rx.horizon_m = f32(route.intervals - run.rx_horizon) * route.spacing_m;
        let rise_m = elevation_m(run.rx_horizon) - route.ground_m - height_m;
        rx.horizon_angle_rad = rise_m / rx.horizon_m - 0.5 * rx.horizon_m / air.earth_radius_m;
    } else if tx.horizon_m + rx.horizon_m <= distance_m {
        let scale = squared(distance_m / (tx.horizon_m + rx.horizon_m));
        tx = estimated_end(tx.effective_height_m * scale, run.delta_h_m, air.earth_radius_m);
        rx = estimated_end(rx.effective_height_m * scale, run.delta_h_m, air.earth_radius_m);
    }
    let horizons_m = tx.horizon_m + rx.horizon_m;
    return Path(
        distance_m,
        air.refractivity,
        air.earth_radius_m,
        run.delta_h_m,
        c.height_m * height_m,
        tx,
        rx,
        horizons_m,
        tx.smooth_horizon_m + rx.smooth_horizon_m,
        max(tx.horizon_angle_rad + rx.horizon_angle_rad + horizons_m / air.earth_radius_m, 0.0),
    );
}

fn loss_db(c: Constants, route: Route, air: Column, column: u32, level: u32) -> f32 {
    let height_m = rx_height_m(route, level);
    let path = path_to(c, route, air, column, level, height_m);
    let line = diffraction_line(c, path);
    var reference_db: f32;
    if path.distance_m < path.smooth_horizons_m {
        reference_db = line_of_sight_db(c, path, line);
    } else {
        reference_db = beyond_horizon_db(c, path, line);
    }
    let rise_m = route.ground_m + height_m - c.ground_m - c.height_m;
    let free_space_db = 32.45 + 2.0 * DB_PER_LN * c.ln_frequency + db((squared(path.distance_m) + squared(rise_m)) * 1e-6);
    return free_space_db + at_quantile_db(c, path, max(reference_db, 0.0));
}

// Mirrors `coverage::sum::Departure`.
fn departure_of(c: Constants, route: Route, air: Column) -> vec4<f32> {
    let distance_m = f32(route.intervals) * route.spacing_m;
    let rise_m = route.ground_m - route.level_offset_m - c.ground_m - c.height_m;
    let slope = rise_m / distance_m - 0.5 * distance_m / air.earth_radius_m;
    return vec4(vec2(route.heading_east, route.heading_north) / distance_m, slope, air.tx_slope / route.spacing_m);
}

fn next_in_block(at: vec2<u32>, corner: vec2<u32>, end: vec2<u32>) -> vec2<u32> {
    return select(at + vec2(1u, 0u), vec2(corner.x, at.y + 1u), at.x + 1u >= end.x);
}

@compute @workgroup_size(64)
fn compute_losses(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let column = column_of(workgroup, lane);
    if column >= job.columns {
        return;
    }
    let route = routes[column];
    let constants = job.constants;
    let air = columns[column];
    choose_column(column);

    // In a preview, the column stands for its whole block.
    let size = vec2(job.brick_width, job.brick_length);
    let blocks_across = (size.x + job.stride - 1u) / job.stride;
    let block = job.first_block + column;
    let corner = vec2(block % blocks_across, block / blocks_across) * job.stride;
    let end = min(corner + job.stride, size);

    // Nothing reads the levels below ground, so a word that holds only those is left as it is.
    let end_level = min(LEVELS_EACH * (workgroup.x + 1u), job.level_count);
    var level = max(LEVELS_EACH * workgroup.x, route.first_level);
    var word = 0u;
    if level < end_level {
        loop {
            let octaves = clamp((LEAST_LOSS_DB - loss_db(constants, route, air, column, level)) * OCTAVES_PER_DB, -225.0, 0.0);
            let code = (bitcast<u32>(exp2(octaves + HEADROOM_OCTAVES)) + (1u << (CODE_SHIFT - 1u))) >> CODE_SHIFT;
            word = select(code, (word & 0xffffu) | (code << 16u), (level & 1u) > 0u);
            var at = corner;
            loop {
                layer[(level / 2u * size.y + at.y) * size.x + at.x] = word;
                at = next_in_block(at, corner, end);
                if at.y >= end.y {
                    break;
                }
            }
            level++;
            if level >= end_level {
                break;
            }
        }
    }
    if workgroup.x == 0u {
        let departure = bitcast<vec4<u32>>(departure_of(constants, route, air));
        let first = size.x * size.y * ((job.level_count + 1u) / 2u);
        for (var at = corner; at.y < end.y; at = next_in_block(at, corner, end)) {
            let own = first + 4u * (at.y * size.x + at.x);
            layer[own] = departure.x;
            layer[own + 1u] = departure.y;
            layer[own + 2u] = departure.z;
            layer[own + 3u] = departure.w;
        }
    }
}
