//! Sums a hash of each view's depth and splits on the GPU, and reads it back without waiting.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, ViewQuery};

use super::surfaces::{Reading, Surfaces};
use super::{CameraView, Refinements};
use crate::budget::{Gpu, Purpose, ShrunkViews};
use crate::shaders;
use crate::volume::slabs::SplitTextures;

/// Along a side. Mirrors `SIDE` times the workgroup's in `shaders/volume/checksum.wgsl`.
const PIXELS_PER_WORKGROUP: u32 = 64;
const SUM_BYTES: u64 = 4;

/// For a depth of one sample, and of more.
#[derive(Resource, Default)]
pub struct ChecksumPipelines([OnceLock<CachedComputePipelineId>; 2]);

fn layout(samples: u32) -> BindGroupLayoutDescriptor {
    let entries = (
        uniform_buffer::<UVec4>(false),
        if samples > 1 { texture_depth_2d_multisampled() } else { texture_depth_2d() },
        texture_2d(TextureSampleType::Float { filterable: false }),
        storage_buffer_sized(false, None),
    );
    let entries = BindGroupLayoutEntries::sequential(ShaderStages::COMPUTE, entries);
    BindGroupLayoutDescriptor::new("depth_checksum", &entries)
}

impl ChecksumPipelines {
    pub fn queue(&self, cache: &PipelineCache, samples: u32) -> CachedComputePipelineId {
        *self.0[usize::from(samples > 1)].get_or_init(|| {
            cache.queue_compute_pipeline(ComputePipelineDescriptor {
                label: Some("depth_checksum".into()),
                layout: vec![layout(samples)],
                shader: shaders::handle("volume/checksum.wgsl"),
                shader_defs: Vec::from_iter((samples > 1).then(|| "MULTISAMPLED".into())),
                ..default()
            })
        })
    }
}

#[derive(Default)]
pub struct Buffers {
    sum: Option<Buffer>,
    /// For reading back. Each returns here once it has been read.
    free: Arc<Mutex<Vec<Buffer>>>,
}

/// A jittered camera's depth differs in every frame, though nothing has moved.
pub fn sum_depths(
    view: ViewQuery<CameraView, Without<TemporalJitter>>,
    refinements: Res<Refinements>,
    surfaces: Res<Surfaces>,
    shrunk: Res<ShrunkViews>,
    splits: Res<SplitTextures>,
    pipelines: Res<ChecksumPipelines>,
    mut buffers: Local<Buffers>,
    gpu: Gpu,
    mut context: RenderContext,
) {
    let view = view.into_inner();
    let Some(seen) = surfaces.get(&view.camera.id()) else { return };
    let has_pictures = refinements.0.keys().any(|(viewer, _)| *viewer == view.entity);
    // A shrunk view's pictures are drawn anew before it rests.
    if !has_pictures || shrunk.share(view.entity) != Vec2::ONE || !view.has_readable_depth() {
        return;
    }
    let signature = seen.signature;
    let readings = seen.readings.clone();
    let pipeline = pipelines.queue(&gpu.cache, view.samples());
    let Some(pipeline) = gpu.cache.get_compute_pipeline(pipeline) else {
        // The depth of this frame is unknown, so the first reading must count as a change.
        return readings.lock().push(Reading { signature, checksum: 0 });
    };

    let make = |usage| {
        gpu.activity.count_gpu_object();
        gpu.device.create_buffer(&BufferDescriptor {
            label: Some("depth_checksum"),
            size: SUM_BYTES,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    };
    let free = buffers.free.clone();
    let sum =
        buffers.sum.get_or_insert_with(|| make(BufferUsages::STORAGE | BufferUsages::COPY_SRC));
    let copy = free.lock().unwrap_or_else(PoisonError::into_inner).pop();
    let copy = copy.unwrap_or_else(|| make(BufferUsages::MAP_READ));
    let purpose = Purpose { view: view.entity, label: "depth_checksum", index: 0 };
    let viewport = gpu.uniform(purpose, Gpu::bytes_of(&view.view.viewport));
    let view_splits = splits.views.get(&view.entity).map_or(&splits.unsplit, |split| &split.splits);
    let bindings = gpu.bind(
        &layout(view.samples()),
        [
            viewport.as_entire_binding(),
            view.depth.view().into_binding(),
            view_splits.into_binding(),
            sum.as_entire_binding(),
        ],
    );

    let encoder = context.command_encoder();
    encoder.clear_buffer(sum, 0, None);
    let descriptor = ComputePassDescriptor { label: Some("depth_checksum"), ..default() };
    let mut pass = encoder.begin_compute_pass(&descriptor);
    pass.set_pipeline(pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    let groups = view.view.viewport.zw().map(|side| side.div_ceil(PIXELS_PER_WORKGROUP));
    pass.dispatch_workgroups(groups.x, groups.y, 1);
    drop(pass);
    encoder.copy_buffer_to_buffer(sum, 0, &copy, 0, SUM_BYTES);
    encoder.map_buffer_on_submit(&copy.clone(), MapMode::Read, .., move |outcome| {
        if outcome.is_ok() {
            let checksum = bytemuck::pod_read_unaligned(&copy.slice(..).get_mapped_range());
            copy.unmap();
            readings.lock().push(Reading { signature, checksum });
            free.lock().unwrap_or_else(PoisonError::into_inner).push(copy);
        }
    });
}
