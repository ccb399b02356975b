//! Invented data, for trying Tropo with no files: an island, a town's air and a storm.

mod island;
mod supercell;
mod town;

pub use island::Island;
pub use supercell::Supercell;
pub use town::Town;
