use std::collections::BTreeMap;
use std::sync::Arc;

use holdgate_api::Id;

use super::records::*;
use super::server::ServerRecord;

pub trait Record: Clone + PartialEq {
    fn id(&self) -> Id;
}

macro_rules! records {
    ($($record:ty),*) => {$(
        impl Record for $record {
            fn id(&self) -> Id {
                self.id
            }
        }
    )*};
}

records!(WorkspaceRecord, AgentRecord, FormerNameRecord, KeyRecord, ServerRecord, ConnectionRecord);
records!(ProviderRecord, ServiceRecord, ClientRecord, AccountRecord);

/// The records of one kind, by id. An id is never used twice, and a clone shares the rows until it is changed.
#[derive(Debug, Clone)]
pub struct Rows<T> {
    rows: Arc<BTreeMap<Id, Arc<T>>>,
    last_id: Id,
}

impl<T: Record> Rows<T> {
    pub fn new(records: Vec<T>, last_id: Id) -> Self {
        let rows: BTreeMap<_, _> =
            records.into_iter().map(|record| (record.id(), Arc::new(record))).collect();
        Self { last_id: last_id.max(rows.keys().next_back().copied().unwrap_or(0)), rows: Arc::new(rows) }
    }

    pub fn get(&self, id: Id) -> Option<&Arc<T>> {
        self.rows.get(&id)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<T>> + Clone {
        self.rows.values()
    }

    pub fn find(&self, mut test: impl FnMut(&T) -> bool) -> Option<&Arc<T>> {
        self.iter().find(|record| test(record))
    }

    pub fn next_id(&mut self) -> Id {
        self.last_id += 1;
        self.last_id
    }

    /// Adds the record, or replaces the one with its id.
    pub fn put(&mut self, record: T) -> Arc<T> {
        if let Some(same) = self.get(record.id()).filter(|old| ***old == record) {
            return same.clone();
        }
        let record = Arc::new(record);
        Arc::make_mut(&mut self.rows).insert(record.id(), record.clone());
        record
    }

    pub fn remove(&mut self, id: Id) -> Option<Arc<T>> {
        Arc::make_mut(&mut self.rows).remove(&id)
    }

    /// Removes the records that pass the test, and returns their ids.
    pub fn remove_where(&mut self, mut test: impl FnMut(&T) -> bool) -> Vec<Id> {
        let ids: Vec<Id> = self.iter().filter(|record| test(record)).map(|record| record.id()).collect();
        ids.iter().for_each(|id| drop(self.remove(*id)));
        ids
    }

    pub fn change_where(&mut self, mut test: impl FnMut(&T) -> bool, mut change: impl FnMut(&mut T)) {
        let chosen: Vec<T> =
            self.iter().filter(|record| test(record)).map(|record| T::clone(record)).collect();
        for mut record in chosen {
            change(&mut record);
            self.put(record);
        }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rows, &other.rows)
    }

    /// Each record that is not in `old` as it is here.
    pub fn changed_since<'a>(&'a self, old: &'a Self) -> impl Iterator<Item = &'a Arc<T>> {
        let rows = (!self.is_same_as(old)).then(|| self.iter()).into_iter().flatten();
        rows.filter(|new| !old.get(new.id()).is_some_and(|old| Arc::ptr_eq(old, new)))
    }

    pub fn removed_since<'a>(&'a self, old: &'a Self) -> impl Iterator<Item = &'a Arc<T>> {
        let rows = (!self.is_same_as(old)).then(|| old.iter()).into_iter().flatten();
        rows.filter(|record| self.get(record.id()).is_none())
    }

    /// The highest id that was ever given out.
    pub fn last_id(&self) -> Id {
        self.last_id
    }
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        Self { rows: Arc::default(), last_id: 0 }
    }
}
