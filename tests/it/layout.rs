//! A module imports only those that `src/lib.rs` lists after it.

use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

const MAX_LOOSE_FILES: usize = 5;

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn sources(path: PathBuf) -> Vec<PathBuf> {
    if path.is_dir() { entries(&path).flat_map(sources).collect() } else { vec![path] }
}

fn tokens(code: &str) -> Vec<TokenTree> {
    code.parse::<TokenStream>().unwrap().into_iter().collect()
}

fn is(token: Option<&TokenTree>, text: &str) -> bool {
    token.is_some_and(|token| !matches!(token, TokenTree::Group(_)) && token.to_string() == text)
}

/// The first name of each path that starts with `token`.
fn heads(token: &TokenTree) -> Vec<String> {
    let TokenTree::Group(group) = token else { return vec![token.to_string()] };
    let inside: Vec<_> = group.stream().into_iter().collect();
    inside.split(|it| is(Some(it), ",")).filter_map(<[_]>::first).flat_map(heads).collect()
}

/// What the code names at the crate's root, by `crate::` or by `depth` times `super::`.
fn imports(code: &[TokenTree], depth: usize) -> Vec<String> {
    let mut found = Vec::new();
    for (at, token) in code.iter().enumerate() {
        let climbs = |word, times| {
            (0..times).all(|n| is(code.get(at + 3 * n), word) && is(code.get(at + 3 * n + 1), ":"))
        };
        if let TokenTree::Group(group) = token {
            let is_module =
                group.delimiter() == Delimiter::Brace && at >= 2 && is(code.get(at - 2), "mod");
            let inside: Vec<_> = group.stream().into_iter().collect();
            found.extend(imports(&inside, depth + usize::from(is_module)));
        } else if climbs("crate", 1) {
            found.extend(heads(&code[at + 3]));
        } else if climbs("super", depth) {
            found.extend(heads(&code[at + 3 * depth]));
        }
    }
    found
}

#[test]
fn imports_point_down() {
    let root = tokens(include_str!("../../src/lib.rs"));
    let declared = root.windows(2).filter(|pair| is(pair.first(), "mod"));
    let order: Vec<_> = declared.map(|pair| pair[1].to_string()).collect();
    assert_eq!(order.last().unwrap(), "platform");

    let mut wrong = Vec::new();
    for file in sources("src".into()) {
        let path = file.strip_prefix("src").unwrap().with_extension("");
        let module = path.iter().next().unwrap().to_str().unwrap();
        if matches!(module, "lib" | "main") {
            continue;
        }
        let allowed = &order[order.iter().position(|name| name == module).unwrap()..];
        let depth = path.iter().filter(|part| *part != "mod").count();
        let named = imports(&tokens(&fs::read_to_string(&file).unwrap()), depth);
        let upward = named.into_iter().filter(|name| !allowed.contains(name));
        wrong.extend(upward.map(|name| format!("{} imports {name}", file.display())));
    }
    assert!(wrong.is_empty(), "move what they share down, or turn the call round: {wrong:#?}");
}

#[test]
fn every_way_of_naming_a_module_is_seen() {
    let code = "
        use crate::{a::One, b};
        use super::{sibling, other};
        pub(crate) fn f() { super::super::c::g(); m!($crate::d::Two); } // crate::comment
        mod inner { use super::super::sibling; use super::super::super::e; }";

    assert_eq!(imports(&tokens(code), 2), ["a", "b", "c", "d", "e"]);
}

#[test]
fn the_top_of_the_source_is_folders() {
    let loose: Vec<_> = entries(Path::new("src")).filter(|path| path.is_file()).collect();

    assert!(loose.len() <= MAX_LOOSE_FILES, "{loose:?}");
}
