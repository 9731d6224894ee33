use std::{convert::Infallible, future::ready};

use http::{Request, Response};
use hyper::body::{Body, Bytes};
use tower::{BoxError, ServiceExt, service_fn};
use tower_http::decompression::Decompression;

/// Does for a response that came another way what the client does for its own. It is unpacked as it is read.
pub async fn decompressed<B>(response: Response<B>) -> Response<reqwest::Body>
where
    B: Body<Data = Bytes, Error: Into<BoxError> + Send + Sync> + Send + Sync + 'static,
{
    let mut response = Some(response);
    let answer = service_fn(|_| ready(Ok::<_, Infallible>(response.take().expect("it is asked once"))));
    let Ok(response) = Decompression::new(answer).oneshot(Request::new(())).await;
    response.map(reqwest::Body::wrap)
}
