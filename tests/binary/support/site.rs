//! A web server on loopback, for MCP servers and authorization servers.

use std::{collections::HashMap, sync::Arc};

use axum::{
    Router,
    http::{HeaderMap, Method, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use reqwest::Url;
use serde_json::{Value, json};

/// Answers every request with one function, until it is dropped.
pub struct Site {
    pub origin: String,
    _runtime: tokio::runtime::Runtime,
}

/// A request to a [`Site`].
pub struct HttpRequest {
    pub method: Method,
    pub url: Url,
    pub body: String,
    headers: HeaderMap,
}

impl Site {
    pub fn new(respond: impl Fn(&HttpRequest) -> Response + Send + Sync + 'static) -> Self {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();
        let listener = runtime
            .block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))
            .unwrap();
        let origin = format!("http://{}", listener.local_addr().unwrap());

        let respond = Arc::new(respond);
        let base = Url::parse(&origin).unwrap();
        let handle = async move |method: Method, uri: Uri, headers: HeaderMap, body: String| {
            let url = base.join(&uri.to_string()).unwrap();
            respond(&HttpRequest {
                method,
                url,
                body,
                headers,
            })
        };
        runtime.spawn(axum::serve(listener, Router::new().fallback(handle)).into_future());

        Self {
            origin,
            _runtime: runtime,
        }
    }

    /// Declares the MCP server `s` at `/mcp`. Ends inside its table, so that a test can add to it.
    pub fn config(&self) -> String {
        let origin = &self.origin;
        format!(
            r#"
            [agents.default]
            tools = ["s__*"]
            [mcp.s]
            approval = "allow"
            url = "{origin}/mcp"
            "#
        )
    }
}

impl HttpRequest {
    /// Empty if there is no such header.
    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .map_or("", |value| value.to_str().unwrap())
    }

    /// Null if the body is not JSON.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_default()
    }

    /// The fields of its query, and of the form in its body.
    pub fn fields(&self) -> HashMap<String, String> {
        let form = self.url.join(&format!("?{}", self.body)).unwrap();
        self.url
            .query_pairs()
            .chain(form.query_pairs())
            .map(|(name, value)| (name.into(), value.into()))
            .collect()
    }

    /// The JSON-RPC message that answers it with `result`.
    pub fn rpc_result(&self, result: Value) -> Value {
        json!({"jsonrpc": "2.0", "id": self.json()["id"], "result": result})
    }

    pub fn answer(&self, result: Value) -> Response {
        json_response(200, self.rpc_result(result))
    }

    /// As a server of 2025 would, whose one tool `t` says `text`.
    pub fn answer_as_server(&self, text: &str) -> Response {
        if let Some(result) = old_result(&self.json(), text) {
            return self.answer(result);
        }

        let is_notification = self.method == Method::POST && self.json()["id"].is_null();
        status(if is_notification { 202 } else { 405 })
    }
}

/// What a server of 2025, whose one tool `t` says `text`, answers to `request`.
pub fn old_result(request: &Value, text: &str) -> Option<Value> {
    match request["method"].as_str()? {
        "initialize" => {
            Some(json!({"protocolVersion": "2025-11-25", "capabilities": {"tools": {}}}))
        }
        "tools/list" => Some(json!({"tools": [{"name": "t"}]})),
        "tools/call" => Some(json!({"content": [{"type": "text", "text": text}]})),
        _ => None,
    }
}

pub fn status(code: u16) -> Response {
    StatusCode::from_u16(code).unwrap().into_response()
}

pub fn json_response(code: u16, body: Value) -> Response {
    let response = (StatusCode::from_u16(code).unwrap(), body.to_string());
    with_header(response, "content-type", "application/json")
}

pub fn with_header(response: impl IntoResponse, name: &'static str, value: &str) -> Response {
    let mut response = response.into_response();
    response.headers_mut().insert(name, value.parse().unwrap());
    response
}
