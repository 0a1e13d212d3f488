//! Whatever has happened in a chat, its next request is one that the provider takes.
//!
//! Each case is a random list of steps on one session. The last word of a message tells the mock
//! what to do, and the mock's rules check every request on the way.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use proptest::{
    prelude::*,
    sample::{Index, select},
    test_runner::{Config, RngSeed},
};
use serde_json::{Value, json};

use crate::support::*;

/// A request of more bytes than this overflows, so that Tandem also shrinks the context by itself.
const WINDOW: usize = 7000;
const REFUSED_EXIT: i32 = 2;
const MODELS_PER_API: usize = 2;
const MODELS: usize = MODELS_PER_API * Api::ALL.len();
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

/// `call` is here twice, to be twice as likely.
const WORDS: &[&str] = &[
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
const FLAGS: &[&str] = &[
    "--mode plan",
    "--mode ask",
    "--agent brief",
    "--agent default",
    "--effort low",
    "--tool read_file",
];
const MARKS: &[&str] = &["excluded", "pinned"];

#[derive(Debug, Clone)]
enum Step {
    Say(&'static str),
    CancelReply,
    CancelCall,
    Continue,
    Compact,
    Mark(&'static str, Index),
    Inject,
    Model(usize),
    Flags(&'static str),
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        10 => select(WORDS).prop_map(Step::Say),
        1 => Just(Step::CancelReply),
        1 => Just(Step::CancelCall),
        1 => Just(Step::Continue),
        1 => Just(Step::Compact),
        1 => Just(Step::Inject),
        2 => (select(MARKS), any::<Index>()).prop_map(|(mark, at)| Step::Mark(mark, at)),
        2 => (0..MODELS).prop_map(Step::Model),
        3 => select(FLAGS).prop_map(Step::Flags),
    ]
}

/// What the mock does about a request.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Behaviour {
    Overflow,
    Summarise,
    Talk,
    Call,
    Nap,
    HandOff,
    SwitchMode,
    Fail,
    BreakOff,
    CutOff,
    Hang,
}

impl Behaviour {
    fn of(request: &Request) -> Self {
        if request.chat["messages"].to_string().len() > WINDOW {
            return Self::Overflow;
        }
        if request.asks_for_summary() {
            return Self::Summarise;
        }

        let prompt = request
            .roles()
            .iter()
            .rposition(|role| *role == "user")
            .unwrap();
        let prompt = &request.messages()[prompt];
        let opens_turn = !request.follows_tool();
        match prompt.split_whitespace().last().unwrap() {
            "loop" => Self::Call,
            "call" | "call-fail" if opens_turn => Self::Call,
            "nap" if opens_turn => Self::Nap,
            "handoff" if opens_turn => Self::HandOff,
            "switch" if opens_turn => Self::SwitchMode,
            "fail" | "call-fail" => Self::Fail,
            "break" => Self::BreakOff,
            "cut" => Self::CutOff,
            "hang" => Self::Hang,
            _ => Self::Talk,
        }
    }

    /// Only a turn that will be cancelled may stall: a later one may go on from the same message.
    fn without_stalling(self) -> Self {
        match self {
            Self::Nap | Self::Hang => Self::Talk,
            other => other,
        }
    }

    fn reply(self) -> Reply {
        match self {
            Self::Overflow => {
                Reply::error(400, "Your input exceeds the context window of this model.")
            }
            Self::Summarise => Reply::text("The gist."),
            Self::Talk => Reply::text("Fine."),
            Self::Call => Reply::calls(&[("count", json!({})), ("no such", json!({}))]),
            Self::Nap => Reply::call("nap", json!({})),
            Self::HandOff => Reply::call("handoff", json!({"agent": "brief"})),
            Self::SwitchMode => Reply::call("switch_mode", json!({"mode": "plan"})),
            Self::Fail => Reply::error(403, "no"),
            Self::BreakOff => Reply::broken_off("Half"),
            Self::CutOff => Reply::cut_off("Half"),
            Self::Hang => Reply::hanging("Half"),
        }
    }

    /// Of a command whose last request got this. One that ends on calls has reached its limit.
    fn exit_code(self) -> i32 {
        match self {
            Self::Summarise | Self::Talk | Self::CutOff => 0,
            _ => 1,
        }
    }
}

/// One session, on the command line.
struct Chat {
    mock: Mock,
    project: Project,
    model: usize,
    will_cancel: Arc<AtomicBool>,
}

impl Chat {
    fn new(model: usize) -> Self {
        let will_cancel = Arc::new(AtomicBool::new(false));
        let may_stall = will_cancel.clone();
        let mock = Mock::new(move |request| {
            let mut behaviour = Behaviour::of(request);
            if !may_stall.load(Ordering::SeqCst) {
                behaviour = behaviour.without_stalling();
            }
            behaviour.reply()
        });

        let providers = Api::ALL.map(|api| mock.provider(api.name(), api)).concat();
        let project = Project::new(&(providers + AGENTS));
        let chat = Self {
            mock,
            project,
            model,
            will_cancel,
        };
        chat.project.ok(&chat.with_model("run talk"));
        chat
    }

    fn with_model(&self, command: &str) -> String {
        let provider = Api::ALL[self.model / MODELS_PER_API].name();
        format!(
            "{command} --model {provider}:m{}",
            self.model % MODELS_PER_API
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
                self.append(|length| json!({"mark": {"position": at.index(length), "mark": mark}}));
            }
            Step::CancelReply => {
                let before = self.mock.request_count();
                let hangs = || self.last_behaviour_since(before) == Some(Behaviour::Hang);
                self.cancel("run hang --resume", hangs);
            }
            Step::CancelCall => {
                let is_napping = || std::fs::remove_file(self.project.path("napping")).is_ok();
                self.cancel("run nap --only-tool nap --resume", is_napping);
            }
        }
    }

    /// `None` if the mock has had no more than `count` requests.
    fn last_behaviour_since(&self, count: usize) -> Option<Behaviour> {
        (self.mock.request_count() > count).then(|| Behaviour::of(&self.mock.last()))
    }

    /// A command must end as its last request calls for. If it sent none, it must be refused.
    fn assert_ended_rightly(&self, ran: &Finished, requests_before: usize) {
        let last = self
            .last_behaviour_since(requests_before)
            .map(Behaviour::without_stalling);
        let expected = last.map_or(REFUSED_EXIT, Behaviour::exit_code);
        assert_eq!(ran.code, expected, "after {last:?}: {ran:?}");
    }

    fn run(&self, command: &str) {
        let before = self.mock.request_count();
        let ran = self.project.run(&self.with_model(command));
        self.assert_ended_rightly(&ran, before);
    }

    /// A turn may also end before it stalls, as in a mode that offers no tool.
    fn cancel(&self, command: &str, has_stalled: impl Fn() -> bool) {
        let before = self.mock.request_count();
        self.will_cancel.store(true, Ordering::SeqCst);
        let mut child = self.project.spawn(&self.with_model(command));

        let mut has_ended = false;
        wait_until(&format!("`{command}` stalls"), || {
            has_ended = child.try_wait().unwrap().is_some();
            has_ended || has_stalled()
        });

        if has_ended {
            self.assert_ended_rightly(&Finished::of(child), before);
        } else {
            signal(child.id(), "INT");
            has(Finished::of(child).expect(1).err, "cancelled by the user");
        }
        self.will_cancel.store(false, Ordering::SeqCst);
    }

    /// Goes on in a copy of the session with one more message, as the screen would record it.
    /// `body` gets the number of messages before it.
    fn append(&self, body: impl Fn(usize) -> Value) {
        let mut exported = self.project.json("session export --format json");
        let messages = exported["messages"].as_array_mut().unwrap();
        messages.push(json!({"agent": "default", "body": body(messages.len())}));

        self.project.write("copy.json", exported.to_string());
        self.project.ok("session import copy.json");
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
        let last = chat.project.run(&chat.with_model("run talk --resume"));

        prop_assert_eq!(take_refusals(), Vec::<String>::new());
        prop_assert_eq!(last.out, "Fine.\n", "{}", last.err);
    }
}
