//! A volume's data on the GPU.
//!
//! A grid wider than a 3D texture is cut into pages that are stacked in one texture, each with a
//! rim of its neighbours' columns. One ray then crosses them all, with no seam and nothing to sort.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};

use super::feed::TextureFeed;
use super::views::ExtractedVolumes;
use crate::globe::Activity;

/// Empty space is skipped in cubes of this many cells. Mirrors `BLOCK` in `shaders/volume/pages.wgsl`.
pub const BLOCK: u32 = 8;

/// Mirrors `Pages` in `shaders/volume/pages.wgsl`.
#[derive(Clone, Copy, Default, ShaderType)]
pub struct Pages {
    pub cells: UVec3,
    /// 1 if there is more than one page, else 0.
    pub rim: u32,
    /// The columns of one page, without its rim.
    pub columns: UVec2,
    pub count: UVec2,
    /// 1 if the last column lies beside the first, around the earth.
    pub wraps: u32,
    /// The time steps in each texel.
    pub steps: u32,
    /// 1 if each code has its presence beside it.
    pub has_gaps: u32,
}

impl Pages {
    fn new(feed: &TextureFeed, has_gaps: bool, max_side: u32) -> Self {
        let cells = feed.cells();
        let rim = u32::from(cells.xy().max_element() > max_side);
        let count = cells.xy().map(|side| side.div_ceil(max_side - 2 * rim));
        let wraps = u32::from(rim == 0 && feed.lattice.region().lon_span() >= 360.0);
        Self {
            cells,
            rim,
            columns: (cells.xy() + count - 1) / count,
            count,
            wraps,
            steps: feed.steps as u32,
            has_gaps: has_gaps.into(),
        }
    }

    pub fn texture_size(&self) -> UVec3 {
        (self.columns + 2 * self.rim).extend(self.cells.z * self.count.element_product())
    }

    fn halves_per_texel(&self) -> u32 {
        self.steps * (1 + self.has_gaps)
    }

    pub fn blocks(&self) -> UVec3 {
        (self.cells + BLOCK - 1) / BLOCK
    }
}

pub struct VolumeTexture {
    pub feed: Arc<TextureFeed>,
    pub pages: Pages,
    values: Texture,
    pub values_view: TextureView,
    /// The least and the greatest code that a sample in each block can take.
    pub extremes_view: TextureView,
    pub needs_survey: bool,
    /// It differs from any other texture's, and from this one's before it was last written or surveyed.
    pub revision: u64,
}

pub fn next_revision() -> u64 {
    static REVISIONS: AtomicU64 = AtomicU64::new(0);
    REVISIONS.fetch_add(1, Ordering::Relaxed)
}

/// By the proxy's entity in the main world.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct VolumeTextures(HashMap<Entity, VolumeTexture>);

impl VolumeTexture {
    fn new(feed: Arc<TextureFeed>, has_gaps: bool, device: &RenderDevice) -> Result<Self, String> {
        let max_side = device.limits().max_texture_dimension_3d;
        let pages = Pages::new(&feed, has_gaps, max_side);
        if pages.texture_size().max(pages.blocks()).max_element() > max_side {
            return Err(format!(
                "{} cells do not fit a 3D texture of {max_side} a side",
                pages.cells
            ));
        }
        let texture = |label, size: UVec3, format, usage| {
            let size = Extent3d { width: size.x, height: size.y, depth_or_array_layers: size.z };
            let usage = usage | TextureUsages::TEXTURE_BINDING;
            let label = Some(label);
            device.create_texture(&TextureDescriptor {
                label,
                size,
                mip_level_count: 1,
                sample_count: 1,
                dimension: TextureDimension::D3,
                format,
                usage,
                view_formats: &[],
            })
        };
        let format = match pages.halves_per_texel() {
            1 => TextureFormat::R16Float,
            2 => TextureFormat::Rg16Float,
            _ => TextureFormat::Rgba16Float,
        };
        let values =
            texture("volume_values", pages.texture_size(), format, TextureUsages::COPY_DST);
        let extremes = texture(
            "volume_extremes",
            pages.blocks(),
            TextureFormat::Rg32Float,
            TextureUsages::STORAGE_BINDING,
        );
        Ok(Self {
            pages,
            values_view: values.create_view(&default()),
            values,
            extremes_view: extremes.create_view(&default()),
            needs_survey: true,
            revision: next_revision(),
            feed,
        })
    }

    /// Calls `copy` for each page that a rectangle of whole columns touches. The source's rows are
    /// `row_texels` long.
    pub fn update(
        &mut self,
        corner: [usize; 2],
        columns: [usize; 2],
        row_texels: usize,
        mut copy: impl FnMut(TexelCopyBufferLayout, TexelCopyTextureInfo, Extent3d),
    ) {
        let (pages, texel_bytes) = (self.pages, 2 * self.pages.halves_per_texel());
        let [start, size] =
            [corner, columns].map(|pair| IVec2::from(pair.map(|count| count as i32)));
        for index in 0..pages.count.element_product() {
            let page = UVec2::new(index % pages.count.x, index / pages.count.x);
            let page_start = (page * pages.columns).as_ivec2() - pages.rim as i32;
            let from = start.max(page_start);
            let to = (start + size).min(page_start + pages.texture_size().xy().as_ivec2());
            if from.cmplt(to).all() {
                let (skipped, inside, extent) = (
                    (from - start).as_uvec2(),
                    (from - page_start).as_uvec2(),
                    (to - from).as_uvec2(),
                );
                let row_bytes = row_texels as u32 * texel_bytes;
                let offset = u64::from(skipped.y * row_bytes) + u64::from(skipped.x * texel_bytes);
                copy(
                    TexelCopyBufferLayout {
                        offset,
                        bytes_per_row: Some(row_bytes),
                        rows_per_image: Some(size.y as u32),
                    },
                    TexelCopyTextureInfo {
                        origin: Origin3d { x: inside.x, y: inside.y, z: index * pages.cells.z },
                        ..self.values.as_image_copy()
                    },
                    Extent3d {
                        width: extent.x,
                        height: extent.y,
                        depth_or_array_layers: pages.cells.z,
                    },
                );
            }
        }
        self.needs_survey = true;
        self.revision = next_revision();
    }
}

pub fn prepare_textures(
    mut volumes: ResMut<ExtractedVolumes>,
    mut textures: ResMut<VolumeTextures>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    activity: Res<Activity>,
) {
    textures.retain(|entity, texture| {
        volumes.proxies.get(entity).is_some_and(|proxy| Arc::ptr_eq(&proxy.feed, &texture.feed))
    });
    for (entity, volume) in &mut volumes.proxies {
        let had_gaps = textures.get(entity).map(|texture| texture.pages.has_gaps > 0);
        let has_gaps = volume.patches.last().map(|patch| patch.has_gaps).or(had_gaps);
        if had_gaps.is_none() || has_gaps != had_gaps {
            match VolumeTexture::new(volume.feed.clone(), has_gaps.unwrap_or(true), &device) {
                Ok(texture) => drop(textures.insert(*entity, texture)),
                Err(cause) => {
                    error_once!("`{}` cannot be drawn on this GPU: {cause}", volume.feed.name)
                }
            }
        }
        let Some(texture) = textures.get_mut(entity) else { continue };
        for patch in volume.patches.drain(..) {
            let bytes = bytemuck::cast_slice(&patch.texels);
            activity.count_upload(bytes.len());
            texture.update(
                patch.corner,
                patch.columns,
                patch.columns[0],
                |layout, target, extent| {
                    queue.write_texture(target, bytes, layout, extent);
                },
            );
        }
    }
}
