//! A tile's meshes and pictures on their way to the GPU. They are in only one place at a time.

use bevy::asset::RenderAssetUsages;
use bevy::image::ImageSampler;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use half::f16;

pub enum Drawing {
    /// The rest is made only for a tile that is to be shown.
    Relief(Vec<[f16; 4]>),
    Finished(Box<TileParts>),
    /// They stay on the GPU for as long as the tile is kept, so showing it again uploads nothing.
    Uploaded(TileAssets),
}

impl Drawing {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Relief(relief) => size_of_val(&relief[..]),
            Self::Finished(parts) => parts.bytes(),
            Self::Uploaded(assets) => assets.bytes,
        }
    }
}

pub struct TileParts {
    pub relief: Image,
    pub face: Image,
    pub imagery: Image,
    pub mesh: Mesh,
    pub coarse_mesh: Mesh,
}

#[derive(Clone)]
pub struct TileAssets {
    pub relief: Handle<Image>,
    pub face: Handle<Image>,
    pub imagery: Handle<Image>,
    pub meshes: TileMeshes,
    bytes: usize,
}

#[derive(Component, Clone)]
pub struct TileMeshes {
    pub fine: Handle<Mesh>,
    /// For a view that the frame budget has shrunk.
    pub coarse: Handle<Mesh>,
}

impl TileParts {
    pub fn bytes(&self) -> usize {
        let of_images = [&self.relief, &self.face, &self.imagery]
            .map(|image| image.data.as_ref().map_or(0, Vec::len));
        let of_meshes = [&self.mesh, &self.coarse_mesh].map(|mesh| {
            mesh.get_vertex_buffer_size() + mesh.get_index_buffer_bytes().map_or(0, <[u8]>::len)
        });
        of_images.iter().chain(&of_meshes).sum()
    }

    pub fn add_to(self, meshes: &mut Assets<Mesh>, images: &mut Assets<Image>) -> TileAssets {
        TileAssets {
            bytes: self.bytes(),
            relief: images.add(self.relief),
            face: images.add(self.face),
            imagery: images.add(self.imagery),
            meshes: TileMeshes {
                fine: meshes.add(self.mesh),
                coarse: meshes.add(self.coarse_mesh),
            },
        }
    }
}

pub fn square_image<T: bytemuck::Pod>(texels: &[T], format: TextureFormat) -> Image {
    let side = texels.len().isqrt() as u32;
    let image = Image::new(
        Extent3d { width: side, height: side, depth_or_array_layers: 1 },
        TextureDimension::D2,
        bytemuck::cast_slice(texels).to_vec(),
        format,
        RenderAssetUsages::RENDER_WORLD,
    );
    Image { sampler: ImageSampler::linear(), ..image }
}
