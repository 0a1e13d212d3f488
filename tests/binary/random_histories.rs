//! Whatever has happened in a chat, its next request is one that the provider takes.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use serde_json::{Value, json};

use crate::support::*;

/// A request of more bytes than this overflows, so that the context is also made smaller by itself.
const WINDOW: usize = 7000;
/// Two on each API.
const MODELS: usize = 2 * Api::ALL.len();
const AGENTS: &str = r#"
[agents.default]
instructions = "You are {{ agent }} in the mode {{ mode }}."
tools = ["count"]
handoffs = ["brief"]
switch_to = ["plan"]
limits.rounds = 3
[agents.brief]
tools = ["count", "nap"]
handoffs = ["default"]
context.messages = 5
[tools.count]
command = ["seq", "400"]
approval = "allow"
[tools.nap]
command = ["sh", "-c", "touch napping; sleep 60"]
approval = "allow"
"#;

#[derive(Debug, Clone)]
enum Step {
    /// The message tells the mock what to do.
    Say(&'static str),
    CancelReply,
    CancelCall,
    Continue,
    Compact,
    Mark(&'static str, prop::sample::Index),
    Inject,
    Model(usize),
    Flags(&'static str),
}

fn step() -> impl Strategy<Value = Step> {
    let words = vec![
        "talk",
        "call",
        "call",
        "loop",
        "fail",
        "call-fail",
        "break",
        "cut",
        "handoff",
        "switch",
    ];
    let flags = vec![
        "--mode plan",
        "--mode ask",
        "--agent brief",
        "--agent default",
        "--effort low",
        "--tool read_file",
    ];
    prop_oneof![
        10 => prop::sample::select(words).prop_map(Step::Say),
        1 => Just(Step::CancelReply),
        1 => Just(Step::CancelCall),
        1 => Just(Step::Continue),
        1 => Just(Step::Compact),
        1 => Just(Step::Inject),
        2 => (prop::sample::select(vec!["excluded", "pinned"]), any::<prop::sample::Index>()).prop_map(|(mark, at)| Step::Mark(mark, at)),
        2 => (0..MODELS).prop_map(Step::Model),
        3 => prop::sample::select(flags).prop_map(Step::Flags),
    ]
}

/// It stalls only for a turn that `will_be_cancelled`, since a later one may go on from the same message.
fn obey(request: &Request, will_be_cancelled: bool) -> Reply {
    if request.chat["messages"].to_string().len() > WINDOW {
        return Reply::error(400, "Your input exceeds the context window of this model.");
    }
    let prompt = request
        .roles()
        .iter()
        .rposition(|role| *role == "user")
        .unwrap();
    let messages = request.messages();
    let half = Reply::delta(json!({"content": "Half"}));

    match (
        messages[prompt].split_whitespace().last().unwrap(),
        request.follows_tool(),
    ) {
        _ if messages[0].starts_with("Summarise") => Reply::text("The gist."),
        ("call" | "call-fail", false) | ("loop", _) => {
            Reply::calls(&[("count", json!({})), ("no such", json!({}))])
        }
        ("nap", false) if will_be_cancelled => Reply::calls(&[("nap", json!({}))]),
        ("handoff", false) => Reply::calls(&[("handoff", json!({"agent": "brief"}))]),
        ("switch", false) => Reply::calls(&[("switch_mode", json!({"mode": "plan"}))]),
        ("fail" | "call-fail", _) => Reply::error(403, "no"),
        ("break", _) => Reply::stream([half]),
        ("cut", _) => Reply::stream([half, Reply::ending_with("length", 9)]),
        ("hang", _) if will_be_cancelled => Reply::hanging("Half"),
        _ => Reply::text("Fine."),
    }
}

struct Chat {
    mock: Mock,
    project: Project,
    model: usize,
    will_cancel: Arc<AtomicBool>,
}

impl Chat {
    fn new(model: usize) -> Self {
        let will_cancel = Arc::new(AtomicBool::new(false));
        let flag = will_cancel.clone();
        let mock = Mock::new(move |request| obey(request, flag.load(Ordering::SeqCst)));

        let providers: String = Api::ALL
            .iter()
            .map(|api| mock.provider(api.name(), *api))
            .collect();
        let chat = Self {
            project: Project::new(&(providers + AGENTS)),
            mock,
            model,
            will_cancel,
        };
        chat.project.ok(&chat.line("run talk"));
        chat
    }

    fn line(&self, line: &str) -> String {
        format!(
            "{line} --model {}:m{}",
            Api::ALL[self.model / 2].name(),
            self.model % 2
        )
    }

    fn take(&mut self, step: Step) {
        match step {
            Step::Say(word) => self.run(&format!("run {word} --resume")),
            Step::Flags(flags) => self.run(&format!("run talk {flags} --resume")),
            Step::Continue => self.run("run --resume"),
            Step::Compact => self.run("session compact"),
            Step::Model(model) => self.model = model,
            Step::Inject => self.append(|_| json!({"assistant": {"text": "Planted."}})),
            Step::Mark(mark, at) => {
                self.append(|length| json!({"mark": {"position": at.index(length), "mark": mark}}))
            }
            Step::CancelReply => {
                let before = self.mock.requests().len();
                self.cancel("run hang --resume", || self.mock.requests().len() > before);
            }
            Step::CancelCall => {
                let is_napping = || std::fs::remove_file(self.project.path("napping")).is_ok();
                self.cancel("run nap --only-tool nap --resume", is_napping);
            }
        }
    }

    fn run(&self, line: &str) {
        let ran = self.project.run(&self.line(line));
        assert!((0..=2).contains(&ran.code), "{ran:?}");
    }

    fn cancel(&self, line: &str, has_begun: impl Fn() -> bool) {
        self.will_cancel.store(true, Ordering::SeqCst);
        let mut child = self.project.spawn(&self.line(line));
        let mut has_ended = false;
        let is_time = || {
            has_ended = child.try_wait().unwrap().is_some();
            has_ended || has_begun()
        };
        eventually(is_time, || format!("`{line}` never began"));

        if !has_ended {
            signal(child.id(), "INT");
        }
        child.wait().unwrap();
        self.will_cancel.store(false, Ordering::SeqCst);
    }

    /// Goes on in a copy of the session with one more message, as the screen would record it.
    fn append(&self, body: impl Fn(usize) -> Value) {
        let mut exported = self.project.json("session export --format json");
        let messages = exported["messages"].as_array_mut().unwrap();
        messages.push(json!({"agent": "default", "body": body(messages.len())}));

        self.project
            .write("copy.json", exported.to_string())
            .ok("session import copy.json");
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 24,
        max_shrink_iters: 60,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_request_is_valid(model in 0..MODELS, steps in prop::collection::vec(step(), 6..16)) {
        let mut chat = Chat::new(model);
        for step in steps {
            chat.take(step);
        }
        let last = chat.project.run(&chat.line("run talk --resume"));

        prop_assert_eq!(take_refusals(), Vec::<String>::new());
        prop_assert_eq!(last.out, "Fine.\n", "{}", last.err);
    }
}
