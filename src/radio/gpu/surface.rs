//! The terrain on the GPU: square pages in an array texture, which holds far more than a buffer.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;

use super::device::Gpu;
use crate::coverage::engine::surface::Surface;

/// Pages share their edge samples, so that a bilinear read never needs two.
const PAGE_INTERVALS: usize = 2047;
/// The fewest layers that a device may offer.
const MAX_PAGES: usize = 256;

pub struct GpuSurface {
    pub surface: Arc<Surface>,
    pub size: [usize; 2],
    pub pages_across: usize,
    pub bindings: BindGroup,
}

impl GpuSurface {
    pub fn upload(gpu: &Gpu, surface: &Arc<Surface>) -> Self {
        let (view, nearest) = (upload(gpu, surface), gpu.device.create_sampler(&default()));
        let entries = BindGroupEntries::sequential((&view, &nearest));
        let layout = &gpu.layouts.surface.layout;
        Self {
            surface: surface.clone(),
            size: surface.base.size,
            pages_across: pages(surface)[0],
            bindings: gpu.device.create_bind_group("itm_surface", layout, &entries),
        }
    }
}

fn pages(surface: &Surface) -> [usize; 2] {
    surface.base.size.map(|samples| (samples - 1).div_ceil(PAGE_INTERVALS))
}

pub fn check(surface: &Surface) -> Result<(), String> {
    let [across, along] = pages(surface);
    if across * along > MAX_PAGES {
        return Err(format!(
            "the terrain's {} × {} samples do not fit the GPU",
            surface.base.size[0], surface.base.size[1]
        ));
    }
    Ok(())
}

fn upload(gpu: &Gpu, surface: &Surface) -> TextureView {
    let [across, along] = pages(surface);
    let [width, height] = surface.base.size.map(|samples| samples.min(PAGE_INTERVALS + 1) as u32);
    let texture = gpu.device.create_texture(&TextureDescriptor {
        label: Some("itm_surface"),
        size: Extent3d { width, height, depth_or_array_layers: (across * along) as u32 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format: TextureFormat::R32Float,
        usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
        view_formats: &[],
    });
    for page in 0..across * along {
        let corner = [page % across, page / across].map(|index| index * PAGE_INTERVALS);
        let [width, height] = [0, 1]
            .map(|axis| (surface.base.size[axis] - corner[axis]).min(PAGE_INTERVALS + 1) as u32);
        gpu.queue.write_texture(
            TexelCopyTextureInfo {
                origin: Origin3d { z: page as u32, ..Origin3d::ZERO },
                ..texture.as_image_copy()
            },
            bytemuck::cast_slice(
                &surface.base.heights_m[corner[1] * surface.base.size[0] + corner[0]..],
            ),
            TexelCopyBufferLayout {
                offset: 0,
                bytes_per_row: Some(4 * surface.base.size[0] as u32),
                rows_per_image: None,
            },
            Extent3d { width, height, depth_or_array_layers: 1 },
        );
    }
    texture.create_view(&TextureViewDescriptor {
        dimension: Some(TextureViewDimension::D2Array),
        ..default()
    })
}
