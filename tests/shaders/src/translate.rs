//! From WGSL to each system's language, with the options that wgpu uses.

use naga::back::{hlsl, msl, pipeline_constants};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga_oil::compose::{
    ComposableModuleDescriptor, Composer, NagaModuleDescriptor, ShaderDefValue,
};

use crate::sources::{BEVY_DEFINES, Setting, Source, State};

/// That of macOS 11.
const MSL_VERSION: (u8, u8) = (2, 3);

pub fn composer(parts: &[&Source]) -> Composer {
    let mut composer = Composer::default().with_capabilities(Capabilities::all());
    for part in parts.iter().filter(|part| part.import_path.is_some()) {
        let module = ComposableModuleDescriptor {
            source: &part.text,
            file_path: &part.path,
            ..Default::default()
        };
        if let Err(error) = composer.add_composable_module(module).map(drop) {
            panic!("{}", error.emit_to_string(&composer));
        }
    }
    composer
}

pub fn compose(
    composer: &mut Composer,
    shader: &Source,
    settings: &[Setting],
) -> Result<naga::Module, String> {
    let defines = settings.iter().filter_map(|setting| match setting.state {
        State::Off => None,
        State::On => Some((setting.name.clone(), ShaderDefValue::Bool(true))),
        State::Number(number) => Some((setting.name.clone(), ShaderDefValue::Int(number))),
    });
    let of_bevy =
        BEVY_DEFINES.map(|(name, number)| (name.to_owned(), ShaderDefValue::UInt(number)));
    let descriptor = NagaModuleDescriptor {
        source: &shader.text,
        file_path: &shader.path,
        shader_defs: defines.chain(of_bevy).collect(),
        ..Default::default()
    };
    composer.make_naga_module(descriptor).map_err(|error| error.emit_to_string(composer))
}

/// Returns the number of entry points.
pub fn to_msl_and_hlsl(module: &naga::Module) -> Result<usize, String> {
    let capabilities = msl::supported_capabilities() & hlsl::supported_capabilities();
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(module);
    let info = info.map_err(|error| format!("one of the two cannot do this: {error:?}"))?;
    for entry in &module.entry_points {
        let entry_point = Some((entry.stage, entry.name.clone()));
        let in_entry =
            |language: &str, error: String| format!("`{}` in {language}: {error}", entry.name);
        let chosen = Some((entry.stage, entry.name.as_str()));
        let (module, info) =
            pipeline_constants::process_overrides(module, &info, chosen, &Default::default())
                .map_err(|error| in_entry("WGSL", error.to_string()))?;

        let bounds_check_policies = BoundsCheckPolicies {
            index: BoundsCheckPolicy::Restrict,
            buffer: BoundsCheckPolicy::Restrict,
            image_load: BoundsCheckPolicy::Restrict,
            binding_array: BoundsCheckPolicy::Unchecked,
        };
        let options =
            msl::Options { lang_version: MSL_VERSION, bounds_check_policies, ..Default::default() };
        let pipeline =
            msl::PipelineOptions { entry_point: entry_point.clone(), ..Default::default() };
        let written = msl::write_string(&module, &info, &options, &pipeline);
        let (_, report) = written.map_err(|error| in_entry("MSL", error.to_string()))?;
        only(report.entry_point_names).map_err(|error| in_entry("MSL", error))?;

        // The default is shader model 5.1, which is all that FXC has.
        let (options, pipeline) = (hlsl::Options::default(), hlsl::PipelineOptions { entry_point });
        let written =
            hlsl::Writer::new(String::new(), &options, &pipeline).write(&module, &info, None);
        let report = written.map_err(|error| in_entry("HLSL", error.to_string()))?;
        only(report.entry_point_names).map_err(|error| in_entry("HLSL", error))?;
    }
    Ok(module.entry_points.len())
}

fn only<E: ToString>(mut names: Vec<Result<String, E>>) -> Result<String, String> {
    names.pop().ok_or("nothing was written")?.map_err(|error| error.to_string())
}

/// Metal has no doubles, though Vulkan does.
pub fn check_that_faults_are_found() -> Result<(), String> {
    let text = "@group(0) @binding(0) var<storage, read_write> sum: f64;
        @compute @workgroup_size(1) fn main() { sum += 1.0lf; }";
    let shader = Source::new("doubles".to_owned(), text.to_owned(), false);
    match to_msl_and_hlsl(&compose(&mut composer(&[]), &shader, &[])?) {
        Ok(_) => Err("a shader with doubles passed".to_owned()),
        Err(_) => Ok(()),
    }
}
