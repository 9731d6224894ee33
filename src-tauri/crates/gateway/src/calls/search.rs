//! Finds tools by words: BM25 with stemming, from SQLite's FTS5, in memory.

use std::collections::VecDeque;
use std::sync::Arc;

use http::StatusCode;
use parking_lot::Mutex;
use rusqlite::Connection;
use serde_json::Value;

use super::words::{split_words, terms};
use crate::error::{ApiError, Result};
use crate::links::lists::{ListedTool, Listing};

const INDEXES_KEPT: usize = 4;

/// The indexes of the last few sets of tool lists that were searched.
#[derive(Default)]
pub struct Search(Arc<Mutex<VecDeque<Index>>>);

struct Index {
    /// The serial number of each listing in it.
    serials: Vec<u64>,
    size: usize,
    database: Connection,
}

impl Search {
    /// The matches, best first, each as the position of its listing and its position in that.
    pub async fn find(&self, listings: Vec<Arc<Listing>>, query: &str) -> Result<Vec<(usize, usize)>> {
        let (indexes, terms) = (self.0.clone(), terms(query));
        if terms.is_empty() {
            return Ok(Vec::new());
        }
        let found = tokio::task::spawn_blocking(move || {
            let serials: Vec<u64> = listings.iter().map(|listing| listing.serial).collect();
            let mut indexes = indexes.lock();
            let kept =
                indexes.iter().position(|index| index.serials == serials).and_then(|at| indexes.remove(at));
            let index = kept.map_or_else(|| Index::build(&listings, serials), Ok)?;
            let found = index.find(&terms);
            indexes.push_front(index);
            indexes.truncate(INDEXES_KEPT);
            found
        });
        found.await.map_err(|_| ApiError::stopping())?.map_err(|error| {
            let message = format!("The search failed: {error}");
            ApiError::new(StatusCode::INTERNAL_SERVER_ERROR, "search_failed", message, "Try other words.")
        })
    }
}

impl Index {
    fn build(listings: &[Arc<Listing>], serials: Vec<u64>) -> rusqlite::Result<Self> {
        let mut database = Connection::open_in_memory()?;
        let transaction = database.transaction()?;
        transaction.execute_batch(
            "CREATE VIRTUAL TABLE tools USING fts5(
                name, server, description, parameters, content='', tokenize='porter unicode61 remove_diacritics 2')",
        )?;
        let mut insert = transaction
            .prepare("INSERT INTO tools(rowid, name, server, description, parameters) VALUES (?,?,?,?,?)")?;
        let mut size = 0;
        for (outer, listing) in listings.iter().enumerate() {
            let server = split_words(&listing.prefix.full);
            for (inner, tool) in listing.tools().enumerate() {
                let [name, description, parameters] = columns(tool);
                insert.execute((
                    ((outer as i64) << 32) | inner as i64,
                    name,
                    &server,
                    description,
                    parameters,
                ))?;
                size += 1;
            }
        }
        drop(insert);
        transaction.execute("INSERT INTO tools(tools) VALUES ('optimize')", [])?;
        transaction.commit()?;
        Ok(Self { serials, size, database })
    }

    fn find(&self, terms: &[String]) -> rusqlite::Result<Vec<(usize, usize)>> {
        let telling = self.telling(terms)?;
        let (sql, terms) = match telling.is_empty() {
            true => ("SELECT rowid, 0.0 FROM tools(?)", terms),
            false => ("SELECT rowid, bm25(tools, 4.0, 2.0, 1.0, 0.3) FROM tools(?)", &telling[..]),
        };
        let mut statement = self.database.prepare_cached(sql)?;
        let rows = statement.query_map([terms.join(" OR ")], |row| Ok((row.get(0)?, row.get(1)?)))?;
        let mut rows: Vec<(i64, f64)> = rows.collect::<rusqlite::Result<_>>()?;
        rows.sort_by(|a, b| a.1.total_cmp(&b.1));
        Ok(rows.into_iter().map(|(id, _)| ((id >> 32) as usize, id as u32 as usize)).collect())
    }

    /// In a large index, a term that over half of the tools have weighs nothing, yet makes each of them a row
    /// to score.
    fn telling(&self, terms: &[String]) -> rusqlite::Result<Vec<String>> {
        const LARGE: usize = 1000;
        if self.size < LARGE {
            return Ok(terms.to_vec());
        }
        let mut past_half = self.database.prepare_cached("SELECT 1 FROM tools(?) LIMIT 1 OFFSET ?")?;
        let mut telling = Vec::new();
        for term in terms {
            if !past_half.exists((term, (self.size / 2) as i64))? {
                telling.push(term.clone());
            }
        }
        Ok(telling)
    }
}

fn columns(tool: ListedTool<'_>) -> [String; 3] {
    let fields = tool.definition.fields();
    let text = |value: Option<&Value>| value.and_then(Value::as_str).unwrap_or_default().to_owned();
    let parameters = fields.get("inputSchema").and_then(|schema| schema["properties"].as_object());
    let parameters = parameters
        .into_iter()
        .flatten()
        .flat_map(|(name, schema)| [name.clone(), text(schema.get("description"))]);
    let description = format!("{} {}", text(fields.get("title")), text(fields.get("description")));
    [&tool.definition.name, &description, &parameters.collect::<Vec<_>>().join(" ")]
        .map(|text| split_words(text))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_query_is_a_syntax_error(query in "(\\PC|[\"*^:(){}+\\x00-]| AND | NOT |NEAR){0,40}") {
            let terms = terms(&query);
            prop_assert!(terms.is_empty() || Index::build(&[], Vec::new()).unwrap().find(&terms).is_ok());
        }
    }
}
