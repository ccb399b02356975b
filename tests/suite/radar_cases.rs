//! Radar files as people have them: true winds, tilts and sectors.
