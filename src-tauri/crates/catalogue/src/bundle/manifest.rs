//! From a bundle's `manifest.json` to a recipe.

use std::env::consts::{EXE_SUFFIX, OS};
use std::path::{MAIN_SEPARATOR, Path};

use holdgate_api::{CatalogueEntry, CatalogueInput};
use serde_json::{Value, json};

use crate::icon;
use crate::recipe::{Part, Recipe, Text};

/// It is kept in the server's record, and sent with every list of servers.
const LARGEST_ICON: u64 = 7000;

/// `read` gives another of the bundle's files, if it is within a size.
pub(super) fn recipe(
    bytes: &[u8],
    folder: &Path,
    mut read: impl FnMut(&str, u64) -> Option<Vec<u8>>,
) -> Result<Recipe, String> {
    let json = holdgate_clients::decode_json(bytes)
        .map_err(|fault| format!("manifest.json, {fault}").trim_end_matches('.').to_owned())?;
    let manifest: Value =
        serde_json::from_str(&json).map_err(|error| format!("manifest.json is not JSON ({error})"))?;
    let name = manifest["name"].as_str().ok_or("manifest.json has no \"name\"")?;
    let platform = match OS {
        "macos" => "darwin",
        "windows" => "win32",
        other => other,
    };
    let platforms = manifest["compatibility"]["platforms"].as_array().filter(|all| !all.is_empty());
    if platforms.is_some_and(|all| !all.contains(&platform.into())) {
        return Err(format!("it is not made for {platform}"));
    }

    let settings = manifest["user_config"].as_object().into_iter().flatten();
    let inputs: Vec<_> = settings.map(|(name, setting)| input(name, setting, folder)).collect();
    let text = |text: &str| {
        Text::parse(text, "${", |hole| match hole.strip_prefix("user_config.") {
            Some(name) => inputs.iter().any(|input| input.name == name).then(|| Part::Hole(name.to_owned())),
            None => place(hole, folder).map(Part::Fixed),
        })
    };
    let server = &manifest["server"];
    let by_uv =
        json!({ "command": "uv", "args": ["run", "--directory", "${__dirname}", server["entry_point"]] });
    let config =
        server.get("mcp_config").or((server["type"] == "uv").then_some(&by_uv)).unwrap_or(&Value::Null);
    let field = |name| config["platform_overrides"][platform].get(name).unwrap_or(&config[name]);
    let command = field("command").as_str().ok_or("manifest.json has no \"server.mcp_config.command\"")?;
    let command = program(command, server["type"] == "binary");
    let args = field("args").as_array().into_iter().flatten().filter_map(scalar);
    let env = field("env").as_object().into_iter().flatten();

    let mut recipe = Recipe {
        words: [command].into_iter().chain(args).map(|word| vec![text(&word)]).collect(),
        env: env.filter_map(|(name, value)| Some((name.clone(), text(&scalar(value)?)))).collect(),
        ..Recipe::default()
    };
    let description = manifest["description"].as_str().unwrap_or_default().chars().take(500).collect();
    recipe.entry = CatalogueEntry { id: name.to_owned(), description, inputs, ..CatalogueEntry::default() };
    recipe.rest.cwd = Some(folder.display().to_string());
    recipe.rest.image = manifest["icon"].as_str().and_then(|path| icon::data_url(&read(path, LARGEST_ICON)?));
    Ok(recipe)
}

/// A relative path starts in the bundle.
fn program(command: &str, is_binary: bool) -> String {
    let is_inside =
        command.contains(['/', '\\']) && !command.starts_with('$') && !Path::new(command).has_root();
    let path = if is_inside {
        format!("${{__dirname}}/{}", command.trim_start_matches("./"))
    } else {
        command.to_owned()
    };
    if is_binary && Path::new(&path).extension().is_none() { path + EXE_SUFFIX } else { path }
}

fn input(name: &str, setting: &Value, folder: &Path) -> CatalogueInput {
    let defaults =
        setting["default"].as_array().map_or(std::slice::from_ref(&setting["default"]), Vec::as_slice);
    let with_places =
        |text: String| Text::parse(&text, "${", |hole| place(hole, folder).map(Part::Fixed)).without_holes();
    let default = defaults.iter().filter_map(scalar).map(with_places).collect::<Vec<_>>().join("\n");
    let description = [&setting["description"], &setting["title"]].into_iter().find_map(Value::as_str);
    CatalogueInput {
        name: name.to_owned(),
        description: description.unwrap_or(name).to_owned(),
        required: setting["required"] == true,
        secret: setting["sensitive"] == true,
        multiple: setting["multiple"] == true,
        // An empty default is a value, but not for a setting that needs one.
        default: (!default.is_empty() || (setting["default"] == "" && setting["required"] != true))
            .then_some(default),
        choices: Vec::new(),
    }
}

fn place(hole: &str, folder: &Path) -> Option<String> {
    let in_home = |name| Some(dirs::home_dir()?.join(name));
    let path = match hole {
        "/" | "pathSeparator" => return Some(MAIN_SEPARATOR.to_string()),
        "__dirname" => Some(folder.to_owned()),
        "HOME" => dirs::home_dir(),
        "DESKTOP" => dirs::desktop_dir().or_else(|| in_home("Desktop")),
        "DOCUMENTS" => dirs::document_dir().or_else(|| in_home("Documents")),
        "DOWNLOADS" => dirs::download_dir().or_else(|| in_home("Downloads")),
        _ => None,
    };
    Some(path?.display().to_string())
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}
