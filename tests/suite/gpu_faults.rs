//! A GPU that cannot compile a kernel, or that computes it wrongly.

use bevy::prelude::*;
use bevy::render::render_resource::{BufferDescriptor, BufferUsages};
use bevy::render::renderer::RenderDevice;
use bevy_tropo::Invalid;
use bevy_tropo::field::Mosaic;
use bevy_tropo::prelude::*;
use bevy_tropo::radio::{
    GpuKernel, ModelLimits, PathLoss, PropagationModel, PropagationModels, RadioPath, Study,
};

use crate::hardware::pose_as_hardware;
use crate::support::apps::{Live, gpu_app};
use crate::support::program::assert_mentions;
use crate::support::studies::{Case, PLAIN};

/// Free space, with whatever kernel it is given.
#[derive(Debug)]
struct Vacuum(&'static str);

impl PropagationModel for Vacuum {
    fn name(&self) -> &str {
        "Vacuum"
    }

    fn limits(&self) -> ModelLimits {
        ModelLimits::new(1.0..=1e5, 1.0..=1e6)
    }

    fn loss(&self, path: &RadioPath) -> Result<PathLoss, Invalid> {
        Ok(PathLoss::new(path.free_space_db()))
    }

    fn gpu_kernel(&self) -> Option<GpuKernel> {
        Some(GpuKernel::from_wgsl(self.0))
    }
}

/// Its names are those of modules that its frame imports.
const SOUND: &str = "fn loss_db(path: RadioPath) -> f32 {
    let samples = path.free_space_db;
    let batch = samples;
    return batch;
}";
/// A valid module that no pipeline can be made of, which is how Metal and FXC fail.
const UNBOUND: &str = "@group(0) @binding(40) var<storage> extra_db: f32;
fn loss_db(path: RadioPath) -> f32 { return path.free_space_db + extra_db; }";
const MISSPELT: &str = "fn loss_db(path: RadioPath) -> f32 { return path.free_spice_db; }";
const WRONG_FAR_AWAY: &str = "fn loss_db(path: RadioPath) -> f32 {
    return path.free_space_db + select(0.0, 2.0, f32(path.intervals) * path.spacing_m > 15e3);
}";

fn on_hardware() -> Live {
    let mut app = gpu_app(default());
    pose_as_hardware(&mut app);
    Live::in_app(app, Backend::Auto)
}

/// Each step of the app fails the test if its renderer has met an error.
#[test]
fn a_faulty_kernel_falls_back_to_the_cpu_unless_the_gpu_is_demanded() {
    let mut live = on_hardware();
    let case =
        Case::on_island("a vacuum", PLAIN).with(|case| case.coverage.model = "Vacuum".into());
    live.show(&case);
    for (wgsl, cause) in [
        (UNBOUND, Some(["cannot compile", "create_compute_pipeline"])),
        (MISSPELT, Some(["cannot compile", "free_spice_db"])),
        (WRONG_FAR_AWAY, Some(["disagrees with the CPU", "2.0 dB"])),
        (SOUND, None),
    ] {
        let mut models = PropagationModels::default();
        models.register(Vacuum(wgsl));
        let ground = Mosaic::from_iter(case.terrain.clone());
        let study = Study::with_models(&models, &case.coverage, &ground, case.emitters.clone());
        live.world().insert_resource(models);
        live.world().resource_mut::<RadioSettings>().backend = Backend::Auto;
        case.assert_agrees_with(&study.unwrap(), &live.finish());
        let Some(cause) = cause else {
            assert_eq!(
                (live.status().backend(), live.status().fallback()),
                (Some(Backend::Gpu), None)
            );
            continue;
        };
        assert_eq!(live.status().backend(), Some(Backend::Cpu));
        assert_mentions(live.status().fallback().unwrap(), &cause);

        // An edit does not try it again.
        let paths = live.paths_computed();
        live.edit(live.coverage, |coverage: &mut Coverage| coverage.band.max_mhz *= 0.9);
        live.finish();
        assert_eq!((live.paths_computed(), live.status().fallback().is_some()), (paths, true));

        live.world().resource_mut::<RadioSettings>().backend = Backend::Gpu;
        live.step_until(|live| live.status().is_finished());
        assert_mentions(&live.status().problems()[0], &["backend is gpu", cause[0], "CPU backend"]);
        assert_eq!(live.status().fallback(), None);
        assert_eq!(live.world().resource_mut::<Messages<CoverageFailed>>().drain().count(), 1);
    }
}

#[test]
fn other_errors_of_the_device_still_reach_the_app() {
    let mut app = gpu_app(default());
    app.step().unwrap();
    let descriptor = BufferDescriptor {
        label: Some("a stranger's"),
        size: 4,
        usage: BufferUsages::empty(),
        mapped_at_creation: false,
    };
    app.world().resource::<RenderDevice>().create_buffer(&descriptor);
    assert_mentions(app.step().unwrap_err(), &["a stranger's"]);
}

#[test]
fn an_error_in_the_midst_of_the_work_falls_back_too() {
    let (mut live, case) = (on_hardware(), Case::on_island("refused", PLAIN));
    live.show(&case);
    live.step_until(|live| live.status().gpu_statistics().passes > 0);
    let descriptor = BufferDescriptor {
        label: Some("itm_scratch"),
        size: 1 << 60,
        usage: BufferUsages::STORAGE,
        mapped_at_creation: false,
    };
    live.world().resource::<RenderDevice>().create_buffer(&descriptor);
    case.assert_agrees(&live.finish());
    assert_mentions(live.status().fallback().unwrap(), &["refused some work", "itm_scratch"]);
}

#[test]
fn a_gpu_that_gets_itm_wrong_is_found_out_before_it_finishes_a_cell() {
    let (mut live, case) = (on_hardware(), Case::on_island("miscompiled", PLAIN));
    let mut shaders = live.world().resource_mut::<Assets<Shader>>();
    let (_, shader) = shaders.iter_mut().find(|(_, s)| s.path.ends_with("itm/sum.wgsl")).unwrap();
    let wrong = shader.source.as_str().replace("CODE_SHIFT: u32 = 15u", "CODE_SHIFT: u32 = 14u");
    *shader = Shader::from_wgsl(wrong, shader.path.clone());
    live.show(&case);
    live.step_until(|live| {
        let is_on_gpu = live.status().backend() == Some(Backend::Gpu);
        assert!(!is_on_gpu || live.paths_computed() == [0]);
        live.status().is_finished()
    });
    case.assert_agrees(&live.finish());
    assert_mentions(live.status().fallback().unwrap(), &["disagrees with the CPU"]);
}
