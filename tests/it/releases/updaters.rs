//! The feeds, judged by the updaters' own code where that runs here.

use std::fs;
use std::path::Path;
use std::process::Command;

use data_encoding::BASE64;
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::publish;
use crate::support::{Answer, DAY, Server, noise, output, output_meanwhile, python, text};

const SIZE: usize = 3 << 20;

fn node(script: &str) -> Command {
    assert!(Path::new("tests/updaters/node_modules").exists(), "`make test` installs the updaters");
    let mut command = Command::new("node");
    command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/updaters").join(script));
    command
}

async fn shop() -> (Server, Value, TempDir) {
    let server = Server::start().await;
    server.policy("year", json!({"updates_seconds": 365 * DAY})).await;
    let license = server.license(json!({})).await;
    (server, license, TempDir::new().unwrap())
}

#[tokio::test]
async fn electron_updater_fetches_whole_and_differential_updates() {
    let (server, license, build) = shop().await;
    let names =
        |version: &str| [format!("App-{version}.AppImage"), format!("App Setup {version}.exe")];
    let mut bytes = noise(1, SIZE);
    fs::write(build.path().join("notes"), "*New*: <b>\u{ffff}\n\n- a: b").unwrap();
    for (version, more) in [
        ("1.0.0", "--channel=stable"),
        ("1.1.0", "--notes=notes"),
        ("1.2.0-beta.1", "--channel=beta"),
        ("2.0.0", "--released-at=2031-06-01T00:00:00Z"),
    ] {
        for place in [1000, SIZE / 2, SIZE - 99_000] {
            bytes.splice(place..place, version.bytes());
        }
        let [linux, windows] = names(version);
        for name in [&linux, &windows] {
            fs::write(build.path().join(name), &bytes).unwrap();
            output(node("block-map.cjs").arg(build.path().join(name)));
        }
        publish(&server, build.path(), &["--version", version, more, &linux, &windows])
            .await
            .unwrap();
    }
    let update = async |system: usize, mut wish: Value| {
        let folder = TempDir::new_in(build.path()).unwrap().keep();
        wish["url"] = json!(format!("{}/v1/products/app/updates/electron", server.url));
        wish["installed"] = json!(build.path().join(&names("1.0.0")[system]));
        (wish["key"], wish["folder"]) = (license["license_key"].clone(), json!(folder));
        let mut updater = node("electron.cjs");
        updater.arg(wish.to_string());
        serde_json::from_str::<Value>(&output_meanwhile(updater).await).unwrap()
    };

    for (system, is_differential) in [(0, false), (0, true), (1, false), (1, true)] {
        let got = update(system, json!({"isDifferential": is_differential})).await;
        assert_eq!(got["version"], "1.1.0", "{got}");
        let expected = fs::read(build.path().join(&names("1.1.0")[system])).unwrap();
        assert!(fs::read(text(&got["file"])).unwrap() == expected);
        assert_eq!(got["received"].as_u64() < Some(SIZE as u64 / 10), is_differential, "{got}");
        assert!(text(&got["notes"]).starts_with("<p><em>New</em>: &lt;b&gt;"), "{got}");
    }
    assert_eq!(update(0, json!({"channel": "beta"})).await["version"], "1.2.0-beta.1");
    let holder = server.with_token(license["license_key"].as_str());
    for manifest in ["latest-mac.yml", "latest-linux-arm64.yml"] {
        holder
            .get(&format!("/v1/products/app/updates/electron/{manifest}"))
            .await
            .fails(404, "release");
    }
    server.act(&license, "revoke").await.ok();
    assert_eq!(update(1, json!({})).await["error"], 403);
}

fn tauri_signer(build: &Path, arguments: &[&str]) {
    let mut tauri = node("node_modules/@tauri-apps/cli/tauri.js");
    output(tauri.current_dir(build).arg("signer").args(arguments).args(["-p", "word"]));
}

/// As `verify_signature` in tauri-plugin-updater 2.14.1.
fn plugin_accepts(bytes: &[u8], signature: &str, public_key: &str) -> bool {
    let plain = |text: &str| String::from_utf8(BASE64.decode(text.as_bytes()).unwrap()).unwrap();
    let key = minisign_verify::PublicKey::decode(&plain(public_key)).unwrap();
    key.verify(bytes, &minisign_verify::Signature::decode(&plain(signature)).unwrap(), true).is_ok()
}

#[tokio::test]
async fn tauri_gets_the_bundle_that_its_own_tool_has_signed() {
    let (server, license, build) = shop().await;
    let build = build.path();
    for key in ["key", "other"] {
        tauri_signer(build, &["generate", "--ci", "-w", key]);
    }
    let public_key = fs::read_to_string(build.join("key.pub")).unwrap();
    let keys = format!("products/{}/update-keys", text(&license["product_id"]));
    let private_key = fs::read_to_string(build.join("key")).unwrap();
    server.patch(&keys, json!({"tauri_public_key": private_key})).await.fails(400, ".pub");
    server.patch(&keys, json!({"tauri_public_key": public_key})).await.ok();
    let sign = |name: &str, key, version| {
        fs::write(build.join(name), name).unwrap();
        tauri_signer(build, &["sign", "-f", key, "--app-version", version, name]);
    };
    let refusal =
        async || publish(&server, build, &["--version=1.1.0", "a.deb"]).await.unwrap_err();

    sign("a.deb", "other", "1.1.0");
    assert!(refusal().await.contains("is not one of this file"));
    sign("a.deb", "key", "1.0.9");
    assert!(refusal().await.contains("made for version 1.0.9"));
    sign("a.deb", "key", "1.1.0");
    fs::write(build.join("a.deb"), "altered").unwrap();
    assert!(refusal().await.contains("is not one of this file"));
    let signed = ["a.deb", "a.AppImage", "a.app.tar.gz", "a_x64.msi", "a_x64-setup.exe"];
    for name in signed {
        sign(name, "key", "1.1.0");
    }
    fs::write(build.join("a.rpm"), "unsigned").unwrap();
    publish(&server, build, &[&["--version=1.1.0", "a.rpm"], &signed[..]].concat()).await.unwrap();

    let holder = server.with_token(license["license_key"].as_str());
    let check =
        async |rest: &str| holder.get(&format!("/v1/products/app/updates/tauri/{rest}")).await;
    for (rest, name) in [
        ("linux/x86_64/1.0.0?bundle_type=deb", "a.deb"),
        ("linux/x86_64/0.0.1%2B5?bundle_type=%7B%7Bbundle_type%7D%7D", "a.AppImage"),
        ("darwin/aarch64/1.1.0-rc.1?bundle_type=app", "a.app.tar.gz"),
        ("windows/x86_64/1.0.0?bundle_type=msi", "a_x64.msi"),
        ("windows/x86_64/1.0.0", "a_x64-setup.exe"),
    ] {
        let update = check(rest).await.ok();
        assert_eq!([&update["version"], &update["pub_date"]], ["1.1.0", "2030-01-01T00:00:00Z"]);
        let request =
            holder.request(Method::GET, text(&update["url"]).strip_prefix(&server.url).unwrap());
        assert_eq!(Answer::to(request).await.ok(), name);
        assert!(plugin_accepts(name.as_bytes(), text(&update["signature"]), public_key.trim()));
    }
    for rest in ["linux/x86_64/1.1.0", "linux/aarch64/1.0.0", "linux/x86_64/1.0.0?bundle_type=rpm"]
    {
        assert_eq!(check(rest).await.status, 204, "{rest}");
    }
}

#[tokio::test]
async fn another_parser_reads_the_appcast_and_its_signatures_hold() {
    let (server, license, build) = shop().await;
    let product = format!("products/{}", text(&license["product_id"]));
    server.patch(&product, json!({"name": "A & <B> ]]>\u{ffff}"})).await.ok();
    fs::write(build.path().join("notes"), "**a** & <i>b</i> ]]>").unwrap();
    let sparkle = async |arguments: &[&str]| -> Value {
        serde_json::from_str(&python(&[&["tests/python/appcast.py"], arguments].concat()).await)
            .unwrap()
    };
    let sign = async |name: &str| {
        let file = build.path().join(name);
        fs::write(&file, name).unwrap();
        let signed = sparkle(&[file.to_str().unwrap()]).await;
        fs::write(file.with_added_extension("sig"), text(&signed["printed"])).unwrap();
        signed["key"].clone()
    };
    let key = sign("a.dmg").await;
    server.patch(&format!("{product}/update-keys"), json!({"sparkle_public_key": key})).await.ok();
    fs::write(build.path().join("a.dmg"), "altered").unwrap();
    let said = publish(&server, build.path(), &["--version=1.0.0", "a.dmg"]).await.unwrap_err();
    assert!(said.contains("is not one of this file"), "{said}");
    for arguments in [
        ["--version=1.0.0", "--build=100", "a & b-x64.exe"],
        ["--version=1.1.0", "--notes=notes", "a.dmg"],
        ["--version=1.2.0", "--channel=beta", "a-mac.zip"],
        ["--version=2.0.0", "--released-at=2031-06-01T00:00:00Z", "a.dmg"],
    ] {
        sign(arguments[2]).await;
        publish(&server, build.path(), &arguments).await.unwrap();
    }

    let feed = format!("{}/v1/products/app/updates/appcast.xml", server.url);
    let stable = sparkle(&[&feed, text(&license["license_key"])]).await;
    let beta =
        sparkle(&[&format!("{feed}?channel=beta&os=macos"), text(&license["license_key"])]).await;

    let notes = "<p><strong>a</strong> &amp; &lt;i&gt;b&lt;/i&gt; ]]&gt;</p>";
    assert_eq!(
        stable,
        json!([["macos", "1.1.0", "1.1.0", notes], ["windows-x64", "100", "1.0.0", ""]])
    );
    assert_eq!(beta, json!([["macos", "1.2.0", "1.2.0", ""]]));
}

#[tokio::test]
async fn a_signature_survives_a_query_that_nobody_encoded() {
    let server = Server::start().await;
    let (release, signature) = (server.draft("1.0.0", json!({})).await, BASE64.encode(&[0xfb; 64]));
    assert!(signature.starts_with('+'));

    let file = server.put_file(&release, &format!("a.zip?signature={signature}"), "a").await.ok();

    assert_eq!(file["signature"], signature);
    server.put_file(&release, "a.zip?signature=AAAA", "a").await.fails(400, "signature");
}
