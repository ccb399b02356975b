//! The compute pipelines, and what every stage needs to make its buffers.

use bevy::prelude::*;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::shader::ShaderCacheError;

use crate::shaders;

/// Shader and entry point: four stages of losses, then three of sums.
const STAGES: [(&str, &str); 7] = [
    ("itm/profile.wgsl", "read_profiles"),
    ("itm/horizons.wgsl", "find_horizons"),
    ("itm/windows.wgsl", "measure_windows"),
    ("itm/loss.wgsl", "compute_losses"),
    ("itm/sum.wgsl", "add_layer"),
    ("itm/sum.wgsl", "add_plain_layer"),
    ("itm/sum.wgsl", "finish"),
];
/// Every stage's workgroups are this wide.
pub const WORKGROUP: u32 = 64;

pub struct Pipelines {
    pub losses_layout: BindGroupLayoutDescriptor,
    sum_layout: BindGroupLayoutDescriptor,
    ids: [CachedComputePipelineId; 7],
}

pub struct Kernels<'a> {
    pub losses_layout: BindGroupLayout,
    pub sum_layout: BindGroupLayout,
    pub profiles: &'a ComputePipeline,
    pub horizons: &'a ComputePipeline,
    pub windows: &'a ComputePipeline,
    pub losses: &'a ComputePipeline,
    pub add_layer: &'a ComputePipeline,
    pub add_plain_layer: &'a ComputePipeline,
    pub finish: &'a ComputePipeline,
}

impl Pipelines {
    pub fn queue(cache: &PipelineCache) -> Self {
        let (read, write) =
            (storage_buffer_read_only_sized(false, None), storage_buffer_sized(false, None));
        let surface = texture_2d_array(TextureSampleType::Float { filterable: false });
        let losses = BindGroupLayoutEntries::sequential(
            ShaderStages::COMPUTE,
            (
                read,
                read,
                read,
                write,
                write,
                write,
                write,
                write,
                surface,
                texture_2d(TextureSampleType::Float { filterable: false }),
                sampler(SamplerBindingType::NonFiltering),
            ),
        );
        let sum = BindGroupLayoutEntries::sequential(
            ShaderStages::COMPUTE,
            (read, read, read, read, write, write, write, write),
        );
        let (losses_layout, sum_layout) = (
            BindGroupLayoutDescriptor::new("itm_losses", &losses),
            BindGroupLayoutDescriptor::new("itm_sum", &sum),
        );
        let ids = STAGES.map(|(shader, entry_point)| {
            cache.queue_compute_pipeline(ComputePipelineDescriptor {
                label: Some(entry_point.into()),
                layout: vec![if shader == "itm/sum.wgsl" {
                    sum_layout.clone()
                } else {
                    losses_layout.clone()
                }],
                shader: shaders::handle(shader),
                entry_point: Some(entry_point.into()),
                ..default()
            })
        });
        Self { losses_layout, sum_layout, ids }
    }

    /// `None` while they compile.
    pub fn ready<'a>(&self, cache: &'a PipelineCache) -> Result<Option<Kernels<'a>>, String> {
        for id in self.ids {
            check_compiled(cache, id)?;
        }
        let [
            Some(profiles),
            Some(horizons),
            Some(windows),
            Some(losses),
            Some(add_layer),
            Some(add_plain_layer),
            Some(finish),
        ] = self.ids.map(|id| cache.get_compute_pipeline(id))
        else {
            return Ok(None);
        };
        let [losses_layout, sum_layout] = [&self.losses_layout, &self.sum_layout]
            .map(|layout| cache.get_bind_group_layout(layout));
        Ok(Some(Kernels {
            losses_layout,
            sum_layout,
            profiles,
            horizons,
            windows,
            losses,
            add_layer,
            add_plain_layer,
            finish,
        }))
    }
}

pub fn check_compiled(cache: &PipelineCache, id: CachedComputePipelineId) -> Result<(), String> {
    match cache.get_compute_pipeline_state(id) {
        CachedPipelineState::Err(
            error @ (ShaderCacheError::ProcessShaderError(_)
            | ShaderCacheError::CreateShaderModule(_)),
        ) => Err(format!("this GPU cannot compile the model ({error}). Choose the CPU backend")),
        _ => Ok(()),
    }
}

pub struct Gpu<'a> {
    pub device: &'a RenderDevice,
    pub queue: &'a RenderQueue,
    pub kernels: Kernels<'a>,
}

impl Gpu<'_> {
    /// A zeroed buffer.
    pub fn buffer(&self, label: &str, bytes: usize, usage: BufferUsages) -> Buffer {
        self.device.create_buffer(&BufferDescriptor {
            label: Some(label),
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    pub fn filled<T: bytemuck::Pod>(
        &self,
        label: &str,
        contents: &[T],
        usage: BufferUsages,
    ) -> Buffer {
        self.device.create_buffer_with_data(&BufferInitDescriptor {
            label: Some(label),
            contents: bytemuck::cast_slice(contents),
            usage,
        })
    }
}

/// A storage buffer that grows to the largest size asked of it.
#[derive(Default)]
pub struct Scratch(Option<Buffer>);

impl Scratch {
    pub fn at_least(&mut self, gpu: &Gpu, bytes: usize) -> &Buffer {
        self.0.take_if(|buffer| buffer.size() < bytes as u64);
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        self.0.get_or_insert_with(|| gpu.buffer("itm_scratch", bytes.next_power_of_two(), usage))
    }
}
