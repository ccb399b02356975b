// The frame of a model's own kernel, whose text follows this and defines `loss_db`. See
// `coverage::GpuKernel::from_wgsl`. Modules are imported whole, to leave the model all other names.

#import tropo::itm::batch as tropo_batch
#import tropo::itm::layer as tropo_layer
#import tropo::itm::samples as tropo_samples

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
    return tropo_samples::elevation_m(sample);
}

@compute @workgroup_size(64)
fn compute_model_losses(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let column = tropo_batch::column_of(workgroup, lane);
    if column >= tropo_batch::job.columns {
        return;
    }
    let task = tropo_batch::tasks[column];
    let route = task.route;
    let c = tropo_batch::job.sources[task.source];
    let air = tropo_batch::columns[column];
    tropo_samples::choose_profile(task.first_sample);

    let distance_m = f32(route.intervals) * route.spacing_m;
    let levels = tropo_layer::levels_of(task, workgroup.x);
    var word = 0u;
    for (var level = levels.x; level < levels.y; level++) {
        let height_m = tropo_batch::rx_height_m(route, level);
        let slant_km = 1e-3 * length(vec2(distance_m, route.ground_m + height_m - c.ground_m - c.height_m));
        let free_space_db = 32.45 + 8.6858896 * (c.ln_frequency + log(slant_km));
        let path = RadioPath(c.frequency_mhz, c.height_m, height_m, route.intervals, route.spacing_m, air.earth_radius_m, free_space_db);
        word = tropo_layer::store_loss(task, level, loss_db(path), word);
    }
    if workgroup.x == 0u {
        tropo_layer::store_departure(task, c, air);
    }
}
