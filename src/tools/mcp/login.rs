//! Logging in to a server, and out.

use anyhow::{Result, anyhow};
use reqwest::Url;

use super::{
    failure::Failure,
    launch::{Launch, Remote},
    log::LineKind,
    oauth::Authorization,
    server::Server,
};
use crate::text::{Invalid, invalid};

/// The page on which a person agrees to a login.
pub struct LoginPage<'a> {
    pub url: &'a Url,
    pub is_open_in_browser: bool,
}

/// How an attempt to log in ended, if it did not fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Login {
    Done,
    NotNeeded,
}

impl Server {
    /// Opens the page, has `show` tell of it, and waits for the browser, or for the address that
    /// the browser ends on to be `pasted`. Then the server is restarted, which proves the login.
    pub async fn log_in(
        &self,
        show: impl FnOnce(LoginPage),
        pasted: impl Future<Output = Url>,
    ) -> Result<Login> {
        let remote = self.remote()?;
        if remote.has_own_authorization() {
            let place = &self.declaration.place;
            return Err(invalid!(
                "{place}: `{}` has a token in its `headers`; take that out to log in",
                self.name
            ));
        }

        let challenge = self.challenge(&remote).await?;
        let beginning = Authorization::begin(&remote, self.tokens(&remote), challenge).await;
        let Some(authorization) = beginning.map_err(|error| self.login_error(&error))? else {
            return Ok(Login::NotNeeded);
        };

        let url = &authorization.url;
        self.log.push(LineKind::Note, format!("log in at {url}"));
        show(LoginPage {
            url,
            is_open_in_browser: authorization.open_browser(&self.declaration.known_keys),
        });
        authorization
            .finish(pasted)
            .await
            .map_err(|error| self.login_error(&error))?;

        self.restart()
            .await
            .map_err(|problem| anyhow!("the login was granted, but {problem}"))?;
        Ok(Login::Done)
    }

    /// Returns whether there was a login.
    pub async fn log_out(&self) -> Result<bool> {
        self.tokens(&self.remote()?).forget().await
    }

    fn remote(&self) -> Result<Remote> {
        let launch = self.declaration.launch(&self.log.secrets);

        match launch.map_err(|failure| invalid!("{failure}"))? {
            Launch::Remote(remote) => Ok(*remote),
            Launch::Program(_) => Err(invalid!(
                "{}: the MCP server `{}` is a program, and has no login; give it its key in `env`",
                self.declaration.place,
                self.name
            )),
        }
    }

    /// How the server refuses a stranger, if it does.
    async fn challenge(&self, remote: &Remote) -> Result<Option<String>> {
        let visit = async {
            let connection = self.start().remote(remote, None).await?;
            let listed = connection.list("tools", self.request_timeout()).await;
            connection.close().await;
            listed
        };

        let timeout = self.start_timeout();
        let visited = tokio::time::timeout(timeout, visit).await;

        match visited.unwrap_or(Err(Failure::StartTimedOut(timeout))) {
            Err(Failure::NeedsLogin { challenge }) => Ok(Some(challenge)),
            // It may refuse in a way of its own, and still say where to log in.
            Ok(_) | Err(Failure::Refused(_)) => Ok(None),
            Err(Failure::NotMcp(_)) => Ok(Some(String::new())),
            Err(failure) => Err(self.login_error(&failure.into())),
        }
    }

    fn login_error(&self, error: &anyhow::Error) -> anyhow::Error {
        let message = self.log.secrets.hide(format!(
            "cannot log in to the MCP server `{}`: {error:#}",
            self.name
        ));
        if error.is::<Invalid>() {
            Invalid(message).into()
        } else {
            anyhow!(message)
        }
    }
}
