//! A scene with all its files read.

use std::path::{Path, PathBuf};

use super::document::TerrainSource;
use super::layer::{Layer, LayerEntry, Shown};
use super::layer_data::INVENTED;
use super::parse::{self, SceneText};
use super::radios::Transmitter;
use crate::FileError;
use crate::coverage::{Coverage, Emitter, Study};
use crate::field::{Heightfield, MapPicture, Moment, Mosaic, Track, TransferFunction};
use crate::formats::netcdf::LevelHeights;
use crate::formats::paths;
use crate::formats::radar::SiteHint;
use crate::formats::raster::Crs;
use crate::formats::{FileKind, sites, text, track};
use crate::geo::{GeoPosition, Region};
use crate::globe::GlobeCamera;
use crate::invalid::Invalid;
use crate::splat::SplatDetail;
use crate::terrain::Online;
use crate::volume::{ClipBox, Slices, VolumeStyle};

/// How files are read: what some lack and a scene would say for them, and the memory to use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The heights of levels that a file only numbers.
    pub levels: Option<LevelHeights>,
    /// Where a radar is, if its file does not say.
    pub site: Option<SiteHint>,
    /// The coordinate system of elevation files and pictures, whatever they say themselves.
    pub crs: Option<Crs>,
    /// As [`SplatDetail::scan_budget_bytes`]; `None` for its default.
    pub scan_budget_bytes: Option<u64>,
}

impl ReadOptions {
    /// With a running app's budget.
    pub(super) fn within(self, detail: Option<&SplatDetail>) -> Self {
        Self { scan_budget_bytes: detail.map(|own| own.scan_budget_bytes), ..self }
    }
}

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
    pub(super) online_request: Option<Online>,
    /// What it was opened from.
    pub(super) inputs: (Vec<PathBuf>, ReadOptions),
    pub(super) imagery: Vec<(TerrainSource, MapPicture)>,
    /// Whether the coverage's heights were fitted to the terrain, and not given.
    pub(super) has_usual_heights: bool,
    /// The coverage's region, if that was fitted to the radios, and not given.
    pub(super) fitted_region: Option<Region>,
    /// The lists that its radios came from.
    pub(super) site_files: Vec<PathBuf>,
    pub(super) path: Option<PathBuf>,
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
        let (mut scene, mut scene_path, mut layers) = (Self::default(), None, Vec::new());
        scene.inputs = (paths.iter().map(|own| own.as_ref().to_owned()).collect(), options.clone());
        let mut scans = LayerEntry { site: options.site.clone(), ..Default::default() };
        let (mut site_lists, mut splat_sites) = (Vec::new(), Vec::new());
        for path in paths.iter().map(AsRef::as_ref) {
            match FileKind::of(path)? {
                FileKind::Scene if scene_path.is_some() => {
                    return Err(FileError::new(path, "is a second scene; open one at a time"));
                }
                FileKind::Scene => scene_path = Some(path),
                FileKind::Radar => scans.files.push(path.to_owned()),
                FileKind::Raster => scene.add_rasters(path, options.crs.as_ref())?,
                // `tropo site.*` names each of a site's files, and the site reads them all.
                FileKind::Sites | FileKind::Antenna
                    if paths::has_ending(path, &["qth", "lrp", "az", "el"])
                        && let Some(site) = paths::beside(path, "qth") =>
                {
                    if !splat_sites.contains(&site) {
                        site_lists.push((path, sites::read(&site)?));
                        splat_sites.push(site);
                    }
                }
                FileKind::Sites => site_lists.push((path, sites::read(path)?)),
                FileKind::Antenna => {
                    let cause = "is an antenna pattern, and needs a radio: name it in a scene, or select a radio in the window first";
                    return Err(FileError::new(path, cause));
                }
                FileKind::Track => scene.add_track(path)?,
                FileKind::Grid | FileKind::Table => {
                    let entry = LayerEntry {
                        files: vec![path.to_owned()],
                        levels: options.levels.clone(),
                        ..Default::default()
                    };
                    layers.push(Layer::read(entry, options, &mut scene.warnings)?);
                }
            }
        }
        if !scans.files.is_empty() {
            layers.push(Layer::read(scans, options, &mut scene.warnings)?);
        }
        for layer in Layer::runs(layers) {
            scene.add_layer(layer);
        }
        if let Some(path) = scene_path {
            let text = text::read(path, parse::MAX_BYTES)?;
            scene.warnings.extend(text.warning);
            scene.path = Some(path.to_owned());
            scene = Self::from_text(&SceneText { path, text: &text.content }, scene)?;
        }
        site_lists.into_iter().try_for_each(|(path, sites)| scene.add_sites(path, sites))?;
        scene.warn_of_buried_antennas();
        Ok(scene)
    }

    fn add_track(&mut self, path: &Path) -> Result<(), FileError> {
        self.tracks.push((paths::anchored(path), track::read(path, &mut self.warnings)?));
        Ok(())
    }

    /// The scene in a text, on top of data that is already read.
    fn from_text(text: &SceneText, mut scene: Self) -> Result<Self, FileError> {
        let document = text.parse()?;
        for (index, source) in document.terrain.into_iter().enumerate() {
            let fault = |cause: String| text.fault(&["terrain", &index.to_string()], cause);
            let heightfield = match &source {
                TerrainSource::File(named) | TerrainSource::Projected(named, _) => {
                    let crs = if let TerrainSource::Projected(_, crs) = &source {
                        Some(crs)
                    } else {
                        None
                    };
                    paths::resolve(text.path, named)
                        .and_then(|path| scene.add_rasters(&path, crs))
                        .map_err(|error| fault(format!("terrain {error}")))?;
                    continue;
                }
                TerrainSource::Noise(island) => {
                    island.generate().map_err(|invalid| fault(invalid.to_string()))?
                }
                TerrainSource::Sea => Heightfield::sea(),
            };
            scene.terrain.push((Some(source), heightfield));
        }
        for (index, mut entry) in document.layers.into_iter().enumerate() {
            let fault =
                |error| text.fault(&["layers", &index.to_string()], format!("layer {error}"));
            entry.files = entry
                .files
                .iter()
                .map(|named| paths::resolve(text.path, named))
                .collect::<Result<_, _>>()
                .map_err(fault)?;
            let layer = Layer::read(entry, &scene.inputs.1, &mut scene.warnings).map_err(fault)?;
            scene.add_layer(layer);
        }
        for (index, named) in document.tracks.iter().enumerate() {
            let fault =
                |error| text.fault(&["tracks", &index.to_string()], format!("track {error}"));
            paths::resolve(text.path, named)
                .and_then(|path| scene.add_track(&path))
                .map_err(fault)?;
        }
        (scene.time, scene.slices, scene.tour) = (document.time, document.slices, document.tour);
        scene.online_request = Some(document.online).filter(|own| *own != Online::default());
        if let Some(radio) = document.radio {
            scene.has_usual_heights = radio.heights.is_none();
            let refusal = |invalid: Invalid| text.refusal(&invalid.within("radio"));
            scene.emitters = radio.transmitters(text.path, &mut scene.warnings).map_err(refusal)?;
            let coverage = radio.coverage(&scene.ground(), &scene.emitters).map_err(refusal)?;
            scene.fitted_region = radio.follows_radios().then_some(coverage.region);
            scene.coverage = Some(coverage);
            scene.coverage_transfer = radio.transfer;
            (scene.coverage_style, scene.coverage_hidden) = (radio.style, radio.hidden);
        }
        (scene.title, scene.clip, scene.exaggeration, scene.view) =
            (document.title, document.clip, document.exaggeration, document.view);
        Ok(scene)
    }

    fn add_layer(&mut self, layer: Layer) {
        if let Shown::Grid(series) = layer.shown() {
            // A field that cannot be drawn says so when it is to be.
            self.terrain.extend(series.terrain().ok().flatten().map(|ground| (None, ground)));
        }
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
                FileError::new(layer.files().first().map_or(Path::new(INVENTED), |own| own), cause)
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

    /// What was assumed or repaired while reading.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().cloned().chain(self.layers.iter().filter_map(Layer::caveat)).collect()
    }

    /// Its terrain, without what came with model output.
    pub fn measured_ground(&self) -> Mosaic {
        self.terrain
            .iter()
            .filter(|(source, _)| source.is_some())
            .map(|(_, own)| own.clone())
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

    /// Its radio coverage, ready to compute; `None` if it has none.
    pub fn study(&self) -> Result<Option<Study>, Invalid> {
        let emitters =
            self.emitters.iter().map(|(_, emitter, position)| (emitter.clone(), *position));
        self.coverage
            .as_ref()
            .map(|coverage| Study::new(coverage, &self.ground(), emitters))
            .transpose()
    }
}
