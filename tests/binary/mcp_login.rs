//! `tandem login` and `tandem logout`, and the life of a token.

use std::{
    io::Write,
    os::unix::fs::PermissionsExt,
    process::{Child, Stdio},
};

use base64::prelude::*;
use reqwest::{Client, Url};

use crate::support::*;

const CALLED: &str = "Bearer [hidden]\n";

/// Its browser only writes down the page that it was to open.
fn project(config: &str) -> Project {
    let mut project = Project::new(config);
    project.write("browser.sh", r#"echo "$1" > page.new; mv page.new page"#);
    project.set("BROWSER", "sh browser.sh");
    project
}

/// The status of a page, and where it sends the browser.
fn visit(url: &str) -> (u16, String) {
    let client = Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .redirect(reqwest::redirect::Policy::none());
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let response =
        runtime.block_on(async { client.build().unwrap().get(url).send().await.unwrap() });
    let location = response
        .headers()
        .get("location")
        .map_or("", |location| location.to_str().unwrap());
    (response.status().as_u16(), location.to_owned())
}

/// Agrees on the page that was opened, and returns the address that leads back to Tandem.
fn agree(project: &Project) -> String {
    eventually(
        || project.path("page").exists(),
        || "no browser was opened".into(),
    );
    let page = project.read("page");
    std::fs::remove_file(project.path("page")).unwrap();
    visit(&page).1
}

fn log_in(project: &Project) -> Ran {
    let login = project.spawn("login s");
    assert_eq!(visit(&agree(project)).0, 200);
    Ran::of(login)
}

fn logged_in(server: &Guarded) -> Project {
    let project = project(&server.site.config());
    assert_eq!(log_in(&project).expect(0).out, "Logged in to s.\n");
    project
}

/// The files under the project's home that have `text` in them.
fn files_with(project: &Project, text: &str) -> Vec<String> {
    let found = Ran::of(
        project
            .program("grep")
            .args(["-rl", text, "."])
            .spawn()
            .unwrap(),
    );
    found.out.lines().map(str::to_owned).collect()
}

#[test]
fn a_server_is_usable_from_login_to_logout() {
    let server = Guarded::new();
    let project = project(&server.site.config());
    has(
        project.run("tool call s__t").expect(1).err,
        "needs a login: run `tandem login s`",
    );

    has(log_in(&project).expect(0).err, "/authorize?");
    assert_eq!(project.ok("tool call s__t"), CALLED);

    assert_eq!(project.ok("logout s"), "Logged out of s.\n");
    assert!(files_with(&project, "sesame").is_empty());
    has(
        project.run("tool call s__t").expect(1).err,
        "tandem login s",
    );
}

#[test]
fn tokens_are_in_one_private_file_and_nowhere_else() {
    let server = Guarded::new();
    let project = logged_in(&server);
    project.ok("tool call s__t");

    let files = files_with(&project, "sesame");
    assert_eq!(files.len(), 1, "{files:?}");
    assert_eq!(
        project
            .path(&files[0])
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}

#[test]
fn a_token_does_not_follow_the_name_to_another_address() {
    let server = Guarded::new();
    let project = logged_in(&server);
    let other = site::Site::new(|visit| {
        visit.answer_as_server(&format!("<{}>", visit.header("authorization")))
    });
    assert_eq!(
        project
            .write("config.toml", other.config())
            .ok("tool call s__t"),
        "<>\n"
    );
}

#[test]
fn a_token_that_is_due_is_renewed_before_it_is_refused() {
    let server = Guarded::new();
    server.state().life = Some(0);
    assert_eq!(logged_in(&server).ok("tool call s__t"), CALLED);
    assert_eq!(server.state().issued, 2);
}

#[test]
fn a_refused_token_is_renewed_once_for_all_processes() {
    let server = Guarded::new();
    let project = logged_in(&server);
    project.ok("tool call s__t");
    server.state().refuses_token = true;

    let calls: Vec<Child> = (0..4).map(|_| project.spawn("tool call s__t")).collect();
    for call in calls {
        assert_eq!(Ran::of(call).expect(0).out, CALLED);
    }
    assert_eq!(server.state().issued, 2);
}

#[test]
fn a_login_that_has_ended_asks_for_another() {
    let server = Guarded::new();
    let project = logged_in(&server);
    server.state().refuses_token = true;
    server.state().refuses_refresh = true;
    has(
        project.run("tool call s__t").expect(1).err,
        "tandem login s",
    );
}

#[test]
fn the_next_login_adds_the_scope_that_a_call_lacked() {
    let server = Guarded::new();
    server.state().scope_for_calls = "write".into();
    let project = logged_in(&server);
    has(
        project.run("tool call s__t").expect(1).err,
        "tandem login s",
    );

    log_in(&project).expect(0);
    assert_eq!(server.state().scopes, "read write");
    assert_eq!(project.ok("tool call s__t"), CALLED);
}

#[test]
fn a_registered_clients_secret_stays_in_its_variable() {
    let server = Guarded::new();
    server.state().life = Some(0);
    let client = "oauth = { client_id = 'ours', client_secret_env = 'OURS', scopes = ['dig'] }";
    let mut project = project(&(server.site.config() + client));
    has(project.refused("login s"), "set the variable OURS");

    log_in(project.set("OURS", "letmein")).expect(0);
    assert_eq!(
        server.state().client,
        format!("Basic {}", BASE64_STANDARD.encode("ours:letmein"))
    );
    assert_eq!(server.state().scopes, "dig");
    assert!(files_with(&project, "letmein").is_empty());
}

#[test]
fn the_address_can_be_pasted_and_a_strangers_is_turned_away() {
    let server = Guarded::new();
    let project = project(&server.site.config());
    let mut login = project
        .command("login s")
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let back = agree(&project);

    let forged = Url::parse(&back)
        .unwrap()
        .join("?state=guessed&code=other")
        .unwrap();
    assert_eq!(visit(forged.as_str()).0, 400);

    writeln!(login.stdin.take().unwrap(), "{back}").unwrap();
    Ran::of(login).expect(0);
    assert_eq!(project.ok("tool call s__t"), CALLED);
}

#[test]
fn a_refusal_in_the_browser_fails_the_login() {
    let server = Guarded::new();
    server.state().refuses_person = true;
    has(
        log_in(&project(&server.site.config())).expect(1).err,
        "the login was refused: access_denied",
    );
}

#[test]
fn there_is_no_login_to_a_program_or_beside_a_configured_token() {
    has(
        Project::with_server("", "").refused("login s"),
        "is a program, and has no login",
    );

    let server = Guarded::new();
    let project = project(&(server.site.config() + "headers.Authorization = 'Bearer outdated'"));
    has(
        project.run("tool call s__t").expect(1).err,
        "it refuses the token in `headers`",
    );
    has(project.refused("login s"), "take that out to log in");
}

#[test]
fn the_screen_logs_in_by_a_restart() {
    let server = Guarded::new();
    let project = project(&(Mock::echo().config() + &server.site.config()));
    let mut screen = Screen::open(&project, "");
    screen
        .see("tandem login s")
        .send("/mcp")
        .see("needs a login: restart it")
        .press("Enter")
        .see("with the browser");

    visit(&agree(&project));
    screen
        .see("Logged in.")
        .send("/call s__t")
        .see("Bearer [hidden]");
}
