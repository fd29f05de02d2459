//! The review queue, and checking the audit log's chain.

use serde_json::{Value, json};

use crate::support::{DAY, Receiver, Server, Till, eventually, output, refuses, text};

fn acknowledge(item: &Value) -> String {
    format!("review-queue/{}/acknowledge", text(&item["id"]))
}

#[tokio::test]
async fn high_impact_actions_wait_for_someone_else() {
    let till = Till::open().await;
    let admin = till.scoped("full-admin", json!({})).await;
    let license = admin.license(json!({})).await;
    admin.patch(text(&license["path"]), json!({"max_machines": 2})).await.ok();
    admin.patch(text(&license["path"]), json!({"buyer_email": "new@example.com"})).await.ok();

    let queue = admin.get("review-queue").await.ok()["entries"].take();
    let actions: Vec<_> = queue.as_array().unwrap().iter().map(|item| &item["action"]).collect();
    assert_eq!(actions, ["provider.connect", "api_key.create", "license.reassign"]);

    admin.post(&acknowledge(&queue[2]), json!({})).await.fails(403, "your own");
    let limited = till.scoped("full-admin", json!({"products": ["app"]})).await;
    assert_eq!(limited.total("review-queue").await, 1);
    limited.post(&acknowledge(&queue[1]), json!({})).await.fails(404, "review item");
    for (reviewer, item) in [(&admin, 1), (&admin, 1), (&limited, 2), (&**till, 0)] {
        assert!(
            reviewer.post(&acknowledge(&queue[item]), json!({})).await.ok()["acknowledged_at"]
                .is_string()
        );
    }
    assert_eq!(till.total("audit?action=review.acknowledge&result=ok").await, 3);
    assert_eq!(
        [
            till.total("review-queue").await,
            till.total("review-queue?include_acknowledged=true").await
        ],
        [1, 4]
    );
}

#[tokio::test]
async fn the_alarm_counts_items_older_than_thirty_days() {
    let server = Server::start_with(&[("KEYSAT_REVIEW_OVERDUE_THRESHOLD", "1")]).await;
    let receiver = Receiver::answering(200).await;
    server.post("webhook-endpoints", json!({"url": receiver.url})).await.ok();
    for days in [0, 2, 29] {
        server.scoped("read-only", json!({})).await;
        server.clock.advance(days * DAY);
    }

    let event: Value = serde_json::from_str(&receiver.requests(1).await[0].1).unwrap();
    assert_eq!(event["event_type"], "audit.review_overdue");
    assert_eq!(event["data"], json!({"overdue": 2, "threshold": 1}));
}

#[tokio::test]
async fn verify_accepts_a_pruned_log_and_finds_an_edited_or_removed_entry() {
    for (sabotage, mention) in [
        ("UPDATE audit_log SET actor_label = 'other' WHERE id = 4", "entry 4 has been edited"),
        ("DELETE FROM audit_log WHERE id = 3", "entry 3 has been removed"),
        ("DELETE FROM audit_log WHERE id = 4", "entry 4 has been removed"),
        ("DELETE FROM audit_log WHERE id = 5", "entry 5 has been removed"),
    ] {
        let server = Server::start_with(&[("KEYSAT_AUDIT_RETENTION_DAYS", "40")]).await;
        server.scoped("read-only", json!({})).await;
        server.clock.advance(41 * DAY);
        eventually("pruning", async || (server.total("audit").await == 0).then_some(())).await;
        for _ in 0..3 {
            server.license(json!({})).await;
        }
        let mut verify = server.keysat();
        verify.args(["audit", "verify"]);
        assert!(output(&mut verify).contains("intact. Entries: 3. Newest: 5"));

        let unlock = "DROP TRIGGER audit_is_never_edited; DROP TRIGGER audit_is_only_pruned";
        server.database().execute_batch(&format!("{unlock}; {sabotage}")).unwrap();
        refuses(&mut verify, mention);
    }
}
