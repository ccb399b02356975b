//! What has moved since a release, by the module that it was in. Each of those re-exports its part,
//! hidden, so that old programs still compile.

pub mod field {
    pub use crate::color::{
        ColorStop, Legend, OpacityStop, Palette, Scale, Spread, TransferFunction,
    };
    pub use crate::demo::{Island, Town};

    #[doc(hidden)]
    pub mod radar {
        pub use crate::color::RANGE_FOLDED_COLOR;
        pub use crate::demo::Supercell;
        pub use crate::radar::*;
    }
}

pub mod scene {
    pub use crate::editor::{
        AllowOnline, Answer, EditorPlugin as ScenePlugin, History, Question, Quit, Recovery, Redo,
        SceneWatch, Undo, UnsavedWork,
    };
}
