//! Crowds, kills and bad providers. With `TANDEM_TEST_POSTGRES` these run on that engine.

use std::{
    collections::HashSet,
    process::Child,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use serde_json::Value;

use crate::support::*;

/// How often each kind of command is killed.
const KILLS: usize = 50;
const SEED: u64 = 8;

fn answer_all_that_is_offered(project: &Project, person: &str) {
    while let Some(item) = project.next_item(person)["id"].as_str() {
        project.answer(item, person, &label("a"));
    }
}

#[test]
fn thirty_two_people_never_exceed_an_items_quota() {
    const ITEMS: usize = 40;
    let project = &Project::with_task(&format!("{HUMANS_ONLY}humans = 3"), ITEMS);

    std::thread::scope(|scope| {
        for person in 0..32 {
            scope.spawn(move || answer_all_that_is_offered(project, &format!("p{person}")));
        }
    });

    let answers = project.json_lines("task export t --answers");
    for item in (1..=ITEMS).map(|item| item.to_string()) {
        let count = answers
            .iter()
            .filter(|answer| answer["item"] == item)
            .count();
        assert_eq!(count, 3, "item {item}");
    }
    Screen::open(project, "annotate t").see("40 of 40 settled");
}

#[test]
fn several_guessers_share_one_queue() {
    let mock = Mock::saying(label("a"));
    let project = Project::with_model(&mock, "");
    project.task(&format!("{LABELS}workflow = 'model-only'"), 60);

    let guessers = [(); 4].map(|()| project.spawn("task guess t --concurrency 3"));
    for guesser in guessers {
        Finished::of(guesser).expect(0);
    }

    assert_eq!(mock.request_count(), 60);
    assert_eq!(project.task_status()["agreed"], 60);
}

#[test]
fn guessing_outlasts_a_bad_provider_and_lists_what_failed() {
    let asked = Mutex::new(HashSet::new());
    let mock = Mock::new(move |request| {
        let item = request.item_number();
        let is_first_try = asked.lock().unwrap().insert(item);
        match item {
            1 if is_first_try => Reply::error(429, "slow down"),
            2 if is_first_try => Reply::error(500, "oops"),
            3 if is_first_try => Reply::hanging("{"),
            4 if is_first_try => Reply::broken_off("{\"la"),
            5 => Reply::error(500, "oops"),
            _ => Reply::text(label("a")),
        }
    });
    let project = Project::with_model(&mock, "timeout = '1s'");
    project.task(LABELS, 6);

    let report = project
        .run("task guess t --json")
        .expect(1)
        .lines()
        .remove(0);

    assert_eq!(report["guessed"], 5);
    assert_eq!(values_at(elements(&report["failed"]), "/id"), ["5"]);
}

/// Lets `child` run for at most `limit`.
fn kill_after(mut child: Child, limit: Duration) -> Finished {
    let started = Instant::now();
    while started.elapsed() < limit && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(300));
    }

    child.kill().unwrap();
    Finished::of(child)
}

/// Runs the command of each round, and kills it at a random moment, until [`KILLS`] of them died.
/// Returns the rounds that printed `receipt`, of which the first is always one.
fn kill_at_random(
    project: &Project,
    receipt: &str,
    command: impl Fn(usize) -> String,
) -> Vec<usize> {
    // The moments spread over a little more than a whole run, however long that takes here.
    const SPREAD: f64 = 1.3;
    const GROWTH_AFTER_KILL: f64 = 1.05;

    let started = Instant::now();
    has(project.ok(&command(0)), receipt);
    let mut whole_run = started.elapsed();

    let mut random = fastrand::Rng::with_seed(SEED);
    let mut acknowledged = vec![0];
    let mut kills = 0;
    for round in 1..KILLS * 10 {
        let child = project.spawn(&command(round));
        let started = Instant::now();
        let ran = kill_after(child, whole_run.mul_f64(random.f64() * SPREAD));

        if ran.out.contains(receipt) {
            acknowledged.push(round);
        }
        if ran.code == Finished::KILLED {
            kills += 1;
            whole_run = whole_run.mul_f64(GROWTH_AFTER_KILL);
        } else {
            has(ran.expect(0).out, receipt);
            whole_run = started.elapsed();
        }
        if kills == KILLS {
            return acknowledged;
        }
    }
    panic!("only {kills} runs were killed");
}

#[track_caller]
fn assert_totals_match_the_record(project: &Project) {
    assert_eq!(project.task_status(), project.json("task derive t --json"));
}

#[test]
fn kills_lose_no_answer_that_was_acknowledged() {
    const ITEMS: usize = 100;
    let project = Project::with_task(LABELS, ITEMS);

    let acknowledged = kill_at_random(&project, "\"status\"", |round| {
        format!(
            "task answer t {} '{}' --as p{round}",
            round % ITEMS + 1,
            label("b")
        )
    });

    let answers = project.ok("task export t --answers");
    for round in acknowledged {
        has(&answers, &format!("\"p{round}\""));
    }
    assert_totals_match_the_record(&project);
}

#[test]
fn kills_lose_no_file_that_was_acknowledged_and_leave_none_half_added() {
    const ROWS: usize = 600;
    let project = Project::with_task(LABELS, 0);

    let acknowledged = kill_at_random(&project, "Added", |round| {
        let rows: String = (0..ROWS).map(|row| format!("{round}-{row}\n")).collect();
        project.write("batch.csv", format!("id\n{rows}"));
        "task add t.toml batch.csv".to_owned()
    });

    let items = project.export();
    let stored_rounds: HashSet<usize> = items.iter().map(round_of).collect();
    assert_eq!(
        items.len(),
        ROWS * stored_rounds.len(),
        "a file is half there"
    );
    for round in acknowledged {
        assert!(stored_rounds.contains(&round), "round {round} was lost");
    }
}

/// The round in an item's id, `ROUND-ROW`.
fn round_of(item: &Value) -> usize {
    let (round, _) = item["id"].as_str().unwrap().split_once('-').unwrap();
    round.parse().unwrap()
}

#[test]
fn kills_lose_no_turn_that_was_acknowledged() {
    // The messages of killed turns come joined with the latest.
    let mock =
        Mock::new(|request| Reply::text(format!("re {}", request.last().lines().last().unwrap())));
    let project = Project::with_model(&mock, "");
    project.ok("run start");

    let acknowledged = kill_at_random(&project, "\"done\"", |round| {
        format!("run m{round}. --resume --json")
    });

    let chat = project.ok("session show");
    for round in acknowledged {
        has(&chat, &format!("re m{round}."));
    }
}

/// Guesses `a`, but never answers a request whose number has reached `stalls_from`.
fn stalling_model(stalls_from: Arc<AtomicUsize>) -> Mock {
    Mock::new(move |request| {
        if request.number < stalls_from.load(Ordering::SeqCst) {
            Reply::text(label("a"))
        } else {
            Reply::hanging("{")
        }
    })
}

#[test]
fn kills_lose_only_the_guesses_that_were_under_way() {
    const CONCURRENCY: usize = 2;
    const REPLIES_PER_RUN: usize = 4;
    const ITEMS: usize = KILLS * REPLIES_PER_RUN + CONCURRENCY;

    // The model stalls after a few replies to each run, so that no run can end by itself.
    let stalls_from = Arc::new(AtomicUsize::new(0));
    let mock = stalling_model(stalls_from.clone());
    let project = Project::with_model(&mock, "");
    project.task(LABELS, ITEMS);

    // A request beyond the first `CONCURRENCY` shows that an earlier guess is done.
    let mut random = fastrand::Rng::with_seed(SEED);
    let mut stored = 0;
    for round in 0..KILLS {
        let asked = mock.request_count();
        let done = random.usize(1..=REPLIES_PER_RUN);
        stalls_from.store(asked + REPLIES_PER_RUN, Ordering::SeqCst);

        let child = project.spawn(&format!("task guess t --concurrency {CONCURRENCY}"));
        wait_until("it has guessed", || {
            mock.request_count() >= asked + CONCURRENCY + done
        });
        kill(child);

        let stored_now = project.task_status()["guessed"].as_u64().unwrap() as usize;
        assert!(
            stored_now >= stored + done,
            "round {round}: {stored} + {done} > {stored_now}"
        );
        stored = stored_now;
    }

    // The rest is guessed, and no item has two guesses.
    stalls_from.store(usize::MAX, Ordering::SeqCst);
    assert_eq!(
        project.json("task guess t --json")["guessed"],
        ITEMS - stored
    );
    let guesses = project.json_lines("task export t --answers");
    assert_eq!(values_at(&guesses, "/model"), ["mock:m"; ITEMS]);
    assert_totals_match_the_record(&project);
}
