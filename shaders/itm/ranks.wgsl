// The 32 largest of many values, kept by bitonic sorting networks. They have no branches and no
// indexed arrays, so all of it stays in registers. Every order is falling.
//
// Values are sorted as keys: integers in the same order, whose `min` and `max` need not look for NaN.
#define_import_path tropo::itm::ranks

struct Eight {
    a: vec4<i32>,
    b: vec4<i32>,
}

struct Sixteen {
    a: vec4<i32>,
    b: vec4<i32>,
    c: vec4<i32>,
    d: vec4<i32>,
}

struct Largest {
    upper: Sixteen,
    lower: Sixteen,
}

// Negative floats count the other way. It is its own inverse.
fn flipped(bits: vec4<i32>) -> vec4<i32> {
    return bits ^ ((bits >> vec4(31u)) & vec4(0x7fffffff));
}

fn keys_of(values: vec4<f32>) -> vec4<i32> {
    return flipped(bitcast<vec4<i32>>(values));
}

// Each `settled` sorts keys that fall and then rise, or rise and then fall.
fn settled_4(v: vec4<i32>) -> vec4<i32> {
    let halves = vec4(max(v.xy, v.zw), min(v.xy, v.zw));
    return vec4(max(halves.xz, halves.yw), min(halves.xz, halves.yw)).xzyw;
}

fn settled_8(a: vec4<i32>, b: vec4<i32>) -> Eight {
    return Eight(settled_4(max(a, b)), settled_4(min(a, b)));
}

fn settled_16(a: vec4<i32>, b: vec4<i32>, c: vec4<i32>, d: vec4<i32>) -> Sixteen {
    let upper = settled_8(max(a, c), max(b, d));
    let lower = settled_8(min(a, c), min(b, d));
    return Sixteen(upper.a, upper.b, lower.a, lower.b);
}

fn sorted_4(values: vec4<f32>) -> vec4<i32> {
    let v = keys_of(values);
    return settled_4(vec4(max(v.xz, v.yw), min(v.xz, v.yw)).xzwy);
}

fn sorted_16(v: mat4x4<f32>) -> Sixteen {
    let first = settled_8(sorted_4(v[0]), sorted_4(v[1]).wzyx);
    let second = settled_8(sorted_4(v[2]), sorted_4(v[3]).wzyx);
    return settled_16(first.a, first.b, second.b.wzyx, second.a.wzyx);
}

// The opposites of sorted values, sorted.
fn negated(v: Sixteen) -> Sixteen {
    return Sixteen(~v.d.wzyx, ~v.c.wzyx, ~v.b.wzyx, ~v.a.wzyx);
}

fn with_sorted(top: Largest, more: Sixteen) -> Largest {
    let u = top.upper;
    let l = Sixteen(
        max(top.lower.a, more.d.wzyx),
        max(top.lower.b, more.c.wzyx),
        max(top.lower.c, more.b.wzyx),
        max(top.lower.d, more.a.wzyx),
    );
    return Largest(
        settled_16(max(u.a, l.a), max(u.b, l.b), max(u.c, l.c), max(u.d, l.d)),
        settled_16(min(u.a, l.a), min(u.b, l.b), min(u.c, l.c), min(u.d, l.d)),
    );
}

fn filled_with(value: f32) -> Largest {
    let four = keys_of(vec4(value));
    let sixteen = Sixteen(four, four, four, four);
    return Largest(sixteen, sixteen);
}

fn four_at(v: Sixteen, four: u32) -> vec4<i32> {
    return select(select(v.a, v.b, (four & 1u) > 0u), select(v.c, v.d, (four & 1u) > 0u), (four & 2u) > 0u);
}

// The largest is at place 0.
fn value_at(top: Largest, place: u32) -> f32 {
    let keys = select(four_at(top.upper, place / 4u), four_at(top.lower, place / 4u), place >= 16u);
    return dot(select(vec4(0.0), bitcast<vec4<f32>>(flipped(keys)), vec4(0u, 1u, 2u, 3u) == vec4(place & 3u)), vec4(1.0));
}
