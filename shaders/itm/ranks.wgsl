// The 32 largest of many values, kept by bitonic sorting networks. They have no branches and no
// indexed arrays, so all of it stays in registers. Every order is falling.
#define_import_path tropo::itm::ranks

struct Largest {
    upper: mat4x4<f32>,
    lower: mat4x4<f32>,
}

// Each `settled` sorts values that fall and then rise, or rise and then fall.
fn settled_4(v: vec4<f32>) -> vec4<f32> {
    let halves = vec4(max(v.xy, v.zw), min(v.xy, v.zw));
    return vec4(max(halves.xz, halves.yw), min(halves.xz, halves.yw)).xzyw;
}

fn settled_8(a: vec4<f32>, b: vec4<f32>) -> mat2x4<f32> {
    return mat2x4(settled_4(max(a, b)), settled_4(min(a, b)));
}

fn settled_16(a: vec4<f32>, b: vec4<f32>, c: vec4<f32>, d: vec4<f32>) -> mat4x4<f32> {
    let upper = settled_8(max(a, c), max(b, d));
    let lower = settled_8(min(a, c), min(b, d));
    return mat4x4(upper[0], upper[1], lower[0], lower[1]);
}

fn sorted_4(v: vec4<f32>) -> vec4<f32> {
    return settled_4(vec4(max(v.xz, v.yw), min(v.xz, v.yw)).xzwy);
}

fn sorted_16(v: mat4x4<f32>) -> mat4x4<f32> {
    let first = settled_8(sorted_4(v[0]), sorted_4(v[1]).wzyx);
    let second = settled_8(sorted_4(v[2]), sorted_4(v[3]).wzyx);
    return settled_16(first[0], first[1], second[1].wzyx, second[0].wzyx);
}

// The opposites of sorted values, sorted.
fn negated(v: mat4x4<f32>) -> mat4x4<f32> {
    return mat4x4(-v[3].wzyx, -v[2].wzyx, -v[1].wzyx, -v[0].wzyx);
}

fn with_sorted(top: Largest, more: mat4x4<f32>) -> Largest {
    let u = top.upper;
    let l = mat4x4(
        max(top.lower[0], more[3].wzyx),
        max(top.lower[1], more[2].wzyx),
        max(top.lower[2], more[1].wzyx),
        max(top.lower[3], more[0].wzyx),
    );
    return Largest(
        settled_16(max(u[0], l[0]), max(u[1], l[1]), max(u[2], l[2]), max(u[3], l[3])),
        settled_16(min(u[0], l[0]), min(u[1], l[1]), min(u[2], l[2]), min(u[3], l[3])),
    );
}

fn filled_with(value: f32) -> Largest {
    let all = mat4x4(vec4(value), vec4(value), vec4(value), vec4(value));
    return Largest(all, all);
}

fn four_at(v: mat4x4<f32>, four: u32) -> vec4<f32> {
    return select(select(v[0], v[1], (four & 1u) > 0u), select(v[2], v[3], (four & 1u) > 0u), (four & 2u) > 0u);
}

// The largest is at place 0.
fn value_at(top: Largest, place: u32) -> f32 {
    let four = select(four_at(top.upper, place / 4u), four_at(top.lower, place / 4u), place >= 16u);
    return dot(select(vec4(0.0), four, vec4(0u, 1u, 2u, 3u) == vec4(place & 3u)), vec4(1.0));
}
