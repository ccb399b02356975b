//! Every integration test, in one binary so that Bevy is linked once.
//!
//! Tests that need the reference files are marked as ignored. `scripts/test` runs them too when
//! `TROPO_TEST_DATA` names their folder.

mod air_cases;
mod air_files;
mod animation;
mod antennas;
mod assets;
mod command_line;
mod conventions;
mod coverage;
mod custom_format;
mod custom_layer;
mod editing;
mod elevation;
mod examples;
mod exports;
mod flat_world;
mod fuzzing;
mod globe;
mod hardware;
mod itm;
mod limits;
mod links;
mod live_coverage;
mod looking_inside;
mod models;
mod nothing_lost;
mod online;
mod probing;
mod radar_archive;
mod radar_cases;
mod radar_files;
mod radio_cases;
mod radio_views;
mod rasters;
mod ray_casting;
mod read_options;
mod scene_events;
mod scenes;
mod seams;
mod shards;
mod shared_probe;
mod sites;
mod splat_tree;
mod splats;
mod stored;
mod structure;
mod support;
mod table_cases;
mod tables;
mod terrain_cases;
mod time_steps;
mod walkthrough;
mod white_mountains;
mod window;
