//! What the name of a file or of a band says that it holds.

const OF_ELEVATION: &str = "dem dtm dsm dgm dom dhm mnt mns mde mdt dted srtm elev elevation \
    height heights altitude terrain bathymetry";
/// What GIS programs derive from elevation, and the quality layers that come with global models.
const OF_OTHER_QUANTITIES: &str = "aspect asp slope slp hillshade hillshaded hs shade shaded tri \
    tpi twi roughness ruggedness curvature flowdir flowacc fdr fac chm ndsm canopy intensity \
    density num msk mask stk hem edm flm wbm err error uncertainty landcover ndvi hangneigung \
    exposition pente ombrage pendiente";

fn words(name: &str) -> Vec<String> {
    let words = name.split(|c: char| !c.is_alphabetic());
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

fn is_in(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

/// The last telling word decides: `dem_slope` is a slope, and `north_slope_dem` is elevation.
fn last_telling_word(name: &str) -> Option<String> {
    words(name)
        .into_iter()
        .rfind(|word| is_in(OF_ELEVATION, word) || is_in(OF_OTHER_QUANTITIES, word))
}

pub fn says_elevation(name: &str) -> bool {
    last_telling_word(name).is_some_and(|word| is_in(OF_ELEVATION, &word))
}

/// The word that says so, if it names something other than elevation.
pub fn other_quantity(name: &str) -> Option<String> {
    last_telling_word(name).filter(|word| is_in(OF_OTHER_QUANTITIES, word))
}
