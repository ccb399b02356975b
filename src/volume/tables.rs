//! What all volumes share on the GPU, so that one shader can cross several of them.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};

use super::feed::TextureFeed;
use super::views::ExtractedVolumes;
use crate::color::TransferFunction;
use crate::globe::Activity;

/// So many that the shader can take the nearest, and need not blend two.
const ENTRIES: usize = 1024;
/// The list of heights is folded into rows of this length.
const HEIGHTS_WIDTH: usize = 4096;

/// Where a volume's part of each table is.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub row: u32,
    pub first_height: u32,
    /// The first and last entries of two runs, outside which its colours are clear.
    pub visible_entries: Vec4,
}

#[derive(Resource, Default)]
pub struct SharedTables {
    pub slots: HashMap<Entity, Slot>,
    /// For each volume, a row of its transfer function.
    pub colors: Option<TextureView>,
    /// For each volume, the heights of its bottom, levels and top, and then of its floor.
    pub heights: Option<TextureView>,
    feeds: Vec<(Entity, Arc<TextureFeed>)>,
    transfers: Vec<Arc<TransferFunction>>,
}

pub fn prepare_tables(
    mut tables: ResMut<SharedTables>,
    volumes: Res<ExtractedVolumes>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    activity: Res<Activity>,
) {
    let feeds: Vec<_> =
        volumes.proxies.iter().map(|(entity, proxy)| (*entity, proxy.feed.clone())).collect();
    let transfers: Vec<_> = volumes.proxies.values().map(|proxy| proxy.transfer.clone()).collect();
    let upload = |label, width: usize, format: TextureFormat, bytes: &[u8]| {
        let height = bytes.len() / width / format.block_copy_size(None)? as usize;
        let descriptor = TextureDescriptor {
            label: Some(label),
            size: Extent3d { width: width as u32, height: height as u32, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D2,
            format,
            usage: TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        activity.count_upload(bytes.len());
        (height > 0).then(|| {
            device
                .create_texture_with_data(&queue, &descriptor, default(), bytes)
                .create_view(&default())
        })
    };
    let identities = |feeds: &[(Entity, Arc<TextureFeed>)]| {
        Vec::from_iter(feeds.iter().map(|(entity, feed)| (*entity, Arc::as_ptr(feed))))
    };
    let has_new_feeds = identities(&feeds) != identities(&tables.feeds);
    if has_new_feeds {
        let mut heights_m: Vec<f32> = Vec::new();
        tables.slots.clear();
        for (index, (entity, feed)) in feeds.iter().enumerate() {
            tables.slots.insert(
                *entity,
                Slot { row: index as u32, first_height: heights_m.len() as u32, ..default() },
            );
            let [bottom_m, top_m] = feed.drawn_heights_m();
            let levels_m = [&[bottom_m], feed.lattice.levels().centers_m(), &[top_m]].concat();
            heights_m.extend(levels_m.iter().map(|height_m| *height_m as f32));
            heights_m.extend(feed.floor.as_ref().map_or(&[0.0][..], |floor| &floor.heights_m));
        }
        heights_m.resize(heights_m.len().next_multiple_of(HEIGHTS_WIDTH), 0.0);
        tables.heights = upload(
            "volume_heights",
            HEIGHTS_WIDTH,
            TextureFormat::R32Float,
            bytemuck::cast_slice(&heights_m),
        );
        tables.feeds = feeds;
    }
    if has_new_feeds || transfers != tables.transfers {
        let rows = Vec::from_iter(transfers.iter().map(|transfer| row(transfer)));
        for slot in tables.slots.values_mut() {
            slot.visible_entries = visible_entries(&rows[slot.row as usize]);
        }
        tables.colors = upload(
            "volume_colors",
            ENTRIES,
            TextureFormat::Rgba32Float,
            bytemuck::cast_slice(&rows.concat()),
        );
        tables.transfers = transfers;
    }
}

fn row(transfer: &TransferFunction) -> Vec<[f32; 4]> {
    let shares = (0..ENTRIES).map(|entry| entry as f32 / (ENTRIES - 1) as f32);
    shares.map(|share| transfer.sample(share).to_f32_array()).collect()
}

/// The runs lie on either side of the widest clear gap, such as the middle of a diverging scale.
fn visible_entries(row: &[[f32; 4]]) -> Vec4 {
    let visible = Vec::from_iter((0..row.len()).filter(|entry| row[*entry][3] > 0.0));
    let Some((first, last)) = visible.first().zip(visible.last()) else { return Vec4::NEG_ONE };
    let gap = visible.windows(2).max_by_key(|pair| pair[1] - pair[0]);
    let (before, after) = gap.map_or((first, last), |pair| (&pair[0], &pair[1]));
    [first, before, after, last].map(|entry| *entry as f32).into()
}
