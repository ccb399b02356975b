//! Work that the render thread hands to rayon, and collects in a later frame.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Instant;

/// Dropping it cancels the work, unless that has begun.
pub struct Background<T>(Arc<Shared<T>>);

struct Shared<T> {
    /// `Some(None)` if the work panicked.
    outcome: Mutex<Option<Option<T>>>,
    is_done: Condvar,
}

impl<T: Send + 'static> Background<T> {
    pub fn spawn(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let shared = Arc::new(Shared { outcome: Mutex::new(None), is_done: Condvar::new() });
        let wanted = Arc::downgrade(&shared);
        rayon::spawn(move || {
            let Some(shared) = wanted.upgrade() else { return };
            // Rayon would abort the process.
            let outcome = catch_unwind(AssertUnwindSafe(work)).ok();
            *shared.outcome.lock().unwrap_or_else(PoisonError::into_inner) = Some(outcome);
            shared.is_done.notify_one();
        });
        Self(shared)
    }

    /// The result, once only, if it is there by the deadline.
    pub fn take(&self, deadline: Instant) -> Result<Option<T>, String> {
        let outcome = self.0.outcome.lock().unwrap_or_else(PoisonError::into_inner);
        let patience = deadline.saturating_duration_since(Instant::now());
        let waited = self.0.is_done.wait_timeout_while(outcome, patience, |slot| slot.is_none());
        let outcome = waited.unwrap_or_else(PoisonError::into_inner).0.take();
        let panicked = || "a thread that prepares the GPU's work panicked".to_owned();
        outcome.map(|result| result.ok_or_else(panicked)).transpose()
    }
}
