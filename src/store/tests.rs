//! Orders of events that cannot be arranged over HTTP. With `TEST_POSTGRES_URL` they run on PostgreSQL.

use std::time::Duration;

use bytes::Bytes;
use tempfile::TempDir;

use super::sql::sql;
use super::*;
use crate::dataset::Dataset;
use crate::error::ErrorKind;
use crate::io::read::{ReadOptions, read};
use crate::limits::Limits;
use crate::progress::Progress;

const LONG: Duration = Duration::from_secs(3600);
const ATTEMPTS: i64 = 3;

/// An empty store whose loose bundles expire at once, but for one job of the model `a`.
async fn store_with_a_job() -> (Store, Job, TempDir) {
    let folder = TempDir::new().unwrap();
    let mut url = format!("sqlite://{}/test.db", folder.path().display());
    if let Ok(server) = std::env::var("TEST_POSTGRES_URL") {
        let (schema, joint) = (format!("test_{}", new_id()), if server.contains('?') { '&' } else { '?' });
        let create = sqlx::AssertSqlSafe(format!("CREATE SCHEMA {schema}"));
        sqlx::query(create).execute(&sqlx::PgPool::connect(&server).await.unwrap()).await.unwrap();
        url = format!("{server}{joint}options=-c%20search_path%3D{schema}");
    }
    let store = Store::open(&url, Duration::ZERO).await.unwrap();
    let (dataset, mut draft) = (triangle(), store.draft());
    draft.push(dataset.chunks.load(0).unwrap()).await.unwrap();
    let revision = store.replace_dataset(&name(), dataset.info, draft).await.unwrap();
    let job = store.queue(&name(), &Task { revision, request: None }, 10).await.unwrap();
    (store, job, folder)
}

fn name() -> Name {
    Name::parse("a").unwrap()
}

fn triangle() -> Dataset {
    let (file, mut chunks) = ("x,y,z\n0,0,1\n1,0,2\n0,1,3\n".as_bytes(), Vec::new());
    let info = read(file, &ReadOptions::default(), &Limits::default(), &mut |chunk| {
        chunks.push(chunk);
        Ok(())
    });
    Dataset::new(info.unwrap(), Box::new(chunks))
}

fn packed() -> crate::storage::Packed {
    let request = serde_json::from_str(r#"{"dataset": "a"}"#).unwrap();
    crate::pipeline::fit(&request, &triangle(), &Limits::default(), &Progress::default()).unwrap()
}

fn fitted(base: Option<String>) -> Outcome {
    Outcome::Fitted { packed: Box::new(packed()), base }
}

/// Lets the clock, which counts milliseconds, pass whatever expires now.
async fn tick() {
    tokio::time::sleep(Duration::from_millis(5)).await;
}

async fn blobs_after_a_sweep(store: &Store) -> i64 {
    tick().await;
    store.sweep(LONG).await.unwrap();
    let count = store.database.row(sql!("SELECT COUNT(*) AS count FROM blobs")).await;
    count.unwrap().unwrap().get("count").unwrap()
}

#[tokio::test]
async fn a_worker_that_lost_its_lease_cannot_publish() {
    let (store, job, _folder) = store_with_a_job().await;
    let lapsed = store.claim(Duration::ZERO, ATTEMPTS).await.unwrap().unwrap();
    tick().await;
    let current = store.claim(LONG, ATTEMPTS).await.unwrap().unwrap();
    assert!(store.claim(LONG, ATTEMPTS).await.unwrap().is_none());

    assert_eq!(store.renew(&lapsed, LONG, "fitting", 0.5).await, Ok(false));
    assert_eq!(store.settle(&lapsed, &fitted(None)).await, Ok(None));
    assert_eq!(store.settle(&lapsed, &Outcome::GivenBack).await, Ok(None));
    assert_eq!(store.has_model(&name()).await, Ok(false));
    assert_eq!(store.job(&job.id).await.unwrap().state, JobState::Running);

    assert_eq!(store.settle(&current, &fitted(None)).await, Ok(Some(JobState::Succeeded)));
    // As when the answer to the commit was lost.
    assert_eq!(store.settle(&current, &fitted(None)).await, Ok(None));
    assert_eq!(store.model(&name()).await.unwrap().0.number, 1);
}

#[tokio::test]
async fn a_fit_that_ends_after_its_model_was_deleted_does_not_bring_it_back() {
    let (store, _, _folder) = store_with_a_job().await;
    let lease = store.claim(LONG, ATTEMPTS).await.unwrap().unwrap();
    store.delete_model(&name()).await.unwrap();
    assert_eq!(store.settle(&lease, &fitted(None)).await, Ok(None));
    assert_eq!(store.has_model(&name()).await, Ok(false));
}

#[tokio::test]
async fn an_update_that_an_import_overtook_is_done_again() {
    let (store, _, _folder) = store_with_a_job().await;
    let base = store.put_model(&name(), &packed(), None).await.unwrap();
    let lease = store.claim(LONG, ATTEMPTS).await.unwrap().unwrap();
    let imported = store.put_model(&name(), &packed(), None).await.unwrap();
    assert_eq!(store.settle(&lease, &fitted(Some(base.id))).await, Ok(Some(JobState::Queued)));
    assert_eq!(store.model(&name()).await.unwrap().0.id, imported.id);
}

#[tokio::test]
async fn giving_a_job_back_uses_up_none_of_its_attempts() {
    let (store, _, _folder) = store_with_a_job().await;
    for _ in 0..2 * ATTEMPTS {
        let lease = store.claim(LONG, ATTEMPTS).await.unwrap().unwrap();
        assert_eq!(store.settle(&lease, &Outcome::GivenBack).await, Ok(Some(JobState::Queued)));
    }
}

#[tokio::test]
async fn a_deleted_dataset_stays_while_a_job_or_a_reader_needs_it() {
    let (store, job, _folder) = store_with_a_job().await;
    let revision = store.dataset(&name()).await.unwrap();
    store.delete_dataset(&name()).await.unwrap();
    assert_eq!(blobs_after_a_sweep(&store).await, 1);

    store.cancel_job(&job.id).await.unwrap();
    let replica = Store { holds: Arc::default(), grace: LONG, ..store.clone() };
    let reader = replica.open_dataset(&revision);
    replica.renew_holds().await.unwrap();
    assert_eq!(blobs_after_a_sweep(&store).await, 1);

    drop(reader);
    let mut turn = store.database.take_turn().await.unwrap();
    store.retire(&mut turn, &revision.bundle).await.unwrap();
    turn.commit().await.unwrap();
    replica.renew_holds().await.unwrap();
    assert_eq!(blobs_after_a_sweep(&store).await, 0);
}

#[tokio::test]
async fn a_draft_that_was_swept_cannot_be_published() {
    let (store, _, _folder) = store_with_a_job().await;
    let mut draft = store.draft();
    draft.push(Bytes::from(vec![0; draft::GROUP_BYTES])).await.unwrap();
    assert_eq!(blobs_after_a_sweep(&store).await, 1);
    let refusal = store.replace_dataset(&name(), triangle().info, draft).await.err().unwrap();
    assert_eq!(refusal.kind(), ErrorKind::Unavailable);
    assert_eq!(store.dataset(&name()).await.unwrap().number, 1);
}
