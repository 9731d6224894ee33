use std::io::BufReader;
use std::time::Duration;

use holdgate_api::{BundleDownload, Home};
use tokio::io::AsyncWriteExt;
use tokio::time::timeout;
use url::Url;

use super::archive::{Bundle, MOST_BYTES};
use crate::error::Error;
use crate::fetch::{self, Fetcher};

const LONGEST_SILENCE: Duration = Duration::from_secs(30);

/// Through a file that has no name, so that nothing is left however this ends.
pub(crate) async fn download(
    fetcher: &Fetcher<'_>,
    name: &str,
    from: &BundleDownload,
    home: &Home,
) -> Result<Bundle, Error> {
    let refuse =
        |cause: String| Error::BadBundle { name: name.to_owned(), cause: format!("its address {cause}") };
    let unsaved = |cause| Error::Unsaved { name: name.to_owned(), cause };
    let silent = |_| refuse("stopped answering".to_owned());
    let url = Url::parse(&from.url).map_err(|_| refuse("is no URL".to_owned()))?;
    let response = timeout(LONGEST_SILENCE, fetcher.get(url)).await.map_err(silent)?;
    let mut response = response.and_then(fetch::successful).map_err(refuse)?;

    let (mut file, mut length) =
        (tokio::fs::File::from_std(tempfile::tempfile_in(home.path()).map_err(unsaved)?), 0);
    while let Some(chunk) = timeout(LONGEST_SILENCE, response.chunk())
        .await
        .map_err(silent)?
        .map_err(|it| refuse(fetch::unreachable(&it)))?
    {
        length += chunk.len() as u64;
        if length > MOST_BYTES {
            return Err(refuse("gives more than the limit of 1 GiB".to_owned()));
        }
        file.write_all(&chunk).await.map_err(unsaved)?;
    }
    file.flush().await.map_err(unsaved)?;
    let (file, id, sha256, home) =
        (file.into_std().await, name.to_owned(), from.sha256.clone(), home.clone());
    let opened =
        tokio::task::spawn_blocking(move || Bundle::open(&id, BufReader::new(file), Some(&sha256), &home));
    opened.await.map_err(|error| unsaved(error.into()))?
}
