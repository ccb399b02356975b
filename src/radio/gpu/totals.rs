//! Combines a brick's layers into the volume's texture. Mirrors `shaders/itm/sum.wgsl`.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bytemuck::{Pod, Zeroable};

use super::pipelines::{Gpu, Scratch, WORKGROUP};
use crate::coverage::brick::{Brick, SIDE};
use crate::coverage::column::BrickGround;
use crate::coverage::source::EmitterId;
use crate::coverage::sum::Term;
use crate::coverage::{Form, Quantity, Served};
use crate::field::Scale;
use crate::radio::job::{self, Order};
use crate::volume::texture::VolumeTexture;

/// A shader cannot be trusted to keep a NaN.
const MISSING: f32 = -1e30;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Job {
    axes: [[f32; 4]; 3],
    brick_size: [u32; 3],
    quantity: u32,
    exponent: f32,
    label: u32,
    ends_channel: u32,
    has_pattern: u32,
    floor_db: f32,
    offset_db: f32,
    floor: f32,
    threshold: f32,
    code_from_value: [f32; 2],
    is_logarithmic: u32,
    cycle: f32,
    shows_lowest: u32,
}

impl Job {
    fn finishing(order: &Order, brick: &Brick) -> Self {
        let (recipe, encoding) = (&order.study.recipe, order.feed.encoding);
        Self {
            brick_size: brick.size.map(|count| count as u32),
            quantity: recipe.quantity as u32,
            label: recipe.terms.len() as u32,
            offset_db: recipe.offset_db,
            floor: recipe.floor,
            threshold: recipe.threshold,
            code_from_value: [1.0 / encoding.span, -encoding.offset / encoding.span],
            is_logarithmic: (encoding.scale == Scale::Logarithmic).into(),
            cycle: encoding.classes.unwrap_or(0.0),
            shows_lowest: (order.study.coverage.view.form == Form::LowestHeight).into(),
            ..Self::zeroed()
        }
    }

    fn adding(self, term: &Term) -> Self {
        let aim = term.aim.as_ref();
        Self {
            axes: aim.map_or(self.axes, |aim| aim.axes.map(|own| own.as_vec3().extend(0.0).into())),
            exponent: term.exponent,
            label: term.label,
            ends_channel: term.ends_channel.into(),
            has_pattern: aim.is_some().into(),
            floor_db: aim.map_or(0.0, |aim| aim.cuts.floor_db),
            ..self
        }
    }
}

#[derive(Default)]
pub struct SumStage {
    results: Scratch,
    rivals: Scratch,
    texels: Scratch,
    summaries: Scratch,
    /// By brick, what its columns stand on, with their first levels.
    grounds: HashMap<usize, (Buffer, Arc<[u32]>)>,
    cuts: HashMap<EmitterId, (Arc<[f32]>, Buffer)>,
}

impl SumStage {
    pub fn encode(
        &mut self,
        gpu: &Gpu,
        encoder: &mut CommandEncoder,
        (job, order): (&Arc<job::Job>, &Order),
        brick: Brick,
        layers: &HashMap<(usize, EmitterId), Buffer>,
        texture: Option<&mut VolumeTexture>,
    ) {
        let (study, [width, length, levels]) = (&order.study, brick.size);
        self.upload_cuts(gpu, &study.recipe.terms);
        let level_bytes = 4 * SIDE * length;
        let bytes = level_bytes * levels;
        let has_rivals = matches!(
            study.recipe.quantity,
            Quantity::BestServer | Quantity::Sinr | Quantity::Margin
        );
        let rival_bytes = if has_rivals { 2 * bytes } else { 8 };
        let (results, rivals) =
            (self.results.at_least(gpu, bytes), self.rivals.at_least(gpu, rival_bytes));
        let (texels, summaries) =
            (self.texels.at_least(gpu, bytes), self.summaries.at_least(gpu, 4 * width * length));
        let (grounds, first_levels) = &*self.grounds.entry(brick.index).or_insert_with(|| {
            let BrickGround { level_offsets_m, first_levels } = BrickGround::new(study, &brick);
            let words =
                level_offsets_m.iter().zip(&first_levels).map(|(m, own)| [m.to_bits(), *own]);
            (
                gpu.filled("itm_grounds", &Vec::from_iter(words), BufferUsages::STORAGE),
                first_levels.into(),
            )
        });
        encoder.clear_buffer(results, 0, Some(bytes as u64));
        encoder.clear_buffer(rivals, 0, Some(rival_bytes as u64));

        let (finishing, levels_m) = (Job::finishing(order, &brick), study.levels_m());
        let mut pass = encoder
            .begin_compute_pass(&ComputePassDescriptor { label: Some("itm_sum"), ..default() });
        let mut dispatch = |pipeline, job: Job, [layer, cuts]: [&Buffer; 2], depth: usize| {
            let mut words = [bytemuck::cast_slice(&[job]), &levels_m[..]].concat();
            words.resize(words.len().next_multiple_of(4), 0.0);
            let job = gpu.filled("itm_sum_job", &words, BufferUsages::STORAGE);
            let [a, b, c, d, e, f, g, h] =
                [&job, layer, cuts, grounds, results, rivals, texels, summaries]
                    .map(|buffer| buffer.as_entire_binding());
            let entries = BindGroupEntries::sequential((a, b, c, d, e, f, g, h));
            let bindings =
                gpu.device.create_bind_group("itm_sum", &gpu.kernels.sum_layout, &entries);
            let pipeline: &ComputePipeline = pipeline;
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &bindings, &[]);
            pass.dispatch_workgroups(
                (width as u32).div_ceil(WORKGROUP),
                length as u32,
                depth as u32,
            );
        };
        // `grounds` stands in for whatever the layout has a place for, and a stage does not read.
        for term in &study.recipe.terms {
            let cuts = self.cuts.get(&term.id).map_or(grounds, |(_, buffer)| buffer);
            let layer = &layers[&(brick.index, term.id)];
            dispatch(
                gpu.kernels.add_layer,
                finishing.adding(term),
                [layer, cuts],
                levels.div_ceil(2),
            );
        }
        dispatch(gpu.kernels.finish, finishing, [grounds; 2], 1);
        drop(pass);

        if let Some(texture) = texture {
            texture.update(brick.corner, [width, length], SIDE, |layout, target, extent| {
                encoder.copy_buffer_to_texture(
                    TexelCopyBufferInfo { buffer: texels, layout },
                    target,
                    extent,
                );
            });
        }
        let (own, first_levels) = (order.clone(), first_levels.clone());
        read_back(gpu, encoder, (summaries, 4 * width * length), job, move |job, bytes| {
            let summaries = bytemuck::cast_slice(bytes);
            job.keep_served(&brick, Served::of_brick(&own.study, &brick, &first_levels, summaries));
        });
        if order.keeps_values {
            let (own, bytes) = (order.clone(), level_bytes * study.shown.levels().count());
            read_back(gpu, encoder, (results, bytes), job, move |job, bytes| {
                let rows = bytemuck::cast_slice::<u8, f32>(bytes).chunks(SIDE);
                let cells = rows.flat_map(|row| &row[..width]);
                let values = cells.map(|value| if *value <= MISSING { f32::NAN } else { *value });
                job.keep_values(&own, &brick, &Vec::from_iter(values));
            });
        }
    }

    fn upload_cuts(&mut self, gpu: &Gpu, terms: &[Term]) {
        let mut before = std::mem::take(&mut self.cuts);
        for (id, aim) in terms.iter().filter_map(|term| Some((term.id, term.aim.as_ref()?))) {
            let table = &aim.cuts.table_db;
            let kept = before.remove(&id).filter(|(own, _)| Arc::ptr_eq(own, table));
            let upload = || (table.clone(), gpu.filled("itm_cuts", table, BufferUsages::STORAGE));
            self.cuts.insert(id, kept.unwrap_or_else(upload));
        }
    }
}

fn read_back(
    gpu: &Gpu,
    encoder: &mut CommandEncoder,
    (source, bytes): (&Buffer, usize),
    job: &Arc<job::Job>,
    take: impl FnOnce(&job::Job, &[u8]) + Send + 'static,
) {
    let copy = gpu.buffer("itm_readback", bytes, BufferUsages::COPY_DST | BufferUsages::MAP_READ);
    encoder.copy_buffer_to_buffer(source, 0, &copy, 0, bytes as u64);
    let (mapped, job) = (copy.clone(), job.clone());
    encoder.map_buffer_on_submit(&copy, MapMode::Read, .., move |outcome| match outcome {
        Ok(()) => take(&job, &mapped.get_mapped_range(..)),
        Err(error) => {
            job.report().failure =
                Some(format!("the values could not be read from the GPU: {error}"))
        }
    });
}
