//! What the program runs on.

use std::collections::BTreeMap;

use bevy::render::settings::WgpuSettings;
use bevy::tasks::block_on;
use bevy_tropo::headless::GpuError;
use serde::Serialize;

/// Those that change what is chosen.
const VARIABLES: [&str; 6] = [
    "TROPO_SIMD",
    "RAYON_NUM_THREADS",
    "WGPU_BACKEND",
    "WGPU_POWER_PREF",
    "WGPU_SETTINGS_PRIO",
    "WGPU_DX12_COMPILER",
];

#[derive(Serialize)]
pub struct Machine {
    version: &'static str,
    system: String,
    display: Option<&'static str>,
    threads: usize,
    vector_bits: usize,
    environment: BTreeMap<&'static str, String>,
    pub gpu: Option<Gpu>,
    pub gpu_error: Option<String>,
    other_adapters: Vec<String>,
}

#[derive(Serialize)]
pub struct Gpu {
    name: String,
    kind: String,
    backend: String,
    driver: String,
    limits: BTreeMap<&'static str, u64>,
    features: BTreeMap<&'static str, bool>,
}

impl Machine {
    pub fn find() -> Self {
        let settings = WgpuSettings::default();
        let mut wanted = wgpu::InstanceDescriptor::new_without_display_handle();
        wanted.backends = settings.backends.unwrap_or_default();
        let (backends, instance) = (wanted.backends, wgpu::Instance::new(wanted));
        let options = wgpu::RequestAdapterOptions {
            power_preference: settings.power_preference,
            ..Default::default()
        };
        let chosen = block_on(instance.request_adapter(&options)).ok();
        let all = block_on(instance.enumerate_adapters(backends));
        let others = all
            .iter()
            .map(wgpu::Adapter::get_info)
            .filter(|info| chosen.as_ref().is_none_or(|chosen| chosen.get_info() != *info));
        let set = VARIABLES.into_iter().filter_map(|name| Some((name, std::env::var(name).ok()?)));
        Self {
            version: env!("CARGO_PKG_VERSION"),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            display: crate::cli::linux_display().filter(|_| cfg!(target_os = "linux")),
            threads: rayon::current_num_threads(),
            vector_bits: 32 * bevy_tropo::coverage::cpu_vector_lanes(),
            environment: set.collect(),
            other_adapters: others
                .map(|info| format!("{} ({:?})", info.name, info.backend))
                .collect(),
            gpu_error: chosen.is_none().then(|| GpuError::NoAdapter.to_string()),
            gpu: chosen.as_ref().map(Gpu::of),
        }
    }

    pub fn describe(&self) -> Vec<String> {
        let display = self.display.map(|kind| format!(", {kind}")).unwrap_or_default();
        let mut rows = vec![
            ("Tropo", format!("{} on {}{display}", self.version, self.system)),
            ("CPU", format!("{} threads, vectors of {} bits", self.threads, self.vector_bits)),
        ];
        rows.extend(
            self.environment.iter().map(|(name, value)| ("set", format!("{name}={value}"))),
        );
        rows.extend(self.gpu_error.clone().map(|error| ("GPU", error)));
        if let Some(gpu) = &self.gpu {
            rows.push(("GPU", format!("{} ({}, {})", gpu.name, gpu.kind, gpu.backend)));
            rows.push(("driver", gpu.driver.clone()));
            rows.extend(
                gpu.limits.iter().map(|(name, limit)| ("limit", format!("{name} {limit}"))),
            );
            let has = |(name, has): (&&str, &bool)| {
                (if *has { "has" } else { "lacks" }, name.to_string())
            };
            rows.extend(gpu.features.iter().map(has));
        }
        rows.extend(self.other_adapters.iter().map(|name| ("also found", name.clone())));
        rows.into_iter().map(|(label, text)| format!("{label:<13} {text}")).collect()
    }
}

impl Gpu {
    fn of(adapter: &wgpu::Adapter) -> Self {
        let (info, limits) = (adapter.get_info(), adapter.limits());
        let kind = match info.device_type {
            wgpu::DeviceType::DiscreteGpu => "discrete",
            wgpu::DeviceType::IntegratedGpu => "integrated",
            wgpu::DeviceType::VirtualGpu => "virtual",
            wgpu::DeviceType::Cpu => "software",
            wgpu::DeviceType::Other => "unknown kind",
        };
        // Metal has no driver to name.
        let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
        let limits = [
            ("max_texture_dimension_2d", limits.max_texture_dimension_2d.into()),
            ("max_texture_dimension_3d", limits.max_texture_dimension_3d.into()),
            ("max_buffer_size", limits.max_buffer_size),
            ("max_storage_buffer_binding_size", limits.max_storage_buffer_binding_size),
            (
                "max_storage_buffers_per_shader_stage",
                limits.max_storage_buffers_per_shader_stage.into(),
            ),
            (
                "max_compute_invocations_per_workgroup",
                limits.max_compute_invocations_per_workgroup.into(),
            ),
            (
                "max_compute_workgroups_per_dimension",
                limits.max_compute_workgroups_per_dimension.into(),
            ),
        ];
        let features = [
            ("float32_filterable", wgpu::Features::FLOAT32_FILTERABLE),
            ("texture_format_16bit_norm", wgpu::Features::TEXTURE_FORMAT_16BIT_NORM),
            ("timestamp_query", wgpu::Features::TIMESTAMP_QUERY),
        ];
        Self {
            name: info.name,
            kind: kind.to_owned(),
            backend: format!("{:?}", info.backend),
            driver: if driver.is_empty() { "the system's".to_owned() } else { driver },
            limits: limits.into(),
            features: features.map(|(name, bit)| (name, adapter.features().contains(bit))).into(),
        }
    }
}
