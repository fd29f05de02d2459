use crate::support::{PASSWORD, Server, python, standin};

#[tokio::test]
async fn an_operator_runs_the_shop_in_chromium() {
    let server = Server::start().await;
    let btcpay = standin(&server.clock).await;
    // To a browser, localhost and 127.0.0.1 are different sites.
    let elsewhere = btcpay.url().replace("127.0.0.1", "localhost");
    let vars = [
        ("BTCPAY_URL", btcpay.url()),
        ("BTCPAY_BROWSER_URL", &elsewhere),
        ("KEYSAT_SANDBOX_MODE", "on"),
    ];
    let server = server.restart_with(&vars).await;
    server.owner().await;

    python(&["tests/browser/operator_day.py", &server.url, PASSWORD]).await;

    assert_eq!(server.total("licenses?status=revoked").await, 1);
    for action in ["provider.connect", "machine.deactivate", "api_key.revoke", "review.acknowledge"]
    {
        assert_eq!(
            server.total(&format!("audit?actor_kind=owner&result=ok&action={action}")).await,
            1,
            "{action}"
        );
    }
}
