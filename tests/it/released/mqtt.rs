//! MQTT: topics, how each is sent, and the fields of their messages.

use std::{
    sync::mpsc::{self, Receiver},
    time::Duration,
};

use super::{daemon::SEEN, names::Names};

/// It only stops a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(120);

struct Message {
    topic: String,
    payload: String,
    /// Set only on what the broker already held at the time of subscribing.
    retained: bool,
    qos: u8,
}

/// Every message, at the QoS with which it was published. This alone knows the client library.
fn subscribe(broker: &str, client_id: &str) -> Receiver<Message> {
    use rumqttc::{Broker, Client, Event, MqttOptions, Packet, QoS};
    let (host, port) = broker.split_once(':').unwrap();
    let mut options = MqttOptions::new(client_id, Broker::tcp(host, port.parse().unwrap()));
    options.set_max_packet_size(1 << 22, 1 << 22);
    let (sender, messages) = mpsc::channel();
    std::thread::spawn(move || {
        let (client, mut connection) = Client::builder(options).build();
        client.subscribe("#", QoS::ExactlyOnce).unwrap();
        for event in connection.iter().map_while(Result::ok) {
            if let Event::Incoming(Packet::Publish(sent)) = event {
                let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
                let (topic, payload) = (text(sent.topic.as_ref()), text(&sent.payload));
                sender.send(Message { topic, payload, retained: sent.retain, qos: sent.qos as u8 }).ok();
            }
        }
    });
    messages
}

pub(super) struct Subscriber {
    incoming: Receiver<Message>,
    heard: Vec<Message>,
}

impl Subscriber {
    /// The broker must hold a retained message, whose arrival shows that the subscription stands.
    pub(super) fn new(broker: &str, client_id: &str) -> Self {
        let mut subscriber = Self { incoming: subscribe(broker, client_id), heard: Vec::new() };
        subscriber.listen_until("a first message", |_| true);
        subscriber
    }

    fn listen_until(&mut self, what: &str, is_last: impl Fn(&Message) -> bool) {
        loop {
            let message = self.incoming.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("gave up waiting for {what}"));
            let done = is_last(&message);
            self.heard.push(message);
            if done {
                return;
            }
        }
    }

    /// Until something is said under this prefix. All that the broker took before that has then been heard.
    pub(super) fn listen_until_prefix(&mut self, prefix: &str) {
        self.listen_until(prefix, |message| message.topic.starts_with(prefix));
    }

    pub(super) fn listen_until_offline(&mut self) {
        self.listen_until("the last will, `offline` on trunkwatch/status", |message| {
            message.topic == "trunkwatch/status" && message.payload == "offline" && !message.retained
        });
    }

    /// Each message of the daemon under test, with its topic's pattern.
    fn by_topic(&self) -> impl Iterator<Item = (String, &Message)> {
        self.heard.iter().filter_map(|message| match message.topic.split('/').collect::<Vec<_>>()[..] {
            ["trunkwatch", name] => Some((format!("trunkwatch/{name}"), message)),
            ["trunkwatch", folder, _] => Some((format!("trunkwatch/{folder}/<id>"), message)),
            _ => None,
        })
    }
}

/// `early` heard every message as it was sent. The `late` ones were given those that were retained when they came.
pub(super) fn topics(early: &Subscriber, late: &[Subscriber]) -> Names {
    let mut names = Names::default();
    for (topic, message) in early.by_topic() {
        let retained =
            late.iter().flat_map(Subscriber::by_topic).any(|(held, message)| held == topic && message.retained);
        names.add(format!("{topic} is {}", if retained { "retained" } else { "not retained" }));
        names.add(format!("{topic} has QoS {}", message.qos));
        if message.payload.is_empty() {
            names.add(format!("{topic} is removed by an empty message"));
        } else if !message.payload.starts_with('{') {
            names.add(format!("{topic} says {}", message.payload));
        }
    }
    names
}

pub(super) fn fields(subscriber: &Subscriber) -> Names {
    let mut names = Names::default();
    for (topic, message) in subscriber.by_topic().filter(|(_, message)| message.payload.starts_with('{')) {
        names.add_json_text(&topic, &message.payload);
    }
    names
}

#[test]
fn every_topic_is_sent_as_it_was() {
    SEEN.topics.assert_includes("0.1.0/topics.txt");
}

#[test]
fn every_message_keeps_its_fields() {
    SEEN.messages.assert_includes("0.1.0/messages.txt");
}
