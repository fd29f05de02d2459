use futures_util::future::join_all;
use serde_json::json;

use crate::support::{DAY, Server, text};

const TAKING_ROUTES: [&str; 2] = ["validate", "machines/activate"];

#[tokio::test(flavor = "multi_thread")]
async fn fifty_machines_racing_fill_exactly_the_seats() {
    let server = &Server::start().await;
    for (seats, winners, refusal) in
        [(1, 1, "fingerprint_mismatch"), (3, 3, "machine_cap_exceeded"), (0, 50, "")]
    {
        let license = &server.license(json!({"max_machines": seats})).await;
        let race = (0..50).map(async |n| {
            server.verdict(TAKING_ROUTES[n % 2], license, &format!("machine-{n}")).await
        });
        let verdicts = join_all(race).await;

        let count = |wanted| verdicts.iter().filter(|verdict| *verdict == wanted).count();
        assert_eq!((count("ok"), count(refusal)), (winners, 50 - winners));
        assert_eq!(server.get(text(&license["path"])).await.ok()["active_count"], winners);
    }
}

#[tokio::test]
async fn the_same_machine_three_times_holds_one_seat() {
    let server = Server::start().await;
    let license = server.license(json!({"max_machines": 3})).await;
    let answers =
        join_all((0..3).map(|_| server.claim("machines/activate", &license, "laptop"))).await;
    assert!(answers.iter().all(|answer| *answer == answers[0] && answer["active_count"] == 1));
    assert_eq!(server.total("machines?include_inactive=true").await, 1);
}

#[tokio::test]
async fn a_freed_seat_goes_to_the_next_machine() {
    let server = Server::start().await;
    let license = server.license(json!({})).await;
    assert_eq!(server.verdict("validate", &license, "first").await, "ok");
    assert_eq!(server.verdict("validate", &license, "second").await, "fingerprint_mismatch");

    for _ in 0..2 {
        assert_eq!(server.verdict("machines/deactivate", &license, "first").await, "ok");
    }
    let second = server.claim("validate", &license, "second").await;
    assert_eq!(server.verdict("validate", &license, "first").await, "fingerprint_mismatch");
    assert_eq!(server.verdict("machines/heartbeat", &license, "second").await, "ok");

    server
        .post(&format!("machines/{}/deactivate", text(&second["machine_id"])), json!({}))
        .await
        .ok();
    assert_eq!(server.verdict("machines/heartbeat", &license, "second").await, "not_activated");
    assert_eq!(server.verdict("validate", &license, "third").await, "ok");
}

#[tokio::test]
async fn a_refused_key_takes_no_seat_but_can_give_one_back() {
    let server = Server::start().await;
    for reason in ["suspended", "revoked", "product_mismatch", "expired"] {
        let license =
            server.license(json!({"max_machines": 5, "expires_at": "2030-01-02T00:00:00Z"})).await;
        assert_eq!(server.verdict("validate", &license, "known").await, "ok");
        let mut claim = json!({"key": license["license_key"], "fingerprint": "new"});
        match reason {
            "suspended" => drop(server.act(&license, "suspend").await.ok()),
            "revoked" => drop(server.act(&license, "revoke").await.ok()),
            "expired" => server.clock.advance(DAY),
            _ => claim["product_slug"] = json!("other"),
        }

        for route in ["validate", "machines/activate", "machines/heartbeat"] {
            assert_eq!(
                server.post(&format!("/v1/{route}"), claim.clone()).await.ok()["reason"],
                reason,
                "{route}"
            );
        }
        assert_eq!(server.verdict("machines/deactivate", &license, "known").await, "ok");
        assert_eq!(server.total("machines").await, 0, "{reason}");
    }
}

#[tokio::test]
async fn fewer_seats_leave_the_machines_seen_last() {
    let server = Server::start().await;
    let license = server.license(json!({"max_machines": 3})).await;
    for fingerprint in ["daily", "lost", "sold", "daily"] {
        server.clock.advance(1);
        server.claim("validate", &license, fingerprint).await;
    }
    let server = server.restart().await;

    assert_eq!(
        server.patch(text(&license["path"]), json!({"max_machines": 1})).await.ok()["active_count"],
        1
    );

    assert_eq!(server.verdict("validate", &license, "daily").await, "ok");
    assert_eq!(server.verdict("validate", &license, "sold").await, "fingerprint_mismatch");
}
