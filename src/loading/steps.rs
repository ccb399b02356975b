//! Loads a layer's time steps in the background, one at a time.
//!
//! In each frame the layer says which step it wants, and with what settings. While the *shown* step
//! is another, the wanted one is loaded and the clock is held. Otherwise, while the clock plays,
//! the next is *read ahead*. A frame never waits for either.

use std::time::Duration;

use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use crate::FileError;
use crate::globe::{Activity, SceneClock};

/// All that a loaded step depends on.
#[derive(Clone, PartialEq)]
pub(crate) struct StepRequest<Series, Settings> {
    pub series: Series,
    pub step: usize,
    pub settings: Settings,
}

pub(crate) struct LoadedStep<Series, Settings, Data> {
    pub request: StepRequest<Series, Settings>,
    pub data: Data,
    pub load_time: Duration,
}

pub(crate) enum StepChange {
    None,
    /// Another step is now the shown one.
    Shown,
    /// The wanted step cannot be read, and none is shown.
    Failed(FileError),
}

struct Running<Series, Settings, Data> {
    request: StepRequest<Series, Settings>,
    task: Task<Result<LoadedStep<Series, Settings, Data>, FileError>>,
}

/// Kept so that the request is not tried in every frame.
struct Failure<Series, Settings> {
    request: StepRequest<Series, Settings>,
    /// Until it is reported, which for a step that was read ahead is when that step is wanted.
    error: Option<FileError>,
}

pub(crate) struct StepLoader<Series, Settings, Data> {
    pub shown: Option<LoadedStep<Series, Settings, Data>>,
    ahead: Option<LoadedStep<Series, Settings, Data>>,
    running: Option<Running<Series, Settings, Data>>,
    failure: Option<Failure<Series, Settings>>,
}

impl<Series, Settings, Data> Default for StepLoader<Series, Settings, Data> {
    fn default() -> Self {
        Self { shown: None, ahead: None, running: None, failure: None }
    }
}

impl<Series, Settings, Data> StepLoader<Series, Settings, Data>
where
    Series: Clone + PartialEq + Send + 'static,
    Settings: Clone + PartialEq + Send + 'static,
    Data: Send + 'static,
{
    /// Call it once a frame. `step_count` is how many steps the clock loops through.
    ///
    /// `make_job` is given a request, and the shown step if that is of the same series, so that it
    /// can reuse what has not changed. Its job runs in the background, and may fill in settings that
    /// the request left open.
    pub fn update<Job>(
        &mut self,
        wanted: StepRequest<Series, Settings>,
        step_count: usize,
        clock: &SceneClock,
        activity: &Activity,
        make_job: impl FnOnce(
            &StepRequest<Series, Settings>,
            Option<&LoadedStep<Series, Settings, Data>>,
        ) -> Job,
    ) -> StepChange
    where
        Job: FnOnce(&mut StepRequest<Series, Settings>) -> Result<Data, FileError> + Send + 'static,
    {
        self.collect();
        let is_behind = self.shown.as_ref().is_none_or(|shown| shown.request != wanted);
        // While the user drags, what was asked for a moment ago is better than nothing.
        let is_usable = |ahead: &mut LoadedStep<Series, Settings, Data>| {
            is_behind && ahead.request.series == wanted.series
        };
        if let Some(loaded) = self.ahead.take_if(is_usable) {
            self.shown = Some(loaded);
            self.failure = None;
            activity.mark_busy();
            return StepChange::Shown;
        }
        let failure = self.failure.as_mut().filter(|failure| failure.request == wanted);
        if let Some(error) = failure.and_then(|failure| failure.error.take()) {
            warn!("{error}");
            self.shown = None;
            activity.mark_busy();
            return StepChange::Failed(error);
        }

        let request = if is_behind {
            Some(wanted)
        } else if clock.playing && step_count > 1 {
            Some(StepRequest { step: (wanted.step + 1) % step_count, ..wanted })
        } else {
            None
        };
        if let Some(request) = request.filter(|request| self.can_start(request)) {
            let related =
                self.shown.as_ref().filter(|shown| shown.request.series == request.series);
            let job = make_job(&request, related);
            let mut filled_in = request.clone();
            let task = AsyncComputeTaskPool::get().spawn(async move {
                let start = Instant::now();
                let data = job(&mut filled_in)?;
                Ok(LoadedStep { request: filled_in, data, load_time: start.elapsed() })
            });
            self.running = Some(Running { request, task });
            self.ahead = None;
        }
        if self.running.is_some() {
            activity.mark_busy();
            if is_behind {
                clock.hold();
            }
        }
        StepChange::None
    }

    fn can_start(&self, request: &StepRequest<Series, Settings>) -> bool {
        self.running.is_none()
            && self.ahead.as_ref().is_none_or(|ahead| ahead.request != *request)
            && self.failure.as_ref().is_none_or(|failure| failure.request != *request)
    }

    fn collect(&mut self) {
        let Some(mut running) = self.running.take() else { return };
        match check_ready(&mut running.task) {
            None => self.running = Some(running),
            Some(Ok(loaded)) => self.ahead = Some(loaded),
            Some(Err(error)) => {
                self.failure = Some(Failure { request: running.request, error: Some(error) });
            }
        }
    }
}
