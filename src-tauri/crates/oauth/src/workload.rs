//! Workload identity (RFC 7523): a JWT that the platform keeps in a file is traded for a token.

use std::path::Path;

use crate::{
    FlowError, Grant, OAuth, Secret, jwt,
    reply::clip,
    request::TokenRequest,
    token::{TokenError, TokenSource},
};

const MAX_FILE_BYTES: u64 = 64 << 10;

impl OAuth {
    pub(crate) async fn workload_token(&self, source: &TokenSource) -> Result<Grant, TokenError> {
        let assertion = read_assertion(source.assertion_file.as_deref().unwrap_or_default()).await?;
        self.token(source, TokenRequest::JwtBearer(&assertion)).await
    }
}

/// Platforms replace the file, so it is read for each request. One that holds no JWT is not sent anywhere.
async fn read_assertion(path: &str) -> Result<Secret, FlowError> {
    let unusable = |problem: String| {
        let fix = "Set oauth.assertion_file to the file in which your platform keeps the workload's token.";
        FlowError::failed(format!("The token file {} {problem}", clip(path)), fix)
    };
    let unreadable = |error| unusable(format!("cannot be read: {error}"));
    let file = tokio::fs::metadata(Path::new(path)).await.map_err(unreadable)?;
    let fits = file.is_file() && file.len() <= MAX_FILE_BYTES;
    let bytes = if fits { tokio::fs::read(path).await.map_err(unreadable)? } else { Vec::new() };
    jwt_in(&bytes).ok_or_else(|| unusable("holds no JWT".to_owned()))
}

/// A JWT is ASCII, so this also drops a byte order mark and the zeros of UTF-16.
fn jwt_in(bytes: &[u8]) -> Option<Secret> {
    let text: String =
        bytes.iter().filter(|byte| matches!(byte, 1..0x80)).map(|&byte| char::from(byte)).collect();
    let token = text.trim();
    (!token.contains(char::is_whitespace) && jwt::claims(token).is_some()).then(|| token.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_is_read_however_it_was_saved_and_nothing_else_is() {
        let token = "e30.eyJzdWIiOiJhIn0.c2ln";
        let wide: Vec<u8> =
            format!("\u{feff}{token}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [format!("{token}\n").into_bytes(), format!("\u{feff} {token}").into_bytes(), wide] {
            assert_eq!(jwt_in(&bytes).unwrap().expose(), token);
        }
        for other in ["", "hunter2", "www.example.org", &format!("{token}\npassword")] {
            assert!(jwt_in(other.as_bytes()).is_none(), "{other}");
        }
    }
}
