// The frame of a model's own kernel, whose text follows this and defines `loss_db`. See
// `coverage::GpuKernel::from_wgsl`. Modules are imported whole, to leave the model all other names.

#import tropo::itm::layer
#import tropo::itm::slice

struct RadioPath {
    frequency_mhz: f32,
    tx_height_m: f32,
    rx_height_m: f32,
    intervals: u32,
    spacing_m: f32,
    earth_radius_m: f32,
    free_space_db: f32,
}

fn elevation_m(sample: u32) -> f32 {
    return slice::elevation_m(sample);
}

@compute @workgroup_size(64)
fn compute_model_losses(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let column = slice::column_of(workgroup, lane);
    if column >= slice::job.columns {
        return;
    }
    let route = slice::routes[column];
    let c = slice::job.constants;
    let air = slice::columns[column];
    let block = layer::block_of(column);
    slice::choose_column(column);

    let distance_m = f32(route.intervals) * route.spacing_m;
    let end_level = min(layer::LEVELS_EACH * (workgroup.x + 1u), slice::job.level_count);
    var word = 0u;
    for (var level = max(layer::LEVELS_EACH * workgroup.x, route.first_level); level < end_level; level++) {
        let height_m = slice::rx_height_m(route, level);
        let slant_km = 1e-3 * length(vec2(distance_m, route.ground_m + height_m - c.ground_m - c.height_m));
        let free_space_db = 32.45 + 8.6858896 * (c.ln_frequency + log(slant_km));
        let path = RadioPath(c.frequency_mhz, c.height_m, height_m, route.intervals, route.spacing_m, air.earth_radius_m, free_space_db);
        word = layer::store_loss(block, level, loss_db(path), word);
    }
    if workgroup.x == 0u {
        layer::store_departure(block, c, route, air);
    }
}
