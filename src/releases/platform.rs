//! What a file runs on. Each toolchain has words of its own for that, and all are understood.

use crate::platform::input::text_enum;

text_enum! {
    pub enum Os {
        #[serde(alias = "win", alias = "win32")]
        Windows = "windows",
        #[serde(alias = "mac", alias = "darwin", alias = "osx")]
        Macos = "macos",
        Linux = "linux",
        Any = "any",
    }
}

text_enum! {
    pub enum Arch {
        #[serde(alias = "any")]
        Universal = "universal",
        #[serde(alias = "x64", alias = "amd64")]
        X86_64 = "x86_64",
        #[serde(alias = "x86", alias = "ia32", alias = "i386")]
        I686 = "i686",
        #[serde(alias = "arm64")]
        Aarch64 = "aarch64",
        #[serde(alias = "arm", alias = "armv7l", alias = "armhf")]
        Armv7 = "armv7",
        Riscv64 = "riscv64",
    }
}

/// The words of a file's name, with the last first.
fn words(name: &str) -> Vec<String> {
    let name = name.to_lowercase().replace("x86_64", "x64").replace("x86-64", "x64");
    name.rsplit(|c: char| !c.is_ascii_alphanumeric()).map(str::to_owned).collect()
}

impl Os {
    pub fn of_file(name: &str) -> Self {
        let words = words(name);
        let is_bundle = words.starts_with(&["gz".into(), "tar".into(), "app".into()]);
        let named = words.iter().find_map(|word| match word.as_str() {
            "exe" | "msi" | "msix" | "nsis" | "win" | "win32" | "win64" | "windows" => {
                Some(Self::Windows)
            }
            "dmg" | "pkg" | "mac" | "macos" | "darwin" | "osx" => Some(Self::Macos),
            "appimage" | "deb" | "rpm" | "pacman" | "flatpak" | "snap" | "linux" => {
                Some(Self::Linux)
            }
            _ => None,
        });
        named.unwrap_or(if is_bundle { Self::Macos } else { Self::Any })
    }

    pub fn of_browser(user_agent: &str) -> Option<Self> {
        let marks = [
            ("Android", None),
            ("Windows", Some(Self::Windows)),
            ("Macintosh", Some(Self::Macos)),
            ("Linux", Some(Self::Linux)),
        ];
        marks.into_iter().find(|(mark, _)| user_agent.contains(mark))?.1
    }

    pub fn runs_on(self, system: Self) -> bool {
        self == system || self == Self::Any
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Windows => "Windows",
            Self::Macos => "macOS",
            Self::Linux => "Linux",
            Self::Any => "Any system",
        }
    }
}

impl Arch {
    pub fn called(word: &str) -> Option<Self> {
        serde_json::from_value(word.into()).ok()
    }

    /// Where a name says nothing, electron-builder means x86-64, as most do on Linux.
    pub fn of_file(name: &str, os: Os) -> Self {
        let named = words(name).iter().filter(|it| *it != "any").find_map(|it| Self::called(it));
        let is_portable = ["_all.deb", ".noarch.rpm"].iter().any(|end| name.ends_with(end));
        named.unwrap_or(if os == Os::Linux && !is_portable {
            Self::X86_64
        } else {
            Self::Universal
        })
    }

    pub fn runs_on(self, machine: Self) -> bool {
        self == machine || self == Self::Universal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_tell_their_platform() {
        for (name, expected) in [
            ("Pixel Paint Setup 1.4.0.exe", "windows universal"),
            ("Mac Cleaner_1.4.0_x64_en-US.msi", "windows x86_64"),
            ("Paint-1.4.0-arm64-mac.zip.blockmap", "macos aarch64"),
            ("Paint.app.tar.gz", "macos universal"),
            ("paint-x86_64-apple-darwin.tar.gz", "macos x86_64"),
            ("Paint-1.4.0.AppImage", "linux x86_64"),
            ("paint_1.4.0_armhf.deb", "linux armv7"),
            ("paint_1.4.0_all.deb", "linux universal"),
            ("app.zip", "any universal"),
        ] {
            let os = Os::of_file(name);
            assert_eq!(format!("{os} {}", Arch::of_file(name, os)), expected, "{name}");
        }
    }
}
