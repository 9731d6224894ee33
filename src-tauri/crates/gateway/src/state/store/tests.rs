use std::fs;

use super::*;

fn put(key: &str, body: &str) -> Write {
    Write::Put { table: Table::Servers, key: key.into(), body: body.into() }
}

fn file_with_one_server(folder: &tempfile::TempDir) -> PathBuf {
    let path = folder.path().join("holdgate.db");
    SCHEMA.open(&path).unwrap().execute("INSERT INTO servers VALUES ('1', '{}')", []).unwrap();
    path
}

fn count_servers(database: &Connection) -> i64 {
    database.query_row("SELECT count(*) FROM servers", [], |row| row.get(0)).unwrap()
}

#[tokio::test]
async fn commits_run_in_call_order_even_if_nobody_waits_for_them() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&Home::at(folder.path())).unwrap();
    drop(store.commit(vec![put("b", "1"), put("a", "1"), put("c", "1")]));
    drop(store.commit(vec![put("b", "2")]));
    store.commit(vec![Write::Delete { table: Table::Servers, key: "c".into() }]).await.unwrap();

    assert_eq!(store.load(Table::Servers).unwrap(), [("b".into(), "2".into()), ("a".into(), "1".into())]);
    assert_eq!(store.problem(), None);
}

#[test]
fn a_newer_or_damaged_file_is_refused_and_keeps_its_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let path = file_with_one_server(&folder);
    let good = fs::read(&path).unwrap();
    let mut newer = good.clone();
    newer[63] = 99;
    let mut scribbled = good.clone();
    scribbled[4096..].fill(0xAB);

    let cases = [(newer, "newer"), (scribbled, "damaged"), (good[..5000].to_vec(), "damaged")];
    for (bytes, word) in cases {
        fs::write(&path, &bytes).unwrap();
        let error = Store::open(&Home::at(folder.path())).err().unwrap();
        assert!(error.to_string().contains(word), "{error}");
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
}

#[test]
fn a_migration_is_preceded_by_a_backup() {
    let later = [MIGRATIONS, &[M::up("DELETE FROM servers")]].concat().leak();
    let folder = tempfile::tempdir().unwrap();
    let path = file_with_one_server(&folder);

    let migrated = Schema { migrations: later, is_precious: true }.open(&path).unwrap();
    assert_eq!(count_servers(&migrated), 0);
    assert_eq!(count_servers(&Connection::open(backup_path(&path, MIGRATIONS.len())).unwrap()), 1);
}

#[test]
fn a_migration_that_fails_changes_nothing() {
    let later = [MIGRATIONS, &[M::up("DELETE FROM servers"), M::up("DROP TABLE nothing")]].concat().leak();
    let folder = tempfile::tempdir().unwrap();
    let path = file_with_one_server(&folder);

    assert!(Schema { migrations: later, is_precious: true }.open(&path).is_err());
    assert_eq!(count_servers(&SCHEMA.open(&path).unwrap()), 1);
}

/// A folder as 0.1.0 left it when it was killed, with a second server only in the log.
fn crashed_with_log() -> (tempfile::TempDir, PathBuf) {
    let (folder, crashed) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let open = Connection::open(file_with_one_server(&folder)).unwrap();
    open.pragma_update(None, "journal_mode", "WAL").unwrap();
    open.execute("INSERT INTO servers VALUES ('2', '{}')", []).unwrap();
    for entry in fs::read_dir(folder.path()).unwrap().flatten() {
        fs::copy(entry.path(), crashed.path().join(entry.file_name())).unwrap();
    }
    let path = crashed.path().join("holdgate.db");
    (crashed, path)
}

#[test]
fn what_a_crash_left_in_the_log_is_read_and_then_folded_into_the_file() {
    let (folder, path) = crashed_with_log();
    assert_eq!(count_servers(&SCHEMA.snapshot(&path).unwrap()), 2);
    let _open = SCHEMA.open(&path).unwrap();
    fs::copy(&path, folder.path().join("copy.db")).unwrap();
    assert_eq!(count_servers(&SCHEMA.snapshot(&folder.path().join("copy.db")).unwrap()), 2);
}

#[test]
fn a_backup_opens_in_spite_of_the_log_of_the_file_that_it_replaces() {
    for journal_mode in ["TRUNCATE", "WAL"] {
        let other = tempfile::tempdir().unwrap();
        let backup = Connection::open(file_with_one_server(&other)).unwrap();
        backup.pragma_update(None, "journal_mode", journal_mode).unwrap();
        backup.execute("INSERT INTO servers VALUES ('7', hex(zeroblob(4500))), ('8', '')", []).unwrap();
        drop(backup);

        let (folder, path) = crashed_with_log();
        fs::copy(other.path().join("holdgate.db"), &path).unwrap();
        assert_eq!(count_servers(&SCHEMA.open(&path).unwrap()), 3, "{journal_mode}");
        let mut names = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name());
        assert!(names.any(|name| name.to_string_lossy().contains("-wal.unused-")));
    }
}
