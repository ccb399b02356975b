//! What only a hardware GPU would meet. Whatever adapter there is poses as one.

use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_resource::{PipelineCache, PipelineDescriptor};
use bevy::render::renderer::RenderAdapterInfo;
use bevy_tropo::headless::Headless;
use bevy_tropo::prelude::*;

use crate::support::apps::{Live, gpu_app};
use crate::support::plumes::{TOWN, over_town};
use crate::support::sources;
use crate::support::studies::{Case, PLAIN};
use crate::support::studio::{Studio, view};

/// Before its first frame.
pub fn pose_as_hardware(app: &mut Headless) {
    let rename = |world: &mut World| {
        let mut adapter = world.resource_mut::<RenderAdapterInfo>();
        adapter.name = "a graphics card".to_owned();
        adapter.device_type = wgpu::DeviceType::DiscreteGpu;
    };
    rename(app.world_mut());
    rename(app.sub_app_mut(RenderApp).world_mut());
}

#[test]
fn the_ray_caster_that_hardware_gets_agrees_with_the_reference() {
    let mut studio = Studio::new(default());
    pose_as_hardware(&mut studio);
    studio.show([over_town()]);
    for samples in [Msaa::Off, Msaa::Sample4] {
        studio.set_camera((view(TOWN.center(), 42e3, 30.0, 40.0), samples));
        studio.assert_agrees(&format!("as on hardware, {samples:?}"), 90e3);
    }

    let pipelines = studio.sub_app(RenderApp).world().resource::<PipelineCache>().pipelines();
    let are_implicit = pipelines.filter_map(|pipeline| match &pipeline.descriptor {
        PipelineDescriptor::RenderPipelineDescriptor(own)
            if own.label.as_deref() == Some("volume_ray_cast") =>
        {
            Some(own.fragment.as_ref()?.shader_defs.contains(&"IMPLICIT_LEVEL".into()))
        }
        _ => None,
    });
    assert_eq!(Vec::from_iter(are_implicit), [false; 2]);
}

#[test]
fn coverage_goes_to_a_hardware_gpu_unasked() {
    let (mut app, case) = (gpu_app(default()), Case::on_island("on hardware", PLAIN));
    pose_as_hardware(&mut app);
    let mut live = Live::in_app(app, RadioSettings::default().backend);
    live.show(&case);
    case.assert_agrees(&live.finish());
    assert_eq!(live.status().backend(), Some(Backend::Gpu));
}

/// Vulkan and Metal leave falling edges undefined, though a software driver takes them.
#[test]
fn every_smoothstep_has_rising_edges() {
    let mut count = 0;
    for file in sources(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders").as_ref()) {
        for call in std::fs::read_to_string(&file).unwrap().split("smoothstep(").skip(1) {
            let edges = call.split(',').take(2).map(|edge| {
                edge.trim()
                    .trim_start_matches("vec4(")
                    .trim_end_matches(')')
                    .parse::<f32>()
                    .unwrap()
            });
            assert!(edges.is_sorted_by(|low, high| low < high), "{file:?}: {call:.20}");
            count += 1;
        }
    }
    assert!(count > 0);
}
