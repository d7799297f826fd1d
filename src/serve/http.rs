//! The server: who may ask, and how a request reaches the session.

use std::collections::HashMap;
use std::io;
use std::net::TcpListener;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::rejection::{BytesRejection, QueryRejection};
use axum::extract::{DefaultBodyLimit, Path, Query, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;

use serde_json::json;

use super::outcome::Refusal;
use super::page;
use super::request::{MOST_UPLOAD_MIB, Manner, Request};
use super::service::Service;
use super::views::error_json;
use crate::input::Problem;
use crate::job::Error;

/// The largest upload, even if JSON has to escape each of its bytes.
const MOST_BODY_BYTES: usize = (2 * MOST_UPLOAD_MIB + 1) << 20;
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; \
                      connect-src 'self'; frame-ancestors 'none'";

type Parameters = Query<HashMap<String, String>>;

pub struct Access {
    pub port: u16,
    pub token: String,
}

impl Access {
    /// Any page on the web can make a browser send requests here, and can give its own name our address.
    fn refusal(&self, headers: &HeaderMap, token: Option<&str>) -> Option<(StatusCode, &'static str)> {
        let text = |name| headers.get(name).map(|value: &HeaderValue| value.to_str().unwrap_or_default());
        // The port may be any, or none, since a tunnel can bring the request here from another.
        let is_ours = |host: &&str| {
            let (name, port) = host.rsplit_once(':').filter(|_| !host.ends_with(']')).unwrap_or((host, ""));
            ["127.0.0.1", "localhost", "[::1]"].iter().any(|ours| name.eq_ignore_ascii_case(ours))
                && port.bytes().all(|byte| byte.is_ascii_digit())
        };
        let normal = |host: &str| host.strip_suffix(":80").unwrap_or(host).to_ascii_lowercase();
        let Some(host) = text(header::HOST).filter(is_ours) else {
            return Some((StatusCode::FORBIDDEN, "it is addressed to another host"));
        };
        if text(header::ORIGIN).is_some_and(|origin| normal(origin) != format!("http://{}", normal(host))) {
            return Some((StatusCode::FORBIDDEN, "it comes from another origin"));
        }
        let given = text(header::AUTHORIZATION)
            .and_then(|it| it.split_once(' '))
            .and_then(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer").then(|| token.trim_start()))
            .or(token)
            .unwrap_or_default();
        // With no early exit, so that the time taken tells nothing.
        let differences =
            given.bytes().zip(self.token.bytes()).fold(0, |sum, (ours, theirs)| sum | (ours ^ theirs));
        (differences != 0 || given.len() != self.token.len())
            .then_some((StatusCode::UNAUTHORIZED, "it lacks the token"))
    }
}

pub fn serve(listener: TcpListener, access: Access, service: Arc<Service>) -> io::Result<()> {
    let app = axum::Router::new()
        .route("/", get(async || Html(page::html())))
        .route("/api/schema", get(async || as_json(StatusCode::OK, crate::scenario::schema().to_string())))
        .route("/api/{name}", get(question).post(command))
        .layer(DefaultBodyLimit::max(MOST_BODY_BYTES))
        .layer(from_fn_with_state(Arc::new(access), guard))
        .with_state(service);
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async { axum::serve(tokio::net::TcpListener::from_std(listener)?, app).await })
}

async fn guard(
    State(access): State<Arc<Access>>,
    Query(parameters): Parameters,
    request: axum::extract::Request,
    next: Next,
) -> Response {
    let mut response = match access.refusal(request.headers(), parameters.get("token").map(String::as_str)) {
        Some((status, cause)) => {
            failure(status, Problem::new("the request", cause, "use the URL that `serve` has printed").into())
        }
        None => next.run(request).await,
    };
    if response.status() == StatusCode::UNAUTHORIZED {
        response
            .headers_mut()
            .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static(r#"Bearer realm="dtn-cosim""#));
    }
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

async fn question(
    State(service): State<Arc<Service>>,
    Path(name): Path<String>,
    Query(mut parameters): Parameters,
) -> Response {
    parameters.remove("token");
    answer(service, &name, Request::question(&name, json!(parameters)), Manner::default()).await
}

async fn command(
    State(service): State<Arc<Service>>,
    Path(name): Path<String>,
    manner: Result<Query<Manner>, QueryRejection>,
    body: Result<Bytes, BytesRejection>,
) -> Response {
    let body = match body {
        Ok(body) => body,
        Err(rejection) => {
            let remedy = format!("upload no more than {MOST_UPLOAD_MIB} MiB");
            return failure(
                rejection.status(),
                Problem::new(format!("/api/{name}"), rejection.body_text(), remedy).into(),
            );
        }
    };
    let Query(manner) = match manner {
        Ok(manner) => manner,
        Err(rejection) => return refused(malformed(&name, rejection.body_text())),
    };
    let arguments = if body.is_empty() { Ok(json!({})) } else { serde_json::from_slice(&body) };
    answer(service, &name, arguments.and_then(|arguments| Request::posted(&name, arguments)), manner).await
}

async fn answer(
    service: Arc<Service>,
    name: &str,
    request: serde_json::Result<Request>,
    manner: Manner,
) -> Response {
    let request = match request {
        Ok(request) => request,
        Err(error) => return refused(malformed(name, error.to_string())),
    };
    match tokio::task::spawn_blocking(move || service.answer(request, &manner)).await {
        Ok(Ok(value)) => as_json(StatusCode::OK, value.to_string()),
        Ok(Err(refusal)) => refused(refusal),
        Err(panic) => {
            let problem =
                Problem::new(format!("/api/{name}"), panic.to_string(), "save your work, and report this");
            failure(StatusCode::INTERNAL_SERVER_ERROR, problem.into())
        }
    }
}

fn malformed(name: &str, cause: String) -> Refusal {
    Problem::new(format!("/api/{name}"), cause, "docs/serve.md lists the requests").into()
}

fn refused(refusal: Refusal) -> Response {
    match refusal {
        Refusal::Wrong(error @ Error::Input { .. }, others) => {
            let others = Vec::from_iter(others.into_iter().map(|problem| error_json(&problem.into())));
            as_json(
                StatusCode::BAD_REQUEST,
                json!({"error": error_json(&error), "other_errors": others}).to_string(),
            )
        }
        Refusal::Wrong(error, _) => failure(StatusCode::INTERNAL_SERVER_ERROR, error),
        Refusal::Doubt(cause) => failure(
            StatusCode::CONFLICT,
            Problem::new("careful", cause, "send it without, if it is meant").into(),
        ),
        Refusal::Outdated => {
            let problem = Problem::new("revision", "the session has changed meanwhile", "look at it again");
            failure(StatusCode::PRECONDITION_FAILED, problem.into())
        }
    }
}

fn failure(status: StatusCode, error: Error) -> Response {
    as_json(status, json!({"error": error_json(&error)}).to_string())
}

fn as_json(status: StatusCode, text: String) -> Response {
    (status, [(header::CONTENT_TYPE, "application/json")], text).into_response()
}
