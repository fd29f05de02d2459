//! Wrong keys, and pieces that are missing, cut or altered.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use super::assert_same;
use crate::support::{OffsiteCopy, START, Server, keysat, text, utf16, with_input};

/// A copy with three states after its first, a minute apart, each with one more license.
pub async fn with_history() -> (Server, OffsiteCopy) {
    let server = Server::start().await;
    let copy = OffsiteCopy::in_folder(&server).await;
    for _ in 0..3 {
        server.clock.advance(60);
        server.license(json!({})).await;
        server.copy_when("current").await;
    }
    (server, copy)
}

pub fn licenses_in(folder: &TempDir) -> i64 {
    let db = rusqlite::Connection::open(folder.path().join("keysat.db")).unwrap();
    db.query_row("SELECT count(*) FROM licenses", [], |row| row.get(0)).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn damage_is_named_with_the_newest_whole_state_and_harms_no_data() {
    let (server, copy) = with_history().await;
    server.stop().await;
    let (pieces, existing) = (copy.pieces(), copy.restore(&[]));
    let before = fs::read(existing.path().join("keysat.db")).unwrap();
    assert_eq!(pieces.len(), 5);

    for (index, whole) in [(4, Some(2)), (3, Some(1)), (0, None)] {
        let good = fs::read(&pieces[index]).unwrap();
        let mut altered = good.clone();
        altered[good.len() - 40] ^= 1;
        for (damaged, mention) in [
            (None, "is missing"),
            (Some(good[..good.len() - 1].to_vec()), "cut short"),
            (Some(Vec::new()), "cut short"),
            (Some(altered), "altered"),
            (Some(fs::read(&pieces[1]).unwrap()), "swapped"),
        ] {
            damaged
                .map_or_else(|| fs::remove_file(&pieces[index]), |it| fs::write(&pieces[index], it))
                .unwrap();

            let said = copy.restore_to(existing.path(), &["--overwrite"]).unwrap_err();

            assert!(said.contains(mention) && said.contains("nothing was changed"), "{said}");
            let named = said.trim().split_once("add --at ").map(|(_, at)| at);
            assert_eq!(
                named.map(|at| at.parse().unwrap()),
                whole.map(|n| START + 60 * n),
                "{said}"
            );
            assert_eq!(named.map(|at| licenses_in(&copy.restore(&["--at", at]))), whole);
        }
        fs::write(&pieces[index], good).unwrap();
    }
    assert!(copy.restore_to(existing.path(), &[]).unwrap_err().contains("--overwrite"));
    assert!(fs::read(existing.path().join("keysat.db")).unwrap() == before);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_upload_that_was_cut_off_and_stray_files_are_passed_over() {
    let (server, copy) = with_history().await;
    let last = copy.pieces().pop().unwrap();
    let next =
        last.to_str().unwrap().replace("000000000005_000000000004", "000000000006_000000000005");
    assert_ne!(last.to_str().unwrap(), next);
    fs::write(next, "age-encry").unwrap();
    for folder in last.ancestors().skip(1).take(4) {
        fs::write(folder.join(".DS_Store"), "").unwrap();
    }
    assert_same(server.folder.path(), copy.restore(&[]).path());
}

#[tokio::test(flavor = "multi_thread")]
async fn the_key_is_read_as_people_keep_it_and_a_wrong_one_is_named() {
    let (server, other) = (Server::start().await, Server::start().await);
    let copy = OffsiteCopy::in_folder(&server).await;
    let (key, foreign) = (&copy.key, OffsiteCopy::in_folder(&other).await);
    let restore = |url: &str, input: &[u8]| {
        with_input(keysat(TempDir::new().unwrap().path()).args(["restore", "--from", url]), input)
    };
    let url = text(&copy.settings["url"]);
    let spaced = format!(" {} {} ", &key[..30], key[30..].to_lowercase());
    for input in [key.clone(), format!("\u{feff}{key}\r\n"), format!("# mine\n\n{key}\n"), spaced] {
        restore(url, input.as_bytes()).unwrap();
    }
    restore(url, &utf16(&format!("{key}\r\n"))).unwrap();
    for (input, mention) in [
        (Vec::new(), "no recovery key"),
        (b"hunter2".to_vec(), "not a recovery key"),
        (key.as_bytes()[..60].to_vec(), "typing mistake"),
        (foreign.key.into_bytes(), "opens no copy"),
        (vec![0xe9], "UTF-8"),
        (vec![b'a'; 1 << 20], "over 4096 bytes"),
    ] {
        let said = restore(url, &input).unwrap_err();
        assert!(said.contains(mention), "{said}");
    }
    let empty = format!("file://{}", server.folder.path().display());
    assert!(restore(&empty, key.as_bytes()).unwrap_err().contains("no Keysat copy"));
    assert!(!restore("https://me:hunter2@nas/", key.as_bytes()).unwrap_err().contains("hunter2"));
}
