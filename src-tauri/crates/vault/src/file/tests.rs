use std::fs;
use std::path::Path;

use secrecy::ExposeSecret;
use tempfile::{TempDir, tempdir};

use super::*;
use crate::Vault;

const NAME: &str = "mcp.oauth.up";
const VALUE: &str = "made-up token";

fn open(path: &Path, encryption: Encryption, passphrase: Option<&str>) -> Vault {
    Vault::file(FileOptions { path: path.to_owned(), encryption, passphrase: passphrase.map(Into::into) })
}

async fn filled(encryption: Encryption, passphrase: Option<&str>) -> (TempDir, PathBuf) {
    let folder = tempdir().unwrap();
    let path = folder.path().join("new/credentials.json");
    open(&path, encryption, passphrase).set(NAME, VALUE.into()).await.unwrap();
    (folder, path)
}

async fn value(vault: &Vault, name: &str) -> Option<String> {
    vault.get(name).await.unwrap().map(|value| value.expose_secret().to_owned())
}

/// Checks that every operation fails and leaves the file as it is.
async fn refusal(path: &Path, encryption: Encryption, passphrase: Option<&str>) -> Error {
    let before = fs::read(path).unwrap();
    let vault = open(path, encryption, passphrase);
    vault.set("other", "value".into()).await.unwrap_err();
    vault.delete(NAME).await.unwrap_err();
    assert_eq!(fs::read(path).unwrap(), before);
    vault.get(NAME).await.unwrap_err()
}

#[tokio::test]
async fn each_mode_keeps_secrets_across_a_restart() {
    let modes = [(Encryption::Auto, None), (Encryption::Keyed, Some("phrase")), (Encryption::None, None)];
    for (encryption, passphrase) in modes {
        let (_folder, path) = filled(encryption, passphrase).await;
        let text = fs::read_to_string(&path).unwrap();
        assert_eq!(text.contains(VALUE) || text.contains(NAME), encryption == Encryption::None);

        let vault = open(&path, encryption, passphrase);
        vault.probe().await.unwrap();
        assert_eq!(value(&vault, NAME).await.as_deref(), Some(VALUE));
        vault.delete(NAME).await.unwrap();
        assert_eq!(value(&open(&path, encryption, passphrase), NAME).await, None);
    }
}

#[tokio::test]
async fn reading_creates_nothing() {
    let folder = tempdir().unwrap();
    let vault = Vault::file(FileOptions::new(folder.path().join("credentials.json")));
    assert_eq!(value(&vault, NAME).await, None);
    vault.delete(NAME).await.unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[cfg(unix)]
#[tokio::test]
async fn only_the_owner_can_read_the_files() {
    use std::os::unix::fs::PermissionsExt;
    let (_folder, path) = filled(Encryption::Auto, None).await;
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(&path), 0o600);
    assert_eq!(mode(&holdgate_system::files::with_suffix(&path, ".key")), 0o600);
    assert_eq!(mode(path.parent().unwrap()), 0o700);
}

#[tokio::test]
async fn a_passphrase_file_is_refused_without_its_passphrase() {
    let (_folder, path) = filled(Encryption::Keyed, Some("right")).await;
    assert!(matches!(refusal(&path, Encryption::Keyed, Some("wrong")).await, Error::WrongPassphrase { .. }));
    assert!(matches!(refusal(&path, Encryption::Keyed, None).await, Error::PassphraseNeeded { .. }));
    assert!(matches!(refusal(&path, Encryption::None, None).await, Error::Encrypted { .. }));

    fs::write(&path, fs::read_to_string(&path).unwrap().replace(": 7168", ": 4000000000")).unwrap();
    assert!(matches!(refusal(&path, Encryption::Keyed, Some("right")).await, Error::Damaged { .. }));
}

#[tokio::test]
async fn a_lost_key_file_is_not_replaced_by_a_new_key() {
    let (_folder, path) = filled(Encryption::Auto, None).await;
    let (_other_folder, other) = filled(Encryption::Auto, None).await;
    let key = holdgate_system::files::with_suffix(&path, ".key");
    assert!(matches!(refusal(&path, Encryption::Auto, Some("phrase")).await, Error::PassphraseUnused { .. }));

    fs::copy(holdgate_system::files::with_suffix(&other, ".key"), &key).unwrap();
    assert!(refusal(&path, Encryption::Auto, None).await.to_string().ends_with("does not open it"));
    fs::write(&key, "nonsense").unwrap();
    assert!(refusal(&path, Encryption::Auto, None).await.to_string().ends_with("is damaged"));
    fs::remove_file(&key).unwrap();
    assert!(refusal(&path, Encryption::Auto, None).await.to_string().ends_with("is missing"));
    assert!(!key.exists());
}

#[tokio::test]
async fn a_newer_file_is_refused() {
    let (_folder, path) = filled(Encryption::Auto, None).await;
    fs::write(&path, r#"{"format": "holdgate-credentials", "version": 2, "other": []}"#).unwrap();
    assert!(matches!(refusal(&path, Encryption::Auto, None).await, Error::Newer { version: 2, .. }));
}

#[tokio::test]
async fn no_damage_reads_as_empty_or_as_another_value() {
    let (_folder, path) = filled(Encryption::Auto, None).await;
    let whole = fs::read(&path).unwrap();
    let vault = open(&path, Encryption::Auto, None);
    for index in 1..whole.len() {
        let mut flipped = whole.clone();
        flipped[index] ^= 1;
        for damaged in [&flipped[..], &whole[..index]] {
            fs::write(&path, damaged).unwrap();
            if let Ok(read) = vault.get(NAME).await {
                assert_eq!(read.unwrap().expose_secret(), VALUE);
            }
        }
    }
    fs::write(&path, &whole[..whole.len() / 2]).unwrap();
    assert!(matches!(refusal(&path, Encryption::Auto, None).await, Error::Damaged { .. }));

    fs::write(&path, whole).unwrap();
    assert_eq!(value(&vault, NAME).await.as_deref(), Some(VALUE));
}

#[tokio::test]
async fn a_plain_file_is_encrypted_at_the_next_write() {
    let (_folder, path) = filled(Encryption::None, None).await;
    let vault = open(&path, Encryption::Auto, None);
    vault.set("other", "value".into()).await.unwrap();
    assert!(!fs::read_to_string(&path).unwrap().contains(VALUE));
    assert_eq!(value(&vault, NAME).await.as_deref(), Some(VALUE));
}

#[tokio::test]
async fn two_writers_of_one_file_lose_nothing() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("credentials.json");
    let names = |writer: &'static str| (0..10).map(move |index| format!("{writer}{index}"));
    let write_all = async |writer| {
        let vault = open(&path, Encryption::Auto, None);
        for name in names(writer) {
            vault.set(&name, VALUE.into()).await.unwrap();
        }
    };
    tokio::join!(write_all("a"), write_all("b"));

    let vault = open(&path, Encryption::Auto, None);
    for name in names("a").chain(names("b")) {
        assert!(value(&vault, &name).await.is_some(), "{name} is lost");
    }
}
