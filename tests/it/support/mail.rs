//! A mail server that keeps what it is sent.

use std::{
    io::{BufRead, BufReader, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Mail {
    pub to: String,
    /// Its headers and body, with soft line breaks undone.
    pub text: String,
}

pub(crate) struct MailSink {
    pub address: SocketAddr,
    mails: Arc<Mutex<Vec<Mail>>>,
}

impl MailSink {
    pub(crate) fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let sink = Self { address: listener.local_addr().unwrap(), mails: Arc::default() };
        let mails = sink.mails.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let mails = mails.clone();
                thread::spawn(move || converse(&stream, &mails));
            }
        });
        sink
    }

    pub(crate) fn mails(&self) -> Vec<Mail> {
        self.mails.lock().unwrap().clone()
    }
}

fn converse(mut stream: &TcpStream, mails: &Mutex<Vec<Mail>>) -> std::io::Result<()> {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    let mut to = String::new();
    stream.write_all(b"220 sink\r\n")?;
    while let Some(line) = lines.next() {
        if let Some(address) = line.strip_prefix("RCPT TO:") {
            to = address.trim_matches(['<', '>']).to_owned();
        } else if line == "DATA" {
            stream.write_all(b"354 go on\r\n")?;
            let text = Vec::from_iter(lines.by_ref().take_while(|line| line != ".")).join("\n").replace("=\n", "");
            mails.lock().unwrap().push(Mail { to: to.clone(), text });
        }
        stream.write_all(if line == "QUIT" { b"221 bye\r\n" } else { b"250 done\r\n" })?;
    }
    Ok(())
}
