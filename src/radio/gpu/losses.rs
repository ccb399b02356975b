//! One slice of losses: one emitter's routes to some of a brick's columns. Mirrors
//! `shaders/itm/slice.wgsl`.

use bevy::prelude::*;
use bevy::render::render_resource::*;
use rayon::prelude::*;

use super::model_kernels::LossKernel;
use super::pipelines::{Gpu, Scratch, WORKGROUP};
use super::surface;
use crate::coverage::Study;
use crate::coverage::engine::column::Route;
use crate::coverage::engine::planner::Step;
use crate::coverage::engine::source::Source;
use crate::coverage::models::itm::constants::Constants;

/// The most that any one scratch buffer takes; half of the smallest binding that a device may offer.
const SCRATCH_BYTES: usize = 64 << 20;
const COLUMN_BYTES: usize = 32;
const RUN_BYTES: usize = 20;
/// The profiles of so many columns lie together.
const BUNDLE: usize = 8;
/// Each sample is kept with the next, so that one read serves to interpolate.
const SAMPLE_BYTES: usize = 8;
const TEXTURE_WIDTH: usize = 4096;
/// One invocation measures so many windows, or computes so many levels.
const RUNS_EACH: usize = 8;
const LEVELS_EACH: usize = 16;
/// Slices grow by pairs of whole workgroups, so that no lane or thread of a software driver idles.
const LEAST_COLUMNS: usize = 2 * WORKGROUP as usize;
/// What a cell costs, in profile samples: its loss, and its share of the windows.
const CELL_COST: usize = 40;

#[derive(Default)]
pub struct LossStage {
    profiles: Scratch,
    profile_texture: Option<(Texture, TextureView)>,
    sampler: Option<Sampler>,
    indices: Scratch,
    columns: Scratch,
    runs: Scratch,
}

/// Where a slice's losses come from and go.
pub struct Target<'a> {
    pub study: &'a Study,
    pub source: &'a Source,
    pub step: &'a Step,
    pub surface: &'a TextureView,
    pub layer: &'a Buffer,
    pub kernel: &'a LossKernel,
}

impl LossStage {
    /// Computes as many blocks from `first_block` on as the allowance and the scratch have room
    /// for, and returns how many.
    pub fn encode(
        &mut self,
        gpu: &Gpu,
        encoder: &mut CommandEncoder,
        target: &Target,
        first_block: usize,
        allowance: &mut f64,
    ) -> usize {
        let Target { study, source, step, .. } = *target;
        let ([width, length, levels], [across, along]) =
            (step.brick.size, step.brick.blocks(step.stride));
        let most_samples = (1.01 * study.most_intervals(source)) as usize + 4;
        let room = SCRATCH_BYTES
            / (SAMPLE_BYTES * (most_samples + levels)).max(RUN_BYTES * levels)
            / BUNDLE
            * BUNDLE;
        let affordable = *allowance as usize / (most_samples / 2 + CELL_COST * levels);
        let count = affordable
            .max(1)
            .next_multiple_of(LEAST_COLUMNS)
            .min(room)
            .min(across * along - first_block);

        let blocks: Vec<usize> = (first_block..first_block + count).collect();
        let parts: Vec<(Vec<Route>, Vec<_>)> = blocks
            .par_chunks(512)
            .map(|blocks| {
                let mut pieces = Vec::new();
                let column = |block: &usize| {
                    step.brick.column([block % across, block / across], step.stride)
                };
                (
                    blocks
                        .iter()
                        .map(|block| {
                            Route::new(study, source, column(block), step.stride, &mut pieces)
                        })
                        .collect(),
                    pieces,
                )
            })
            .collect();
        let (mut routes, mut pieces) = (Vec::with_capacity(count), Vec::new());
        for (part_routes, part_pieces) in parts {
            // By a pole, a route has many pieces; those that do not fit wait for the next slice.
            if !routes.is_empty()
                && size_of_val(&pieces[..]) + size_of_val(&part_pieces[..]) > SCRATCH_BYTES
            {
                break;
            }
            routes.extend(part_routes.iter().map(|route| Route {
                first_piece: route.first_piece + pieces.len() as u32,
                ..*route
            }));
            pieces.extend(part_pieces);
        }
        let count = routes.len();
        let samples = routes.iter().map(|route| route.intervals as usize + 1);
        *allowance -= (samples.clone().sum::<usize>() + count * CELL_COST * levels) as f64;
        let longest = samples.max().unwrap_or(0);

        let [surface_width, surface_length] = study.surface.base.size;
        let counts = [
            count,
            first_block,
            step.stride,
            width,
            length,
            levels,
            surface_width,
            surface_length,
            surface::pages(&study.surface)[0],
            longest,
        ];
        let constants = Constants::new(&source.link, source.ground_m as f32);
        let mut job: Vec<u32> = bytemuck::cast_slice(&[constants]).to_vec();
        job.extend(counts.map(|count| count as u32));
        job.extend(
            study.lattice.levels().centers_m().iter().map(|center_m| (*center_m as f32).to_bits()),
        );

        let (job, routes, pieces) = (
            gpu.filled("itm_job", &job, BufferUsages::STORAGE),
            gpu.filled("itm_routes", &routes, BufferUsages::STORAGE),
            gpu.filled("itm_pieces", &pieces, BufferUsages::STORAGE),
        );
        let rows = (count.next_multiple_of(BUNDLE) * longest).div_ceil(TEXTURE_WIDTH);
        self.profile_texture.take_if(|(texture, _)| (texture.height() as usize) < rows);
        let (texture, texture_view) = &*self
            .profile_texture
            .get_or_insert_with(|| profile_texture(gpu, rows.next_power_of_two()));
        let profiles = self.profiles.at_least(gpu, SAMPLE_BYTES * TEXTURE_WIDTH * rows);
        let entries = BindGroupEntries::sequential((
            job.as_entire_binding(),
            routes.as_entire_binding(),
            pieces.as_entire_binding(),
            profiles.as_entire_binding(),
            self.indices.at_least(gpu, 4 * count * (longest + levels)).as_entire_binding(),
            self.columns.at_least(gpu, COLUMN_BYTES * count).as_entire_binding(),
            self.runs.at_least(gpu, RUN_BYTES * count * levels).as_entire_binding(),
            target.layer.as_entire_binding(),
            target.surface,
            texture_view,
            &*self.sampler.get_or_insert_with(|| gpu.device.create_sampler(&default())),
        ));
        let kernels = &gpu.kernels;
        let bindings = gpu.device.create_bind_group("itm_losses", &kernels.losses_layout, &entries);
        let run = |encoder: &mut CommandEncoder, stages: &[(&ComputePipeline, usize)]| {
            let mut pass = encoder.begin_compute_pass(&ComputePassDescriptor {
                label: Some("itm_losses"),
                ..default()
            });
            pass.set_bind_group(0, &bindings, &[]);
            for (pipeline, parts) in stages {
                pass.set_pipeline(pipeline);
                pass.dispatch_workgroups(*parts as u32, (count as u32).div_ceil(WORKGROUP), 1);
            }
        };
        run(encoder, &[(kernels.profiles, 1)]);
        let layout = TexelCopyBufferLayout {
            bytes_per_row: Some((SAMPLE_BYTES * TEXTURE_WIDTH) as u32),
            ..default()
        };
        encoder.copy_buffer_to_texture(
            TexelCopyBufferInfo { buffer: profiles, layout },
            texture.as_image_copy(),
            extent(rows),
        );
        let (horizons, level_parts) = ((kernels.horizons, 1), levels.div_ceil(LEVELS_EACH));
        match target.kernel {
            LossKernel::Itm => {
                let windows = (kernels.windows, levels.div_ceil(RUNS_EACH));
                run(encoder, &[horizons, windows, (kernels.losses, level_parts)]);
            }
            LossKernel::Model(losses) => run(encoder, &[horizons, (losses, level_parts)]),
        }
        count
    }
}

fn extent(rows: usize) -> Extent3d {
    Extent3d { width: TEXTURE_WIDTH as u32, height: rows as u32, depth_or_array_layers: 1 }
}

fn profile_texture(gpu: &Gpu, rows: usize) -> (Texture, TextureView) {
    let texture = gpu.device.create_texture(&TextureDescriptor {
        label: Some("itm_profiles"),
        size: extent(rows),
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format: TextureFormat::Rg32Float,
        usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
        view_formats: &[],
    });
    (texture.clone(), texture.create_view(&default()))
}
