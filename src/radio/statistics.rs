//! Counts of what the compute pass has done for a coverage.

/// How a coverage's work was handed to the GPU, since it last moved there. All is 0 on the CPU.
///
/// A *batch* is the paths that are computed together, from any emitters to any bricks. Its
/// profiles and horizons take a thread for each path, and its losses several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GpuStatistics {
    /// The frames that did some of the work.
    pub frames: u64,
    /// The compute passes in those frames.
    pub passes: u64,
    /// The dispatches in those passes.
    pub dispatches: u64,
    /// The batches among them.
    pub batches: u64,
    /// The most passes in one frame.
    pub most_passes_a_frame: u64,
    /// The paths of the largest batch.
    pub most_paths_a_batch: u64,
    /// The threads of the widest dispatch of losses.
    pub most_threads_a_dispatch: u64,
}

impl GpuStatistics {
    pub(super) fn count_batch(&mut self, paths: usize, threads: usize) {
        self.batches += 1;
        self.most_paths_a_batch = self.most_paths_a_batch.max(paths as u64);
        self.most_threads_a_dispatch = self.most_threads_a_dispatch.max(threads as u64);
    }

    pub(super) fn add_frame(&mut self, frame: &Self) {
        self.frames += u64::from(frame.passes > 0);
        self.passes += frame.passes;
        self.dispatches += frame.dispatches;
        self.batches += frame.batches;
        self.most_passes_a_frame = self.most_passes_a_frame.max(frame.passes);
        self.most_paths_a_batch = self.most_paths_a_batch.max(frame.most_paths_a_batch);
        self.most_threads_a_dispatch =
            self.most_threads_a_dispatch.max(frame.most_threads_a_dispatch);
    }
}
