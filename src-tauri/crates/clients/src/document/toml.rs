use toml_edit::{Document, Item, Table, TableLike};

use super::node::{Layout, Member, Node, Value};
use crate::error::Fault;

pub(super) fn parse(text: &str) -> Result<Node, Fault> {
    match Document::parse(text) {
        Ok(document) => Ok(table(document.as_table())),
        Err(error) => Err(Fault::at(text, error.span().map_or(0, |span| span.start), error.message().trim())),
    }
}

fn table(table: &Table) -> Node {
    let layout = if table.is_implicit() || table.is_dotted() { Layout::Implied } else { Layout::Header };
    Node { value: Value::Map(members(table), layout), span: table.span().unwrap_or_default() }
}

fn members(map: &dyn TableLike) -> Vec<Member> {
    let member = |(key, item): (&str, &Item)| {
        let start = map.key(key).and_then(|key| key.span()).map_or(0, |span| span.start);
        let span = item.span().unwrap_or_default();
        let node = match item {
            Item::None => Node { value: Value::Null, span },
            Item::Value(inner) => value(inner),
            Item::Table(inner) => table(inner),
            Item::ArrayOfTables(all) => Node { value: Value::List(all.iter().map(table).collect()), span },
        };
        Member { key: key.to_owned(), start, node }
    };
    map.iter().map(member).collect()
}

fn value(given: &toml_edit::Value) -> Node {
    use toml_edit::Value::{Array, Boolean, Datetime, Float, InlineTable, Integer, String};
    let read = match given {
        String(text) => Value::Scalar(text.value().clone()),
        Integer(number) => Value::Scalar(number.value().to_string()),
        Float(number) => Value::Scalar(format!("{:?}", number.value())),
        Boolean(flag) => Value::Scalar(flag.value().to_string()),
        Datetime(time) => Value::Scalar(time.value().to_string()),
        Array(items) => Value::List(items.iter().map(value).collect()),
        InlineTable(map) => {
            Value::Map(members(map), if map.is_dotted() { Layout::Implied } else { Layout::Braces })
        }
    };
    Node { value: read, span: given.span().unwrap_or_default() }
}
