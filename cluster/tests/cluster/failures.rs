//! Executors killed in the middle of a job.

use std::time::Duration;

use funneljit::Index;
use funneljit_cluster::{Result, Session};

use crate::servers::{Cluster, Server};
use crate::support::{Corpus, contents, leftovers, try_rows};

/// So many that most are still waiting when the first has begun.
const PIECES: u64 = 48;
const PATIENCE: Duration = Duration::from_secs(240);

/// Runs a job, and kills each victim once it has finished one task of that kind and begun another.
async fn killing<T>(victims: &mut [Server], kind: &str, job: impl Future<Output = Result<T>>) -> Result<T> {
    let mut job = Box::pin(job);
    for victim in victims {
        tokio::select! {
            () = victim.wait_until(|victim| victim.tasks(kind) > 1) => victim.kill(),
            _ = &mut job => panic!("the job ended before the executor was killed"),
        }
    }
    tokio::time::timeout(PATIENCE, job).await.expect("the job hangs")
}

async fn cluster_with_index() -> (Cluster, Session, Corpus) {
    let corpus = Corpus::new(5000);
    corpus.build(&Session::embedded(), PIECES).await.unwrap();
    let cluster = Cluster::start(corpus.root()).await;
    let session = cluster.connect().await;
    session.register_index("docs", corpus.index_path()).unwrap();
    (cluster, session, corpus)
}

#[tokio::test]
async fn a_query_survives_the_loss_of_an_executor() {
    let (mut cluster, session, corpus) = cluster_with_index().await;
    let query = try_rows(&session, "SELECT id FROM docs WHERE matches('w1 | w2')", &[]);
    assert_eq!(killing(&mut cluster.executors[..1], "scan", query).await.unwrap(), corpus.ids("w1 | w2"));
    assert_eq!(cluster.executors[1].tasks("scan") as u64, PIECES, "the lost tasks ran again");
}

#[tokio::test]
async fn a_batch_survives_the_loss_of_an_executor() {
    let (mut cluster, session, corpus) = cluster_with_index().await;
    let queries: Vec<_> = (0..300).map(|at| format!("w{} -w{}", at % 60, at / 60)).collect();
    let batch = session.count_batch(corpus.index_path(), &queries);
    let counts = killing(&mut cluster.executors[..1], "batch", batch).await.unwrap();
    assert_eq!(counts.into_iter().map(Result::unwrap).collect::<Vec<_>>(), corpus.counts(&queries));
}

#[tokio::test]
async fn a_build_survives_the_loss_of_an_executor() {
    let corpus = Corpus::new(5000);
    let mut cluster = Cluster::start(corpus.root()).await;
    let session = cluster.connect().await;
    // It finishes a piece first, so that one is staged twice.
    let victim = &mut cluster.executors[0];
    let killer = async {
        victim.wait_until(|victim| victim.tasks("build") > 1).await;
        victim.kill();
        assert!(Index::open(corpus.index_path()).is_err(), "nothing is published yet");
    };
    let (index, ()) = tokio::join!(tokio::time::timeout(PATIENCE, corpus.build(&session, PIECES)), killer);
    let index = index.expect("the build hangs").unwrap();
    assert_eq!(contents(&index), contents(&corpus.single));
    assert_eq!(index.partitions().len() as u64, PIECES);
    assert!(leftovers(&corpus.index_path()).is_empty());
    index.check().unwrap();
}

#[tokio::test]
async fn a_build_that_loses_every_executor_fails_and_leaves_nothing() {
    let corpus = Corpus::new(5000);
    let mut cluster = Cluster::start(corpus.root()).await;
    let session = cluster.connect().await;
    let error = killing(&mut cluster.executors, "build", corpus.build(&session, PIECES)).await.unwrap_err();
    assert!(error.to_string().contains("executor"), "{error}");
    assert!(!corpus.index_path().exists());
}
