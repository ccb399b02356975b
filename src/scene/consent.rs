//! A scene from a file contacts no host until its user has allowed it.

use bevy::prelude::*;

use super::TropoScene;
use crate::terrain::Online;

impl TropoScene {
    /// What its file asks to fetch, and from where. That has no effect until [it is allowed](Self::allow_online).
    pub fn online_request(&self) -> Option<&Online> {
        self.online_request.as_ref()
    }

    /// Does as its file asks. Call this only with the user's consent.
    pub fn allow_online(&mut self) {
        self.online = self.online_request.take().unwrap_or(self.online.clone());
    }

    /// A request that has had no answer is kept, unless the user has set up fetching in its place.
    pub(super) fn saved_online(&self) -> Online {
        self.online_request
            .clone()
            .filter(|_| self.online == default())
            .unwrap_or(self.online.clone())
    }
}
