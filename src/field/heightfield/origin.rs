use std::path::PathBuf;

/// The file that heights came from, and how sure their reading is. It decides between two
/// heightfields that disagree.
#[derive(Clone)]
pub(crate) struct Origin {
    /// `None` if they were invented or fetched.
    pub file: Option<PathBuf>,
    /// Whether that file stays on a server.
    pub is_remote: bool,
    /// The coordinate system that the user named for it.
    pub given_crs: Option<String>,
    /// Whether its format holds nothing but heights in metres.
    pub is_elevation_format: bool,
    /// The unit that its numbers were taken to have.
    pub unit_m: f64,
    /// Whether the file or the user gave that unit.
    pub is_unit_stated: bool,
    /// Whether there could be ground so high, were its numbers metres.
    pub fits_as_metres: bool,
    /// A unit or a description in the file that is not one of heights.
    pub other_quantity: Option<String>,
}

impl Default for Origin {
    fn default() -> Self {
        Self {
            file: None,
            is_remote: false,
            given_crs: None,
            is_elevation_format: false,
            unit_m: 1.0,
            is_unit_stated: false,
            fits_as_metres: true,
            other_quantity: None,
        }
    }
}
