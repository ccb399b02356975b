//! What every stage needs of the device: its limits, buffers that are kept, and counted passes.

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use wgpu::DeviceType;
use wgpu::util::StagingBelt;

use super::pacing::Allowance;
use super::pipelines::Layouts;
use crate::radio::GpuStatistics;

/// Every stage's workgroups are this wide.
pub const WORKGROUP: usize = 64;
/// Of the textures that hold long lists. Mirrors `shaders/itm/batch.wgsl` and `sum.wgsl`.
pub const LIST_WIDTH: usize = 8192;

/// How much one dispatch may take on.
#[derive(Clone, Copy)]
pub struct Capacity {
    /// Of any one buffer.
    pub binding_bytes: usize,
    /// Of all that a batch needs while it is computed.
    pub scratch_bytes: usize,
    /// Of any one list in a texture.
    pub list_texels: usize,
    /// A software driver is quickest with few, long invocations, and hardware with many short ones.
    pub is_software: bool,
}

impl Capacity {
    pub fn new(device: &RenderDevice, device_type: DeviceType) -> Self {
        let limits = device.limits();
        let binding_bytes =
            limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 29)
                as usize;
        // No device tells its memory. Only one that is fast enough to fill this in a frame is asked for it.
        let most_bytes = if device_type == DeviceType::DiscreteGpu { 1 << 30 } else { 384 << 20 };
        Self {
            binding_bytes,
            scratch_bytes: (4 * binding_bytes).min(most_bytes),
            list_texels: LIST_WIDTH * limits.max_texture_dimension_2d as usize,
            is_software: device_type == DeviceType::Cpu,
        }
    }
}

/// One coverage's turn at the device in one frame.
pub struct Gpu<'a> {
    pub device: &'a RenderDevice,
    pub queue: &'a RenderQueue,
    pub cache: &'a PipelineCache,
    pub layouts: &'a Layouts,
    pub capacity: Capacity,
    pub encoder: CommandEncoder,
    pub uploads: &'a mut StagingBelt,
    pub allowance: &'a mut Allowance,
    pub statistics: GpuStatistics,
    /// Whether the encoder has anything in it.
    pub is_recorded: bool,
}

pub struct Dispatch<'a> {
    pub pipeline: &'a ComputePipeline,
    /// From group 0 on, each with its dynamic offsets.
    pub groups: Vec<(&'a BindGroup, &'a [u32])>,
    pub workgroups: [usize; 3],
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

    /// A list of so many texels, in rows of [`LIST_WIDTH`].
    pub fn list(
        &self,
        label: &str,
        texels: usize,
        format: TextureFormat,
        usage: TextureUsages,
    ) -> Texture {
        let height = texels.div_ceil(LIST_WIDTH).max(1) as u32;
        self.device.create_texture(&TextureDescriptor {
            label: Some(label),
            size: Extent3d { width: LIST_WIDTH as u32, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D2,
            format,
            usage: usage | TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        })
    }

    /// Fills a buffer from its start, after the passes so far and before the next.
    pub fn write<'b>(&mut self, buffer: &Buffer, parts: impl IntoIterator<Item = &'b [u8]>) {
        let parts = Vec::from_iter(parts);
        let bytes: usize = parts.iter().map(|part| part.len()).sum();
        let Some(size) = BufferSize::new(bytes as u64) else { return };
        self.is_recorded = true;
        let mut view = self.uploads.write_buffer(&mut self.encoder, buffer, 0, size);
        let mut start = 0;
        for part in parts {
            view.slice(start..start + part.len()).copy_from_slice(part);
            start += part.len();
        }
    }

    /// The caller has charged the dispatches.
    pub fn pass(&mut self, label: &str, dispatches: &[Dispatch]) {
        self.allowance.charge_pass();
        self.is_recorded = true;
        self.statistics.passes += 1;
        let descriptor = ComputePassDescriptor { label: Some(label), ..default() };
        let mut pass = self.encoder.begin_compute_pass(&descriptor);
        for Dispatch { pipeline, groups, workgroups } in dispatches {
            pass.set_pipeline(pipeline);
            for (index, (group, offsets)) in (0..).zip(groups) {
                pass.set_bind_group(index, *group, offsets);
            }
            let [x, y, z] = workgroups.map(|count| count as u32);
            pass.dispatch_workgroups(x, y, z);
            self.statistics.dispatches += 1;
        }
    }
}

/// A storage buffer that grows to the largest size asked of it.
#[derive(Default)]
pub struct Scratch(Option<Buffer>);

impl Scratch {
    /// Returns whether it is another buffer now, whose contents are lost.
    pub fn reserve(&mut self, gpu: &Gpu, bytes: usize) -> bool {
        let grows = self.0.as_ref().is_none_or(|buffer| buffer.size() < bytes as u64);
        if grows {
            let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
            let bytes = with_margin(bytes.max(256)).min(gpu.capacity.binding_bytes).max(bytes);
            self.0 = Some(gpu.buffer("itm_scratch", bytes, usage));
        }
        grows
    }

    pub fn buffer(&self) -> &Buffer {
        self.0.as_ref().expect("it is reserved before it is used")
    }

    pub fn binding(&self) -> BindingResource<'_> {
        self.buffer().as_entire_binding()
    }
}

/// Up to a quarter more, so that a size that varies seldom outgrows its buffer.
pub fn with_margin(size: usize) -> usize {
    size.next_multiple_of(size.next_power_of_two().div_ceil(8))
}
