//! The values in a server's settings that must not come back from it. The `mcp` crate takes them out.

use std::path::Path;

use holdgate_api::mask::{self, is_secret_name};
use holdgate_mcp::Sensitive;
use holdgate_policy::Target;

pub fn given_in(target: &Target) -> Vec<Sensitive> {
    let values = target.env.iter().map(|(name, value)| (value.expose(), is_secret_name(name)));
    let is_file =
        |value: &str| Path::new(value).is_absolute() && Path::new(value).parent().is_some_and(Path::exists);
    let texts = target.url.as_deref().into_iter().chain(values.clone().map(|(value, _)| value));
    let embedded = texts.flat_map(secrets_in_url).chain(secrets_in_args(&target.args));
    let decoded = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let embedded = embedded.flat_map(|text| [text.to_owned(), decoded(text)]).map(|text| (text, true));
    let whole =
        values.filter(|(value, _)| !is_file(value)).map(|(value, is_certain)| (value.to_owned(), is_certain));
    whole.chain(embedded).map(|(text, is_certain)| Sensitive { text, is_certain }).collect()
}

fn secrets_in_url(text: &str) -> Vec<&str> {
    hidden_parts(text, &mask::url(text))
}

fn secrets_in_args(args: &[String]) -> Vec<&str> {
    args.iter().zip(mask::args(args)).flat_map(|(arg, shown)| hidden_parts(arg, &shown)).collect()
}

fn hidden_parts<'a>(whole: &'a str, shown: &str) -> Vec<&'a str> {
    whole.split([' ', ':', '/', '@', '?', '&', '=', '#']).filter(|part| !shown.contains(part)).collect()
}
