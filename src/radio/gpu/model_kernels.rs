//! Compiles a model's own WGSL, inside `shaders/itm/model.wgsl`.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;

use super::pipelines::check_compiled;
use crate::coverage::Study;
use crate::shaders;

const FRAME: &str = include_str!("../../../shaders/itm/model.wgsl");

/// What turns a slice's profiles and horizons into losses.
#[derive(Clone)]
pub enum LossKernel {
    Itm,
    Model(ComputePipeline),
}

fn wgsl_of(study: &Study) -> Option<&Arc<str>> {
    study.model.gpu_kernel.as_ref()?.wgsl.as_ref()
}

/// Adds the shader of a study's model, unless it is there already. It is known by its text.
pub fn add_model_shader(commands: &mut Commands, study: &Study) {
    let Some(wgsl) = wgsl_of(study).cloned() else { return };
    commands.queue(move |world: &mut World| {
        let handle = shaders::handle(&wgsl);
        if let Some(mut shaders) = world.get_resource_mut::<Assets<Shader>>()
            && !shaders.contains(&handle)
        {
            let path = format!("bevy_tropo/models/{}.wgsl", handle.id());
            let shader = Shader::from_wgsl(format!("{FRAME}\n{wgsl}"), path);
            shaders.insert(&handle, shader).expect("a UUID is always a valid asset id");
        }
    });
}

#[derive(Default)]
pub struct ModelPipelines(HashMap<Arc<str>, CachedComputePipelineId>);

impl ModelPipelines {
    /// `None` while it compiles.
    pub fn kernel(
        &mut self,
        cache: &PipelineCache,
        layout: BindGroupLayoutDescriptor,
        study: &Study,
    ) -> Result<Option<LossKernel>, String> {
        let Some(wgsl) = wgsl_of(study) else { return Ok(Some(LossKernel::Itm)) };
        let id = *self.0.entry(wgsl.clone()).or_insert_with(|| {
            cache.queue_compute_pipeline(ComputePipelineDescriptor {
                label: Some("model_losses".into()),
                layout: vec![layout],
                shader: shaders::handle(wgsl),
                entry_point: Some("compute_model_losses".into()),
                ..default()
            })
        });
        check_compiled(cache, id)?;
        Ok(cache.get_compute_pipeline(id).cloned().map(LossKernel::Model))
    }
}
