//! Pictures.

use std::io;
use std::path::Path;

use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};

use super::{FileError, write_atomically};

/// An opaque picture in sRGB.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// Pixels across and down.
    pub size: [u32; 2],
    /// Rows from the top.
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    /// `None` if it is in a format that holds no colours.
    pub(crate) fn of_image(image: bevy::image::Image) -> Option<Self> {
        let rgb = image.try_into_dynamic().ok()?.to_rgb8();
        Some(Self { size: [rgb.width(), rgb.height()], pixels: rgb.as_chunks().0.to_vec() })
    }
}

/// Writes a picture, replacing the file whole or not at all.
pub fn write(path: &Path, picture: &Picture) -> Result<(), FileError> {
    let [width, height] = picture.size;
    if picture.pixels.len() as u64 != u64::from(width) * u64::from(height) {
        return Err(FileError::new(
            path,
            "cannot be written: the picture's size does not match its pixels",
        ));
    }
    write_atomically(path, |out| {
        let bytes = picture.pixels.as_flattened();
        PngEncoder::new(out)
            .write_image(bytes, width, height, ExtendedColorType::Rgb8)
            .map_err(io::Error::other)
    })
}
