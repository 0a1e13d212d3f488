//! The way to a server's authorization server.

use anyhow::{Result, bail};
use reqwest::Url;
use rmcp::transport::auth::{
    AuthError, AuthorizationManager, AuthorizationMetadata, InMemoryCredentialStore,
};

use crate::web::{self, address};

/// The manager puts what it is granted into `store`.
pub async fn manager(
    server: &Url,
    store: &InMemoryCredentialStore,
) -> Result<AuthorizationManager> {
    // A public server must not be able to send Tandem into the private network.
    let mut manager = if is_private(server).await {
        AuthorizationManager::new_allowing_private_addresses(server.clone()).await?
    } else {
        AuthorizationManager::new(server.clone()).await?
    };
    manager.set_credential_store(store.clone());
    manager.set_allow_missing_issuer(true);
    Ok(manager)
}

/// Finds the authorization server. `challenge` is from the server's refusal of a stranger;
/// without one, a server that publishes nothing has none.
pub async fn discover(
    manager: &AuthorizationManager,
    challenge: Option<&str>,
) -> Result<Option<AuthorizationMetadata>> {
    let error = match manager.resolve_metadata_from_challenge(challenge).await {
        Ok(found) => {
            let has_login = challenge.is_some() || found.source.is_discovered();
            return Ok(has_login.then_some(found.metadata));
        }
        Err(error) => error,
    };

    if let AuthError::AuthorizationServerMismatch {
        expected_issuer,
        received_issuer,
    } = &error
        && let Some(metadata) = of_tenant(expected_issuer, received_issuer).await
    {
        return Ok(Some(metadata));
    }
    Err(error.into())
}

/// Some hosts give their bare origin as the issuer of each tenant, which rmcp refuses. That can
/// send no code astray as long as the endpoints are on that origin too.
async fn of_tenant(tenant: &str, issuer: &str) -> Option<AuthorizationMetadata> {
    let tenant = Url::parse(tenant).ok()?;
    let origin = tenant.origin().ascii_serialization();
    if issuer.trim_end_matches('/') != origin {
        return None;
    }

    let path = tenant.path().trim_end_matches('/');
    let is_on_origin =
        |endpoint: &str| Url::parse(endpoint).is_ok_and(|url| url.origin() == tenant.origin());
    for url in [
        format!("{origin}/.well-known/oauth-authorization-server{path}"),
        format!("{origin}/.well-known/openid-configuration{path}"),
        format!("{origin}{path}/.well-known/openid-configuration"),
    ] {
        // A host publishes at only one of these, so a failure is no fault.
        let Ok(page) = web::get_configured(&url, web::DEFAULT_TIMEOUT).await else {
            continue;
        };
        let Ok(metadata) = serde_json::from_slice::<AuthorizationMetadata>(&page.bytes) else {
            continue;
        };
        let is_sound =
            metadata.issuer.as_deref() == Some(issuer) && endpoints(&metadata).all(is_on_origin);
        return is_sound.then_some(metadata);
    }
    None
}

fn endpoints(authority: &AuthorizationMetadata) -> impl Iterator<Item = &str> {
    let required = [&authority.authorization_endpoint, &authority.token_endpoint];
    required
        .into_iter()
        .chain(&authority.registration_endpoint)
        .map(String::as_str)
}

async fn is_private(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let found = tokio::net::lookup_host((host, 0)).await;
    found.is_ok_and(|mut found| found.all(|found| !address::is_public(found.ip())))
}

/// A login must be as well protected as its server, and a browser must be given only a web page.
pub fn check_endpoints(server: &Url, authority: &AuthorizationMetadata) -> Result<()> {
    let is_safe = |url: Url| ["https", server.scheme()].contains(&url.scheme());

    for endpoint in endpoints(authority) {
        if !Url::parse(endpoint).is_ok_and(is_safe) {
            bail!("its authorization server names {endpoint}, which is not an https address");
        }
    }
    Ok(())
}
