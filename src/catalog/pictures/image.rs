//! Telling a picture by its bytes. SVG is not among the kinds, since it can hold script.

use imagesize::ImageType;

use crate::platform::error::{Error, Kind, Result};

pub const MAX_BYTES: usize = 2 << 20;
/// A small file can unpack to a picture that stalls a phone.
const MAX_SIDE: u32 = 8192;

pub struct Image {
    pub media_type: &'static str,
    pub width: u32,
    pub height: u32,
    pub bytes: Vec<u8>,
}

impl Image {
    /// `field` is what the caller calls the file.
    pub fn read(field: &str, bytes: Vec<u8>) -> Result<Self> {
        if bytes.len() > MAX_BYTES {
            return Err(Error::new(Kind::TooLarge, "a picture can have 2 MiB at most").at(field));
        }
        let has = |mark: &[u8]| bytes.windows(mark.len()).any(|it| it == mark);
        let riff_size = bytes.get(4..8).and_then(|it| it.try_into().ok()).map(u32::from_le_bytes);
        let (media_type, is_whole) = match imagesize::image_type(&bytes) {
            Ok(ImageType::Png) => ("image/png", has(b"IDAT") && has(b"IEND")),
            Ok(ImageType::Jpeg) => ("image/jpeg", has(b"\xff\xd9")),
            Ok(ImageType::Gif) => ("image/gif", bytes.ends_with(b";")),
            Ok(ImageType::Webp) => {
                ("image/webp", riff_size.is_some_and(|size| size as usize + 8 <= bytes.len()))
            }
            _ => return Err(Error::invalid(field, "must be a PNG, JPEG, WebP or GIF picture")),
        };
        let size = (imagesize::blob_size(&bytes).ok().filter(|_| is_whole))
            .ok_or_else(|| Error::invalid(field, "this picture is damaged, or cut short"))?;
        let allowed = |pixels| u32::try_from(pixels).ok().filter(|it| (1..=MAX_SIDE).contains(it));
        let (width, height) = allowed(size.width).zip(allowed(size.height)).ok_or_else(|| {
            Error::invalid(field, format_args!("must be 1 to {MAX_SIDE} pixels each way"))
        })?;
        Ok(Self { media_type, width, height, bytes })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const STARTS: [&[u8]; 6] = [
        b"\x89PNG\r\n\x1a\n",
        b"\xff\xd8\xff",
        b"GIF89a",
        b"RIFF\0\0\0\0WEBPVP8",
        b"<svg xmlns=",
        b"<html>",
    ];

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn no_bytes_panic_and_markup_is_never_a_picture(
            start in proptest::sample::select(&STARTS[..]),
            rest: Vec<u8>,
        ) {
            let read = Image::read("file", [start, &rest].concat());
            prop_assert!(read.is_err() || start[0] != b'<');
        }
    }
}
