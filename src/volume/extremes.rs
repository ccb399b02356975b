//! Finds each block's least and greatest value whenever a texture changes, whoever wrote it.
//!
//! Whether a block is empty under the transfer function is decided by each ray, so that editing the
//! function needs no new survey.

use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{
    texture_3d, texture_storage_3d, uniform_buffer,
};
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, RenderQueue};

use super::texture::{Pages, VolumeTextures, next_revision};
use crate::shaders;

#[derive(Resource)]
pub struct SurveyPipeline {
    layout: BindGroupLayoutDescriptor,
    id: CachedComputePipelineId,
}

pub fn init_pipeline(mut commands: Commands, cache: Res<PipelineCache>) {
    let entries = (
        uniform_buffer::<Pages>(false),
        texture_3d(TextureSampleType::Float { filterable: true }),
        texture_storage_3d(TextureFormat::Rg32Float, StorageTextureAccess::WriteOnly),
    );
    let layout = BindGroupLayoutDescriptor::new(
        "volume_survey",
        &BindGroupLayoutEntries::sequential(ShaderStages::COMPUTE, entries),
    );
    let id = cache.queue_compute_pipeline(ComputePipelineDescriptor {
        label: Some("volume_survey".into()),
        layout: vec![layout.clone()],
        shader: shaders::handle("volume/extremes.wgsl"),
        ..default()
    });
    commands.insert_resource(SurveyPipeline { layout, id });
}

pub fn survey(
    mut textures: ResMut<VolumeTextures>,
    survey: Res<SurveyPipeline>,
    cache: Res<PipelineCache>,
    queue: Res<RenderQueue>,
    mut context: RenderContext,
) {
    let Some(pipeline) = cache.get_compute_pipeline(survey.id) else { return };
    for texture in textures.values_mut().filter(|texture| texture.needs_survey) {
        let mut pages = UniformBuffer::from(texture.pages);
        pages.write_buffer(context.render_device(), &queue);
        let entries =
            BindGroupEntries::sequential((&pages, &texture.values_view, &texture.extremes_view));
        let bindings = context.render_device().create_bind_group(
            "volume_survey",
            &cache.get_bind_group_layout(&survey.layout),
            &entries,
        );
        let mut pass = context.command_encoder().begin_compute_pass(&ComputePassDescriptor {
            label: Some("volume_survey"),
            ..default()
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        let blocks = texture.pages.blocks();
        pass.dispatch_workgroups(blocks.x.div_ceil(8), blocks.y.div_ceil(8), blocks.z);
        texture.needs_survey = false;
        texture.revision = next_revision();
    }
}
