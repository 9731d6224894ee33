//! How a secret is shown, and how one is recognised inside a URL or a command line.

use url::Url;

pub const MASK: &str = "****";

/// A shorter value would give too much of itself away.
const SHORTEST_WITH_ENDS: usize = 16;

/// Keeps three characters at each end of a long value, and none of a short one.
pub fn value(secret: &str) -> String {
    let chars: Vec<char> = secret.chars().collect();
    match chars.len() {
        0 => String::new(),
        n if n < SHORTEST_WITH_ENDS => MASK.to_owned(),
        n => chars[..3].iter().copied().chain(MASK.chars()).chain(chars[n - 3..].iter().copied()).collect(),
    }
}

/// Whether `text` has the shape that [`value`] gives.
pub fn is_mask(text: &str) -> bool {
    text == MASK || (text.chars().count() == 10 && text.chars().skip(3).take(4).all(|c| c == '*'))
}

/// Whether a header, variable, flag or query parameter of this name usually carries a secret.
pub fn is_secret_name(name: &str) -> bool {
    const ENDINGS: [&str; 10] = [
        "key",
        "token",
        "secret",
        "password",
        "passwd",
        "credential",
        "credentials",
        "authorization",
        "cookie",
        "signature",
    ];
    let name = name.to_ascii_lowercase();
    let last_word = name.rsplit(['-', '_', '.']).next().unwrap_or_default();
    ENDINGS.iter().any(|ending| name.ends_with(ending))
        || matches!(last_word, "auth" | "pat" | "pass" | "pwd" | "sig")
}

/// Whether text is a key by its look alone: it starts as well-known keys do, or it is long and random.
fn looks_like_a_key(text: &str) -> bool {
    const STARTS: [&str; 8] = ["sk-", "sk_", "ghp_", "gho_", "github_pat_", "glpat-", "xoxb-", "xoxp-"];
    let bytes = text.as_bytes();
    let has = |kind: fn(&u8) -> bool| bytes.iter().any(kind);
    let case_changes =
        || bytes.windows(2).filter(|pair| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
    let is_random = || bytes.len() >= 32 && case_changes().count() >= 3;
    bytes.len() >= 20
        && bytes.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_-=+".contains(byte))
        && has(u8::is_ascii_digit)
        && (STARTS.iter().any(|start| text.starts_with(start)) || is_random())
}

/// Masks a URL's password, its secret query values and the keys in its path. Any other text is returned as it is.
pub fn url(text: &str) -> String {
    let Ok(parsed) = Url::parse(text) else { return text.to_owned() };
    let mut masked = match parsed.password() {
        Some(password) => text.replacen(&format!(":{password}@"), &format!(":{MASK}@"), 1),
        None => text.to_owned(),
    };
    if let Some((start, query)) = masked.split_once('?') {
        let pairs: Vec<String> =
            query.split('&').map(|pair| named(pair, '=').unwrap_or_else(|| pair.to_owned())).collect();
        masked = format!("{start}?{}", pairs.join("&"));
    }
    let segments = parsed.path_segments().into_iter().flatten().filter(|_| parsed.scheme() != "file");
    let keys = segments.chain([parsed.username()]).filter(|part| looks_like_a_key(part));
    keys.fold(masked, |masked, key| masked.replace(key, MASK))
}

/// Masks `--token VALUE`, `--token=VALUE`, `API_KEY=VALUE`, `Authorization: VALUE`, bare keys and URLs with secrets.
pub fn args(args: &[String]) -> Vec<String> {
    let takes_secret = |flag: &str| flag.starts_with('-') && !flag.contains('=') && is_secret_name(flag);
    let previous = std::iter::once("").chain(args.iter().map(String::as_str));
    args.iter()
        .zip(previous)
        .map(|(arg, previous)| {
            if takes_secret(previous) && !arg.starts_with("--") {
                value(arg)
            } else {
                let unnamed = || {
                    if !arg.starts_with('-') && looks_like_a_key(arg) { MASK.to_owned() } else { url(arg) }
                };
                named(arg, '=').or_else(|| named(arg, ':')).unwrap_or_else(unnamed)
            }
        })
        .collect()
}

fn named(pair: &str, separator: char) -> Option<String> {
    let (name, secret) = pair.split_once(separator)?;
    let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    (plain && is_secret_name(name)).then(|| format!("{name}{separator}{}", value(secret)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_value_shows_nothing_and_a_long_one_its_ends() {
        assert_eq!(value("hunter2"), "****");
        assert_eq!(value("sk-0123456789abcdéf"), "sk-****déf");
        assert!(is_mask("sk-****déf") && is_mask("****") && !is_mask("sk-0123déf"));
    }

    #[test]
    fn secrets_in_a_url_are_masked_and_the_rest_keeps_its_bytes() {
        assert_eq!(
            url("https://a.example/mcp?profile=x%20y&api_key=abc"),
            "https://a.example/mcp?profile=x%20y&api_key=****"
        );
        assert_eq!(url("postgres://me:pw@db.example/app"), "postgres://me:****@db.example/app");
        assert_eq!(url("https://a.example"), "https://a.example");
    }

    #[test]
    fn a_key_without_a_name_is_known_by_its_look() {
        let key = "ZmFrZS1rZXktZm9yLWEtdGVzdC0xMjM0NTY3OA==";
        assert_eq!(url(&format!("https://a.example/s/{key}/mcp")), "https://a.example/s/****/mcp");
        assert_eq!(args(&["sk-made-up-0123456789abc".to_owned()]), ["****"]);
        let plain = ["some-long-package-name-for-version-2", "123e4567-e89b-12d3-a456-426614174000"]
            .map(String::from);
        assert_eq!(args(&plain), plain);
    }

    #[test]
    fn secrets_in_arguments_are_masked() {
        let given =
            ["-y", "--api-key", "abc", "--token=abc", "GH_PAT=abc", "Authorization: abc", "--path", "/tmp"];
        let shown = [
            "-y",
            "--api-key",
            "****",
            "--token=****",
            "GH_PAT=****",
            "Authorization:****",
            "--path",
            "/tmp",
        ];
        assert_eq!(args(&given.map(String::from)), shown);
    }
}
