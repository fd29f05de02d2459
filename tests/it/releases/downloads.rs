use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{Answer, DAY, Server, text};

async fn link_to(server: &Server, name: &str, bytes: &str) -> Value {
    let release = server.draft("1.0.0+7", json!({})).await;
    server.put_file(&release, name, bytes).await.ok();
    server.act(&release, "publish").await.ok();
    server.latest(&server.license(json!({})).await, "").await.ok()["files"][0]["url"].take()
}

#[tokio::test]
async fn a_files_name_stays_text_and_its_contents_never_run() {
    let server = Server::start().await;
    let draft = server.draft("0.1.0", json!({})).await;
    for name in [
        "..%2F..%2Fsecret.key",
        "a%5Cb",
        "a%0D%0Ab",
        "a%00",
        "%E2%80%AEexe.txt",
        "...",
        &"a".repeat(201),
    ] {
        server.put_file(&draft, name, "x").await.fails(400, "name");
    }
    let url = link_to(&server, "%C3%A9%20%22a%22%3B%20%3F%23%25.html", "<script>").await;

    let answer = Answer::to(server.follow(&url)).await;

    let names = ["content-type", "x-content-type-options", "content-disposition"];
    assert_eq!(
        names.map(|name| answer.headers[name].to_str().unwrap()),
        [
            "application/octet-stream",
            "nosniff",
            "attachment; filename=\"_ _a__ ___.html\"; \
             filename*=UTF-8''%C3%A9%20%22a%22%3B%20%3F%23%25.html",
        ]
    );
    assert_eq!(answer.ok(), "<script>");
}

#[tokio::test]
async fn ranges_resume_and_keep_their_order() {
    let server = Server::start().await;
    let url = link_to(&server, "a.bin", "abcdefghij").await;
    let part = async |range: &str| Answer::to(server.follow(&url).header("range", range)).await;

    for (range, status, body, place) in [
        ("bytes=2-4", 206, "cde", "bytes 2-4/10"),
        ("bytes=7-", 206, "hij", "bytes 7-9/10"),
        ("bytes=-2", 206, "ij", "bytes 8-9/10"),
        ("bytes=8-99", 206, "ij", "bytes 8-9/10"),
        ("bytes=10-", 416, "", "bytes */10"),
        ("bytes=5-2", 200, "abcdefghij", ""),
        ("lines=1-2", 200, "abcdefghij", ""),
        ("bytes=0-,0-", 200, "abcdefghij", ""),
    ] {
        let answer = part(range).await;
        let found = answer.headers.get("content-range").map_or("", |it| it.to_str().unwrap());
        assert_eq!((answer.status, text(&answer.body), found), (status, body, place), "{range}");
    }
    let several = part("bytes=6-7, 0-1, 2-3").await;
    let parts = text(&several.body).split("\r\n\r\n").skip(1).map(|rest| &rest[..2]);
    assert_eq!((several.status, parts.collect::<String>()), (206, "ghabcd".into()));
    for (tag, status) in [(several.headers["etag"].to_str().unwrap(), 206), ("\"other\"", 200)] {
        let request = server.follow(&url).header("range", "bytes=1-").header("if-range", tag);
        assert_eq!(Answer::to(request).await.status, status);
    }
}

#[tokio::test]
async fn a_leaked_link_runs_dry_and_other_buyers_do_not() {
    let server = Server::start().await;
    let url = link_to(&server, "a.bin", &"a".repeat(1000)).await;
    let holder = server.with_token(None);
    for _ in 0..40 {
        let head = holder.request(Method::HEAD, text(&url).strip_prefix(&server.url).unwrap());
        assert_eq!(Answer::to(head).await.headers["content-length"], "1000");
    }
    for half in ["bytes=0-499", "bytes=500-"].repeat(30) {
        assert_eq!(Answer::to(server.follow(&url).header("range", half)).await.status, 206);
    }

    let refused = Answer::to(server.follow(&url)).await;

    assert_eq!(refused.headers["retry-after"], (DAY / 30).to_string());
    refused.fails(429, "too often");
    assert_eq!(server.newest_file().await.len(), 1000);
    server.clock.advance(DAY / 30);
    Answer::to(server.follow(&url)).await.ok();
}
