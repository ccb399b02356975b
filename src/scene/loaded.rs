//! A scene with all its files read.

use std::path::{Path, PathBuf};

use super::document::TerrainSource;
use super::layer_entry::INVENTED;
use super::parse::{self, SceneText};
use super::radios::Transmitter;
use super::{Inputs, Layer, ReadOptions, Registries};
use crate::FileError;
use crate::color::TransferFunction;
use crate::coverage::{Coverage, Emitter, Study};
use crate::field::{Heightfield, MapPicture, Moment, Mosaic, Track};
use crate::formats::contents::Hints;
use crate::formats::table::Preview;
use crate::formats::{Contents, FileKind, paths, text};
use crate::geo::{GeoPosition, Region};
use crate::globe::GlobeCamera;
use crate::invalid::Invalid;
use crate::terrain::Online;
use crate::volume::{ClipBox, Slices, VolumeStyle};

/// A scene with all its files read and checked. It needs no app until it is put into a world.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct TropoScene {
    /// What to call it; may be empty.
    pub title: String,
    /// The radio coverage, if it has any.
    pub coverage: Option<Coverage>,
    /// Each emitter, with its name and its place.
    pub emitters: Vec<(String, Emitter, GeoPosition)>,
    /// How the coverage is drawn; `None` for the usual way.
    pub coverage_transfer: Option<TransferFunction>,
    /// What is drawn of the coverage.
    pub coverage_style: VolumeStyle,
    /// Whether the coverage is left out of the picture.
    pub coverage_hidden: bool,
    /// Model output and measurements.
    pub layers: Vec<Layer>,
    /// Routes along which the signal is shown, each with its file.
    pub tracks: Vec<(PathBuf, Track)>,
    /// The time shown; `None` for one at which there is much to see.
    pub time: Option<Moment>,
    /// Surfaces that cut through the layers.
    pub slices: Slices,
    /// Views for an animation to pass through.
    pub tour: Vec<GlobeCamera>,
    /// The part of the air that is drawn.
    pub clip: ClipBox,
    /// How many times too tall heights are drawn; `None` to suit the data.
    pub exaggeration: Option<f32>,
    /// Where the camera is; `None` to frame the data.
    pub view: Option<GlobeCamera>,
    /// What is fetched. A file does not set it: see [`Self::online_request`].
    pub online: Online,
    pub(crate) online_request: Option<Online>,
    /// The elevation files on servers that its file names, and that have had no consent.
    pub(super) terrain_request: Vec<TerrainSource>,
    /// What it was opened from.
    pub(crate) inputs: Inputs,
    pub(super) imagery: Vec<(TerrainSource, MapPicture)>,
    /// Whether the coverage's heights were fitted to the terrain, and not given.
    pub(super) has_default_heights: bool,
    /// The coverage's region, if that was fitted to the radios, and not given.
    pub(super) fitted_region: Option<Region>,
    /// Its lists of sites and its rasters, also those of which nothing was kept.
    pub(super) named_files: Vec<PathBuf>,
    /// Whether its terrain is in some doubt that must not become a question.
    pub(super) terrain_never_asks: bool,
    pub(super) tables: Vec<(PathBuf, Preview)>,
    pub(crate) path: Option<PathBuf>,
    pub(super) warnings: Vec<String>,
    /// A heightfield with no source is a model's own, or was fetched.
    pub(super) terrain: Vec<(Option<TerrainSource>, Heightfield)>,
    pub(super) is_demo: bool,
}

impl TropoScene {
    /// The built-in demo: twenty radios on an invented island, a town's air on another, and
    /// a storm at sea. It reads no file.
    pub fn demo() -> Self {
        let text =
            SceneText { path: Path::new("demo"), text: include_str!("../../assets/demo.ron") };
        Self::from_text(&text, Self { is_demo: true, ..Self::default() })
            .expect("the demo is tested")
    }

    /// Reads at most one scene and any number of data files, each recognised by its content.
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Self, FileError> {
        Self::open_with(paths, &ReadOptions::default())
    }

    /// The same, for data files that need more said of them. Files of one run become one layer.
    pub fn open_with(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, FileError> {
        Self::open_using(paths, options, &Registries::default())
    }

    /// The same, with formats, kinds of layer and models that have been added to Tropo's own.
    pub fn open_using(
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        registries: &Registries,
    ) -> Result<Self, FileError> {
        Self::open_inputs(Inputs::new(paths, options, registries))
    }

    pub(super) fn open_inputs(inputs: Inputs) -> Result<Self, FileError> {
        let _span = bevy::log::info_span!("open scene").entered();
        let (files, options) =
            (Vec::from_iter(inputs.files.iter().map(PathBuf::as_path)), &inputs.options);
        let mut scene = Self { inputs: inputs.clone(), ..Self::default() };
        let rest = scene.add_data_files(&files)?;
        if let Some(path) = &rest.scene {
            let text = text::read(path, parse::MAX_BYTES)?;
            scene.warnings.extend(text.warning);
            scene.path = Some(path.to_owned());
            scene = Self::from_text(&SceneText { path, text: &text.content }, scene)?;
        } else {
            scene.reconcile_terrain(true)?;
        }
        scene.check_columns_were_found(&files, options)?;
        scene.warn_of_misplaced_stations();
        let listed_from = scene.emitters.len();
        rest.site_lists.into_iter().try_for_each(|(path, sites)| scene.add_sites(&path, sites))?;
        if let Some(preset) = &options.preset {
            scene.listen_like(preset, listed_from);
        }
        scene.warn_of_buried_antennas();
        Ok(scene)
    }

    /// A file that a scene names as a route.
    fn add_track(&mut self, path: &Path) -> Result<(), FileError> {
        let inputs = self.inputs.clone();
        let mut contents = Contents::new(&inputs.options, Some(Hints::default()));
        inputs.registries.formats.of_route(path).read(path, &mut contents)?;
        if contents.tracks.is_empty() {
            return Err(FileError::new(path, "holds no route"));
        }
        self.add_tracks(&mut contents);
        self.take_notes(contents);
        Ok(())
    }

    /// The scene in a text, on top of data that is already read.
    fn from_text(text: &SceneText, mut scene: Self) -> Result<Self, FileError> {
        let (document, inputs) = (text.parse()?, scene.inputs.clone());
        let are_many = super::rasters::are_many(text.path, &document.terrain);
        for (index, source) in document.terrain.into_iter().enumerate() {
            let heightfield = match &source {
                TerrainSource::File(named)
                | TerrainSource::Projected(named, _)
                | TerrainSource::Described(named, _) => {
                    scene
                        .add_terrain(text.path, named, source.raster_options(), are_many)
                        .map_err(|error| text.fault_of_file("terrain", index, error))?;
                    continue;
                }
                TerrainSource::Noise(island) => island
                    .generate()
                    .map_err(|invalid| text.fault(&["terrain", &index.to_string()], invalid))?,
                TerrainSource::Sea => Heightfield::sea(),
            };
            scene.terrain.push((Some(source), heightfield));
        }
        scene.reconcile_terrain(!document.terrain_never_asks)?;
        let is_table = |named: &PathBuf| {
            let kind = paths::resolve(text.path, named)
                .and_then(|path| inputs.registries.formats.kind_of(&path));
            kind == Ok(FileKind::Table)
        };
        let mut first_files = document.layers.iter().filter_map(|entry| entry.files.first());
        let is_beside_table = inputs.options.time_zone.is_some()
            && (!scene.tables.is_empty() || first_files.any(is_table));
        let mut notes = Contents::new(&inputs.options, None);
        notes.is_beside_table = is_beside_table;
        for (index, mut entry) in document.layers.into_iter().enumerate() {
            let fault = |error| text.fault_of_file("layers", index, error);
            entry.files = entry
                .files
                .iter()
                .map(|named| paths::resolve(text.path, named))
                .collect::<Result<_, _>>()
                .map_err(fault)?;
            let layer = entry.read(&inputs, &mut notes).map_err(fault)?;
            scene.add_layer(layer);
        }
        scene.take_notes(notes);
        for (index, named) in document.tracks.iter().enumerate() {
            let fault = |error| text.fault_of_file("tracks", index, error);
            paths::resolve(text.path, named)
                .and_then(|path| scene.add_track(&path))
                .map_err(fault)?;
        }
        scene.time = document.time;
        scene.slices = document.slices;
        scene.tour = document.tour;
        scene.online_request = Some(document.online).filter(|online| *online != Online::default());
        if let Some(radio) = document.radio {
            scene.has_default_heights = radio.heights.is_none();
            let refusal = |invalid: Invalid| text.refusal(&invalid.within("radio"));
            scene.emitters = radio.transmitters(text.path, &mut scene.warnings).map_err(refusal)?;
            let coverage = radio
                .coverage(&scene.ground(), &scene.emitters, &inputs.registries.models)
                .map_err(refusal)?;
            inputs.registries.models.get(&coverage.model).map_err(refusal)?;
            scene.fitted_region = radio.follows_radios().then_some(coverage.region);
            scene.coverage = Some(coverage);
            scene.coverage_transfer = radio.transfer;
            scene.coverage_style = radio.style;
            scene.coverage_hidden = radio.hidden;
        }
        scene.title = document.title;
        scene.clip = document.clip;
        scene.exaggeration = document.exaggeration;
        scene.view = document.view;
        Ok(scene)
    }

    pub(super) fn add_layer(&mut self, layer: Layer) {
        self.terrain.extend(layer.data().terrain().map(|ground| (None, ground)));
        self.layers.push(layer);
    }

    fn warn_of_buried_antennas(&mut self) {
        let ground = self.ground();
        let buried = self.emitters.iter().filter_map(|(name, _, position): &Transmitter| {
            let depth_m = -position.clearance_m(ground.height_m(position.lat, position.lon)?);
            (depth_m > 0.0).then(|| {
                format!("{name} is {depth_m:.0} m below ground, and is computed 0.5 m above it")
            })
        });
        self.warnings.extend(buried);
    }

    /// Shows the field with this name in every layer that has it. At least one must.
    pub fn choose_field(&mut self, name: &str) -> Result<(), FileError> {
        let choose = |layer: &mut Layer| {
            layer.choose(name).map_err(|cause| {
                FileError::new(
                    layer.files().first().map_or(Path::new(INVENTED), |file| file),
                    cause,
                )
            })
        };
        let none = || {
            FileError::new(
                self.path.as_deref().unwrap_or(Path::new("the data")),
                format!("has no field `{name}`"),
            )
        };
        self.layers.iter_mut().map(choose).reduce(Result::or).unwrap_or_else(|| Err(none()))
    }

    /// What was assumed or repaired while reading. Terrain that is read on demand may add to it later.
    pub fn warnings(&self) -> Vec<String> {
        let late = self.heightfields().flat_map(Heightfield::late_warnings);
        let caveats = self.layers.iter().filter_map(Layer::caveat);
        self.warnings.iter().cloned().chain(late).chain(caveats).collect()
    }

    /// Its terrain, without what came with model output.
    pub fn measured_ground(&self) -> Mosaic {
        self.terrain
            .iter()
            .filter(|(source, _)| source.is_some())
            .map(|(_, data)| data.clone())
            .collect()
    }

    /// All its terrain.
    pub fn ground(&self) -> Mosaic {
        self.heightfields().cloned().collect()
    }

    /// Each heightfield, in the order given.
    pub fn heightfields(&self) -> impl Iterator<Item = &Heightfield> {
        self.terrain.iter().map(|(_, heightfield)| heightfield)
    }

    /// Each picture of the ground.
    pub fn pictures(&self) -> impl Iterator<Item = &MapPicture> {
        self.imagery.iter().map(|(_, picture)| picture)
    }

    /// The [cautions](Study::cautions) of [its study](Self::study), with its radios' names.
    pub fn cautions(&self, study: &Study) -> Vec<String> {
        study.cautions(|emitter| self.emitters[emitter].0.clone())
    }

    /// Who must be named wherever its coverage is passed on.
    pub fn credits(&self) -> Vec<String> {
        Vec::from_iter(self.online.terrain.then(|| self.online.terrain_service.acknowledgement()))
    }
}
