//! The credential file is JSON with a `format` and a `version`. Encrypted, it has `key` (how the key is
//! made) and `sealed` (names and values together). Otherwise it has `secrets`.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use secrecy::ExposeSecret;
use secrecy::zeroize::Zeroizing;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::json;

use super::Secrets;
use super::key::{Key, KeyRecord};
use crate::{Error, Result};

const FORMAT: &str = "holdgate-credentials";
const VERSION: u64 = 1;

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Document {
    Sealed(Sealed),
    Plain { secrets: Secrets },
}

#[derive(Deserialize)]
pub(super) struct Sealed {
    pub(super) key: KeyRecord,
    sealed: Base64,
}

impl Document {
    /// The parser's own messages are left out, since they can quote a secret.
    pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let damaged = |reason| Error::Damaged { path: path.to_owned(), reason };
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let header = serde_json::from_slice::<Header>(bytes).ok().filter(|header| header.format == FORMAT);
        let header = header.ok_or_else(|| damaged("it is cut short, or is not one of Holdgate's"))?;
        if header.version > VERSION {
            return Err(Error::Newer { path: path.to_owned(), version: header.version });
        }
        serde_json::from_slice(bytes).map_err(|_| damaged("a field is missing or malformed"))
    }
}

impl Sealed {
    pub(super) fn open(&self, path: &Path, key: &Key) -> Result<Secrets> {
        key.unseal(&self.sealed)
            .and_then(|plain| serde_json::from_slice(&plain).ok())
            .ok_or_else(|| Error::Damaged { path: path.to_owned(), reason: "its contents have been altered" })
    }
}

pub(super) fn encode(secrets: &Secrets, key: Option<&Key>) -> io::Result<Vec<u8>> {
    let exposed: BTreeMap<_, _> = secrets.iter().map(|(name, value)| (name, value.expose_secret())).collect();
    let document = match key {
        Some(key) => {
            let sealed = key.seal(&Zeroizing::new(serde_json::to_vec(&exposed)?))?;
            json!({ "format": FORMAT, "version": VERSION, "key": key.record()?, "sealed": sealed })
        }
        None => json!({ "format": FORMAT, "version": VERSION, "secrets": exposed }),
    };
    Ok(format!("{document:#}\n").into_bytes())
}

/// Bytes that are stored as Base64.
#[derive(Clone)]
pub(super) struct Base64(pub(super) Vec<u8>);

impl Serialize for Base64 {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Base64 {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        BASE64_STANDARD.decode(String::deserialize(deserializer)?).map(Self).map_err(serde::de::Error::custom)
    }
}
