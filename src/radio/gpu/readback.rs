//! Brings summed bricks' summaries, and their values if those are wanted, back from the GPU.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bevy::render::render_resource::{Buffer, BufferAsyncError, BufferUsages, MapMode};
use bytemuck::cast_slice;

use super::device::{Gpu, with_margin};
use crate::coverage::Served;
use crate::coverage::engine::brick::{Brick, SIDE};
use crate::coverage::engine::column::BrickGround;
use crate::radio::job::{Job, Order};

/// A shader cannot be trusted to keep a NaN.
const MISSING: f32 = -1e30;

/// A summed brick, and the bytes that it has in two buffers.
pub struct Summed {
    pub brick: Brick,
    pub ground: Arc<BrickGround>,
    pub summaries: Range<usize>,
    /// Empty unless the order keeps them.
    pub values: Range<usize>,
}

struct Pending {
    buffer: Buffer,
    bytes: usize,
    mapped: Arc<OnceLock<Result<(), BufferAsyncError>>>,
    order: Order,
    bricks: Vec<Summed>,
}

#[derive(Default)]
pub struct Readbacks {
    pending: Vec<Pending>,
    spare: Vec<Buffer>,
}

impl Readbacks {
    /// `sources` hold the summaries and the values.
    pub fn request(
        &mut self,
        gpu: &mut Gpu,
        order: &Order,
        sources: [&Buffer; 2],
        mut bricks: Vec<Summed>,
    ) {
        let bytes = bricks.iter().map(|summed| summed.summaries.len() + summed.values.len()).sum();
        let usage = BufferUsages::COPY_DST | BufferUsages::MAP_READ;
        let fitting = self.spare.iter().position(|buffer| buffer.size() >= bytes as u64);
        let buffer = fitting.map(|index| self.spare.swap_remove(index)).unwrap_or_else(|| {
            self.spare.pop();
            gpu.buffer("itm_readback", with_margin(bytes).next_multiple_of(8), usage)
        });
        let mut end = 0;
        for summed in &mut bricks {
            for (source, range) in sources.iter().zip([&mut summed.summaries, &mut summed.values]) {
                let [from, to, length] = [range.start, end, range.len()].map(|bytes| bytes as u64);
                if length > 0 {
                    gpu.encoder.copy_buffer_to_buffer(source, from, &buffer, to, length);
                }
                *range = end..end + range.len();
                end = range.end;
            }
        }
        let mapped = Arc::new(OnceLock::new());
        let sender = mapped.clone();
        gpu.encoder.map_buffer_on_submit(&buffer, MapMode::Read, ..bytes as u64, move |outcome| {
            sender.get_or_init(|| outcome);
        });
        self.pending.push(Pending { buffer, bytes, mapped, order: order.clone(), bricks });
    }

    /// Hands all that was requested to the job. Returns `false` if some is not back yet.
    pub fn collect(&mut self, job: &Job) -> Result<bool, String> {
        if self.pending.iter().any(|pending| pending.mapped.get().is_none()) {
            return Ok(false);
        }
        for Pending { buffer, bytes, mapped, order, bricks } in self.pending.drain(..) {
            if let Some(Err(error)) = mapped.get() {
                return Err(format!("the values could not be read from the GPU ({error})"));
            }
            let view = buffer.get_mapped_range(..bytes as u64);
            for Summed { brick, ground, summaries, values } in bricks {
                let summaries = cast_slice(&view[summaries]);
                let served =
                    Served::of_brick(&order.study, &brick, &ground.first_levels, summaries);
                job.keep_served(&brick, served);
                let rows = cast_slice::<u8, f32>(&view[values]).chunks(SIDE);
                let cells = rows.flat_map(|row| &row[..brick.size[0]]);
                let values = cells.map(|value| if *value <= MISSING { f32::NAN } else { *value });
                job.keep_values(&order, &brick, &Vec::from_iter(values));
            }
            drop(view);
            buffer.unmap();
            self.spare.push(buffer);
        }
        Ok(true)
    }
}
