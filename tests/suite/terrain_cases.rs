//! Elevation files as people have them: true ground.
