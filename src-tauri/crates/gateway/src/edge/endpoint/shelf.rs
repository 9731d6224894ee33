//! The results that were cut. They are in memory only, and each opens for its owner alone.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;

const KEPT_FOR: Duration = Duration::from_secs(3600);
const MOST_BYTES: usize = 64 << 20;
/// What the shortest result counts for, which bounds their number.
const LEAST_BYTES: usize = MOST_BYTES / 1000;

/// Oldest first.
#[derive(Default)]
pub struct Shelf(Arc<Mutex<Vec<KeptResult>>>);

struct KeptResult {
    id: String,
    owner: String,
    text: Arc<String>,
    _expiry: AbortOnDropHandle<()>,
}

impl Shelf {
    pub fn keep(&self, owner: String, text: String) -> String {
        let id = format!("{:016x}", rand::random::<u64>());
        let (shelf, own_id) = (Arc::downgrade(&self.0), id.clone());
        let expiry = tokio::spawn(async move {
            tokio::time::sleep(KEPT_FOR).await;
            shelf.upgrade().inspect(|results| results.lock().retain(|result| result.id != own_id));
        });
        let mut results = self.0.lock();
        while let Some(at) = next_to_go(&results, text.len()) {
            results.remove(at);
        }
        results.push(KeptResult {
            id: id.clone(),
            owner,
            text: text.into(),
            _expiry: AbortOnDropHandle::new(expiry),
        });
        id
    }

    pub fn get(&self, owner: &str, id: &str) -> Option<Arc<String>> {
        self.0.lock().iter().find(|it| it.id == id && it.owner == owner).map(|it| it.text.clone())
    }
}

/// The oldest result of whoever keeps the most, while there is no room for `coming` bytes.
fn next_to_go(results: &[KeptResult], coming: usize) -> Option<usize> {
    let mut by_owner = HashMap::<&str, usize>::new();
    for result in results {
        *by_owner.entry(&result.owner).or_default() += result.text.len().max(LEAST_BYTES);
    }
    let is_full = by_owner.values().sum::<usize>() + coming.max(LEAST_BYTES) > MOST_BYTES;
    let (owner, _) = by_owner.into_iter().max_by_key(|(_, bytes)| *bytes).filter(|_| is_full)?;
    results.iter().position(|result| result.owner == owner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_result_opens_for_its_owner_for_an_hour() {
        let shelf = Shelf::default();
        let id = shelf.keep("ann".into(), "text".into());
        tokio::time::sleep(KEPT_FOR - Duration::from_secs(1)).await;
        assert_eq!((shelf.get("ann", &id), shelf.get("bob", &id)), (Some(Arc::new("text".into())), None));
        tokio::time::sleep(Duration::from_secs(2)).await;
        assert!(shelf.0.lock().is_empty());
    }

    #[tokio::test]
    async fn whoever_keeps_the_most_makes_room() {
        let shelf = Shelf::default();
        let small = shelf.keep("ann".into(), "text".into());
        let large = [(); 3].map(|()| shelf.keep("bob".into(), "x".repeat(MOST_BYTES / 3 + 1)));
        assert_eq!(large.map(|id| shelf.get("bob", &id).is_some()), [false, true, true]);
        assert!(shelf.get("ann", &small).is_some());

        (0..2000).for_each(|_| _ = shelf.keep("bob".into(), "x".into()));
        assert!(shelf.0.lock().len() <= 1000 && shelf.get("ann", &small).is_some());
    }
}
