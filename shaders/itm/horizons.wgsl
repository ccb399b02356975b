// For each column: each antenna's horizon, and the runs of cells that share one and a window.
//
// A hidden receiver's horizon is on the upper convex hull of the profile over the curved earth, and
// moves along it towards the transmitter as the receiver rises. Loops are flat, one move a turn, so
// that columns which run side by side do not wait for each other's inner loops.

#import tropo::itm::slice::{choose_column, column_of, columns, elevation_m, indices, job, pair_m, routes, runs, rx_height_m}
#import tropo::itm::trend::{lifts_m, sums_of}

struct Point {
    sample: u32,
    height_m: f32,
}

var<private> hull_start: u32;
var<private> step: u32;
var<private> drop_m: f32;

fn point_at(sample: u32) -> Point {
    return Point(sample, elevation_m(sample));
}

fn hull_slot(place: u32) -> u32 {
    return hull_start + place * step;
}

// Whether `middle` is not above the straight ray from `before` to `after`.
fn is_under(before: Point, middle: Point, after: Point) -> bool {
    let back = f32(middle.sample - before.sample);
    let ahead = f32(after.sample - middle.sample);
    let sag_m = drop_m * back * ahead * (back + ahead);
    return (middle.height_m - before.height_m) * ahead + (middle.height_m - after.height_m) * back + sag_m <= 0.0;
}

// Builds the hull of the samples from `first` up to `end`, and returns its last place.
fn build_hull(first: u32, end: u32) -> u32 {
    var top = 0u;
    var last = point_at(first);
    var before = last;
    var older = last;
    var next = point_at(first + 1u);
    indices[hull_slot(0u)] = first;
    while next.sample < end {
        // Most samples only replace the last point, which takes one turn and one read.
        let hides_last = top > 0u && is_under(before, last, next);
        let hides_two = hides_last && top > 1u && is_under(older, before, next);
        let read = point_at(select(min(next.sample + 1u, end), indices[hull_slot(max(top, 3u) - 3u)], hides_two));
        if hides_two {
            top--;
            last = before;
            before = older;
            older = read;
        } else {
            if !hides_last {
                top++;
                older = before;
                before = last;
            }
            indices[hull_slot(top)] = next.sample;
            last = next;
            next = read;
        }
    }
    return top;
}

@compute @workgroup_size(64)
fn find_horizons(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let column = column_of(workgroup, lane);
    if column >= job.columns || routes[column].first_level >= job.level_count {
        return;
    }
    let route = routes[column];
    var air = columns[column];
    let n = route.intervals;
    choose_column(column);
    step = job.columns;
    hull_start = job.level_count * step + column;
    drop_m = route.spacing_m * route.spacing_m / (2.0 * air.earth_radius_m);
    let antenna_m = job.constants.ground_m + job.constants.height_m;
    air.tx_slope = -1e30;
    for (var i = 1u; i < n; i += 2u) {
        let away = f32(i) + vec2(0.0, 1.0);
        let slopes = (pair_m(i) - antenna_m) / away - away * drop_m;
        let is_second = i + 1u < n && slopes.y > slopes.x;
        let slope = select(slopes.x, slopes.y, is_second);
        air.tx_horizon = select(air.tx_horizon, i + u32(is_second), slope > air.tx_slope);
        air.tx_slope = max(air.tx_slope, slope);
    }
    let shadow_top_m = antenna_m - route.ground_m + f32(n) * (air.tx_slope + f32(n) * drop_m);

    var place = 0u;
    if rx_height_m(route, route.first_level) < shadow_top_m {
        place = build_hull(air.tx_horizon, n);
        let first = u32(min(150.0 * job.constants.height_m / route.spacing_m, f32(air.tx_horizon))) / 10u;
        let last = (9u * air.tx_horizon + 9u) / 10u;
        let sums = sums_of(first, last + 1u, job.constants.ground_m, 0.5 * f32(first + last));
        air.tx_lift_m = lifts_m(sums, first, last, n, job.constants.ground_m).x;
    }
    var run_count = 0u;
    var run_horizon = 0u;
    var run_margin_tenths = -1.0;
    var level = route.first_level;
    // The hull's point at `place`, and the one before it. They mean nothing if no receiver is hidden.
    var near = point_at(min(indices[hull_slot(place)], n));
    while level < job.level_count {
        let far = point_at(min(indices[hull_slot(max(place, 1u) - 1u)], n));
        let height_m = rx_height_m(route, level);
        let is_hidden = height_m < shadow_top_m;
        if is_hidden && place > 0u && is_under(far, near, Point(n, route.ground_m + height_m)) {
            place--;
            near = far;
        } else {
            let horizon = select(0u, near.sample, is_hidden);
            let margin_tenths = min(150.0 * height_m / route.spacing_m, f32(n - horizon));
            if horizon != run_horizon || margin_tenths != run_margin_tenths {
                run_horizon = horizon;
                run_margin_tenths = margin_tenths;
                runs[run_count * step + column].rx_horizon = horizon;
                runs[run_count * step + column].rx_margin_tenths = margin_tenths;
                run_count++;
            }
            indices[level * step + column] = run_count - 1u;
            level++;
        }
    }
    air.run_count = run_count;
    columns[column] = air;
}
