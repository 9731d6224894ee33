//! What the browser brings back, by a loopback request, an app's link or a paste.

use crate::{
    Secret,
    reply::{Refusal, clip},
};

#[derive(Clone, Debug)]
pub struct Callback {
    /// Names the [`crate::Authorization`] that this answers.
    pub state: Secret,
    pub(crate) issuer: Option<String>,
    pub(crate) answer: Result<Secret, Refusal>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CallbackError {
    #[error("The address has no state, so it belongs to no sign-in")]
    NoState,
    #[error("The address has neither a code nor an error")]
    NoAnswer,
    #[error("The address has the parameter {0} twice")]
    Repeated(&'static str),
}

impl Callback {
    /// Reads a whole URL or its query alone. The caller decides which URLs it receives.
    pub fn parse(text: &str) -> Result<Self, CallbackError> {
        let text = text.trim().trim_matches(['"', '\'', '<', '>']);
        let before_fragment = text.split_once('#').map_or(text, |(before, _)| before);
        let query = before_fragment.split_once('?').map_or(before_fragment, |(_, query)| query);
        let one = |name: &'static str| {
            let mut values = url::form_urlencoded::parse(query.as_bytes()).filter(|(key, _)| key == name);
            let first = values.next().map(|(_, value)| value.into_owned());
            if values.next().is_some() { Err(CallbackError::Repeated(name)) } else { Ok(first) }
        };
        let filled = |name| Ok(one(name)?.filter(|value: &String| !value.is_empty()));
        let state = filled("state")?.ok_or(CallbackError::NoState)?;
        let answer = match (filled("error")?, filled("code")?) {
            (Some(code), _) => {
                Err(Refusal { code: clip(&code), description: filled("error_description")?, status: None })
            }
            (None, Some(code)) => Ok(code.into()),
            (None, None) => return Err(CallbackError::NoAnswer),
        };
        Ok(Self { state: state.into(), issuer: one("iss")?, answer })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_way_of_arriving_reads_alike() {
        let pasted = " \"http://127.0.0.1:1/oauth/callback?code=a%2Fb&state=s#_=_\"\r\n";
        for text in ["holdgate://oauth/callback?state=s&code=a%2Fb", "code=a/b&state=s", pasted] {
            let callback = Callback::parse(text).unwrap();
            assert_eq!((callback.state.expose(), callback.answer.unwrap().expose()), ("s", "a/b"), "{text}");
        }
    }

    #[test]
    fn a_missing_or_repeated_field_is_refused() {
        let problem = |text| Callback::parse(text).unwrap_err();
        assert_eq!(problem("code=a&state="), CallbackError::NoState);
        assert_eq!(problem("state=s"), CallbackError::NoAnswer);
        assert_eq!(problem("state=s&code=a&iss=x&iss=y"), CallbackError::Repeated("iss"));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_code_arrives_unchanged(code in ".+") {
            let url = url::Url::parse_with_params("holdgate://oauth/callback", [("code", &*code), ("state", "s")]);
            let answer = Callback::parse(url.unwrap().as_str()).unwrap().answer.unwrap();
            prop_assert_eq!(answer.expose(), code);
        }
    }
}
