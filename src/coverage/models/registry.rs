use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, LazyLock};

use bevy::prelude::Resource;

use super::{GpuKernel, Itm, ModelChoice, ModelLimits, PropagationModel};
use crate::coverage::engine::source::Source;
use crate::coverage::{Coverage, Emitter};
use crate::geo::GeoPosition;
use crate::invalid::{Invalid, Within};

/// Shared, so that it is the same model in every registry.
static ITM: LazyLock<Arc<dyn PropagationModel>> = LazyLock::new(|| Arc::new(Itm));

/// The models that a [`ModelChoice`] can name. The default holds [`Itm`]. Cheap to clone.
///
/// It is a plain value for [`Study::with_models`](crate::coverage::Study::with_models), and a
/// resource in an app.
#[derive(Resource, Clone, Debug)]
pub struct PropagationModels(Vec<Arc<dyn PropagationModel>>);

impl Default for PropagationModels {
    fn default() -> Self {
        Self(vec![ITM.clone()])
    }
}

impl PropagationModels {
    /// Adds a model, or replaces the one of the same name. No loss of the old one is used again.
    pub fn register(&mut self, model: impl PropagationModel) -> &mut Self {
        match self.0.iter_mut().find(|known| known.name().eq_ignore_ascii_case(model.name())) {
            Some(known) => *known = Arc::new(model),
            None => self.0.push(Arc::new(model)),
        }
        self
    }

    /// Each model, in the order in which they were registered.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &dyn PropagationModel> {
        self.0.iter().map(|model| &**model)
    }

    /// The chosen model, with its parameters set. The error for an unknown name lists the known ones.
    pub fn get(&self, choice: &ModelChoice) -> Result<Arc<dyn PropagationModel>, Invalid> {
        Ok(self.resolve(choice)?.configured)
    }

    fn find(&self, name: &str) -> Option<&Arc<dyn PropagationModel>> {
        self.0.iter().find(|model| model.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn resolve(&self, choice: &ModelChoice) -> Result<Model, Invalid> {
        let Some(registered) = self.find(&choice.name) else {
            let known = Vec::from_iter(self.iter().map(PropagationModel::name)).join(", ");
            let cause = format!("is `{}`, but the known models are: {known}", choice.name);
            return Err(Invalid::new("model", cause));
        };
        choice.validate()?;
        let configured = match choice.parameters.is_empty() {
            true => registered.clone(),
            false => registered
                .with_parameters(&choice.parameters)
                .map_err(|invalid| invalid.within("model"))?
                .into(),
        };
        Ok(Model {
            registered: registered.clone(),
            choice: choice.clone(),
            limits: configured.limits(),
            gpu_kernel: configured.gpu_kernel(),
            configured,
        })
    }

    /// Checks that an emitter can take part in a coverage. Where the model is not one of these,
    /// its limits are left for the study to check.
    pub(crate) fn check(
        &self,
        emitter: &Emitter,
        position: GeoPosition,
        coverage: &Coverage,
    ) -> Result<(), Invalid> {
        match self.resolve(&coverage.model) {
            Ok(model) => Source::check(emitter, position, coverage, &model),
            Err(_) => emitter.validate_for_any_model().and(position.validate().within("position")),
        }
    }
}

/// A chosen model, ready to compute. Two are equal if they are the very same registration with
/// the same parameters.
#[derive(Clone)]
pub struct Model {
    registered: Arc<dyn PropagationModel>,
    configured: Arc<dyn PropagationModel>,
    pub choice: ModelChoice,
    pub limits: ModelLimits,
    pub gpu_kernel: Option<GpuKernel>,
}

impl Model {
    #[cfg_attr(not(feature = "network"), allow(dead_code))]
    pub fn itm() -> Self {
        PropagationModels::default().resolve(&ModelChoice::default()).expect("ITM is registered")
    }

    /// As [`Emitter::validate`], with this model's frequencies.
    pub fn check_emitter(&self, emitter: &Emitter) -> Result<(), Invalid> {
        if emitter.enabled {
            self.limits.check_frequency(emitter.frequency_mhz)?;
        }
        emitter.validate_for_any_model()
    }
}

impl Deref for Model {
    type Target = dyn PropagationModel;

    fn deref(&self) -> &Self::Target {
        &*self.configured
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.registered, &other.registered) && self.choice == other.choice
    }
}

// A model is only read, so a panic leaves nothing half changed. What holds one keeps these traits.
impl UnwindSafe for Model {}
impl RefUnwindSafe for Model {}
impl UnwindSafe for PropagationModels {}
impl RefUnwindSafe for PropagationModels {}
