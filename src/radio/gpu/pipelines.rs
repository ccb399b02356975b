//! The compute pipelines, which are compiled only once wanted: most of a software adapter's
//! start-up would go on them.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::RenderDevice;
use bevy::shader::ShaderCacheError;

use super::faults::LABEL_PREFIX;
use super::losses::PROFILE_FORMAT;
use super::totals::JOBS_BYTES;
use crate::coverage::{GpuKernel, Study};
use crate::shaders;

/// A model's own WGSL follows this.
const MODEL_FRAME: &str = include_str!("../../../shaders/itm/model.wgsl");

pub struct Layout {
    descriptor: BindGroupLayoutDescriptor,
    pub layout: BindGroupLayout,
}

/// Of the bind groups in `shaders/itm`.
pub struct Layouts {
    /// See `shaders/itm/samples.wgsl`.
    is_software: bool,
    pub batch: Layout,
    pub slab: Layout,
    pub profiles_out: Layout,
    pub profiles_in: Layout,
    pub surface: Layout,
    pub sums: Layout,
    pub terms: Layout,
}

impl Layouts {
    pub fn new(device: &RenderDevice, is_software: bool) -> Self {
        let layout = |label: &'static str, bindings: &[BindGroupLayoutEntryBuilder]| {
            let entries = (0..).zip(bindings);
            let entries =
                Vec::from_iter(entries.map(|(at, entry)| entry.build(at, ShaderStages::COMPUTE)));
            Layout {
                descriptor: BindGroupLayoutDescriptor::new(label, &entries),
                layout: device.create_bind_group_layout(label, &entries),
            }
        };
        let read = storage_buffer_read_only_sized(false, None);
        let write = storage_buffer_sized(false, None);
        let floats = TextureSampleType::Float { filterable: false };
        let nearest = sampler(SamplerBindingType::NonFiltering);
        let [pairs_out, pairs_in] =
            [StorageTextureAccess::WriteOnly, StorageTextureAccess::ReadOnly]
                .map(|access| texture_storage_2d(PROFILE_FORMAT, access));
        let levels = uniform_buffer_sized(false, None);
        let jobs = uniform_buffer_sized(true, BufferSize::new(JOBS_BYTES as u64));
        Self {
            is_software,
            batch: layout("itm_batch", &[read, read, read, write, write, write, levels]),
            slab: layout("itm_slab", &[write]),
            profiles_out: layout("itm_profiles_out", &[pairs_out]),
            profiles_in: layout(
                "itm_profiles_in",
                &[if is_software { pairs_in } else { texture_2d(floats) }],
            ),
            surface: layout("itm_surface", &[texture_2d_array(floats), nearest]),
            sums: layout("itm_sums", &[jobs, read, read, write, write, write, write]),
            terms: layout("itm_terms", &[read, texture_2d(floats)]),
        }
    }
}

pub struct Kernels<'a> {
    pub profiles: &'a ComputePipeline,
    pub horizons: &'a ComputePipeline,
    /// Only ITM has this stage.
    pub windows: Option<&'a ComputePipeline>,
    pub losses: &'a ComputePipeline,
    pub add_layers: &'a ComputePipeline,
    pub add_plain_layers: &'a ComputePipeline,
    pub finish: &'a ComputePipeline,
}

/// Adds the shader of a study's model, unless it is there already. It is known by its text.
pub fn add_model_shader(commands: &mut Commands, study: &Study) {
    let Some(wgsl) = study.model.gpu_kernel.clone().and_then(|kernel| kernel.wgsl) else { return };
    commands.queue(move |world: &mut World| {
        let handle = shaders::handle(&wgsl);
        if let Some(mut shaders) = world.get_resource_mut::<Assets<Shader>>()
            && !shaders.contains(&handle)
        {
            let path = format!("bevy_tropo/models/{}.wgsl", handle.id());
            let shader = Shader::from_wgsl(format!("{MODEL_FRAME}\n{wgsl}"), path);
            shaders.insert(&handle, shader).expect("a UUID is always a valid asset id");
        }
    });
}

struct Stage {
    id: CachedComputePipelineId,
    entry_point: &'static str,
    label: String,
    /// Bevy takes one that the device refused for sound, and the error comes a frame later.
    frames_compiled: u8,
    refusal: Option<String>,
}

impl Stage {
    /// `None` while it compiles.
    fn pipeline<'a>(
        &self,
        cache: &'a PipelineCache,
    ) -> Result<Option<&'a ComputePipeline>, String> {
        let cause = match cache.get_compute_pipeline_state(self.id) {
            CachedPipelineState::Err(
                error @ (ShaderCacheError::ProcessShaderError(_)
                | ShaderCacheError::CreateShaderModule(_)),
            ) => Some(error.to_string()),
            _ => self.refusal.clone(),
        };
        match cause {
            Some(cause) => Err(format!("this GPU cannot compile `{}` ({cause})", self.entry_point)),
            None => Ok(cache.get_compute_pipeline(self.id).filter(|_| self.frames_compiled > 1)),
        }
    }
}

#[derive(Default)]
pub struct Pipelines {
    /// What every model needs.
    shared: Vec<Stage>,
    /// By a model's WGSL; `None` for ITM.
    models: HashMap<Option<Arc<str>>, Vec<Stage>>,
}

impl Pipelines {
    fn stages(&mut self) -> impl Iterator<Item = &mut Stage> {
        self.shared.iter_mut().chain(self.models.values_mut().flatten())
    }

    pub fn begin_frame(&mut self, cache: &PipelineCache) {
        for stage in self.stages().filter(|stage| cache.get_compute_pipeline(stage.id).is_some()) {
            stage.frames_compiled = stage.frames_compiled.saturating_add(1);
        }
    }

    /// Marks the pipeline that an error of the device names. Returns whether that was yet to be used.
    pub fn blame(&mut self, error: &str) -> bool {
        let named = self.stages().find(|stage| error.contains(&format!("'{}'", stage.label)));
        named.is_some_and(|stage| {
            stage.refusal.get_or_insert_with(|| error.to_owned());
            stage.frames_compiled <= 1
        })
    }

    /// `None` while they compile.
    pub fn kernels<'a>(
        &mut self,
        cache: &'a PipelineCache,
        layouts: &Layouts,
        kernel: &GpuKernel,
    ) -> Result<Option<Kernels<'a>>, String> {
        let Layouts { batch, slab, profiles_out, profiles_in, surface, sums, terms, .. } = layouts;
        let serial = self.models.len();
        let queue = |shader: &str, entry_point: &'static str, groups: &[&Layout]| {
            let label = format!("{LABEL_PREFIX}{entry_point}_{serial}");
            let id = cache.queue_compute_pipeline(ComputePipelineDescriptor {
                label: Some(label.clone().into()),
                layout: groups.iter().map(|group| group.descriptor.clone()).collect(),
                shader: shaders::handle(shader),
                shader_defs: Vec::from_iter(layouts.is_software.then(|| "STORAGE_PROFILES".into())),
                entry_point: Some(entry_point.into()),
                ..default()
            });
            Stage { id, entry_point, label, frames_compiled: 0, refusal: None }
        };
        let (of_losses, of_sums) = ([batch, slab, profiles_in], [sums, slab, terms]);
        if self.shared.is_empty() {
            self.shared = vec![
                queue("itm/profile.wgsl", "read_profiles", &[batch, slab, profiles_out, surface]),
                queue("itm/horizons.wgsl", "find_horizons", &of_losses),
                queue("itm/sum.wgsl", "add_layers", &of_sums),
                queue("itm/sum.wgsl", "add_plain_layers", &of_sums),
                queue("itm/sum.wgsl", "finish", &of_sums),
            ];
        }
        let of_model =
            self.models.entry(kernel.wgsl.clone()).or_insert_with(|| match &kernel.wgsl {
                Some(wgsl) => vec![queue(wgsl, "compute_model_losses", &of_losses)],
                None => vec![
                    queue("itm/loss.wgsl", "compute_losses", &of_losses),
                    queue("itm/windows.wgsl", "measure_windows", &of_losses),
                ],
            });
        let stages = self.shared.iter().chain(of_model.iter()).map(|stage| stage.pipeline(cache));
        let pipelines: Option<Vec<&ComputePipeline>> = stages.collect::<Result<_, String>>()?;
        Ok(pipelines.map(|all| Kernels {
            profiles: all[0],
            horizons: all[1],
            add_layers: all[2],
            add_plain_layers: all[3],
            finish: all[4],
            losses: all[5],
            windows: all.get(6).copied(),
        }))
    }
}
