//! A model on loopback that speaks all four APIs, and refuses what their providers refuse.
//!
//! A test reads each request as Chat Completions and answers in its terms; the mock translates both ways.
//! `TANDEM_TEST_API` chooses the API of every mock that does not name one. A refusal fails the test, even if
//! Tandem recovers from it.

mod api;
mod reply;
mod rules;
mod translator;
mod view;

use std::{
    cell::RefCell,
    io::{BufRead, BufReader, Read},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
};

pub use api::Api;
pub use reply::Reply;
use serde_json::{Value, json};

pub struct Mock {
    pub url: String,
    api: Api,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    requests: Vec<Request>,
    /// The answer to a request for the list of models.
    listing: Option<(u16, Value)>,
    refusals: Vec<String>,
}

thread_local! {
    /// The mocks of the test that runs on this thread.
    static MOCKS: RefCell<Vec<Arc<Mutex<State>>>> = RefCell::default();
}

/// Why this test's mocks have refused requests so far.
pub fn take_refusals() -> Vec<String> {
    let take = |state: &Arc<Mutex<State>>| std::mem::take(&mut state.lock().unwrap().refusals);
    MOCKS.with_borrow(|mocks| mocks.iter().flat_map(take).collect())
}

#[derive(Debug, Clone)]
pub struct Request {
    /// How many came before it.
    pub number: usize,
    /// The request line and the headers, in lower case.
    pub head: String,
    /// `None` if it is not for a model's reply.
    pub api: Option<Api>,
    pub body: Value,
    /// The body as Chat Completions would have it.
    pub chat: Value,
}

impl Request {
    pub fn messages(&self) -> Vec<String> {
        let content = |message: &Value| text(&message["content"]).to_owned();
        list(&self.chat["messages"]).iter().map(content).collect()
    }

    pub fn roles(&self) -> Vec<&str> {
        list(&self.chat["messages"])
            .iter()
            .map(|message| text(&message["role"]))
            .collect()
    }

    pub fn last(&self) -> String {
        self.messages().pop().unwrap_or_default()
    }

    pub fn follows_tool(&self) -> bool {
        self.roles().last() == Some(&"tool")
    }

    pub fn tools(&self) -> Vec<&str> {
        list(&self.chat["tools"])
            .iter()
            .map(|tool| text(&tool["function"]["name"]))
            .collect()
    }

    fn path(&self) -> &str {
        self.head.split(' ').nth(1).unwrap_or_default()
    }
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
            for stream in listener.incoming().flatten() {
                let state = state.clone();
                let reply = reply.clone();
                std::thread::spawn(move || serve(stream, &state, &*reply));
            }
        });
        mock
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

fn serve(
    mut stream: TcpStream,
    state: &Mutex<State>,
    reply: &dyn Fn(&Request) -> Reply,
) -> Option<()> {
    let mut request = read(&stream)?;
    let mut state = state.lock().unwrap();

    if request.head.starts_with("get ") && request.path().contains("/models") {
        let (status, body) = state
            .listing
            .clone()
            .unwrap_or((404, json!({"error": "no list"})));
        drop(state);
        return Reply::raw(status, "", body.to_string())
            .send(&request, &mut stream)
            .ok();
    }

    request.number = state.requests.len();
    state.requests.push(request.clone());
    let refusal = rules::check(&request).err();
    state
        .refusals
        .extend(refusal.iter().map(|why| format!("{why}\n{}", request.body)));
    drop(state);

    let reply = refusal.map_or_else(|| reply(&request), |why| Reply::error(400, &why));
    reply.send(&request, &mut stream).ok()
}

fn read(stream: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        reader
            .read_line(&mut head)
            .ok()
            .filter(|length| *length > 0)?;
    }
    let head = head.to_lowercase();

    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut body = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut body).ok()?;

    let body = serde_json::from_slice(&body).unwrap_or_default();
    let mut request = Request {
        number: 0,
        head,
        api: None,
        body,
        chat: Value::Null,
    };
    request.api = Api::at(request.path());
    request.chat = view::as_chat(&request);
    Some(request)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
