//! What object_store's S3 client needs to be told, or cannot be.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;
use http::header::{HeaderValue, IF_MATCH, IF_NONE_MATCH};
use object_store::aws::AmazonS3Builder;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};
use object_store::retry::{RetryContext, RetryFailure, RetryPolicy};
use object_store::{ClientOptions, PutMode, PutMultipartOptions, RetryConfig};

use crate::place::Log;
use crate::upload::CONDITION;
use crate::{Error, Place, failure};

impl Place {
    /// The top level of an S3 bucket. Unlike [`Place::new`] on the built client, this
    /// - lists only the keys that start with an input's name;
    /// - completes a long upload on the condition that its name has not been taken;
    /// - counts every HTTP request;
    /// - retries a request four times, not for three minutes, and lifts the limit of 30 seconds on
    ///   a whole transfer, since a [timeout](Self::with_timeout) on silence takes its place.
    ///
    /// Give the builder credentials. Without any, object_store asks the cloud's metadata address.
    ///
    /// # Errors
    ///
    /// If the builder's settings are incomplete.
    pub fn s3(builder: AmazonS3Builder) -> Result<Self, Error> {
        let log = Arc::<Log>::default();
        let retries = RetryConfig { max_retries: 4, ..RetryConfig::default() };
        let builder = builder.with_retry(retries).with_http_connector(Connector(log.clone()));
        let client = builder.build().map_err(Error::Setup)?;
        let mut place = Self::new(client.clone());
        place.pager = Some(Arc::new(client));
        place.log = log;
        Ok(place)
    }
}

#[derive(Debug)]
struct Connector(Arc<Log>);

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let client =
            ReqwestConnector::default().connect(&options.clone().with_timeout_disabled())?;
        Ok(HttpClient::new(Service { client, log: self.0.clone() }))
    }
}

#[derive(Debug)]
struct Service {
    client: HttpClient,
    log: Arc<Log>,
}

impl Service {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        self.log.requests.fetch_add(1, Relaxed);
        let result = self.client.execute(request).await;
        let trouble = match result.as_ref().map(HttpResponse::status) {
            Ok(status) => is_passing(status).then(|| format!("the store answered {status}")),
            Err(error) => Some(failure::root_cause(error)),
        };
        *self.log.trouble.lock().unwrap_or_else(PoisonError::into_inner) = trouble;
        result
    }
}

#[async_trait]
impl HttpService for Service {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if let Some(conditional) = with_condition(&request) {
            let response = self.send(conditional).await?;
            // Backblaze B2, for one, refuses conditions.
            if response.status() != StatusCode::NOT_IMPLEMENTED {
                return Ok(response);
            }
        }
        self.send(request).await
    }
}

/// The request with its condition, if it completes an upload. Those headers need no signature.
fn with_condition(request: &HttpRequest) -> Option<HttpRequest> {
    request.uri().query().filter(|query| query.starts_with("uploadId="))?;
    let (name, value) = match CONDITION.try_with(PutMode::clone).ok()? {
        PutMode::Create => (IF_NONE_MATCH, HeaderValue::from_static("*")),
        PutMode::Update(version) => (IF_MATCH, version.e_tag?.parse().ok()?),
        PutMode::Overwrite => return None,
    };
    let mut request = request.clone();
    request.headers_mut().insert(name, value);
    Some(request)
}

fn is_passing(status: StatusCode) -> bool {
    status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS
}

/// Hours of uploading should not be lost to a hitch, so a part is retried until the timeout.
pub(crate) fn upload_options(place: &Place) -> PutMultipartOptions {
    PutMultipartOptions::default().with_retry_policy(Arc::new(Persistence(place.timeout)))
}

#[derive(Debug)]
struct Persistence(Duration);

#[async_trait]
impl RetryPolicy for Persistence {
    async fn retry(&self, context: RetryContext) -> bool {
        let is_final = matches!(context.failure, RetryFailure::Status(code) if !is_passing(code));
        // A slow link may use up the timeout in one attempt.
        !is_final && (context.attempt < 2 || context.elapsed < self.0)
    }
}
