//! Crowds, kills, outages and bad providers. With `TANDEM_TEST_POSTGRES` these run on that engine.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex, RwLock},
    time::{Duration, Instant},
};

use serde_json::{Value, json};

use crate::support::*;

const LABELS: &str = "labels = ['a', 'b']\n";

#[test]
fn thirty_two_people_never_exceed_an_items_quota() {
    let project = Project::new("");
    project.task(&format!("{LABELS}workflow = 'humans-only'\nhumans = 3"), 40);
    std::thread::scope(|scope| {
        for person in 0..32 {
            let project = &project;
            scope.spawn(move || {
                while let Value::String(id) =
                    project.json(&format!("task next t --as p{person}"))["id"].take()
                {
                    project.ok(&format!(
                        r#"task answer t {id} '{{"label": "a"}}' --as p{person}"#
                    ));
                }
            });
        }
    });
    let answers = project.run("task export t --answers").lines();
    assert!(
        (1..=40).map(|item| item.to_string()).all(|item| answers
            .iter()
            .filter(|answer| answer["item"] == item)
            .count()
            == 3),
        "{answers:?}"
    );
    Screen::open(&project, "annotate t").see("40 of 40 settled");
}

#[test]
fn several_guessers_share_one_queue() {
    let mock = Mock::new(|_| Reply::text(json!({"label": "a"})));
    let project = Project::new(&mock.config());
    project.task(&format!("{LABELS}workflow = 'model-only'"), 60);
    let workers: Vec<_> = (0..4)
        .map(|_| project.spawn("task guess t --concurrency 3"))
        .collect();
    workers
        .into_iter()
        .for_each(|worker| drop(Ran::of(worker).expect(0)));
    assert_eq!(
        (
            mock.requests().len(),
            &project.json("task status t --json")["agreed"]
        ),
        (60, &json!(60))
    );
}

#[test]
fn two_hundred_kills_lose_nothing_that_was_acknowledged() {
    const ROUNDS: usize = 50;
    let mock = Mock::new(|request| {
        if request.chat.get("response_format").is_some() {
            Reply::text(json!({"label": "a"}))
        } else {
            // The messages of killed turns come joined with this one.
            Reply::text(format!("re {}", request.last().lines().last().unwrap()))
        }
    });
    let (project, mut random) = (Project::new(&mock.config()), fastrand::Rng::with_seed(8));
    project
        .task(LABELS, 400)
        .write("big.toml", LABELS)
        .ok("run start");
    let (mut acknowledged, mut killed, mut lives) =
        (Vec::new(), [0; 4], [Duration::from_millis(60); 4]);
    for round in (0..).take(ROUNDS * 10) {
        project.write(
            "batch.csv",
            (0..600).fold("id\n".to_owned(), |file, row| {
                format!("{file}{round}-{row}\n")
            }),
        );
        let answer = format!(
            r#"task answer t {} '{{"label": "b"}}' --as p{round}"#,
            round % 400 + 1
        );
        let lines = [
            answer,
            "task guess t --concurrency 2".to_owned(),
            "task add big.toml batch.csv".to_owned(),
            format!("run m{round}. --resume --json"),
        ];
        for (kind, line) in lines
            .iter()
            .enumerate()
            .filter(|(kind, _)| killed[*kind] < ROUNDS)
            .collect::<Vec<_>>()
        {
            let (mut child, started) = (project.spawn(line), Instant::now());
            let deadline = lives[kind].mul_f64(random.f64() * 1.3);
            while started.elapsed() < deadline && child.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_micros(300));
            }
            child.kill().unwrap();
            let ran = Ran::of(child);
            assert!(ran.code <= 0, "{ran:?}");
            killed[kind] += usize::from(ran.code < 0);
            // The moments spread over a whole run, however long that takes on this machine.
            lives[kind] = if ran.code == 0 {
                started.elapsed()
            } else {
                lives[kind].mul_f64(if kind == 1 { 1.0 } else { 1.05 })
            };
            if ran.code == 0 || ran.out.contains("\"done\"") || ran.out.contains("\"status\"") {
                acknowledged.push((kind, round));
            }
        }
    }
    assert_eq!(killed, [ROUNDS; 4]);
    let (answers, chat) = (
        project.ok("task export t --answers"),
        project.ok("session show"),
    );
    let items: Vec<String> = project
        .run("task export big.toml")
        .lines()
        .iter()
        .map(|row| row["id"].as_str().unwrap().to_owned())
        .collect();
    let batches: HashSet<&str> = items.iter().filter_map(|id| id.split('-').next()).collect();
    assert_eq!(items.len(), 600 * batches.len(), "an import is half there");
    for (kind, round) in acknowledged {
        let is_kept = [
            answers.contains(&format!("\"p{round}\"")),
            true,
            batches.contains(&*round.to_string()),
            chat.contains(&format!("re m{round}.")),
        ];
        assert!(is_kept[kind], "round {round} of kind {kind} was lost");
    }
    project.ok("task guess t");
    let guessed = project
        .run("task export t --answers")
        .lines()
        .iter()
        .filter(|line| line["model"].is_string())
        .count();
    assert_eq!(
        (guessed, project.json("task status t --json")),
        (400, project.json("task derive t --json"))
    );
}

/// Annotates and chats while the store is `broken`, and again once it is not.
fn outage(project: &Project, broken: impl Fn(&Project, &Screen, bool)) {
    let mut screen = Screen::open(
        project.task(&format!("{LABELS}workflow = 'humans-only'"), 2),
        "annotate t",
    );
    broken(project, screen.see("item 1").see("0 of 2 settled"), true);
    screen.press("2 Enter").see("Not saved yet").see("item 1");
    broken(project, &screen, false);
    screen
        .see("item 2")
        .see("1 of 2 settled")
        .lose("Not saved yet");
    broken(project, screen.press("F2"), true);
    screen.send("keep this").see("Nothing is lost");
    broken(project, &screen, false);
    screen.see("Echo 0: keep this").idle();
    assert_eq!(project.standings()[0], r#"agreed {"label":"b"}"#);
    has(project.ok("session show"), "Echo 0: keep this");
}

/// The store breaks while the model is asked about the first items, and more are left to guess.
fn outage_while_guessing(project: &Project, broken: impl Fn(&Project, &Screen, bool)) {
    const ITEMS: usize = 10;
    let gate = Arc::new(RwLock::new(()));
    let closed = gate.write().unwrap();
    let mock = Mock::new({
        let gate = gate.clone();
        move |_| {
            drop(gate.read().unwrap());
            Reply::text(json!({"label": "b"}))
        }
    });

    project
        .write("config.toml", mock.config())
        .task(LABELS, ITEMS);
    let mut screen = Screen::open(project, "annotate t");
    screen.see("a guess is on its way");
    eventually(
        || mock.requests().len() == 6,
        || "nothing guesses ahead".into(),
    );

    broken(project, &screen, true);
    drop(closed);
    screen.press("1 Enter").see("Not saved yet");
    broken(project, &screen, false);

    screen.see("item 2").see("The model's guess");
    eventually(
        || project.json("task status t --json")["guessed"] == ITEMS,
        || "guessing has stopped".into(),
    );
    assert_eq!(mock.requests().len(), ITEMS, "a guess was paid for twice");
}

#[cfg(target_os = "linux")]
fn fill_disk(_: &Project, screen: &Screen, is_full: bool) {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};
    let limit = Rlimit {
        current: is_full.then_some(0),
        maximum: None,
    };
    prlimit(Pid::from_raw(screen.pid() as i32), Resource::Fsize, limit).unwrap();
}

fn take_database_away(project: &Project, _: &Screen, is_gone: bool) {
    let (server, name) = project.store().rsplit_once('/').unwrap();
    let admin = format!("{server}/postgres");

    sql(
        &admin,
        &format!("ALTER DATABASE {name} ALLOW_CONNECTIONS {}", !is_gone),
    );
    if is_gone {
        sql(
            &admin,
            &format!(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'"
            ),
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported_and_the_work_is_saved_once_there_is_room() {
    outage(
        Project::new(&Mock::echo().config()).set("TANDEM_DB", "store.db"),
        fill_disk,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn guessing_resumes_once_there_is_room() {
    outage_while_guessing(Project::new("").set("TANDEM_DB", "store.db"), fill_disk);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_database_that_goes_away_is_reported_and_the_work_is_saved_once_it_is_back() {
    outage(&Project::new(&Mock::echo().config()), take_database_away);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn guessing_resumes_once_the_database_is_back() {
    outage_while_guessing(&Project::new(""), take_database_away);
}

#[test]
fn guessing_outlasts_a_bad_provider_and_lists_what_failed() {
    let seen = Arc::new(Mutex::new(HashSet::new()));
    let mock = Mock::new(move |request| {
        match (
            request.last().as_str(),
            seen.lock().unwrap().insert(request.last()),
        ) {
            ("item 1", true) => Reply::error(429, "slow down"),
            ("item 2", true) | ("item 5", _) => Reply::error(500, "oops"),
            ("item 3", true) => Reply::hanging("{"),
            ("item 4", true) => Reply::stream([Reply::delta(json!({"content": "{\"la"}))]),
            _ => Reply::text(json!({"label": "a"})),
        }
    });
    let project = Project::new(&(mock.config() + "timeout = '1s'"));
    let report = project
        .task(LABELS, 6)
        .run("task guess t --json")
        .expect(1)
        .lines()
        .remove(0);
    assert_eq!(
        (
            &report["guessed"],
            &report["failed"][0]["id"],
            report["failed"].as_array().unwrap().len()
        ),
        (&json!(5), &json!("5"), 1)
    );
}
