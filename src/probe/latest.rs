//! Questions that are answered in the background, as often as there is time for.

use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use crate::globe::Activity;

/// The answer to the last question that there was time for. It stays until a newer one is ready.
pub(super) struct Latest<Q, A> {
    asked: Option<Q>,
    answer: Option<A>,
    task: Option<Task<A>>,
}

impl<Q, A> Default for Latest<Q, A> {
    fn default() -> Self {
        Self { asked: None, answer: None, task: None }
    }
}

impl<Q: Clone + PartialEq + Send + 'static, A: Send + 'static> Latest<Q, A> {
    pub fn answer(&self) -> Option<&A> {
        self.answer.as_ref()
    }

    /// With no question, the answer is forgotten.
    pub fn follow(&mut self, question: Option<Q>, activity: &Activity, work: fn(Q) -> A) {
        let Some(question) = question else { return *self = Self::default() };
        if let Some(answer) = self.task.as_mut().and_then(check_ready) {
            self.answer = Some(answer);
            self.task = None;
        }
        if self.task.is_none() && self.asked.as_ref() != Some(&question) {
            self.asked = Some(question.clone());
            self.task = Some(AsyncComputeTaskPool::get().spawn(async move {
                let _span = bevy::log::info_span!("probe").entered();
                work(question)
            }));
        }
        if self.task.is_some() {
            activity.mark_busy();
        }
    }
}

/// A copy asks afresh.
impl<Q, A> Clone for Latest<Q, A> {
    fn clone(&self) -> Self {
        Self::default()
    }
}
