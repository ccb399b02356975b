// For some cells of a column: their losses. Mirrors `coverage::models::itm::loss`.

#import tropo::itm::batch::{Column, Run, column_of, columns, job, run_of_cell, runs, rx_height_m, tasks}
#import tropo::itm::diffraction::diffraction_line
#import tropo::itm::layer::{levels_of, store_departure, store_loss}
#import tropo::itm::line_of_sight::line_of_sight_db
#import tropo::itm::path::{DB_PER_LN, db, estimated_end, squared}
#import tropo::itm::scatter::beyond_horizon_db
#import tropo::itm::types::{Constants, Path, Route}
#import tropo::itm::variability::at_quantile_db

fn path_to(c: Constants, route: Route, air: Column, run: Run, height_m: f32) -> Path {
    let distance_m = f32(route.intervals) * route.spacing_m;
    var tx = estimated_end(c.height_m + run.tx_lift_m, run.delta_h_m, air.earth_radius_m);
    var rx = estimated_end(height_m + run.rx_lift_m, run.delta_h_m, air.earth_radius_m);
    if run.rx_horizon > 0.0 {
        tx.horizon_m = air.tx_horizon * route.spacing_m;
        tx.horizon_angle_rad = air.tx_slope / route.spacing_m;
        rx.horizon_m = (f32(route.intervals) - run.rx_horizon) * route.spacing_m;
        rx.horizon_angle_rad = (run.rx_rise_m - height_m) / rx.horizon_m - 0.5 * rx.horizon_m / air.earth_radius_m;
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

fn loss_db(c: Constants, route: Route, air: Column, run: Run, height_m: f32) -> f32 {
    let path = path_to(c, route, air, run, height_m);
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

@compute @workgroup_size(64)
fn compute_losses(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let column = column_of(workgroup, lane);
    let column_count = job.columns;
    if column >= column_count {
        return;
    }
    let task = tasks[column];
    let constants = job.sources[task.source];
    let air = columns[column];
    let levels = levels_of(task, workgroup.x);
    var level = levels.x;
    var word = 0u;
    if level < levels.y {
        loop {
            let run = runs.list[run_of_cell[level * column_count + column]];
            word = store_loss(task, level, loss_db(constants, task.route, air, run, rx_height_m(task.route, level)), word);
            level++;
            if level >= levels.y {
                break;
            }
        }
    }
    if workgroup.x == 0u {
        store_departure(task, constants, air);
    }
}
