//! Combines a brick's layers into the volume's texture. Mirrors `shaders/itm/sum.wgsl`.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bytemuck::{Pod, Zeroable};

use super::pipelines::{Gpu, Scratch, WORKGROUP};
use crate::color::Scale;
use crate::coverage::engine::brick::{Brick, SIDE};
use crate::coverage::engine::column::BrickGround;
use crate::coverage::engine::source::EmitterId;
use crate::coverage::engine::sum::Term;
use crate::coverage::{Form, Quantity, Served};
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
    weight: f32,
    label: u32,
    ends_channel: u32,
    has_pattern: u32,
    floor_db: f32,
    offset_db: f32,
    floor: f32,
    threshold: f32,
    code_from_value: [f32; 2],
    is_logarithmic: u32,
    cycle: u32,
    shows_lowest: u32,
    least_drawn: f32,
}

impl Job {
    fn finishing(order: &Order, brick: &Brick) -> Self {
        let (sum_plan, encoding) = (&order.study.sum_plan, order.feed.encoding);
        Self {
            brick_size: brick.size.map(|count| count as u32),
            quantity: sum_plan.quantity as u32,
            label: sum_plan.terms.len() as u32,
            offset_db: sum_plan.offset_db,
            floor: sum_plan.floor,
            threshold: sum_plan.threshold,
            code_from_value: [1.0 / encoding.span, -encoding.offset / encoding.span],
            is_logarithmic: (encoding.scale == Scale::Logarithmic).into(),
            cycle: encoding.classes.map_or(0, |count| count as u32),
            least_drawn: sum_plan.least_drawn,
            shows_lowest: (order.study.coverage.view.form == Form::LowestHeight).into(),
            ..Self::zeroed()
        }
    }

    fn adding(self, term: &Term) -> Self {
        let aim = term.aim.as_ref();
        Self {
            axes: aim
                .map_or(self.axes, |aim| aim.axes.map(|axis| axis.as_vec3().extend(0.0).into())),
            weight: term.weight,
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

/// A brick that is being summed, and where the commands for that go.
pub struct Sum<'a> {
    pub gpu: &'a Gpu<'a>,
    pub encoder: &'a mut CommandEncoder,
    pub order: &'a Order,
    pub brick: Brick,
}

impl Sum<'_> {
    /// Of the results, which the texels match, and of the rivals.
    fn bytes(&self) -> [usize; 2] {
        let bytes = self.brick.sum_bytes();
        [bytes, if self.order.study.sum_plan.quantity.is_sum() { 8 } else { 2 * bytes }]
    }
}

impl SumStage {
    pub fn begin(&mut self, sum: &mut Sum) {
        let (gpu, study, [bytes, rival_bytes]) = (sum.gpu, &sum.order.study, sum.bytes());
        self.upload_cuts(gpu, &study.sum_plan.terms);
        self.grounds.entry(sum.brick.index).or_insert_with(|| {
            let BrickGround { level_offsets_m, first_levels } = BrickGround::new(study, &sum.brick);
            let words =
                level_offsets_m.iter().zip(&first_levels).map(|(m, first)| [m.to_bits(), *first]);
            (
                gpu.filled("itm_grounds", &Vec::from_iter(words), BufferUsages::STORAGE),
                first_levels.into(),
            )
        });
        sum.encoder.clear_buffer(self.results.at_least(gpu, bytes), 0, Some(bytes as u64));
        sum.encoder.clear_buffer(
            self.rivals.at_least(gpu, rival_bytes),
            0,
            Some(rival_bytes as u64),
        );
    }

    pub fn add(&mut self, sum: &mut Sum, term: &Term, layer: &Buffer) {
        let (job, cuts) = (
            Job::finishing(sum.order, &sum.brick).adding(term),
            self.cuts.get(&term.id).map(|cached| cached.1.clone()),
        );
        let depth = sum.brick.size[2].div_ceil(2);
        let is_plain = term.aim.is_none()
            && matches!(
                sum.order.study.sum_plan.quantity,
                Quantity::Power | Quantity::FieldStrength | Quantity::PowerDensity
            );
        let kernels = &sum.gpu.kernels;
        let pipeline = if is_plain { kernels.add_plain_layer } else { kernels.add_layer };
        self.dispatch(sum, pipeline, job, [Some(layer), cuts.as_ref()], depth);
    }

    fn dispatch(
        &mut self,
        sum: &mut Sum,
        pipeline: &ComputePipeline,
        job: Job,
        read: [Option<&Buffer>; 2],
        depth: usize,
    ) {
        let (gpu, [width, length, _], [bytes, rival_bytes]) =
            (sum.gpu, sum.brick.size, sum.bytes());
        let mut words = [bytemuck::cast_slice(&[job]), &sum.order.study.levels_m()[..]].concat();
        words.resize(words.len().next_multiple_of(4), 0.0);
        let (job, grounds) = (
            gpu.filled("itm_sum_job", &words, BufferUsages::STORAGE),
            &self.grounds[&sum.brick.index].0,
        );
        // `grounds` stands in for whatever the layout has a place for, and a stage does not read.
        let [layer, cuts] = read.map(|buffer| buffer.unwrap_or(grounds));
        let (results, rivals) =
            (self.results.at_least(gpu, bytes), self.rivals.at_least(gpu, rival_bytes));
        let (texels, summaries) =
            (self.texels.at_least(gpu, bytes), self.summaries.at_least(gpu, 4 * width * length));
        let [a, b, c, d, e, f, g, h] =
            [&job, layer, cuts, grounds, results, rivals, texels, summaries]
                .map(|buffer| buffer.as_entire_binding());
        let entries = BindGroupEntries::sequential((a, b, c, d, e, f, g, h));
        let bindings = gpu.device.create_bind_group("itm_sum", &gpu.kernels.sum_layout, &entries);
        let mut pass = sum
            .encoder
            .begin_compute_pass(&ComputePassDescriptor { label: Some("itm_sum"), ..default() });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups((width as u32).div_ceil(WORKGROUP), length as u32, depth as u32);
    }

    pub fn finish(
        &mut self,
        sum: &mut Sum,
        job: &Arc<job::Job>,
        texture: Option<&mut VolumeTexture>,
    ) {
        self.dispatch(
            sum,
            sum.gpu.kernels.finish,
            Job::finishing(sum.order, &sum.brick),
            [None; 2],
            1,
        );
        let (gpu, order, brick, encoder) = (sum.gpu, sum.order, sum.brick, &mut *sum.encoder);
        let ([width, length, _], first_levels) = (brick.size, &self.grounds[&brick.index].1);
        let [results, texels, summaries] =
            [&mut self.results, &mut self.texels, &mut self.summaries]
                .map(|buffer| buffer.at_least(gpu, 0));
        if let Some(texture) = texture {
            texture.update(brick.corner, [width, length], SIDE, |layout, target, extent| {
                encoder.copy_buffer_to_texture(
                    TexelCopyBufferInfo { buffer: texels, layout },
                    target,
                    extent,
                );
            });
        }
        let (summed, first_levels) = (order.clone(), first_levels.clone());
        read_back(gpu, encoder, (summaries, 4 * width * length), job, move |job, bytes| {
            let summaries = bytemuck::cast_slice(bytes);
            job.keep_served(
                &brick,
                Served::of_brick(&summed.study, &brick, &first_levels, summaries),
            );
        });
        if order.keeps_values {
            let (summed, bytes) =
                (order.clone(), 4 * SIDE * length * order.study.shown.levels().count());
            read_back(gpu, encoder, (results, bytes), job, move |job, bytes| {
                let rows = bytemuck::cast_slice::<u8, f32>(bytes).chunks(SIDE);
                let cells = rows.flat_map(|row| &row[..width]);
                let values = cells.map(|value| if *value <= MISSING { f32::NAN } else { *value });
                job.keep_values(&summed, &brick, &Vec::from_iter(values));
            });
        }
    }

    fn upload_cuts(&mut self, gpu: &Gpu, terms: &[Term]) {
        let mut before = std::mem::take(&mut self.cuts);
        for (id, aim) in terms.iter().filter_map(|term| Some((term.id, term.aim.as_ref()?))) {
            let table = &aim.cuts.table_db;
            let kept = before.remove(&id).filter(|(cached, _)| Arc::ptr_eq(cached, table));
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
