// For each run: the terrain's irregularity in its window, and the trends under the antennas.
// Mirrors `itm::profile`; window ends are in tenths of an interval, so that ties are exact.

#import tropo::itm::batch::{WORKGROUP, columns, job, runs, tasks}
#import tropo::itm::path::irregularity_share
#import tropo::itm::ranks::{filled_with, negated, sorted_16, value_at, with_sorted}
#import tropo::itm::samples::{choose_profile, pair_m}
#import tropo::itm::trend::{lifts_m, sums_of, trend}

const BEYOND_M: f32 = 1e30;

// A window's points are `stride` intervals apart.
struct Window {
    start: f32,
    stride: f32,
    last: f32,
    intervals: u32,
    reference_m: f32,
}

fn elevation_between_m(x: f32, intervals: u32) -> f32 {
    let sample = min(u32(x), intervals - 1u);
    let ends_m = pair_m(sample);
    return ends_m.x + (ends_m.y - ends_m.x) * (x - f32(sample));
}

fn points_m(window: Window, points: vec4<f32>) -> vec4<f32> {
    let x = window.start + window.stride * min(points, vec4(window.last));
    let n = window.intervals;
    return vec4(elevation_between_m(x.x, n), elevation_between_m(x.y, n), elevation_between_m(x.z, n), elevation_between_m(x.w, n)) - window.reference_m;
}

// Past the last point, they lie by turns above and below all others.
fn residuals_m(window: Window, slope: f32, points: vec4<f32>) -> vec4<f32> {
    return select(vec4(1.0, -1.0, 1.0, -1.0) * BEYOND_M, points_m(window, points) - slope * points, points <= vec4(window.last));
}

fn decile_range_m(start: f32, span_tenths: f32, intervals: u32) -> f32 {
    let rank = clamp((u32(span_tenths) + 80u) / 100u, 4u, 25u);
    let count = 10u * rank - 5u;
    let last = f32(count - 1u);
    let window = Window(start, 0.1 * span_tenths / last, last, intervals, elevation_between_m(start, intervals));

    var sums = vec2(0.0);
    for (var points = vec4(0.0, 1.0, 2.0, 3.0); points.x <= last; points += 4.0) {
        let values_m = select(vec4(0.0), points_m(window, points), points <= vec4(last));
        sums += vec2(dot(values_m, vec4(1.0)), dot(values_m, points - 0.5 * last));
    }
    let slope = trend(sums, vec2(0.0, points_m(window, vec4(last)).x), last).y;

    // The mean is the same in both extremes, and cancels.
    var highest = filled_with(-BEYOND_M);
    var lowest = highest;
    for (var points = vec4(0.0, 1.0, 2.0, 3.0); points.x <= last; points += 16.0) {
        let sorted = sorted_16(mat4x4(
            residuals_m(window, slope, points),
            residuals_m(window, slope, points + 4.0),
            residuals_m(window, slope, points + 8.0),
            residuals_m(window, slope, points + 12.0),
        ));
        highest = with_sorted(highest, sorted);
        lowest = with_sorted(lowest, negated(sorted));
    }
    // The count is odd, so the padding has one more below than above.
    let above = (15u - count % 16u) / 2u;
    return max(value_at(highest, rank - 1u + above) + value_at(lowest, rank + above), 0.0);
}

fn measure(run: u32) {
    let column = runs.list[run].column;
    let rx_horizon = runs.list[run].rx_horizon;
    let rx_margin_tenths = runs.list[run].rx_margin_tenths;
    let n = tasks[column].route.intervals;
    let spacing_m = tasks[column].route.spacing_m;
    let source = tasks[column].source;
    choose_profile(tasks[column].first_sample);

    // A horizon between two samples counts as the further of them.
    let is_clear = rx_horizon == 0.0;
    let tx_reach = select(ceil(columns[column].tx_horizon), f32(n), is_clear);
    let tx_margin_tenths = min(150.0 * job.sources[source].height_m / spacing_m, tx_reach);
    let span_tenths = f32(10u * n) - tx_margin_tenths - rx_margin_tenths;
    let range_m = decile_range_m(0.1 * tx_margin_tenths, span_tenths, n);
    runs.list[run].delta_h_m = select(0.0, range_m / irregularity_share(0.1 * span_tenths * spacing_m), span_tenths >= 20.0);

    // A clear path's window is nearly all of the profile, so its sums are the column's less the margins'.
    let first = select(n - (9u * (n - u32(rx_horizon)) + 9u) / 10u, u32(tx_margin_tenths) / 10u, is_clear);
    let last = n - u32(rx_margin_tenths) / 10u;
    let center = 0.5 * f32(first + last);
    let reference_m = pair_m(select(n, 0u, is_clear)).x;
    var sums = sums_of(select(first, 0u, is_clear), select(last + 1u, first, is_clear), reference_m, center);
    if is_clear {
        let sum_m = columns[column].sum_m;
        let whole = vec2(sum_m, columns[column].moment_m + sum_m * (0.5 * f32(n) - center));
        sums = whole - sums - sums_of(last + 1u, n + 1u, reference_m, center);
    }
    let lifts = lifts_m(sums, first, last, n, reference_m);
    runs.list[run].tx_lift_m = select(columns[column].tx_lift_m, lifts.x, is_clear);
    runs.list[run].rx_lift_m = lifts.y;
}

@compute @workgroup_size(64)
fn measure_windows(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) workgroups: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let count = atomicLoad(&runs.count);
    var run = WORKGROUP * (workgroup.x * workgroups.y + workgroup.y) + lane;
    if run >= count {
        return;
    }
    // A test at the start would cost a software driver a whole turn more.
    loop {
        measure(run);
        run += WORKGROUP * workgroups.x * workgroups.y;
        if run >= count {
            break;
        }
    }
}
