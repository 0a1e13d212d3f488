use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
};

use serde_json::{Value, json};

/// Speaks Chat Completions, or whatever a test writes by hand.
pub struct Mock {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

#[derive(Debug, Clone)]
pub struct Request {
    /// How many came before it.
    pub number: usize,
    /// The request line and the headers, in lower case.
    pub head: String,
    pub body: Value,
}

impl Request {
    pub fn messages(&self) -> Vec<String> {
        self.body["messages"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|message| message["content"].as_str().unwrap_or_default().to_owned())
            .collect()
    }

    pub fn last(&self) -> String {
        self.messages().pop().unwrap_or_default()
    }

    pub fn follows_tool(&self) -> bool {
        self.body["messages"].as_array().and_then(|all| all.last()).is_some_and(|last| last["role"] == "tool")
    }

    pub fn tools(&self) -> Vec<&str> {
        self.body["tools"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|tool| tool["function"]["name"].as_str().unwrap())
            .collect()
    }
}

type Writer = dyn FnOnce(&mut TcpStream) -> std::io::Result<()>;

pub struct Reply(Box<Writer>);

impl Reply {
    pub fn raw(status: u16, headers: &str, body: impl Into<String>) -> Self {
        let text = format!("HTTP/1.1 {status} Mock\r\nconnection: close\r\n{headers}\r\n{}", body.into());
        Self(Box::new(move |stream| stream.write_all(text.as_bytes())))
    }

    pub fn error(status: u16, message: &str) -> Self {
        Self::raw(status, "retry-after: 0\r\n", json!({"error": {"message": message}}).to_string())
    }

    pub fn delta(delta: Value) -> String {
        format!("data: {}\n\n", json!({"choices": [{"delta": delta}]}))
    }

    /// A stream whose pieces are sent as the iterator yields them.
    pub fn stream(pieces: impl IntoIterator<Item = String> + 'static) -> Self {
        Self(Box::new(move |stream| {
            Self::raw(200, "content-type: text/event-stream\r\n", "").0(stream)?;
            pieces.into_iter().try_for_each(|piece| stream.write_all(piece.as_bytes()))
        }))
    }

    pub fn ending() -> String {
        let usage = json!({"prompt_tokens": 9, "completion_tokens": 4});
        format!(
            "data: {}\n\ndata: [DONE]\n\n",
            json!({"choices": [{"delta": {}, "finish_reason": "stop"}], "usage": usage})
        )
    }

    pub fn text(text: impl ToString) -> Self {
        Self::stream([Self::delta(json!({"content": text.to_string()})), Self::ending()])
    }

    pub fn calls(calls: &[(&str, Value)]) -> Self {
        let call = |(index, (name, arguments)): (usize, &(&str, Value))| json!({"index": index, "id": format!("call_{index}"), "function": {"name": name, "arguments": arguments.to_string()}});
        Self::stream([
            Self::delta(json!({"tool_calls": calls.iter().enumerate().map(call).collect::<Value>()})),
            Self::ending(),
        ])
    }

    /// Streams `text`, and then nothing until the client goes away.
    pub fn hanging(text: &str) -> Self {
        let start = Self::stream([Self::delta(json!({"content": text}))]);
        Self(Box::new(move |stream| start.0(stream).and_then(|()| stream.read(&mut [0]).map(drop))))
    }
}

impl Mock {
    pub fn new(reply: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock =
            Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let (requests, reply) = (mock.requests.clone(), Arc::new(reply));
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (requests, reply) = (requests.clone(), reply.clone());
                std::thread::spawn(move || {
                    let mut request = read(&stream)?;
                    let mut all = requests.lock().unwrap();
                    request.number = all.len();
                    all.push(request.clone());
                    drop(all);
                    reply(&request).0(&mut stream).ok()
                });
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

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }

    pub fn last(&self) -> Request {
        self.requests().pop().unwrap()
    }

    /// Ends inside the provider's table, so that a test can add to it.
    pub fn config(&self) -> String {
        format!("model = 'mock:m'\n[providers.mock]\napi = 'openai-chat'\nbase_url = '{}/v1'\n", self.url)
    }
}

fn read(stream: &TcpStream) -> Option<Request> {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while !head.ends_with("\r\n\r\n") {
        reader.read_line(&mut head).ok().filter(|length| *length > 0)?;
    }
    let head = head.to_lowercase();
    let mut body =
        vec![
            0;
            head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok()).unwrap_or(0)
        ];
    reader.read_exact(&mut body).ok()?;
    Some(Request { number: 0, head, body: serde_json::from_slice(&body).unwrap_or_default() })
}
