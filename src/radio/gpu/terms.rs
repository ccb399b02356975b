//! A sum plan's terms and antenna patterns on the GPU. Mirrors `Term` in `shaders/itm/sum.wgsl`.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bytemuck::{Pod, Zeroable, cast_slice};

use super::device::{Gpu, LIST_WIDTH, Scratch};
use crate::coverage::engine::sum::Term;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GpuTerm {
    axes: [[f32; 4]; 3],
    weight: f32,
    label: u32,
    ends_channel: u32,
    has_pattern: u32,
    floor_db: f32,
    first_cut: u32,
    padding: [u32; 2],
}

#[derive(Default)]
pub struct Terms {
    buffer: Scratch,
    /// The patterns' tables, and a texture that has them end to end. No binding would hold 10,000.
    tables: Vec<Arc<[f32]>>,
    cuts: Option<TextureView>,
    bindings: Option<BindGroup>,
}

impl Terms {
    pub fn bindings(&self) -> &BindGroup {
        self.bindings.as_ref().expect("they are uploaded with each order")
    }

    pub fn upload(&mut self, gpu: &mut Gpu, terms: &[Term]) {
        let (mut tables, mut starts, mut end) = (Vec::new(), HashMap::new(), 0);
        let uploaded = Vec::from_iter(terms.iter().map(|term| {
            let plain = GpuTerm {
                weight: term.weight,
                label: term.label,
                ends_channel: term.ends_channel.into(),
                ..GpuTerm::zeroed()
            };
            let Some(aim) = &term.aim else { return plain };
            let table = &aim.cuts.table_db;
            let first_cut = *starts.entry(table.as_ptr()).or_insert_with(|| {
                tables.push(table.clone());
                end += table.len();
                (end - table.len()) as u32
            });
            let axes = aim.axes.map(|axis| axis.as_vec3().extend(0.0).into());
            GpuTerm { axes, has_pattern: 1, floor_db: aim.cuts.floor_db, first_cut, ..plain }
        }));
        if self.buffer.reserve(gpu, size_of_val(&uploaded[..])) {
            self.bindings = None;
        }
        gpu.write(self.buffer.buffer(), [cast_slice(&uploaded)]);
        if tables != self.tables {
            self.tables = tables;
            self.cuts = None;
            self.bindings = None;
        }
        let cuts = &*self.cuts.get_or_insert_with(|| upload_cuts(gpu, &self.tables));
        self.bindings.get_or_insert_with(|| {
            let entries = BindGroupEntries::sequential((self.buffer.binding(), cuts));
            gpu.device.create_bind_group("itm_terms", &gpu.layouts.terms.layout, &entries)
        });
    }
}

fn upload_cuts(gpu: &Gpu, tables: &[Arc<[f32]>]) -> TextureView {
    let mut gains_db = tables.concat();
    gains_db.resize(gains_db.len().max(1).next_multiple_of(LIST_WIDTH), 0.0);
    let texture =
        gpu.list("itm_cuts", gains_db.len(), TextureFormat::R32Float, TextureUsages::COPY_DST);
    let layout = TexelCopyBufferLayout { bytes_per_row: Some(4 * LIST_WIDTH as u32), ..default() };
    gpu.queue.write_texture(texture.as_image_copy(), cast_slice(&gains_db), layout, texture.size());
    texture.create_view(&default())
}
