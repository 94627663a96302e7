//! Serves a copy to whoever has its link.

use std::time::{Duration, Instant};

use actix_web::HttpResponse;
use actix_web::body::SizedStream;
use actix_web::http::header;
use bytes::Bytes;
use futures_util::{Stream, stream};
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::bridge::Bridge;
use crate::error::{Code, Error, Result};
use crate::headshotpro::photos::format;
use crate::store::files::{self, FileState};

const NOT_KEPT: Code = Code::new(410, "FILE_NOT_KEPT");
/// How long a request waits for a copy that is on its way, or for a place.
const LONGEST_WAIT: Duration = Duration::from_secs(3);
const WAIT_STEP: Duration = Duration::from_millis(100);
const RETRY_AFTER: Duration = Duration::from_secs(10);

/// A serving holds a part or two of its copy, so all of them together hold about 16 MiB.
static SERVINGS: Semaphore = Semaphore::const_new(128);

pub async fn serve(bridge: &Bridge, token: &str, with_body: bool) -> Result<HttpResponse> {
    let (name, content_type, size) = wait_for_copy(bridge, token).await?;
    let place = tokio::time::timeout(LONGEST_WAIT, SERVINGS.acquire()).await.ok().and_then(Result::ok);
    let place = place.ok_or_else(|| Error::busy("Too many photos are being served at once."))?;
    let parts = parts(bridge.clone(), token.to_owned(), if with_body { size } else { 0 }, place);
    Ok(HttpResponse::Ok()
        .insert_header((header::CONTENT_DISPOSITION, format::disposition(&name, &content_type)))
        .insert_header((header::CONTENT_TYPE, content_type))
        .insert_header((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .insert_header((header::CONTENT_SECURITY_POLICY, "default-src 'none'; style-src 'unsafe-inline'; sandbox"))
        // A shared cache would go on serving a photo that has been erased.
        .insert_header((header::CACHE_CONTROL, "private, max-age=3600"))
        .insert_header(("x-robots-tag", "noindex"))
        .body(SizedStream::new(size as u64, parts)))
}

/// Gives its name, type and size.
async fn wait_for_copy(bridge: &Bridge, token: &str) -> Result<(String, String, usize)> {
    let started = Instant::now();
    loop {
        let token = token.to_owned();
        match bridge.db.read(move |tx| files::state(tx, &token)).await?.ok_or_else(no_such_file)? {
            FileState::Kept { name, content_type, size } => return Ok((name, content_type, size)),
            FileState::GivenUp { problem } => {
                return Err(NOT_KEPT.with(format!("Hookwell could not keep this photo. {problem}")));
            }
            FileState::Awaited { problem } if started.elapsed() >= LONGEST_WAIT => {
                let problem = problem.map(|problem| format!(" {problem}")).unwrap_or_default();
                return Err(
                    Error::busy(&format!("This photo is still being fetched.{problem}")).retry_after(RETRY_AFTER)
                );
            }
            FileState::Awaited { .. } => tokio::time::sleep(WAIT_STEP).await,
        }
    }
}

fn parts(
    bridge: Bridge,
    token: String,
    size: usize,
    place: SemaphorePermit<'static>,
) -> impl Stream<Item = Result<Bytes>> {
    stream::try_unfold((0, place), move |(start, place)| {
        let (db, token) = (bridge.db.clone(), token.clone());
        async move {
            if start >= size {
                return Ok(None);
            }
            let part = db.read(move |tx| files::part(tx, &token, start)).await?.ok_or_else(no_such_file)?;
            let next = start + part.len();
            Ok(Some((Bytes::from(part), (next, place))))
        }
    })
}

fn no_such_file() -> Error {
    Code::NOT_FOUND.with("There is no such file. Check the link; the file may have been erased, or be past its time.")
}
