//! A URL's path or query can be a password, so only who may edit it sees them.

use serde_json::json;
use tokio::net::TcpListener;

use crate::support::{Server, Zaprite, eventually, text};

#[tokio::test]
async fn a_reader_sees_only_the_origin_of_a_webhook() {
    let server = Server::start().await;
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    let url = format!("{origin}/hunter2?token=hunter2");
    let endpoint = server.create("webhook-endpoints", json!({"url": url}), json!({})).await;
    let path = text(&endpoint["path"]);
    server.license(json!({})).await;
    drop(listener.accept().await.unwrap());
    eventually("a failure", async || {
        let mut found = server.get("webhook-deliveries").await.ok();
        found["deliveries"][0]["last_error"].take().as_str().map(drop)
    })
    .await;

    let reader = server.scoped("read-only", json!({})).await;
    assert_eq!(reader.get(path).await.ok()["url"], origin);
    for list in ["webhook-endpoints", "webhook-deliveries", "audit"] {
        assert!(!reader.get(list).await.ok().to_string().contains("hunter2"), "{list}");
    }
    server.owner().await.add_admin("helper", &["webhooks:read"]).await;
    let helper = server.signed_in("helper").await;
    for page in ["/admin/webhooks".into(), format!("/admin/webhooks/{}", text(&endpoint["id"]))] {
        assert!(!helper.get(&page).await.says(200, &origin).html.contains("hunter2"), "{page}");
    }
    assert_eq!(server.scoped("full-admin", json!({})).await.get(path).await.ok()["url"], url);
}

#[tokio::test]
async fn only_the_master_sees_the_path_of_zaprites_address() {
    let server = Server::start().await;
    let zaprite = Zaprite::connected_to(&server).await;
    // The stand-in answers at its root only.
    server.database().execute("UPDATE connections SET server = server || '/hunter2'", []).unwrap();

    let admin = server.scoped("full-admin", json!({})).await;

    assert_eq!(admin.get("zaprite/status").await.ok()["base_url"], zaprite.url);
    assert!(text(&server.get("zaprite/status").await.ok()["base_url"]).ends_with("hunter2"));
    let logged = admin.get("audit?action=provider.connect").await.ok();
    assert_eq!(logged["entries"][0]["details"]["base_url"], zaprite.url);
}
