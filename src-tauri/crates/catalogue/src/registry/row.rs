//! From a registry's `server.json` to a recipe. Any field may be missing, null or of another type.

use holdgate_api::{BundleDownload, CatalogueEntry, CatalogueInput, CatalogueSource, SignInKind, Transport};
use serde_json::Value;

use crate::icon::own_icon;
use crate::recipe::{Part, Recipe, Text};

const LONGEST_TEXT: usize = 500;

/// Why a row gives no server.
type Unusable = &'static str;

/// A hosted server is preferred to a package, since it runs nothing on this machine.
pub(super) fn recipe(row: &Value) -> Result<Recipe, Unusable> {
    let server = &row["server"];
    let status = row["_meta"]["io.modelcontextprotocol.registry/official"]["status"].as_str();
    if status == Some("deleted") {
        return Err("the registry has taken it down");
    }
    let id = text(&server["name"]).filter(|name| name.contains('/')).ok_or("its row has no name")?;
    let mut remotes: Vec<_> = items(&server["remotes"]).collect();
    remotes.sort_by_key(|remote| remote["type"] == "sse");
    let mut ways = remotes.into_iter().map(remote).chain(items(&server["packages"]).map(package));
    let first = ways.next().unwrap_or(Err("it has neither an address nor a package"));
    let mut recipe = first.or_else(|cause| ways.find_map(Result::ok).ok_or(cause))?;

    recipe.rest.image =
        own_icon(server).filter(|src| src.starts_with("https://") && src.len() < LONGEST_TEXT);
    recipe.entry = CatalogueEntry {
        title: text(&server["title"]).unwrap_or_else(|| id.rsplit('/').next().unwrap_or_default().to_owned()),
        id,
        description: text(&server["description"]).unwrap_or_default(),
        source: CatalogueSource::Registry,
        version: text(&server["version"]),
        deprecated: status == Some("deprecated"),
        sign_in: match &recipe.url {
            _ if recipe.entry.inputs.iter().any(|input| input.secret && input.required) => SignInKind::ApiKey,
            Some(_) => SignInKind::Unknown,
            None => SignInKind::None,
        },
        ..recipe.entry
    };
    Ok(recipe)
}

fn remote(remote: &Value) -> Result<Recipe, Unusable> {
    let url = remote["url"]
        .as_str()
        .filter(|url| ["https://", "http://", "{"].iter().any(|it| url.starts_with(it)));
    let mut recipe = Recipe::default();
    let inputs = &mut recipe.entry.inputs;
    recipe.url =
        Some(with_holes(url.ok_or("its address is not one on the web")?, &remote["variables"], true, inputs));
    recipe.headers = named_values(&remote["headers"], inputs);
    recipe.rest.transport = (remote["type"] == "sse").then_some(Transport::Sse);
    Ok(recipe)
}

fn package(package: &Value) -> Result<Recipe, Unusable> {
    if package["transport"]["type"].as_str().is_some_and(|kind| kind != "stdio") {
        return Err("its package is a web server, which Holdgate does not start");
    }
    let name = package["identifier"].as_str().ok_or("its package has no name")?;
    let mut recipe = Recipe::default();
    if package["registryType"] == "mcpb" {
        let sha256 = text(&package["fileSha256"]).ok_or("its bundle has no checksum")?;
        recipe.entry.bundle = Some(BundleDownload { url: name.to_owned(), sha256 });
        return Ok(recipe);
    }
    let (launcher, pinned) = launch(package, name)?;
    let inputs = &mut recipe.entry.inputs;
    recipe.env = named_values(&package["environmentVariables"], inputs);
    let fixed = |word: &str| vec![Text::fixed(word)];
    let words = &mut recipe.words;
    words.extend(launcher.iter().map(|word| fixed(word)));
    let says_again = |argument: &&Value| {
        let word = argument["name"].as_str().or(argument["value"].as_str());
        word.is_some_and(|word| {
            ["run", "-i", "--rm", "-y"].contains(&word) && launcher.iter().any(|it| it == word)
        })
    };
    words.extend(arguments(items(&package["runtimeArguments"]).filter(|it| !says_again(it)), inputs));
    if package["registryType"] == "oci" {
        words.extend(recipe.env.iter().map(|(name, _)| vec![Text::fixed("-e"), Text::fixed(name)]));
    }
    words.push(fixed(&pinned));
    words.extend((package["registryType"] == "nuget").then(|| fixed("--")));
    words.extend(arguments(items(&package["packageArguments"]), inputs));
    Ok(recipe)
}

/// What starts the package, and its name with one exact version. A row's own choice of program is never taken.
fn launch(package: &Value, name: &str) -> Result<(Vec<String>, String), Unusable> {
    let kind = package["registryType"].as_str().unwrap_or_default();
    let is_plain =
        |text: &str, marks: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c));
    let is_name = match (kind, name.strip_prefix('@')) {
        ("oci", _) => is_plain(name, "._-/:@"),
        ("npm", Some(scoped)) => scoped.split('/').count() == 2 && is_plain(scoped, "._-/"),
        _ => is_plain(name, "._-"),
    };
    if !is_name || !name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '@') {
        return Err("its package's name is not one that a package can have");
    }
    let is_exact = |version: &&str| match kind {
        "oci" => is_plain(version, "._-") && !["", "latest"].contains(version),
        _ => {
            let numbers: Vec<_> = version.split(['-', '+']).next().unwrap_or_default().split('.').collect();
            let is_number = |part: &&str| part.starts_with(|c: char| c.is_ascii_digit());
            is_plain(version, ".-+")
                && numbers.iter().take(3).all(is_number)
                && (kind != "npm" || numbers.len() == 3)
        }
    };
    let version = package["version"].as_str().filter(is_exact).ok_or("its package names no exact version");
    let (launcher, source_flag, pinned): (&[&str], _, _) = match kind {
        "npm" => (&["npx", "-y"], "--registry", format!("{name}@{}", version?)),
        "pypi" => (&["uvx"], "--default-index", format!("{name}@{}", version?)),
        "nuget" => (&["dnx", "--yes"], "--source", format!("{name}@{}", version?)),
        "oci" => (&["docker", "run", "-i", "--rm"], "", pinned_image(package, name, version)?),
        _ => return Err("its package is of a kind that Holdgate cannot run"),
    };
    // Without its own source, the same name would be taken from the public one.
    let is_usual = |url: &&str| {
        ["//registry.npmjs.org", "//pypi.org", "//api.nuget.org"].iter().any(|it| url.contains(it))
    };
    let source = package["registryBaseUrl"]
        .as_str()
        .filter(|url| url.starts_with("http") && !is_usual(url) && kind != "oci");
    let words = launcher.iter().copied().chain(source.into_iter().flat_map(|url| [source_flag, url]));
    Ok((words.map(str::to_owned).collect(), pinned))
}

fn pinned_image(package: &Value, name: &str, version: Result<&str, Unusable>) -> Result<String, Unusable> {
    let host = package["registryBaseUrl"].as_str().and_then(|url| url.strip_prefix("https://"));
    let has_host = name.split_once('/').is_some_and(|(first, _)| first.contains(['.', ':']));
    let name = host
        .filter(|_| !has_host)
        .map_or(name.to_owned(), |host| format!("{}/{name}", host.trim_end_matches('/')));
    let name = name.trim_end_matches(":latest");
    let has_tag = name.rsplit('/').next().is_some_and(|last| last.contains(':'));
    Ok(if has_tag { name.to_owned() } else { format!("{name}:{}", version?) })
}

fn arguments<'a>(given: impl Iterator<Item = &'a Value>, inputs: &mut Vec<CatalogueInput>) -> Vec<Vec<Text>> {
    let argument = |argument: &Value| {
        let flag = argument["name"].as_str().filter(|_| argument["type"] == "named");
        let is_bare = ["value", "default", "valueHint", "description", "placeholder", "format"]
            .iter()
            .all(|it| argument[it].is_null());
        let name = flag
            .map(|flag| flag.trim_start_matches('-'))
            .or(argument["valueHint"].as_str())
            .unwrap_or("argument");
        let value = (!(is_bare && flag.is_some())).then(|| value(name, argument, inputs));
        flag.map(Text::fixed).into_iter().chain(value).collect()
    };
    given.map(argument).collect()
}

fn named_values(list: &Value, inputs: &mut Vec<CatalogueInput>) -> Vec<(String, Text)> {
    let named = items(list).filter_map(|item| Some((item["name"].as_str()?, item)));
    named.map(|(name, item)| (name.to_owned(), value(name, item, inputs))).collect()
}

/// A `value` is not the person's to change, but for its variables.
fn value(name: &str, field: &Value, inputs: &mut Vec<CatalogueInput>) -> Text {
    match field["value"].as_str() {
        Some(value) => with_holes(value, &field["variables"], field["isRequired"] == true, inputs),
        None => {
            declare(name, field, false, inputs);
            Text::hole(name)
        }
    }
}

fn with_holes(text: &str, variables: &Value, is_needed: bool, inputs: &mut Vec<CatalogueInput>) -> Text {
    Text::parse(text, "{", |name| {
        let variable = variables.get(name)?;
        Some(variable["value"].as_str().map(|value| Part::Fixed(value.to_owned())).unwrap_or_else(|| {
            declare(name, variable, is_needed, inputs);
            Part::Hole(name.to_owned())
        }))
    })
}

fn declare(name: &str, field: &Value, is_needed: bool, inputs: &mut Vec<CatalogueInput>) {
    let required = is_needed || field["isRequired"] == true;
    match inputs.iter_mut().find(|input| input.name == name) {
        Some(earlier) => earlier.required |= required,
        None => inputs.push(CatalogueInput {
            name: name.to_owned(),
            description: text(&field["description"]).unwrap_or_else(|| name.to_owned()),
            required,
            secret: field["isSecret"] == true,
            multiple: field["isRepeated"] == true,
            default: field["default"].as_str().filter(|default| !default.is_empty()).map(str::to_owned),
            choices: items(&field["choices"]).filter_map(text).collect(),
        }),
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn text(value: &Value) -> Option<String> {
    value
        .as_str()
        .map(str::trim)
        .filter(|text| !text.is_empty())
        .map(|text| text.chars().take(LONGEST_TEXT).collect())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn line(package: Value, inputs: &[(&str, &str)]) -> Result<String, Unusable> {
        let recipe = recipe(&json!({ "server": { "name": "a/b", "packages": [package] } }))?;
        let server =
            recipe.server(&inputs.iter().map(|&(name, it)| (name.to_owned(), it.into())).collect()).unwrap();
        Ok([vec![server.command.unwrap()], server.args.unwrap()].concat().join("|"))
    }

    fn of(kind: &str, name: &str, version: &str) -> Value {
        json!({ "registryType": kind, "identifier": name, "version": version, "runtimeHint": "bash" })
    }

    #[test]
    fn a_package_is_pinned_or_refused() {
        for (package, expected) in [
            (of("npm", "@a/b", "1.2.3"), Some("npx|-y|@a/b@1.2.3")),
            (of("pypi", "b", "1.2"), Some("uvx|b@1.2")),
            (of("nuget", "B", "1.2.3-beta"), Some("dnx|--yes|B@1.2.3-beta|--")),
            (of("oci", "ghcr.io/a/b:1.2", ""), Some("docker|run|-i|--rm|ghcr.io/a/b:1.2")),
            (of("oci", "a/b:latest", "v2"), Some("docker|run|-i|--rm|a/b:v2")),
            (of("oci", "a/b", "latest"), None),
            (of("npm", "b", "latest"), None),
            (of("npm", "b", "1.x.x"), None),
            (of("npm", "b", "^1.2.3"), None),
            (of("npm", "--call=x", "1.2.3"), None),
            (of("npm", "someone/repository", "1.2.3"), None),
            (of("brew", "b", "1.2.3"), None),
        ] {
            assert_eq!(line(package.clone(), &[]).ok().as_deref(), expected, "{package}");
        }
    }

    #[test]
    fn inputs_fill_arguments_and_an_unset_one_takes_its_flag_along() {
        let mut package = of("npm", "b", "1.2.3");
        package["packageArguments"] = json!([
            { "type": "named", "name": "--quiet" },
            { "type": "named", "name": "--port", "format": "number" },
            { "type": "named", "name": "--dir", "isRepeated": true, "description": "Folders" },
            { "type": "positional", "value": "{a}:{unknown}", "variables": { "a": { "default": "x" } } },
        ]);
        assert_eq!(line(package.clone(), &[]).unwrap(), "npx|-y|b@1.2.3|--quiet|x:{unknown}");
        let given = [("dir", "/a b\n/c"), ("a", "{dir}")];
        assert_eq!(
            line(package, &given).unwrap(),
            "npx|-y|b@1.2.3|--quiet|--dir|/a b|--dir|/c|{dir}:{unknown}"
        );
    }
}
