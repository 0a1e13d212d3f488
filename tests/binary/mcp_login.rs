//! `tandem login` and `tandem logout`, and the life of a token.

use std::{io::Write, os::unix::fs::PermissionsExt, process::Stdio};

use base64::prelude::*;
use reqwest::{Client, Response, Url, redirect::Policy};

use crate::support::*;

const CALL: &str = "tool call s__t";

/// What [`CALL`] prints once it has a token, which the tool gives away.
const CALLED: &str = "Bearer [hidden]\n";

/// A part of every token.
const TOKEN: &str = "sesame";

const REGISTERED_CLIENT: &str =
    "oauth = { client_id = 'ours', client_secret_env = 'OURS', scopes = ['dig'] }";

/// Its browser only writes down the page that it was to open.
fn with_browser(config: &str) -> Project {
    let mut project = Project::new(config);
    project.write("browser.sh", r#"echo "$1" > page.new; mv page.new page"#);
    project.set("BROWSER", "sh browser.sh");
    project
}

/// Follows no redirect.
fn get(url: &str) -> Response {
    let client = Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .redirect(Policy::none());
    runtime().block_on(async { client.build().unwrap().get(url).send().await.unwrap() })
}

/// Agrees on the page that was opened, and returns the address that leads back to Tandem.
fn agree(project: &Project) -> String {
    wait_until("a browser is opened", || project.path("page").exists());
    let page = project.read("page");
    std::fs::remove_file(project.path("page")).unwrap();

    get(&page).headers()["location"]
        .to_str()
        .unwrap()
        .to_owned()
}

fn log_in(project: &Project) -> Finished {
    let login = project.spawn("login s");
    assert_eq!(get(&agree(project)).status(), 200);
    Finished::of(login)
}

fn logged_in(server: &OAuthServer) -> Project {
    let project = with_browser(&server.site.config());
    assert_eq!(log_in(&project).expect(0).out, "Logged in to s.\n");
    project
}

/// The files under the project's home that have `text` in them.
fn files_with(project: &Project, text: &str) -> Vec<String> {
    let found = project.run_program("grep", &["-rl", text, "."]);
    assert_eq!(found.err, "");
    found.out.lines().map(str::to_owned).collect()
}

#[test]
fn a_server_is_usable_after_a_login() {
    let server = OAuthServer::new();
    let project = with_browser(&server.site.config());
    has(project.fails(CALL), "needs a login: run `tandem login s`");

    let login = log_in(&project).expect(0);

    has(login.err, "/authorize?");
    assert_eq!(project.ok(CALL), CALLED);
}

#[test]
fn a_logout_leaves_no_token() {
    let server = OAuthServer::new();
    let project = logged_in(&server);
    project.ok(CALL);

    assert_eq!(project.ok("logout s"), "Logged out of s.\n");

    assert!(files_with(&project, TOKEN).is_empty());
    has(project.fails(CALL), "tandem login s");
}

#[test]
fn tokens_are_in_one_private_file_and_nowhere_else() {
    let server = OAuthServer::new();
    let project = logged_in(&server);

    project.ok(CALL);

    let files = files_with(&project, TOKEN);
    assert_eq!(files.len(), 1, "{files:?}");
    let permissions = project.path(&files[0]).metadata().unwrap().permissions();
    assert_eq!(permissions.mode() & 0o777, 0o600);
}

#[test]
fn a_token_does_not_follow_the_name_to_another_address() {
    let server = OAuthServer::new();
    let project = logged_in(&server);
    let other = site::Site::new(|visit| {
        visit.answer_as_server(&format!("<{}>", visit.header("authorization")))
    });

    project.write("config.toml", other.config());

    assert_eq!(project.ok(CALL), "<>\n");
}

#[test]
fn a_token_that_is_due_is_renewed_before_it_is_refused() {
    let server = OAuthServer::new();
    server.state().life = Some(0);
    let project = logged_in(&server);

    assert_eq!(project.ok(CALL), CALLED);
    assert_eq!(server.state().issued, 2);
}

#[test]
fn a_refused_token_is_renewed_once_for_all_processes() {
    let server = OAuthServer::new();
    let project = logged_in(&server);
    project.ok(CALL);
    server.state().refuses_token = true;

    let calls = [CALL; 4].map(|call| project.spawn(call));

    for call in calls {
        assert_eq!(Finished::of(call).expect(0).out, CALLED);
    }
    assert_eq!(server.state().issued, 2);
}

#[test]
fn a_login_that_has_ended_asks_for_another() {
    let server = OAuthServer::new();
    let project = logged_in(&server);

    server.state().refuses_token = true;
    server.state().refuses_refresh = true;

    has(project.fails(CALL), "tandem login s");
}

#[test]
fn the_next_login_adds_the_scope_that_a_call_lacked() {
    let server = OAuthServer::new();
    server.state().scope_for_calls = "write".into();
    let project = logged_in(&server);
    has(project.fails(CALL), "tandem login s");

    log_in(&project).expect(0);

    assert_eq!(server.state().scopes, "read write");
    assert_eq!(project.ok(CALL), CALLED);
}

#[test]
fn a_registered_client_needs_its_secret() {
    let server = OAuthServer::new();
    let project = with_browser(&(server.site.config() + REGISTERED_CLIENT));

    has(project.refused("login s"), "set the variable OURS");
}

#[test]
fn a_registered_clients_secret_stays_in_its_variable() {
    let server = OAuthServer::new();
    server.state().life = Some(0);
    let mut project = with_browser(&(server.site.config() + REGISTERED_CLIENT));
    project.set("OURS", "letmein");

    log_in(&project).expect(0);

    let credentials = BASE64_STANDARD.encode("ours:letmein");
    assert_eq!(server.state().client, format!("Basic {credentials}"));
    assert_eq!(server.state().scopes, "dig");
    assert!(files_with(&project, "letmein").is_empty());
}

#[test]
fn the_address_can_be_pasted_and_a_strangers_is_turned_away() {
    let server = OAuthServer::new();
    let project = with_browser(&server.site.config());
    let mut login = project
        .command("login s")
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let way_back = agree(&project);

    let forged = Url::parse(&way_back)
        .unwrap()
        .join("?state=guessed&code=other")
        .unwrap();
    assert_eq!(get(forged.as_str()).status(), 400);

    writeln!(login.stdin.take().unwrap(), "{way_back}").unwrap();
    Finished::of(login).expect(0);
    assert_eq!(project.ok(CALL), CALLED);
}

#[test]
fn a_refusal_in_the_browser_fails_the_login() {
    let server = OAuthServer::new();
    server.state().refuses_person = true;
    let project = with_browser(&server.site.config());

    let login = log_in(&project).expect(1);

    has(login.err, "the login was refused: access_denied");
}

#[test]
fn there_is_no_login_to_a_program() {
    let project = Project::with_server("", "");

    has(project.refused("login s"), "is a program, and has no login");
}

#[test]
fn there_is_no_login_beside_a_configured_token() {
    let server = OAuthServer::new();
    let config = server.site.config() + "headers.Authorization = 'Bearer outdated'";
    let project = with_browser(&config);

    has(project.fails(CALL), "it refuses the token in `headers`");
    has(project.refused("login s"), "take that out to log in");
}

#[test]
fn the_screen_logs_in_by_a_restart() {
    let server = OAuthServer::new();
    let project = with_browser(&(Mock::echo().config() + &server.site.config()));
    let mut screen = Screen::open(&project, "");
    screen.see("tandem login s");

    screen.send("/mcp").see("needs a login: restart it");
    screen.press("Enter").see("with the browser");
    assert_eq!(get(&agree(&project)).status(), 200);

    screen.see("Logged in.");
    screen.send("/call s__t").see("Bearer [hidden]");
}
