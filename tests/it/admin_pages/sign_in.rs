use reqwest::Method;

use crate::support::{Browser, PASSWORD, Server};

#[tokio::test]
async fn the_command_line_makes_the_owner_and_signs_them_out() {
    let server = Server::start().await;
    let stranger = Browser::new(&server.url);
    stranger.get("/admin/sign-in").await.says(200, "keysat set-password");
    for (arguments, password, mention) in [
        (&["set-password"][..], "short", "12"),
        (&["set-password", "--user", "nobody"], PASSWORD, "nobody"),
    ] {
        let output = server.command(arguments, password);
        assert!(
            !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(mention)
        );
    }

    let owner = server.owner().await;
    assert!(!stranger.get("/admin/sign-in").await.html.contains("keysat set-password"));
    let forged = [("name", "admin"), ("password", PASSWORD)];
    stranger.send(Method::POST, "/admin/sign-in", &forged).await.says(403, "another site");
    assert!(server.command(&["set-password"], "another long password").status.success());
    assert!(!owner.is_signed_in().await);
    assert!(
        !owner
            .try_sign_in("admin", PASSWORD, "")
            .await
            .says(403, "is wrong")
            .html
            .contains(PASSWORD)
    );
    assert!(!server.get("audit").await.ok().to_string().contains("long"));
    assert_eq!(server.total("audit?action=admin.sign_in&result=denied").await, 1);
}

#[tokio::test]
async fn a_session_has_a_new_id_and_ends_when_idle_old_or_signed_out() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let copy = |browser: &Browser| {
        let thief = Browser::new(&server.url);
        thief.cookies.lock().clone_from(&browser.cookies.lock());
        thief
    };
    let earlier = copy(&owner);
    owner.try_sign_in("admin", PASSWORD, "").await.leads_to();
    assert!(owner.is_signed_in().await && !earlier.is_signed_in().await);

    for hour in 1..=24 {
        server.clock.advance(3600);
        assert_eq!(owner.is_signed_in().await, hour < 24);
    }
    let owner = server.signed_in("admin").await;
    server.clock.advance(2 * 3600);
    assert!(!owner.is_signed_in().await);

    let owner = server.signed_in("admin").await;
    let stolen = copy(&owner);
    assert!(stolen.is_signed_in().await);
    owner.post("/admin/sign-out", &[]).await.leads_to();
    assert!(!stolen.is_signed_in().await);
}

#[tokio::test]
async fn cookies_are_secure_only_where_the_request_came_by_https() {
    for (trusted, header, value, secure) in [
        ("", "origin", "http://example.onion", false),
        ("", "origin", "https://example.com", true),
        ("", "x-forwarded-proto", "https", false),
        ("127.0.0.1", "x-forwarded-proto", "https", true),
    ] {
        let server = Server::start_with(&[("KEYSAT_TRUSTED_PROXIES", trusted)]).await;
        let mut browser = server.owner().await;
        browser.headers.insert(header, value.parse().unwrap());
        let shown = browser.try_sign_in("admin", PASSWORD, "").await;
        let lines = shown.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
        let flags: Vec<_> =
            lines.map(|line| (line.contains("HttpOnly"), line.contains("Secure"))).collect();
        assert_eq!(flags, [(true, secure); 2], "{header}: {value}");
    }
}

#[tokio::test]
async fn guesses_are_throttled_without_locking_out_a_known_browser() {
    let server = Server::start().await;
    let (owner, stranger) = (server.owner().await, Browser::new(&server.url));
    server.clock.advance(600);
    for _ in 0..10 {
        stranger.try_sign_in("admin", "guess", "").await.says(403, "is wrong");
    }
    stranger.try_sign_in("admin", PASSWORD, "").await.says(429, "Too many");
    for n in 0..20 {
        stranger.try_sign_in(&format!("name{n}"), "guess", "").await.says(403, "is wrong");
    }
    stranger.try_sign_in("another", "guess", "").await.says(429, "Too many");

    owner.try_sign_in("admin", PASSWORD, "").await.leads_to();
    server.clock.advance(60);
    server.signed_in("admin").await;
}

#[tokio::test]
async fn a_second_step_takes_each_code_once_and_the_command_line_clears_it() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let secret =
        owner.get("/admin/settings").await.after("name=\"secret\" value=\"").unwrap().to_owned();
    let key = data_encoding::BASE32_NOPAD.decode(secret.as_bytes()).unwrap();
    let totp = totp_rs::Builder::new().with_secret(key).build().unwrap();
    let code = || totp.generate(server.clock.now().unix().unsigned_abs()).to_string();
    owner
        .post("/admin/settings/totp-on", &[("secret", &secret), ("code", "x")])
        .await
        .says(400, &secret);
    owner
        .post("/admin/settings/totp-on", &[("secret", &secret), ("code", &code())])
        .await
        .leads_to();

    server.clock.advance(30);
    owner.try_sign_in("admin", PASSWORD, "").await.says(400, "current code");
    owner.try_sign_in("admin", PASSWORD, &code()).await.leads_to();
    owner.try_sign_in("admin", PASSWORD, &code()).await.says(400, "has been used");

    assert!(server.command(&["clear-totp"], "").status.success());
    server.signed_in("admin").await;
}
