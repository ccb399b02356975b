// Least-squares lines through a column's profile, whose two end samples count half.
#define_import_path tropo::itm::trend

#import tropo::itm::samples::{elevation_m, pair_m}

// The sum of the samples from `first` up to `end` less a reference, and their moment about a centre.
fn sums_of(first: u32, end: u32, reference_m: f32, center: f32) -> vec2<f32> {
    var sums = vec2(0.0);
    for (var samples = first + vec4(0u, 1u, 2u, 3u); samples.x < end; samples += 4u) {
        let at = min(samples.xz, vec2(end - 1u));
        let read_m = vec4(pair_m(at.x), pair_m(at.y));
        let values_m = select(vec4(0.0), read_m - reference_m, samples < vec4(end));
        sums += vec2(dot(values_m, vec4(1.0)), dot(values_m, vec4<f32>(samples) - center));
    }
    return sums;
}

// The mean and the slope, from such sums about the middle and the two end values.
fn trend(sums: vec2<f32>, ends: vec2<f32>, span: f32) -> vec2<f32> {
    let moment = sums.y - 0.25 * span * (ends.y - ends.x);
    return vec2((sums.x - 0.5 * (ends.x + ends.y)) / span, 12.0 * moment / (span * (span * span + 2.0)));
}

// How far the two ends of the profile stand above the trend of samples `first` to `last`.
fn lifts_m(sums: vec2<f32>, first: u32, last: u32, intervals: u32, reference_m: f32) -> vec2<f32> {
    let line = trend(sums, vec2(elevation_m(first), elevation_m(last)) - reference_m, f32(last - first));
    let ends_m = vec2(elevation_m(0u), elevation_m(intervals)) - reference_m;
    return max(ends_m - line.x - line.y * (vec2(0.0, f32(intervals)) - 0.5 * f32(first + last)), vec2(0.0));
}
