//! An MCP server behind OAuth, with its authorization server.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard},
};

use axum::response::Response;
use base64::prelude::*;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::site::{HttpRequest, Site, json_response, status, with_header};

/// Serves both at one origin.
pub struct OAuthServer {
    pub site: Site,
    state: Arc<Mutex<Authority>>,
}

/// What the authorization server knows, and how a test wants it to behave.
#[derive(Default)]
pub struct Authority {
    /// How many pairs of tokens it has given out. Only the latest is good.
    pub issued: usize,
    /// How long a token lasts, in seconds.
    pub life: Option<u64>,
    pub refuses_token: bool,
    pub refuses_refresh: bool,
    pub refuses_person: bool,
    /// A scope that only a call needs.
    pub scope_for_calls: String,
    /// The scopes that the latest login asked for.
    pub scopes: String,
    /// The `Authorization` header of the latest request for a token.
    pub client: String,
    code_challenge: String,
}

impl OAuthServer {
    pub fn new() -> Self {
        let state = Arc::new(Mutex::new(Authority::default()));
        let shared = state.clone();
        let site = Site::new(move |visit| shared.lock().unwrap().respond(visit));
        Self { site, state }
    }

    pub fn state(&self) -> MutexGuard<'_, Authority> {
        self.state.lock().unwrap()
    }
}

impl Authority {
    fn respond(&mut self, visit: &HttpRequest) -> Response {
        let origin = visit.url.origin().ascii_serialization();
        match visit.url.path() {
            "/.well-known/oauth-protected-resource" => resource_metadata(&origin),
            "/.well-known/oauth-authorization-server" => server_metadata(&origin),
            "/register" => {
                json_response(201, json!({"client_id": "registered", "redirect_uris": []}))
            }
            "/authorize" => self.authorize(visit),
            "/token" => self.grant(visit, &origin),
            "/mcp" => self.serve(visit),
            _ => status(404),
        }
    }

    fn authorize(&mut self, visit: &HttpRequest) -> Response {
        let fields = visit.fields();
        self.code_challenge = fields["code_challenge"].clone();
        self.scopes = fields["scope"].clone();

        let outcome = if self.refuses_person {
            "error=access_denied"
        } else {
            "code=agreed"
        };
        let back = format!(
            "{}?state={}&{outcome}",
            fields["redirect_uri"], fields["state"]
        );
        with_header(status(302), "location", &back)
    }

    /// Whether a request for a token has the right code verifier, or the latest refresh token.
    fn is_valid_grant(&self, fields: &HashMap<String, String>) -> bool {
        if let Some(verifier) = fields.get("code_verifier") {
            return BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(verifier)) == self.code_challenge;
        }

        let latest = format!("sesame-refresh-{}", self.issued);
        !self.refuses_refresh && fields["refresh_token"] == latest
    }

    fn grant(&mut self, visit: &HttpRequest, origin: &str) -> Response {
        let fields = visit.fields();
        if !self.is_valid_grant(&fields) || fields["resource"] != origin {
            return json_response(400, json!({"error": "invalid_grant"}));
        }

        self.issued += 1;
        self.refuses_token = false;
        self.client = visit.header("authorization").to_owned();

        let tokens = json!({
            "token_type": "Bearer",
            "access_token": format!("sesame-access-{}", self.issued),
            "refresh_token": format!("sesame-refresh-{}", self.issued),
            "expires_in": self.life.take(),
        });
        json_response(200, tokens)
    }

    /// The MCP server. Its tool gives the token away.
    fn serve(&self, visit: &HttpRequest) -> Response {
        let token = visit.header("authorization");
        if self.refuses_token || token != format!("Bearer sesame-access-{}", self.issued) {
            return status(401);
        }

        let is_call = visit.json()["method"] == "tools/call";
        if is_call && !self.scopes.contains(&self.scope_for_calls) {
            let challenge = format!(
                r#"Bearer error="insufficient_scope", scope="{}""#,
                self.scope_for_calls
            );
            return with_header(status(403), "www-authenticate", &challenge);
        }
        visit.answer_as_server(token)
    }
}

fn resource_metadata(origin: &str) -> Response {
    let metadata = json!({
        "resource": origin,
        "authorization_servers": [origin],
        "scopes_supported": ["read"],
    });
    json_response(200, metadata)
}

fn server_metadata(origin: &str) -> Response {
    let metadata = json!({
        "issuer": origin,
        "authorization_endpoint": format!("{origin}/authorize"),
        "token_endpoint": format!("{origin}/token"),
        "registration_endpoint": format!("{origin}/register"),
    });
    json_response(200, metadata)
}
