mod again;
mod caution;
mod shops;

use std::fs;

use serde_json::{Value, json};

use crate::support::{Answer, Server, text, utf16};

const FILE: &str = include_str!("../../fixtures/customers.csv");

pub async fn import(server: &Server, csv: &str, options: Value) -> Answer {
    server.post("licenses/import", json!({"csv": csv, "options": options})).await
}

fn key(number: usize) -> Value {
    json!({"license_key": format!("OLD-SHOP-KEY-{number}")})
}

/// The admin path of the license with that key. Looking does not count as a use.
async fn path(server: &Server, number: usize) -> String {
    format!("licenses/{}", text(&server.public("license", key(number)).await.ok()["license_id"]))
}

/// What the command prints, and what it says of failures.
fn command(server: &Server, file: &[u8], flags: &[&str]) -> Result<String, String> {
    fs::write(server.folder.path().join("in.csv"), file).unwrap();
    let output = server.command(&[&["import", "csv", "in.csv"], flags].concat(), "");
    let [out, said] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    if output.status.success() { Ok(out) } else { Err(said) }
}

#[tokio::test]
async fn old_keys_validate_as_they_are_and_a_second_import_adds_nothing() {
    let server = Server::start().await;
    let key = |number| json!({"license_key": format!("A1B2-C3D4-E5F6-000{number}")});
    assert_eq!(server.verdict("validate", &key(1), "pc").await, "bad_format");

    assert_eq!(command(&server, FILE.as_bytes(), &[]).unwrap(), "Imported: 3. Already here: 0.\n");

    let answer =
        server.claim("validate", &json!({"license_key": " a1b2–c3d4-e5f6-0001"}), "pc").await;
    assert_eq!(
        (&answer["max_machines"], &answer["expires_at"]),
        (&json!(3), &json!("2031-03-25T23:59:59Z"))
    );
    assert_eq!(server.claim("validate", &answer, "pc").await["machine_id"], answer["machine_id"]);
    for (number, verdict) in [(2, "revoked"), (3, "expired"), (4, "bad_format")] {
        assert_eq!(server.verdict("validate", &key(number), "pc").await, verdict);
    }
    assert_eq!(server.public("license", key(1)).await.ok()["license_id"], answer["license_id"]);
    server
        .post(&format!("licenses/{}/replace-key", text(&answer["license_id"])), json!({}))
        .await
        .ok();
    assert_eq!(import(&server, FILE, json!({})).await.ok()["already_here"], 3);
    assert_eq!(
        (server.total("licenses").await, server.verdict("validate", &key(1), "pc").await),
        (3, "revoked".into())
    );
    assert!(!server.get("audit").await.ok().to_string().contains("A1B2"));
}

#[tokio::test]
async fn a_file_reads_the_same_however_it_was_saved() {
    let server = Server::start().await;
    let read =
        |file: &[u8], flags: &[&str]| command(&server, file, &[flags, &["--dry-run"]].concat());
    let expected = read(FILE.as_bytes(), &[]);
    assert!(expected.as_ref().unwrap().contains(concat!(
        r#""expires_at":"2024-11-07T23:59:59Z","is_expired":true,"#,
        r#""issued_at":"2023-11-07T00:00:00Z","max_machines":2"#
    )));
    let tabbed = FILE.replace(',', "\t").replace("\t Second", ", Second");
    let latin = encoding_rs::WINDOWS_1252.encode(FILE).0;

    for file in [
        format!(
            "\u{feff}sep=;\r\nCustomers, all of them\r\n\r\n{}\r\n;;;\r\n",
            FILE.replace(',', ";").replace("; Second", ", Second").replace('\n', "\r\n")
        ),
        FILE.replace('\n', "\r")
            .replace("License Key", "LICENSE_KEY")
            .replace(",3,", ",3.0,")
            .replace(",,", ",N/A,"),
        FILE.replace("2024-03-25", "25/03/2024")
            .replace("2024-04-02", "02/04/2024")
            .replace("2023-11-07", "7 Nov 2023"),
    ] {
        assert_eq!(read(file.as_bytes(), &[]), expected, "{file}");
    }
    assert_eq!(read(&utf16(&tabbed), &[]), expected);
    assert!(read(&latin, &[]).unwrap_err().contains("line 2: the name is not UTF-8"));
    assert_eq!(read(&latin, &["--encoding", "windows-1252"]), expected);
    let renamed = FILE.replace("License Key", "Token");
    assert!(read(renamed.as_bytes(), &[]).unwrap_err().contains("license key"));
    assert_eq!(read(renamed.as_bytes(), &["--column", "key=token"]), expected);
    assert_eq!(server.total("licenses").await, 0);
}

#[tokio::test]
async fn each_bad_row_is_named_by_its_line_and_nothing_is_written() {
    let server = Server::start().await;
    let csv = "key,email,note,expires,product\r\nGOOD-KEY-0001,,\"two\r\nlines\"\r\n\r\nshort\r\n\
        GOOD-KEY-0002,nobody\r\n\
               good key 0001\r\nGOOD-KEY-0003,,,03/04/2031\r\nGOOD-KEY-0004,,,,gone\r\n\
        1.23457E+15\r\nGOOD-KEY-0005,,,,,more\r\n";

    let refusal = import(&server, csv, json!({})).await.fails(400, "Bad rows: 7");

    for mention in [
        "5: the key must be",
        "6: email 'nobody'",
        "7: has the same key as line 2",
        "8: does its date",
        "9: there is no product 'gone'",
        "10: the key has been rounded",
        "11: has more cells",
    ] {
        assert!(
            text(&refusal["message"]).contains(&format!("line {mention}")),
            "{mention}: {refusal}"
        );
    }
    assert_eq!(server.total("licenses").await, 0);
    import(&server, "key,note\nGOOD-KEY-0001,\"open\nGOOD-KEY-0002,\n", json!({}))
        .await
        .fails(400, "quotation mark");
    let answered = import(
        &server,
        "key,expires\nGOOD-KEY-0003,03/04/2031",
        json!({"date_order": "month-first"}),
    )
    .await
    .ok();
    assert_eq!(answered["sample"][0]["expires_at"], "2031-03-04T23:59:59Z");
    server.product("other", json!({"name": "Other"})).await;
    let limited = server.scoped("license-issuer", json!({"products": ["other"]})).await;
    limited.post("licenses/import", json!({"csv": FILE})).await.fails(400, "no product 'app'");
}
