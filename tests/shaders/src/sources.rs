//! The WGSL files, what they import, and the switches that they test.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use naga_oil::compose::get_preprocessor_data;
use serde_json::Value;

/// What Bevy defines for every material, on a desktop GPU.
pub const BEVY_DEFINES: [(&str, u32); 5] = [
    ("AVAILABLE_STORAGE_BUFFER_BINDINGS", 8),
    ("MATERIAL_BIND_GROUP", 3),
    ("MAX_CASCADES_PER_LIGHT", 4),
    ("MAX_DIRECTIONAL_LIGHTS", 10),
    ("MAX_RECT_LIGHTS", 8),
];
/// A propagation model's kernel is added to the frame that calls it.
const MODEL_KERNEL: &str =
    "fn loss_db(path: RadioPath) -> f32 { return path.free_space_db + elevation_m(0u); }";

pub struct Source {
    pub path: String,
    pub text: String,
    pub import_path: Option<String>,
    imports: Vec<String>,
    is_bevys: bool,
}

impl Source {
    pub fn new(path: String, mut text: String, is_bevys: bool) -> Self {
        if text.contains("struct RadioPath") {
            text += MODEL_KERNEL;
        }
        let (import_path, imports, _) = get_preprocessor_data(&text);
        let imports = imports.into_iter().map(|import| import.import).collect();
        Self { path, text, import_path, imports, is_bevys }
    }

    pub fn has_entry_point(&self) -> bool {
        ["@compute", "@vertex", "@fragment"].iter().any(|stage| self.text.contains(stage))
    }
}

pub struct Library {
    pub shaders: Vec<Source>,
    bevys: Vec<Source>,
}

impl Library {
    pub fn read(folder: &Path, metadata: &Value) -> Self {
        let packages = metadata["packages"].as_array().unwrap().iter();
        let of_bevy = packages.filter(|package| {
            package["name"].as_str().unwrap().starts_with("bevy_") && !package["source"].is_null()
        });
        let folders = of_bevy.map(|package| {
            Path::new(package["manifest_path"].as_str().unwrap()).with_file_name("src")
        });
        let read = |folder: &Path, is_bevys| {
            Vec::from_iter(wgsl_files(folder).into_iter().map(|path| {
                let text = std::fs::read_to_string(&path).unwrap();
                Source::new(path.display().to_string(), text, is_bevys)
            }))
        };
        Self {
            shaders: read(folder, false),
            bevys: folders.flat_map(|folder| read(&folder, true)).collect(),
        }
    }

    /// Each comes after all that it imports, so the shader itself is last.
    pub fn with_imports<'a>(&'a self, shader: &'a Source) -> Vec<&'a Source> {
        let mut ordered = Vec::new();
        self.visit(shader, &mut BTreeSet::new(), &mut ordered);
        ordered
    }

    fn visit<'a>(
        &'a self,
        source: &'a Source,
        seen: &mut BTreeSet<&'a str>,
        ordered: &mut Vec<&'a Source>,
    ) {
        if !seen.insert(&source.path) {
            return;
        }
        for import in &source.imports {
            let mut all = self.shaders.iter().chain(&self.bevys);
            // One that is missing is an error only if a variant needs it.
            if let Some(module) = all.find(|module| module.import_path.as_ref() == Some(import)) {
                self.visit(module, seen, ordered);
            }
        }
        ordered.push(source);
    }
}

fn wgsl_files(path: &Path) -> Vec<PathBuf> {
    let mut files = match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| wgsl_files(&entry.unwrap().path())).collect(),
        Err(_) if path.extension() == Some("wgsl".as_ref()) => vec![path.to_owned()],
        Err(_) => Vec::new(),
    };
    files.sort();
    files
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    Off,
    On,
    Number(i32),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Setting {
    pub name: String,
    pub state: State,
}

impl fmt::Debug for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.state {
            State::Off => write!(f, "no {}", self.name),
            State::On => write!(f, "{}", self.name),
            State::Number(number) => write!(f, "{} = {number}", self.name),
        }
    }
}

/// The settings of each switch in Tropo's own files, the plainest first. Numbers are counts, so from 1.
pub fn switches(sources: &[&Source]) -> Vec<Vec<Setting>> {
    let mut states = BTreeMap::<&str, BTreeSet<State>>::new();
    let texts = sources.iter().filter(|source| !source.is_bevys).map(|source| &source.text);
    for line in texts.flat_map(|text| text.lines()) {
        let directive = line.trim().strip_prefix('#').unwrap_or_default();
        match Vec::from_iter(directive.trim_start_matches("else").split_whitespace())[..] {
            ["ifdef" | "ifndef", name, ..] => {
                states.entry(name).or_default().extend([State::Off, State::On]);
            }
            ["if", name, _, bound, ..] => {
                let bound: i32 =
                    bound.parse().unwrap_or_else(|_| panic!("`{line}` tests no number"));
                let around =
                    [bound - 1, bound, bound + 1].map(|number| State::Number(number.max(1)));
                states.entry(name).or_default().extend(around);
            }
            _ => {}
        }
        for name in line.split("#{").skip(1).filter_map(|rest| rest.split('}').next()) {
            states.entry(name).or_default().extend([1, 4].map(State::Number));
        }
    }
    states.retain(|name, _| BEVY_DEFINES.iter().all(|(known, _)| known != name));
    let settings = |(name, mut states): (&str, BTreeSet<State>)| {
        // A number that is also tested for being there is on whenever it has a value.
        if matches!(states.last(), Some(State::Number(_))) {
            states.remove(&State::On);
        }
        states.into_iter().map(|state| Setting { name: name.to_owned(), state }).collect()
    };
    states.into_iter().map(settings).collect()
}
