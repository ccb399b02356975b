//! How settings and scenes name a model.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use bevy::prelude::{Reflect, ReflectDefault};
use ron::value::RawValue;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::{Itm, PropagationModel};
use crate::invalid::{Invalid, Within, require};

/// Numbers that tune a model, by name.
pub type ModelParameters = BTreeMap<String, f64>;

/// A model of the [`PropagationModels`](super::PropagationModels) by name, with any parameters.
/// The default is ITM.
///
/// A scene spells it `model: KnifeEdge` or `model: KnifeEdge(foliage_db: 6.0)`.
#[derive(Clone, Debug, PartialEq, Reflect)]
#[reflect(Default, Clone)]
#[non_exhaustive]
pub struct ModelChoice {
    /// Its [name](PropagationModel::name), in any letter case.
    pub name: String,
    /// For [`PropagationModel::with_parameters`]. With none, the model is as it was registered.
    pub parameters: ModelParameters,
}

impl Default for ModelChoice {
    fn default() -> Self {
        Itm.name().into()
    }
}

impl From<&str> for ModelChoice {
    fn from(name: &str) -> Self {
        Self { name: name.to_owned(), parameters: ModelParameters::new() }
    }
}

impl ModelChoice {
    /// The same, with one parameter set.
    pub fn with(mut self, parameter: &str, value: f64) -> Self {
        self.parameters.insert(parameter.to_owned(), value);
        self
    }

    /// Checks that a scene can hold it.
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let is_word = |name: &str| {
            name.starts_with(|first: char| first.is_ascii_alphabetic())
                && name.chars().all(|next| next.is_ascii_alphanumeric() || next == '_')
        };
        let mut names = [&self.name].into_iter().chain(self.parameters.keys());
        if let Some(name) = names.find(|name| !is_word(name)) {
            let cause = format!(
                "names `{name}`, but a name is a letter, then letters, digits or underscores"
            );
            return Err(Invalid::new("model", cause));
        }
        let mut parameters = self.parameters.iter();
        parameters.try_for_each(|(name, value)| require(name, *value, -1e12..=1e12)).within("model")
    }
}

/// As a scene spells it.
impl Display for ModelChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.parameters.is_empty() {
            return f.write_str(&self.name);
        }
        let parameters = self.parameters.iter().map(|(name, value)| format!("{name}: {value:?}"));
        write!(f, "{}({})", self.name, Vec::from_iter(parameters).join(", "))
    }
}

/// For `#[serde(with)]`. Serde's enums need their variants at compile time, so this goes by RON's text.
impl ModelChoice {
    pub(crate) fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.validate().map_err(ser::Error::custom)?;
        RawValue::from_ron(&self.to_string()).map_err(ser::Error::custom)?.serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        let text = raw.trim().get_ron();
        let (name, parameters) = text.split_at(text.find('(').unwrap_or(text.len()));
        let parameters = match ron::from_str(parameters) {
            _ if parameters.is_empty() => Some(ModelParameters::new()),
            Ok(ron::Value::Unit) => Some(ModelParameters::new()),
            Ok(fields) => fields.into_rust().ok(),
            Err(_) => None,
        };
        let parameters = parameters.ok_or_else(|| {
            de::Error::custom("a model's parameters are named numbers, as in Name(height_m: 2.0)")
        })?;
        Ok(Self { name: name.trim().trim_matches('"').to_owned(), parameters })
    }
}
