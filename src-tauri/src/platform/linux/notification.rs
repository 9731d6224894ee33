//! A notice in the form that this desktop's notification daemon can show.

use crate::action::Action;
use crate::view::notices::Notice;

/// The key of a click on the notification itself.
const CLICK: &str = "default";

pub struct Capabilities(pub Vec<String>);

impl Capabilities {
    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|capability| capability == name)
    }
}

pub fn body(notice: &Notice, daemon: &Capabilities) -> String {
    let markup = daemon.has("body-markup");
    let text = |line: &str| if markup { escaped(line) } else { line.to_owned() };
    let mut lines: Vec<_> = notice.lines.iter().map(|line| text(line)).collect();
    if let Some(link) = &notice.link {
        let link = text(link);
        let clickable = markup && daemon.has("body-hyperlinks");
        lines.push(if clickable { format!("<a href=\"{link}\">{link}</a>") } else { link });
    }
    if notice.on_click.is_some() && !daemon.has("actions") {
        lines.push("Use the tray menu, or run 'holdgate open'.".to_owned());
    }
    lines.join("\n")
}

/// Keys and labels in turn. A button's key is its label.
pub fn actions(notice: &Notice, daemon: &Capabilities) -> Vec<&'static str> {
    if !daemon.has("actions") {
        return Vec::new();
    }
    let click = notice.on_click.iter().flat_map(|_| [CLICK, "Open"]);
    click.chain(notice.buttons.iter().flat_map(|(label, _)| [*label, *label])).collect()
}

pub fn action_for<'a>(notice: &'a Notice, key: &str) -> Option<&'a Action> {
    if key == CLICK {
        return notice.on_click.as_ref();
    }
    notice.button(key)
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn daemon(names: &[&str]) -> Capabilities {
        Capabilities(names.iter().map(|&name| name.to_owned()).collect())
    }

    #[test]
    fn text_is_escaped_only_where_it_would_be_read_as_markup() {
        let notice =
            Notice { link: Some("https://a.example/?b&\"".into()), ..Notice::message("", &["<b>R&D"]) };
        assert_eq!(body(&notice, &daemon(&[])), "<b>R&D\nhttps://a.example/?b&\"");
        let link = "https://a.example/?b&amp;&quot;";
        assert_eq!(body(&notice, &daemon(&["body-markup"])), format!("&lt;b&gt;R&amp;D\n{link}"));
        assert_eq!(
            body(&notice, &daemon(&["body-markup", "body-hyperlinks"])),
            format!("&lt;b&gt;R&amp;D\n<a href=\"{link}\">{link}</a>")
        );
    }

    #[test]
    fn without_actions_the_text_says_where_to_go() {
        let notice = Notice::welcome();
        assert!(actions(&notice, &daemon(&[])).is_empty());
        assert!(body(&notice, &daemon(&[])).contains("holdgate open"));
        assert_eq!(actions(&notice, &daemon(&["actions"])), ["default", "Open"]);
        assert!(!body(&notice, &daemon(&["actions"])).contains("holdgate open"));
    }
}
