use std::io::{Cursor, Write};

use holdgate_api::Home;
use serde_json::json;
use zip::write::{SimpleFileOptions, ZipWriter};

use super::archive::Bundle;

fn zip(more: impl FnOnce(&mut ZipWriter<Cursor<Vec<u8>>>)) -> Vec<u8> {
    let config = json!({
        "command": "./bin/run", "args": ["${user_config.folders}", "--${user_config.unset}"], "env": { "A": "a" },
        "platform_overrides": { "linux": { "env": { "KEY": "${user_config.key}" } } },
    });
    let manifest = json!({
        "name": "notes", "server": { "type": "binary", "mcp_config": config },
        "user_config": { "folders": { "multiple": true, "default": ["/a", "${/}b"] }, "unset": {}, "key": { "required": true } },
    });
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in
        [("manifest.json", format!("\u{FEFF}// ours\r\n{manifest}")), ("bin/run", "x".repeat(5000))]
    {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    more(&mut zip);
    zip.finish().unwrap().into_inner()
}

#[test]
#[cfg(target_os = "linux")]
fn a_signed_bundle_gives_its_server() {
    use std::os::unix::fs::PermissionsExt;
    let scratch = tempfile::tempdir().unwrap();
    let signed = [zip(|_| {}), b"MCPB_SIG_V1\x01\0\0\0xMCPB_SIG_END".to_vec()].concat();
    let bundle = Bundle::from_bytes("a", &signed, &Home::at(scratch.path())).unwrap().unwrap();
    assert!(bundle.recipe.server(&Default::default()).unwrap_err().to_string().contains("'key' is needed"));
    let server = bundle.recipe.server(&[("key".to_owned(), "k".into())].into()).unwrap();
    assert_eq!((json!(server.args), json!(server.env)), (json!(["/a", "/b"]), json!({ "KEY": "k" })));

    let program = bundle.unpack().unwrap().unwrap().join("bin/run");
    assert_eq!(server.command.as_deref(), program.to_str());
    assert_eq!(program.metadata().unwrap().permissions().mode() & 0o777, 0o755);
}

#[test]
fn a_bad_bundle_is_refused_by_name_and_leaves_nothing() {
    let options = SimpleFileOptions::default();
    let with_path = |path| zip(|zip| zip.start_file(path, options).unwrap());
    // The last file's record in the directory, in which its checksum and its size stand.
    let patched = |offset: usize, value: u32| {
        let mut bytes = zip(|_| {});
        let record = bytes.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap() + offset;
        bytes[record..record + 4].copy_from_slice(&value.to_le_bytes());
        bytes
    };
    for (bytes, said) in [
        (with_path("../out.txt"), "../out.txt leaves"),
        (with_path("a\\..\\..\\out.txt"), "out.txt leaves"),
        (with_path("/out.txt"), "/out.txt leaves"),
        (with_path("C:/out.txt"), "C:/out.txt leaves"),
        (zip(|zip| zip.add_symlink("way", "..", options).unwrap()), "way is a link"),
        (patched(24, 2 << 30), "limit of 1 GiB"),
        (patched(24, 10), "bin/run is damaged"),
        (patched(16, 1), "bin/run is damaged"),
        (zip(|_| {})[..200].to_vec(), "not a whole zip"),
    ] {
        let scratch = tempfile::tempdir().unwrap();
        let home = Home::at(scratch.path());
        let error = Bundle::from_bytes("my.mcpb", &bytes, &home)
            .unwrap()
            .and_then(Bundle::unpack)
            .unwrap_err()
            .to_string();
        assert!(error.contains("my.mcpb") && error.contains(said), "{error}");
        assert_eq!(home.bundles().read_dir().into_iter().flatten().count(), 0);
    }
}
