//! A model on loopback that speaks all four APIs, and refuses what their providers refuse.
//!
//! A test reads each request as Chat Completions and answers in its terms. `view` translates the
//! request, `rules` checks it, and `translator` turns the reply into the API's own events.
//! `TANDEM_TEST_API` chooses the API of every mock that does not name one. A refusal fails the
//! test, even if Tandem recovers from it.

mod api;
mod reply;
mod request;
mod rules;
mod translator;
mod view;

use std::{
    cell::RefCell,
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
};

pub use api::Api;
pub use reply::{PausedReply, Reply};
pub use request::Request;
use serde_json::{Value, json};

use super::eventually;

/// A model that answers with a test's function, and keeps the requests.
pub struct Mock {
    pub url: String,
    api: Api,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    requests: Vec<Request>,
    /// The status and the body for a request for the list of models.
    listing: Option<(u16, Value)>,
    refusals: Vec<String>,
}

thread_local! {
    /// The mocks of the test that runs on this thread.
    static MOCKS: RefCell<Vec<Arc<Mutex<State>>>> = RefCell::default();
}

/// Why this test's mocks have refused requests so far.
pub fn take_refusals() -> Vec<String> {
    let mut refusals = Vec::new();
    for state in MOCKS.with_borrow(Vec::clone) {
        refusals.append(&mut state.lock().unwrap().refusals);
    }
    refusals
}

impl Mock {
    pub fn new(reply: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        Self::on(Api::of_this_run(), reply)
    }

    /// For a test of one API's own ways.
    pub fn on(api: Api, reply: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let mock = Self {
            url,
            api,
            state: Arc::default(),
        };
        MOCKS.with_borrow_mut(|mocks| mocks.push(mock.state.clone()));

        let state = mock.state.clone();
        let reply = Arc::new(reply);
        std::thread::spawn(move || {
            // A connection that fails here was given up by its client.
            for stream in listener.incoming().flatten() {
                let state = state.clone();
                let reply = reply.clone();
                std::thread::spawn(move || serve(stream, &state, &*reply));
            }
        });
        mock
    }

    /// Always says the same.
    pub fn saying(text: impl ToString) -> Self {
        let text = text.to_string();
        Self::new(move |_| Reply::text(&text))
    }

    /// Gives `first` to the first request, and says `later` to every other.
    pub fn first_then(first: impl Fn() -> Reply + Send + Sync + 'static, later: &str) -> Self {
        let later = later.to_owned();
        Self::new(move |request| match request.number {
            0 => first(),
            _ => Reply::text(&later),
        })
    }

    /// Makes these calls, and then says what the last one gave.
    pub fn calling(calls: &[(&'static str, Value)]) -> Self {
        let calls = calls.to_vec();
        Self::new(move |request| {
            if request.follows_tool() {
                Reply::text(format!("Tool said: {}", request.last()))
            } else {
                Reply::calls(&calls)
            }
        })
    }

    /// Says `Echo N: MESSAGE`, where N counts the requests from 0.
    pub fn echo() -> Self {
        Self::new(|request| Reply::text(format!("Echo {}: {}", request.number, request.last())))
    }

    /// Without this, it has no list of models. Requests for the list are not counted.
    pub fn listing(self, status: u16, body: Value) -> Self {
        self.state.lock().unwrap().listing = Some((status, body));
        self
    }

    pub fn requests(&self) -> Vec<Request> {
        self.state.lock().unwrap().requests.clone()
    }

    pub fn request_count(&self) -> usize {
        self.state.lock().unwrap().requests.len()
    }

    /// Waits until it has had exactly `count` requests.
    #[track_caller]
    pub fn wait_for_requests(&self, count: usize) {
        eventually(
            || self.request_count() == count,
            || format!("{} requests came, not {count}", self.request_count()),
        );
    }

    pub fn last(&self) -> Request {
        self.requests().pop().unwrap()
    }

    /// Ends inside the provider's table, so that a test can add to it.
    pub fn config(&self) -> String {
        format!("model = 'mock:m'\n{}", self.provider("mock", self.api))
    }

    pub fn provider(&self, name: &str, api: Api) -> String {
        format!(
            "[providers.{name}]\napi = '{}'\nbase_url = '{}/v1'\n",
            api.name(),
            self.url
        )
    }
}

impl State {
    fn listing(&self) -> Reply {
        match &self.listing {
            Some((status, body)) => Reply::json(*status, body),
            None => Reply::json(404, &json!({"error": "no list"})),
        }
    }

    /// Numbers the request, and keeps it. Returns an error reply if its provider would refuse it.
    fn record(&mut self, request: &mut Request) -> Option<Reply> {
        request.number = self.requests.len();
        self.requests.push(request.clone());

        let rules::Refusal(why) = rules::check(request).err()?;
        self.refusals.push(format!("{why}\n{}", request.body));
        Some(Reply::error(400, &why))
    }
}

/// A client may go away at any moment: tests cancel and kill it. That is no failure.
fn serve(mut stream: TcpStream, state: &Mutex<State>, reply_to: &dyn Fn(&Request) -> Reply) {
    let Ok(mut request) = Request::read(&stream) else {
        return;
    };

    let reply = if request.is_for_listing() {
        state.lock().unwrap().listing()
    } else {
        let refusal = state.lock().unwrap().record(&mut request);
        refusal.unwrap_or_else(|| reply_to(&request))
    };
    let _ = reply.send(&request, &mut stream);
}

/// Empty if `value` is no array.
fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Empty if `value` is no string.
fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
