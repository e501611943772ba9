//! HTTP and MQTT from the outside: a scriptable server, a client and a subscriber.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

use rumqttc::{Broker, Client, Event, MqttOptions, Packet, QoS};
use serde_json::Value;

use super::eventually;

/// A request as the mock saw it: its first line's target, its headers in lower case, and its body.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub target: String,
    pub headers: String,
    pub body: String,
}

impl Request {
    pub(crate) fn parameter(&self, name: &str) -> Option<String> {
        let url = reqwest::Url::parse(&format!("http://mock{}", self.target)).unwrap();
        url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }
}

pub(crate) struct Mock {
    pub url: String,
    pub requests: Arc<Mutex<Vec<Request>>>,
}

impl Mock {
    /// `answer` writes the whole reply, however it likes.
    pub(crate) fn raw(answer: impl Fn(&Request, &mut TcpStream) + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let (answer, requests) = (Arc::new(answer), mock.requests.clone());
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (answer, requests) = (answer.clone(), requests.clone());
                thread::spawn(move || {
                    let mut reader = BufReader::new(&stream);
                    let head: Vec<String> =
                        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
                    let Some(target) = head.first().and_then(|line| line.split(' ').nth(1)) else { return };
                    let headers = head[1..].join("\n").to_lowercase();
                    let length = headers.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
                    let mut body = String::new();
                    reader.take(length.unwrap_or(0)).read_to_string(&mut body).ok();
                    let request = Request { target: target.to_owned(), headers, body };
                    requests.lock().unwrap().push(request.clone());
                    answer(&request, &mut stream);
                });
            }
        });
        mock
    }

    pub(crate) fn new(answer: impl Fn(&Request) -> (u16, Vec<u8>) + Send + Sync + 'static) -> Self {
        Self::raw(move |request, stream| {
            let (status, body) = answer(request);
            let head = format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len());
            stream.write_all(&[head.as_bytes(), &body].concat()).ok();
        })
    }

    pub(crate) fn seen(&self, part: &str) -> Vec<Request> {
        self.requests.lock().unwrap().iter().filter(|request| request.target.contains(part)).cloned().collect()
    }
}

/// The status and body; status 0 if nothing is listening.
pub(crate) fn request(address: &str, method_and_path: &str, headers: &str, body: &str) -> (u16, String) {
    let mut reply = Vec::new();
    if let Ok(mut stream) = TcpStream::connect(address) {
        let head =
            format!("{method_and_path} HTTP/1.0\r\nHost: {address}\r\n{headers}Content-Length: {}\r\n\r\n", body.len());
        stream.write_all((head + body).as_bytes()).ok();
        stream.read_to_end(&mut reply).ok();
    }
    let reply = String::from_utf8_lossy(&reply);
    reply
        .split_once("\r\n\r\n")
        .map_or((0, String::new()), |(head, body)| (head[9..12].parse().unwrap(), body.to_owned()))
}

pub(crate) fn get(address: &str, path: &str) -> (u16, String) {
    request(address, &format!("GET {path}"), "", "")
}

/// Waits for the route to answer 200.
#[track_caller]
pub(crate) fn get_json(address: &str, path: &str) -> Value {
    serde_json::from_str(&eventually(path, || Some(get(address, path)).filter(|(status, _)| *status == 200)).1).unwrap()
}

/// The retained messages under `filter`, once there are `count` of them.
pub(crate) fn retained(address: &str, filter: &str, count: usize) -> Vec<(String, String)> {
    let (host, port) = address.split_once(':').unwrap();
    eventually(&format!("{count} retained messages under {filter}"), || {
        let (client, mut connection) =
            Client::builder(MqttOptions::new("test", Broker::tcp(host, port.parse().unwrap()))).build();
        client.subscribe(filter, QoS::AtLeastOnce).unwrap();
        let mut found = Vec::new();
        while let Ok(Ok(event)) = connection.recv_timeout(std::time::Duration::from_millis(500)) {
            if let Event::Incoming(Packet::Publish(message)) = event
                && message.retain
            {
                let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
                found.push((text(&message.topic), text(&message.payload)));
            }
        }
        (found.len() == count).then_some(found)
    })
}
