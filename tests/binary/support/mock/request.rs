//! A request that a mock got.

use std::{
    io::{self, BufRead, BufReader, Read},
    net::TcpStream,
};

use serde_json::Value;

use super::{Api, list, text, view};

/// An HTTP request, both as it came and in the terms of Chat Completions.
#[derive(Debug, Clone)]
pub struct Request {
    /// How many came before it.
    pub number: usize,
    /// The request line and the headers, in lower case.
    pub head: String,
    /// `None` if it is not for a model's reply.
    pub api: Option<Api>,
    /// Null if the body is not JSON.
    pub body: Value,
    /// The body as Chat Completions would have it.
    pub chat: Value,
}

impl Request {
    pub(super) fn read(stream: &TcpStream) -> io::Result<Self> {
        let mut reader = BufReader::new(stream);
        let head = read_head(&mut reader)?;
        let mut body = vec![0; content_length(&head)];
        reader.read_exact(&mut body)?;

        let body = serde_json::from_slice(&body).unwrap_or(Value::Null);
        let mut request = Self {
            number: 0,
            head,
            api: None,
            body,
            chat: Value::Null,
        };
        request.api = Api::at(request.path());
        request.chat = view::as_chat(&request);
        Ok(request)
    }

    /// The text of each message.
    pub fn messages(&self) -> Vec<String> {
        let messages = list(&self.chat["messages"]);
        messages
            .iter()
            .map(|message| text(&message["content"]).to_owned())
            .collect()
    }

    pub fn roles(&self) -> Vec<&str> {
        let messages = list(&self.chat["messages"]);
        messages
            .iter()
            .map(|message| text(&message["role"]))
            .collect()
    }

    /// The text of the first message: the instructions, if there are any.
    pub fn first(&self) -> String {
        self.messages().remove(0)
    }

    /// The text of the last message.
    pub fn last(&self) -> String {
        self.messages().pop().unwrap_or_default()
    }

    /// The text of each result of a call.
    pub fn tool_results(&self) -> Vec<String> {
        let messages = list(&self.chat["messages"]);
        let results = messages.iter().filter(|message| message["role"] == "tool");
        results
            .map(|result| text(&result["content"]).to_owned())
            .collect()
    }

    pub fn follows_tool(&self) -> bool {
        self.roles().last() == Some(&"tool")
    }

    pub fn asks_for_summary(&self) -> bool {
        self.first().starts_with("Summarise")
    }

    /// The number of the task's item that it asks about, whose text is `item N`.
    pub fn item_number(&self) -> usize {
        self.last().strip_prefix("item ").unwrap().parse().unwrap()
    }

    /// The names of the tools that it offers.
    pub fn tools(&self) -> Vec<&str> {
        let tools = list(&self.chat["tools"]);
        tools
            .iter()
            .map(|tool| text(&tool["function"]["name"]))
            .collect()
    }

    pub fn path(&self) -> &str {
        self.head.split(' ').nth(1).unwrap_or_default()
    }

    pub(super) fn is_for_listing(&self) -> bool {
        self.head.starts_with("get ") && self.path().contains("/models")
    }
}

fn read_head(reader: &mut impl BufRead) -> io::Result<String> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        if reader.read_line(&mut head)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(head.to_lowercase())
}

fn content_length(head: &str) -> usize {
    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: "));
    length.map_or(0, |length| length.parse().unwrap())
}
