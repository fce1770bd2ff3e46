//! The queue: order, cancelling, replicas, and workers that stop, freeze or die.

use std::io::{Read, Write};
use std::sync::Arc;

use serde_json::{Value, json};

use crate::database::Database;
use crate::server::{Server, eventually};
use crate::terrain::{hills, survey};

/// Points whose fit lasts long enough to be caught at it. Few tests let it finish.
const SLOW: usize = 150_000;

/// Returns the job's path.
fn queue(server: &Server, model: &str, dataset: &str) -> String {
    let answer = server.put(&format!("/v1/models/{model}"), json!({ "dataset": dataset }).to_string());
    assert_eq!((answer.status, &answer.json()["state"]), (202, &json!("queued")));
    answer.header("location").to_owned()
}

fn await_state(server: &Server, job: &str, state: &str) -> Value {
    eventually(&format!("the job is {state}"), || {
        let job = server.get(job).json();
        let goes_on = job["state"] == "queued" || job["state"] == "running";
        assert!(goes_on || job["state"] == state, "{job}");
        (job["state"] == state).then_some(job)
    })
}

/// A server at work on the second version of the model `hills`, and that job's path.
fn busy(flags: &[&str]) -> (Server, String) {
    let server = Server::start_with(flags);
    server.surface("hills", survey(50, |_, _| 7.0));
    server.upload("slow", survey(SLOW, hills));
    let job = queue(&server, "hills", "slow");
    await_state(&server, &job, "running");
    (server, job)
}

fn height(server: &Server) -> f64 {
    server.get("/v1/models/hills/point?at=75,75").json()["value"].as_f64().unwrap()
}

#[test]
fn jobs_of_a_model_run_in_order_on_the_revisions_they_were_queued_against() {
    let server = Server::start_with(&["--workers=0"]);
    let jobs = [1.0, 2.0, 3.0].map(|level| {
        server.upload("flat", survey(50, |_, _| level));
        queue(&server, "hills", "flat")
    });
    server.delete("/v1/datasets/flat");
    assert_eq!(server.put("/v1/models/hills?wait=0.05", r#"{"dataset": "flat"}"#).status, 404);
    server.get("/v1/models/hills").problem(404);

    let server = server.restart(&["--workers=3"]);
    let last = await_state(&server, &jobs[2], "succeeded");
    assert_eq!((&last["progress"], &last["error"]), (&json!(1.0), &Value::Null));
    assert_eq!(server.get("/v1/jobs?limit=1").json()["items"], json!([last]));
    let model = server.get("/v1/models/hills").json();
    assert_eq!([&model["version"], &model["dataset_revision"]], [3, 3]);
    assert!((height(&server) - 3.0).abs() < 1e-9);
    server.delete(&jobs[2]).problem(409);
}

#[test]
fn a_wait_that_runs_out_gives_the_job_and_deleting_the_model_cancels_it() {
    let server = Server::start_with(&["--workers=0"]);
    server.upload("hills", survey(50, hills));
    let answer = server.put("/v1/models/hills?wait=0.05", r#"{"dataset": "hills"}"#);
    assert_eq!((answer.status, &answer.json()["model"]), (202, &json!("hills")));
    assert_eq!(server.delete("/v1/models/hills").status, 204);
    assert_eq!(server.get(answer.header("location")).json()["state"], "cancelled");
}

#[test]
fn queries_answer_during_a_fit_and_cancelling_it_frees_the_worker() {
    let (server, job) = busy(&["--workers=1"]);
    assert!((height(&server) - 7.0).abs() < 1e-9);
    assert_eq!(server.get("/v1/models/hills/grid?size=50,50").json()["width"], 50);
    assert_eq!(server.get(&job).json()["state"], "running");

    assert_eq!(server.delete(&job).status, 204);
    server.fit("next", json!({ "dataset": "hills" }));
    assert_eq!(server.get(&job).json()["state"], "cancelled");
    assert_eq!(server.get("/v1/models/hills").json()["version"], 1);
    assert!(server.log().contains("fit stopped"), "the fit ran to its end");
}

#[test]
fn after_a_crash_the_old_version_answers_and_the_job_is_taken_up_again() {
    let (server, job) = busy(&["--lease-seconds=1"]);
    let server = server.restart(&["--workers=0"]);
    assert!((height(&server) - 7.0).abs() < 1e-9);
    let worker = Server::start_on(server.database.clone(), &[]);
    await_state(&server, &job, "succeeded");
    assert!((height(&server) - hills(75.0, 75.0)).abs() < 0.1);
    assert!(worker.log().contains("attempt=2"));
}

#[test]
fn a_job_that_keeps_killing_its_worker_fails_with_a_reason() {
    let flags = ["--lease-seconds=1", "--max-job-attempts=2", "--workers=1"];
    let (server, job) = busy(&flags);
    let server = server.restart(&flags);
    eventually("the job is taken up again", || server.log().contains("attempt=2").then_some(()));
    let server = server.restart(&flags);
    let failed = await_state(&server, &job, "failed");
    assert!(failed["error"]["detail"].as_str().unwrap().contains("--max-job-attempts is 2"));
    assert!((height(&server) - 7.0).abs() < 1e-9);
}

#[cfg(unix)]
#[test]
fn sigterm_finishes_the_request_in_hand_and_gives_the_job_back() {
    let (mut server, job) = busy(&["--lease-seconds=1000"]);
    let (file, mut socket) = (survey(50, hills), server.connect());
    let length = file.len();
    write!(socket, "PUT /v1/datasets/late HTTP/1.1\r\nHost: x\r\nContent-Length: {length}\r\n\r\n").unwrap();
    eventually("the upload is in hand", || server.get("/metrics").text().contains("uploads 1").then_some(()));
    server.signal("TERM");
    eventually("the server is stopping", || server.log().contains("stopping").then_some(()));
    socket.write_all(file.as_bytes()).unwrap();
    let mut answer = String::new();
    socket.read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.1 201"), "{answer}");
    assert!(server.exit_status().success());

    let server = server.restart(&["--workers=0"]);
    assert_eq!(server.get(&job).json()["state"], "queued");
    assert_eq!(server.get("/v1/datasets/late").json()["count"], 50);
}

#[test]
fn replicas_start_together_and_follow_each_others_changes() {
    let database = Arc::new(Database::new());
    let [front, worker, reader] = std::thread::scope(|threads| {
        let start = |flag| {
            let database = database.clone();
            threads.spawn(move || Server::start_on(database, &[flag]))
        };
        ["--workers=0", "--workers=1", "--workers=0"].map(start).map(|thread| thread.join().unwrap())
    });
    for level in [1.0, 2.0] {
        front.surface("hills", survey(50, |_, _| level));
        assert!((height(&front) - level).abs() < 1e-9);
        eventually("the version shows", || ((height(&reader) - level).abs() < 1e-9).then_some(()));
    }
    assert!(worker.log().contains("job started") && !front.log().contains("job started"));
    worker.delete("/v1/models/hills");
    eventually("the deletion shows", || (reader.get("/v1/models/hills").status == 404).then_some(()));
}

#[test]
fn old_jobs_and_old_versions_are_cleared_away() {
    let server = Server::start_with(&["--keep-unused-seconds=1", "--keep-jobs-seconds=1"]);
    (0..2).for_each(|_| drop(server.surface("hills", survey(3000, hills))));
    eventually("only the latest remain", || {
        ["bundles", "jobs", "tasks"].map(|table| server.database.count(table)).eq(&[2, 0, 0]).then_some(())
    });
    server.delete("/v1/models/hills");
    server.delete("/v1/datasets/hills");
    eventually("nothing remains", || (server.database.count("bundles") == 0).then_some(()));
    assert_eq!((server.database.count("pieces"), server.database.count("blobs")), (0, 0));
}
