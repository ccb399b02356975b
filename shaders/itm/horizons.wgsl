// For each column: each antenna's horizon, and the runs of cells that share one and a window.
//
// A horizon is the point at the steepest slope, which is a sample, or a crest if the route is given.
// One pass over the points finds those of several receivers, in registers. A higher receiver's is
// never nearer, so each pass is shorter than the last.

#import tropo::itm::batch::{column_of, columns, job, one_of, pieces, run_of_cell, runs, rx_height_m, rx_heights_m, tasks}
#import tropo::itm::samples::{choose_profile, pair_m}
#import tropo::itm::trend::{lifts_m, sums_of}
#import tropo::itm::types::Route

// Mirrors `radio::gpu::losses`. With more, the passes could outlast a driver's limit on loops.
const LEVELS_EACH: u32 = 64u;
const LEVELS_A_PASS: u32 = 8u;
const LEAST_SLOPE: f32 = -1e30;

// Of four antennas: the slopes in metres per interval, and where they end, in intervals from the transmitter.
struct Horizons {
    slopes: vec4<f32>,
    places: vec4<f32>,
}

// Four points, in order.
struct Points {
    places: vec4<f32>,
    elevations_m: vec4<f32>,
}

var<private> drop_m: f32;

fn samples_from(first: u32, last: u32) -> Points {
    return Points(f32(first) + vec4(0.0, 1.0, 2.0, 3.0), vec4(pair_m(first), pair_m(min(first + 2u, last))));
}

// What is left of the last piece is at place 0.
fn crests_from(route: Route, first: u32) -> Points {
    let at = route.first_piece + (route.intervals + 8u) / 8u + first / 4u;
    return Points(pieces[at].x, pieces[at].y);
}

fn steeper(best: Horizons, slopes: vec4<f32>, place: f32) -> Horizons {
    let is_steeper = slopes > best.slopes;
    return Horizons(select(best.slopes, slopes, is_steeper), select(best.places, vec4(place), is_steeper));
}

// The transmitter has one height, so each of the four looks at every fourth point.
fn seen_from_tx(best: Horizons, points: Points, antenna_m: f32, end: f32) -> Horizons {
    let away = max(points.places, vec4(1e-9));
    let slopes = (points.elevations_m - antenna_m) / away - away * drop_m;
    let is_steeper = (slopes > best.slopes) & (points.places > vec4(0.0)) & (points.places < vec4(end));
    return Horizons(select(best.slopes, slopes, is_steeper), select(best.places, points.places, is_steeper));
}

// The place, and the slope.
fn tx_horizon(route: Route, antenna_m: f32) -> vec2<f32> {
    let n = route.intervals;
    var best = Horizons(vec4(LEAST_SLOPE), vec4(1.0));
    for (var first = 1u; first < select(n, 0u, route.crest_count > 0u); first += 4u) {
        best = seen_from_tx(best, samples_from(first, n), antenna_m, f32(n));
    }
    for (var first = 0u; first < route.crest_count; first += 4u) {
        best = seen_from_tx(best, crests_from(route, first), antenna_m, f32(n));
    }
    let slope = max(max(best.slopes.x, best.slopes.y), max(best.slopes.z, best.slopes.w));
    let places = select(vec4(f32(n)), best.places, best.slopes == vec4(slope));
    return vec2(min(min(places.x, places.y), min(places.z, places.w)), slope);
}

fn seen_from_rx(best: Horizons, points: Points, route: Route, heights_m: vec4<f32>, range: vec2<f32>) -> Horizons {
    let counts = (points.places >= vec4(range.x)) & (points.places <= vec4(range.y));
    let away = select(vec4(1.0), f32(route.intervals) - points.places, counts);
    let per_interval = 1.0 / away;
    let rises_m = points.elevations_m - route.ground_m;
    let sags = select(vec4(-2.0 * LEAST_SLOPE), away * drop_m, counts);
    var next = steeper(best, (rises_m.x - heights_m) * per_interval.x - sags.x, points.places.x);
    next = steeper(next, (rises_m.y - heights_m) * per_interval.y - sags.y, points.places.y);
    next = steeper(next, (rises_m.z - heights_m) * per_interval.z - sags.z, points.places.z);
    return steeper(next, (rises_m.w - heights_m) * per_interval.w - sags.w, points.places.w);
}

struct Pass {
    lower: Horizons,
    upper: Horizons,
}

// Of the levels from `first_level` on, among the points within a range of places. An empty range costs nothing.
fn rx_horizons(route: Route, first_level: u32, range: vec2<f32>) -> Pass {
    let lower_m = rx_heights_m(route, first_level);
    let upper_m = rx_heights_m(route, first_level + 4u);
    var lower = Horizons(vec4(LEAST_SLOPE), vec4(range.x));
    var upper = lower;
    let last = select(u32(range.y), 0u, route.crest_count > 0u);
    for (var first = max(u32(range.x), 1u); first <= last; first += 4u) {
        let points = samples_from(first, last + 1u);
        lower = seen_from_rx(lower, points, route, lower_m, range);
        upper = seen_from_rx(upper, points, route, upper_m, range);
    }
    for (var first = 0u; first < select(0u, route.crest_count, range.y > 0.0); first += 4u) {
        let points = crests_from(route, first);
        lower = seen_from_rx(lower, points, route, lower_m, range);
        upper = seen_from_rx(upper, points, route, upper_m, range);
    }
    return Pass(lower, upper);
}

fn tx_lift_m(route: Route, horizon: f32, ground_m: f32, height_m: f32) -> f32 {
    // For the windows, a horizon between two samples counts as the further of them.
    let reach = ceil(horizon);
    let first = u32(min(150.0 * height_m / route.spacing_m, reach)) / 10u;
    let last = (9u * u32(reach) + 9u) / 10u;
    return lifts_m(sums_of(first, last + 1u, ground_m, 0.5 * f32(first + last)), first, last, route.intervals, ground_m).x;
}

@compute @workgroup_size(64)
fn find_horizons(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let column = column_of(workgroup, lane);
    let column_count = job.columns;
    let level_count = job.level_count;
    if column >= column_count || tasks[column].route.first_level >= level_count {
        return;
    }
    let route = tasks[column].route;
    choose_profile(tasks[column].first_sample);
    let n = f32(route.intervals);
    let ground_m = job.sources[tasks[column].source].ground_m;
    let tx_height_m = job.sources[tasks[column].source].height_m;
    drop_m = route.spacing_m * route.spacing_m / (2.0 * columns[column].earth_radius_m);
    let tx = tx_horizon(route, ground_m + tx_height_m);
    let shadow_top_m = ground_m + tx_height_m - route.ground_m + n * (tx.y + n * drop_m);
    if workgroup.x == 0u {
        columns[column].tx_horizon = tx.x;
        columns[column].tx_slope = tx.y;
        if rx_height_m(route, route.first_level) < shadow_top_m {
            columns[column].tx_lift_m = tx_lift_m(route, tx.x, ground_m, tx_height_m);
        }
    }

    let end_level = min(LEVELS_EACH * (workgroup.x + 1u), level_count);
    var level = max(LEVELS_EACH * workgroup.x, route.first_level);
    var nearest = select(n - 1.0, n * (1.0 - 1e-7), route.crest_count > 0u);
    var run = 0u;
    // Its horizon and margin.
    var run_key = vec2(-1.0);
    while level < end_level {
        let first_level = level / 4u * 4u;
        let found = rx_horizons(route, first_level, vec2(tx.x, select(0.0, nearest, rx_height_m(route, level) < shadow_top_m)));
        let pass_end = min(first_level + LEVELS_A_PASS, end_level);
        loop {
            let is_upper = level >= first_level + 4u;
            let height_m = rx_height_m(route, level);
            nearest = one_of(select(found.lower.places, found.upper.places, is_upper), level);
            let horizon = select(0.0, nearest, height_m < shadow_top_m);
            let key = vec2(horizon, min(150.0 * height_m / route.spacing_m, n - floor(horizon)));
            if any(key != run_key) {
                let slope = one_of(select(found.lower.slopes, found.upper.slopes, is_upper), level);
                run_key = key;
                run = atomicAdd(&runs.count, 1u);
                runs.list[run].column = column;
                runs.list[run].rx_horizon = horizon;
                runs.list[run].rx_rise_m = select(0.0, height_m + (n - horizon) * (slope + (n - horizon) * drop_m), horizon > 0.0);
                runs.list[run].rx_margin_tenths = key.y;
            }
            run_of_cell[level * column_count + column] = run;
            level++;
            if level >= pass_end {
                break;
            }
        }
    }
}
