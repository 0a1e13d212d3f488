//! The address of a server that speaks HTTP, and what each request to it carries.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, bail};
use reqwest::{
    Url,
    header::{AUTHORIZATION, HeaderName, HeaderValue},
};

use super::variables::{Variables, replace_references};
use crate::{
    config::{McpServer, McpTransport, OAuthClient},
    tools::mcp::secrets::Naming,
};

/// The transport sets these itself, and refuses to have them set.
const OWN_HEADERS: [&str; 2] = ["accept", "content-type"];

/// A server at an address.
#[derive(Clone)]
pub struct Remote {
    pub url: Url,
    pub headers: HashMap<HeaderName, HeaderValue>,
    pub is_sse: bool,
    /// With its id filled in, and with its secret if that is at hand.
    pub client: OAuthClient,
}

impl Remote {
    pub fn of(url: &str, declared: &McpServer, variables: &Variables) -> Result<Self> {
        let url = Url::parse(&variables.fill(url)?).context("its `url` is not a URL")?;
        if !matches!(url.scheme(), "http" | "https") {
            bail!(
                "its `url` must begin with https:// or http://, not {}:",
                url.scheme()
            );
        }
        variables.secrets.consider("url", url.as_str());

        Ok(Self {
            url,
            headers: headers(declared, variables)?,
            is_sse: declared
                .listing
                .as_ref()
                .is_some_and(|listing| listing.transport == McpTransport::Sse),
            client: client(&declared.oauth, variables)?,
        })
    }

    /// Whether the configuration gives a token, so that there is no login.
    pub fn has_own_authorization(&self) -> bool {
        self.headers.contains_key(&AUTHORIZATION)
    }
}

fn headers(
    declared: &McpServer,
    variables: &Variables,
) -> Result<HashMap<HeaderName, HeaderValue>> {
    let mut headers = HashMap::new();
    for (name, written) in &declared.headers {
        let value = replace_references(written, |reference| {
            let value = variables.fill(reference)?;
            // What a header takes from a variable is a key, unless either name says otherwise.
            if Naming::of(name) != Naming::Plain && Naming::of(reference) != Naming::Plain {
                variables.secrets.add(&value);
            }
            Ok(value)
        })?;
        variables.secrets.consider(name, &value);
        if name.eq_ignore_ascii_case(AUTHORIZATION.as_str()) {
            // Whatever its scheme is called.
            variables
                .secrets
                .add(value.split_whitespace().next_back().unwrap_or_default());
        }

        let forbidden = || anyhow!("the header `{name}` has a character that HTTP forbids");
        let header: HeaderName = name.parse().map_err(|_| forbidden())?;
        let value: HeaderValue = value.trim().parse().map_err(|_| forbidden())?;
        if !OWN_HEADERS.contains(&header.as_str()) {
            headers.insert(header, value);
        }
    }
    Ok(headers)
}

fn client(declared: &OAuthClient, variables: &Variables) -> Result<OAuthClient> {
    let fill = |text: &Option<String>| text.as_deref().map(|text| variables.fill(text)).transpose();
    let client_secret = match &declared.client_secret_env {
        // That it is not set matters only to a login, which says so.
        Some(variable) => std::env::var(variable).ok(),
        None => fill(&declared.client_secret)?,
    };
    if let Some(secret) = &client_secret {
        variables.secrets.add(secret);
    }

    Ok(OAuthClient {
        client_id: fill(&declared.client_id)?,
        client_secret,
        ..declared.clone()
    })
}
