//! The manual's tutorial works, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::python;

#[tokio::test]
async fn the_tutorial_leads_to_a_sale_and_an_app_that_checks_its_key() {
    let keysat = env!("CARGO_BIN_EXE_keysat");
    let standin = Path::new(keysat).with_file_name("btcpay-standin");
    assert!(standin.exists(), "{} is missing; `make test` builds it", standin.display());

    python(&["tests/browser/tutorial.py", keysat, standin.to_str().unwrap()]).await;
}

fn pages(path: PathBuf) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| pages(entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|it| it == "md").then_some(path)),
    }
}

fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    prose(page).lines().filter(|line| line.starts_with('#')).any(|line| {
        let title = line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        title.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "") == anchor
    })
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let (manual, readme) = (pages("docs".into()), prose(Path::new("README.md")));
    for page in &manual {
        assert!(readme.contains(&format!("({})", page.display())), "{}", page.display());
    }
    for page in manual.into_iter().chain(["README.md".into(), "CONTRIBUTING.md".into()]) {
        for link in prose(&page).split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_right = target.exists() && (anchor.is_empty() || has_heading(&target, anchor));
            assert!(is_right || link.contains("://"), "{}: {link}", page.display());
        }
    }
}
