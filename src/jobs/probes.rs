//! Trying the database, the broker and Alertmanager. Each probe says in a few words what it found.

use std::net::{SocketAddr, TcpListener};

use anyhow::{Result, ensure};

use crate::{
    base::words::some_of,
    config::{self, BadConfig},
    publish::{
        mqtt::connection::{Connection, Role, Target},
        push::Receiver,
    },
    store::Store,
};

const DAMAGE_NAMED: usize = 5;

pub(crate) async fn database(store: Store) -> Result<String> {
    store.write().await?.commit().await?;
    let (network, curves) = store.versions().await?;
    let damaged = store.look_for_damage().await?;
    store.close().await;
    ensure!(
        damaged.is_empty(),
        "damaged: {}. The daemon rebuilds such rows or treats them as missing; look to the disk",
        some_of(&damaged, DAMAGE_NAMED)
    );
    Ok(format!("writable, with network {network} and curves {curves}"))
}

/// `None` if there is none. A webhook cannot be tried without sending it something.
pub(crate) async fn alertmanager(settings: &config::Push) -> Option<Result<String>> {
    let receiver = Receiver::new(settings).transpose()?;
    Some(async { receiver?.probe_as_alertmanager().await }.await.map(|()| "it takes alerts".to_owned()))
}

pub(crate) enum Broker {
    Embedded(SocketAddr),
    Outside(Box<Target>),
}

impl Broker {
    /// Reads the files that the settings name, and connects to nothing.
    pub(crate) fn of(config: &config::Mqtt) -> Result<Self, BadConfig> {
        let Some(url) = &config.url else { return Ok(Self::Embedded(config.embedded_listen)) };
        let target = Target::new(config, url.expose(), Role::Check).map_err(BadConfig::unusable)?;
        Ok(Self::Outside(target.into()))
    }

    pub(crate) async fn probe(&self) -> Result<String> {
        match self {
            Self::Embedded(listen) => {
                let state = match TcpListener::bind(listen) {
                    Ok(_) => "free",
                    Err(_) => "in use: by trunkwatch if it is running, and otherwise it will not start",
                };
                Ok(format!("embedded broker on {listen}, which is {state}"))
            }
            Self::Outside(target) => {
                Connection::open(target).await?.close().await;
                Ok("connected".into())
            }
        }
    }
}
