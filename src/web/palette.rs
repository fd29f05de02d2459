//! Colours made from the merchant's, such that text stays readable whichever one they chose.

use std::fmt::{self, Display};

/// What WCAG level AA asks of ordinary text.
const MIN_CONTRAST: f64 = 4.5;
const DEFAULT: Rgb = Rgb([0x1f, 0x4f, 0xd8]);
const BLACK: Rgb = Rgb([0; 3]);
const WHITE: Rgb = Rgb([255; 3]);
// In each scheme of `shop.css`, the background on which a link is hardest to read.
const LIGHT_SURFACE: Rgb = Rgb([0xee, 0xf0, 0xf3]);
const DARK_SURFACE: Rgb = Rgb([0x24, 0x28, 0x30]);

#[derive(Clone, Copy)]
struct Rgb([u8; 3]);

impl Rgb {
    fn parse(color: &str) -> Option<Self> {
        let [_, rgb @ ..] = u32::from_str_radix(color.strip_prefix('#')?, 16).ok()?.to_be_bytes();
        Some(Self(rgb))
    }

    fn luminance(self) -> f64 {
        let [red, green, blue] = self.0.map(|channel| match f64::from(channel) / 255.0 {
            low @ ..=0.04045 => low / 12.92,
            high => ((high + 0.055) / 1.055).powf(2.4),
        });
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }

    fn contrast(self, other: Self) -> f64 {
        let (one, other) = (self.luminance() + 0.05, other.luminance() + 0.05);
        one.max(other) / one.min(other)
    }

    fn ink(self) -> Self {
        if self.contrast(WHITE) >= MIN_CONTRAST { WHITE } else { BLACK }
    }

    /// This colour, moved towards black or white until it can be read on `surface`.
    fn readable_on(mut self, surface: Self) -> Self {
        let goal = surface.ink();
        while self.contrast(surface) < MIN_CONTRAST {
            for (channel, goal) in self.0.iter_mut().zip(goal.0) {
                let step = channel.abs_diff(goal).div_ceil(20);
                *channel = if *channel < goal { *channel + step } else { *channel - step };
            }
        }
        self
    }
}

impl Display for Rgb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

pub fn css(brand_color: Option<&str>) -> String {
    let brand = brand_color.and_then(Rgb::parse).unwrap_or(DEFAULT);
    format!(
        ":root{{--brand:{brand};--on-brand:{};--accent-light:{};--accent-dark:{}}}",
        brand.ink(),
        brand.readable_on(LIGHT_SURFACE),
        brand.readable_on(DARK_SURFACE),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_readable_with_any_brand_colour() {
        for shade in 0..0x1000 {
            let brand =
                Rgb([8, 4, 0].map(|shift| u8::try_from(shade >> shift & 0xf).unwrap() * 0x11));
            assert!(brand.ink().contrast(brand) >= MIN_CONTRAST);
            for surface in [LIGHT_SURFACE, DARK_SURFACE] {
                assert!(brand.readable_on(surface).contrast(surface) >= MIN_CONTRAST);
            }
        }
    }
}
