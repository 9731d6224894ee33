//! The table that each kind of record is kept in.

use std::collections::HashMap;
use std::sync::Arc;

use holdgate_policy::{Config, Mask, Record, Rows};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::json::to_json;
use crate::state::store::{Store, StoreError, Table, Write};

const SETTINGS: &str = "settings";

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("{} {}", .0.problem().message, .0.problem().suggestion)]
    Store(#[from] StoreError),
    #[error(
        "The database has a damaged row ({row}). It has not been changed. Restore it from a backup, or move \
         it aside to start afresh."
    )]
    Row { row: String },
}

/// Runs `$step` with each kind's field of [`Config`] and its table.
macro_rules! for_each_table {
    ($step:ident) => {
        $step!(workspaces, Workspaces);
        $step!(agents, Agents);
        $step!(former_names, FormerNames);
        $step!(keys, Keys);
        $step!(servers, Servers);
        $step!(connections, Connections);
        $step!(providers, Providers);
        $step!(services, Services);
        $step!(clients, ClientCredentials);
        $step!(accounts, Accounts);
    };
}

pub fn read_config(store: &Store) -> Result<Config, LoadError> {
    let meta: HashMap<String, String> = store.load(Table::Meta)?.into_iter().collect();
    let mut config = Config::default();
    config.settings =
        meta.get(SETTINGS).map_or(Ok(Arc::default()), |body| parse(Table::Meta, SETTINGS, body))?;
    // 0.1.0 missed some passwords.
    Arc::make_mut(&mut config.settings).values.proxy = config.settings.proxy.shown().masked().0;
    macro_rules! read {
        ($field:ident, $table:ident) => {
            let rows = store.load(Table::$table)?;
            let records = rows.iter().map(|(key, body)| parse(Table::$table, key, body));
            let last_id = meta.get(&counter(Table::$table)).and_then(|text| text.parse().ok());
            config.$field = Rows::new(records.collect::<Result<_, _>>()?, last_id.unwrap_or(0));
        };
    }
    for_each_table!(read);
    Ok(config)
}

pub fn writes_between(old: &Config, new: &Config) -> Vec<Write> {
    let mut writes = Vec::new();
    if old.settings != new.settings {
        writes.push(Write::Put {
            table: Table::Meta,
            key: SETTINGS.to_owned(),
            body: to_json(&new.settings),
        });
    }
    macro_rules! write {
        ($field:ident, $table:ident) => {
            push_writes(&mut writes, Table::$table, &old.$field, &new.$field);
        };
    }
    for_each_table!(write);
    writes
}

fn push_writes<T: Record + Serialize>(writes: &mut Vec<Write>, table: Table, old: &Rows<T>, new: &Rows<T>) {
    let put = |record: &Arc<T>| Write::Put { table, key: record.id().to_string(), body: to_json(record) };
    writes.extend(new.changed_since(old).map(put));
    writes.extend(new.removed_since(old).map(|gone| Write::Delete { table, key: gone.id().to_string() }));
    if new.last_id() != old.last_id() {
        writes.push(Write::Put { table: Table::Meta, key: counter(table), body: new.last_id().to_string() });
    }
}

/// The key, in the meta table, of the highest id that was ever given out.
fn counter(table: Table) -> String {
    format!("last_id.{}", table.name())
}

fn parse<T: DeserializeOwned>(table: Table, key: &str, body: &str) -> Result<T, LoadError> {
    serde_json::from_str(body).map_err(|_| LoadError::Row { row: format!("{table:?} {key}") })
}
