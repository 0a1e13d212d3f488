//! One login in a browser: the authorization code flow, with PKCE.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use indexmap::IndexSet;
use reqwest::Url;
use rmcp::transport::auth::{
    AuthorizationManager, AuthorizationMetadata, CredentialStore, InMemoryCredentialStore,
    OAuthClientConfig, WWWAuthenticateParams,
};
use serde_json::Value;

use super::{
    authority, browser,
    callback::{Answer, Callback},
    file::{Grant, StoredLogin},
    tokens::Tokens,
};
use crate::{
    config::OAuthClient,
    text::{excerpt, invalid, time},
    tools::mcp::launch::Remote,
};

const LONGEST_WAIT: Duration = Duration::from_secs(600);
/// In characters.
const LONGEST_REFUSAL: usize = 300;

/// A login that waits for the person to agree.
pub struct Authorization {
    /// The page on which they do.
    pub url: Url,
    callback: Callback,
    manager: AuthorizationManager,
    store: InMemoryCredentialStore,
    authority: AuthorizationMetadata,
    registered_secret: Option<String>,
    tokens: Tokens,
}

impl Authorization {
    /// `challenge` is from the server's refusal of a stranger. `None` if the server has no login.
    pub async fn begin(
        remote: &Remote,
        tokens: Tokens,
        challenge: Option<String>,
    ) -> Result<Option<Self>> {
        let earlier = tokens.file.read();
        let challenge = challenge.or(earlier.challenge.clone());

        let store = InMemoryCredentialStore::new();
        let mut manager = authority::manager(&remote.url, &store).await?;
        let Some(authority) = authority::discover(&manager, challenge.as_deref()).await? else {
            return Ok(None);
        };
        authority::check_endpoints(&remote.url, &authority)?;
        manager.set_metadata(authority.clone());

        let scopes = scopes(&manager, remote, &earlier).await;
        let scopes: Vec<&str> = scopes.iter().map(String::as_str).collect();
        let callback = Callback::bind(remote.client.callback_port).await?;
        let mut registered_secret = None;
        match known_client(&remote.client, &authority, &callback.url)? {
            Some(client) => manager.configure_client(client)?,
            None => {
                let registering = manager.register_client("Tandem", &callback.url, &scopes);
                let registered = registering.await.context(
                    "Tandem cannot register itself there, so register a client and give its id as \
                     `oauth.client_id`",
                )?;
                registered_secret = registered.client_secret;
            }
        }

        let url = manager.get_authorization_url(&scopes).await?.parse()?;
        Ok(Some(Self {
            url,
            callback,
            manager,
            store,
            authority,
            registered_secret,
            tokens,
        }))
    }

    /// Returns whether a browser started.
    pub fn open_browser(&self, hidden_variables: &[String]) -> bool {
        browser::open(self.url.as_str(), hidden_variables)
    }

    /// Waits for the browser to come back, or its address to be `pasted`, and keeps the tokens.
    pub async fn finish(self, pasted: impl Future<Output = Url>) -> Result<()> {
        let asked = query(&self.url);
        let state = asked.get("state").context("the login has no state")?;
        let answer = tokio::select! {
            answer = self.callback.answer(state.clone()) => answer?,
            url = pasted => query(&url),
            () = tokio::time::sleep(LONGEST_WAIT) => {
                bail!("the login {}", time::timed_out(LONGEST_WAIT))
            }
        };
        if answer.get("state") != Some(state) {
            return Err(invalid!(
                "that address is not from this login; paste the whole of the one it ends on"
            ));
        }

        let code = answer.get("code").ok_or_else(|| refusal(&answer))?;
        let issuer = answer.get("iss").map(String::as_str);
        self.manager
            .exchange_code_for_token_with_issuer(code, state, issuer)
            .await?;

        let grant = Grant {
            credentials: self.store.load().await?.context("no token was granted")?,
            authority: self.authority,
            resource: asked.get("resource").cloned().unwrap_or_default(),
            client_secret: self.registered_secret,
        };
        self.tokens.file.lock().await?.write(&StoredLogin {
            grant: Some(grant),
            challenge: None,
        })
    }
}

/// The configured scopes, or else the usual ones, those granted before, and those a call lacked.
async fn scopes(
    manager: &AuthorizationManager,
    remote: &Remote,
    earlier: &StoredLogin,
) -> IndexSet<String> {
    let mut scopes = IndexSet::from_iter(remote.client.scopes.clone());
    if !scopes.is_empty() {
        return scopes;
    }

    scopes.extend(manager.select_initial_scopes(&[]).await);
    if let Some(grant) = &earlier.grant {
        scopes.extend(grant.credentials.granted_scopes.clone());
    }
    if let Some(challenge) = &earlier.challenge {
        let lacked = WWWAuthenticateParams::parse(challenge, &remote.url)
            .scope
            .unwrap_or_default();
        scopes.extend(lacked.split_whitespace().map(str::to_owned));
    }
    scopes
}

/// The client to log in as, unless one has to be registered.
fn known_client(
    configured: &OAuthClient,
    authority: &AuthorizationMetadata,
    callback: &str,
) -> Result<Option<OAuthClientConfig>> {
    if let Some(variable) = &configured.client_secret_env
        && configured.client_secret.is_none()
    {
        return Err(invalid!(
            "set the variable {variable} to the client's secret"
        ));
    }

    let takes_documents = authority
        .additional_fields
        .get("client_id_metadata_document_supported");
    let document = match takes_documents {
        Some(Value::Bool(true)) => configured.client_metadata_url.as_ref(),
        _ => None,
    };
    let Some(id) = configured.client_id.as_ref().or(document) else {
        return Ok(None);
    };

    let mut client = OAuthClientConfig::new(id, callback);
    client.client_secret = configured.client_secret.clone();
    Ok(Some(client))
}

fn query(url: &Url) -> Answer {
    url.query_pairs().into_owned().collect()
}

fn refusal(answer: &Answer) -> anyhow::Error {
    let said: Vec<&str> = ["error", "error_description"]
        .iter()
        .filter_map(|key| Some(&**answer.get(*key)?))
        .collect();
    if said.is_empty() {
        return anyhow!("the browser came back without a code");
    }
    anyhow!(
        "the login was refused: {}",
        excerpt(&said.join(": "), LONGEST_REFUSAL)
    )
}
