//! One thread runs a store's operations in the order asked. A write that outlasts its deadline therefore
//! still ends before any later write begins, and cannot overwrite it.

use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use crate::{Backend, Error, Result};

type Job = Box<dyn FnOnce(&mut dyn Backend) + Send>;

#[derive(Clone)]
pub(crate) struct Worker {
    jobs: mpsc::Sender<Job>,
    deadline: Duration,
    /// Why the last operation failed, and what to do about it.
    last_problem: Arc<Mutex<Option<(String, &'static str)>>>,
}

impl Worker {
    pub(crate) fn spawn(mut backend: impl Backend, deadline: Duration) -> Self {
        let (jobs, queue) = mpsc::channel::<Job>();
        let work = move || queue.into_iter().for_each(|job| job(&mut backend));
        if let Err(error) = std::thread::Builder::new().name("vault".into()).spawn(work) {
            tracing::error!(%error, "cannot start the credential store's thread");
        }
        Self { jobs, deadline, last_problem: Arc::default() }
    }

    pub(crate) fn last_problem(&self) -> Option<(String, &'static str)> {
        self.last_problem.lock().ok()?.clone()
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        operation: impl FnOnce(&mut dyn Backend) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        let expires = Instant::now() + self.deadline;
        let job: Job = Box::new(move |backend| {
            // Its caller has been told that it failed, so it must not begin now.
            let result = if Instant::now() < expires { operation(backend) } else { Err(Error::TimedOut) };
            let _ = reply.send(result);
        });
        let stopped = || Error::Unavailable("the credential store's thread has stopped".into());
        self.jobs.send(job).map_err(|_| stopped())?;

        let wait = async { answer.await.map_err(|_| stopped())? };
        let result = tokio::time::timeout(self.deadline, wait).await.unwrap_or(Err(Error::TimedOut));
        if let Ok(mut last_problem) = self.last_problem.lock() {
            *last_problem = result.as_ref().err().map(|error| (format!("{error}."), error.suggestion()));
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use secrecy::{ExposeSecret, SecretString};

    use super::*;

    /// Each write waits until the test lets it through.
    struct Gated {
        gate: mpsc::Receiver<()>,
        written: mpsc::Sender<String>,
    }

    impl Backend for Gated {
        fn get(&mut self, _: &str) -> Result<Option<SecretString>> {
            Ok(None)
        }

        fn set(&mut self, _: &str, value: &SecretString) -> Result<()> {
            self.written.send(value.expose_secret().to_owned()).unwrap();
            let _ = self.gate.recv();
            Ok(())
        }

        fn delete(&mut self, _: &str) -> Result<()> {
            Ok(())
        }
    }

    async fn write(worker: &Worker, deadline: Duration, value: &'static str) -> Result<()> {
        let worker = Worker { deadline, ..worker.clone() };
        worker.run(move |store| store.set("name", &value.into())).await
    }

    #[tokio::test]
    async fn a_hung_write_ends_before_a_newer_one_and_an_expired_one_never_begins() {
        let (long, short) = (Duration::from_secs(600), Duration::from_millis(10));
        let (open_gate, gate) = mpsc::channel();
        let (written, writes) = mpsc::channel();
        let worker = Worker::spawn(Gated { gate, written }, long);

        assert!(tokio::time::timeout(short, write(&worker, long, "hung")).await.is_err());
        assert!(matches!(write(&worker, short, "expired").await, Err(Error::TimedOut)));
        drop(open_gate);
        write(&worker, long, "newest").await.unwrap();

        assert_eq!(writes.try_iter().collect::<Vec<_>>(), ["hung", "newest"]);
    }
}
