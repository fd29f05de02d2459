use std::fs::{self, File};
use std::process::Stdio;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Client, MASTER_KEY, Server, eventually, keysat, output, python_tool, text};

#[tokio::test]
async fn prometheus_reads_the_metrics() {
    let server = Server::start().await;
    let license = server.license(json!({})).await;
    for machine in ["one", "one", "two"] {
        server.claim("validate", &license, machine).await;
    }

    let metrics = server.scoped("read-only", json!({})).await.get("metrics").await.ok();

    let script = "import json, sys\n\
        from prometheus_client.openmetrics.parser import text_string_to_metric_families as read\n\
        print(json.dumps({' '.join([s.name, *s.labels.values()]): s.value for f in \
                  read(sys.argv[1]) for s in f.samples}))";
    let samples: Value =
        serde_json::from_str(&output(python_tool("python").args(["-c", script, text(&metrics)])))
            .unwrap();
    assert_eq!(samples["keysat_validations_total ok"], 2);
    assert_eq!(samples["keysat_validations_total fingerprint_mismatch"], 1);
    assert_eq!(samples["keysat_licenses active"], 1);
    assert!(samples["keysat_disk_free_bytes"].as_u64() > Some(0));
}

#[tokio::test]
async fn json_logs_are_one_object_a_line_with_the_trace_id() {
    let home = TempDir::new().unwrap();
    let log = home.path().join("log");
    let mut command = keysat(home.path());
    command.envs([("KEYSAT_LOG_FORMAT", "json"), ("KEYSAT_ADMIN_API_KEY", MASTER_KEY)]);
    command.stdout(Stdio::null()).stderr(File::create(&log).unwrap());
    let _child = tokio::process::Command::from(command).kill_on_drop(true).spawn().unwrap();
    let line = async |message: &str| {
        eventually(message, async || {
            let text = fs::read_to_string(&log).unwrap();
            let whole = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
            whole
                .map(|line| serde_json::from_str::<Value>(line).unwrap())
                .find(|line| line["message"] == message)
        })
        .await
    };
    let url = format!("http://{}", text(&line("listening").await["address"]));

    let answer = Client::new(url, MASTER_KEY).get("tier").await;

    let logged = line("GET /v1/admin/tier").await;
    assert_eq!(logged["status"], 200);
    assert_eq!(logged["span"]["trace_id"], answer.headers["x-trace-id"].to_str().unwrap());
}
