use bevy::prelude::Component;

/// Why a layer is not drawn. It goes once the layer can be.
#[derive(Component, Clone, Debug, PartialEq, Eq)]
pub struct LayerProblem(pub String);
