//! Radar files and tables of points as assets.

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, LoadContext};
use bevy::prelude::*;

use crate::FileError;
use crate::field::SampleSeries;
use crate::formats::table::{self, TableData};
use crate::formats::{radar, text};

#[derive(TypePath)]
pub struct SampleLoader;

impl AssetLoader for SampleLoader {
    type Asset = SampleSeries;
    type Settings = ();
    type Error = BevyError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<SampleSeries> {
        let (mut bytes, path) = (Vec::new(), context.path().path().to_owned());
        reader.read_to_end(&mut bytes).await?;
        let (series, warnings) =
            if table::is_table(&text::decode(&bytes[..bytes.len().min(1 << 16)]).0) {
                let TableData::Points { series, warnings } = table::decode(&path, &bytes)? else {
                    return Err(FileError::new(
                        &path,
                        "holds a grid or stations, not scattered points with heights",
                    )
                    .into());
                };
                (series, warnings)
            } else {
                let files = radar::decode(&path, bytes)?;
                (files.series().to_vec(), files.warnings().to_vec())
            };
        warnings.iter().for_each(|warning| warn!("{warning}"));
        for moment_series in &series {
            context.add_labeled_asset(moment_series.name().to_owned(), moment_series.clone());
        }
        Ok(series[0].clone())
    }

    fn extensions(&self) -> &[&str] {
        &["ar2v", "h5", "hdf"]
    }
}
