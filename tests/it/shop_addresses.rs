//! A buy link keeps paying the same merchant profile, unless the master says otherwise.

use serde_json::{Value, json};

use crate::support::{Answer, Client, Server, text};

const REFUSAL: &str = "another merchant profile";

async fn partners_product(server: &Server, slug: &str) -> Value {
    let partner = server.create("merchant-profiles", json!({"name": "Partner"}), json!({})).await;
    server.product(slug, json!({"merchant_profile_id": partner["id"]})).await
}

async fn create(client: &Client, slug: &str) -> Answer {
    client.post("products", json!({"slug": slug, "name": "Mine", "price_sats": 1})).await
}

async fn rename(client: &Client, product: &Value, slug: &str) -> Answer {
    client.patch(text(&product["path"]), json!({"slug": slug})).await
}

#[tokio::test]
async fn only_the_master_gives_a_slug_to_another_profile() {
    let server = Server::start().await;
    let agent = server.scoped("merchant-onboard", json!({})).await;
    let theirs = partners_product(&server, "tool").await;
    let mine = agent.product("mine", json!({})).await;

    for slug in ["second", "third", "tool", "fourth"] {
        rename(&agent, &theirs, slug).await.ok();
    }
    rename(&agent, &mine, "renamed").await.ok();
    rename(&agent, &theirs, "mine").await.fails(403, REFUSAL);
    agent.delete(text(&theirs["path"])).await.ok();
    server
        .delete(&format!("merchant-profiles/{}", text(&theirs["merchant_profile_id"])))
        .await
        .ok();
    for slug in ["TOOL", "second", "fourth"] {
        assert_eq!(create(&agent, slug).await.fails(403, REFUSAL)["missing_scope"], "master");
        rename(&agent, &mine, slug).await.fails(403, REFUSAL);
    }
    create(&agent, "mine").await.ok();

    rename(&server, &mine, "tool").await.ok();
    agent.delete(text(&mine["path"])).await.ok();
    create(&agent, "tool").await.ok();
}

#[tokio::test]
async fn the_migration_finds_the_slugs_that_were_given_up_before_it() {
    let server = Server::start().await;
    rename(&server, &partners_product(&server, "renamed").await, "new").await.ok();
    server.delete(text(&partners_product(&server, "deleted").await["path"])).await.ok();
    server.delete(text(&server.product("own", json!({})).await["path"])).await.ok();

    let migration = include_str!("../../migrations/V10__rights.sql");
    let backfill = &migration[migration.rfind("REPLACE INTO former_slugs").unwrap()..];
    server.database().execute_batch(&format!("DELETE FROM former_slugs; {backfill}")).unwrap();

    let agent = server.scoped("merchant-onboard", json!({})).await;
    create(&agent, "renamed").await.fails(403, REFUSAL);
    create(&agent, "deleted").await.fails(403, REFUSAL);
    create(&agent, "own").await.ok();
}
