//! The network between one node and its database, which a test can break or watch.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

use crate::support::Database;

#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Open,
    /// Connections are closed.
    Cut,
    /// Connections stay, and nothing passes.
    Silent,
}

pub struct Relay {
    /// What `--database` takes.
    pub location: String,
    link: watch::Sender<Link>,
    connections: Arc<AtomicUsize>,
    answered: Arc<AtomicUsize>,
}

impl Relay {
    pub async fn to(database: &Database) -> Self {
        let (listener, url) =
            (TcpListener::bind("127.0.0.1:0").await.unwrap(), url::Url::parse(&database.location).unwrap());
        let server = format!("{}:{}", url.host_str().unwrap(), url.port().unwrap_or(5432));
        let location = database.location.replace(&server, &listener.local_addr().unwrap().to_string());
        let (link, [connections, answered]) = (watch::Sender::new(Link::Open), <[Arc<AtomicUsize>; 2]>::default());
        let relay = Self { location, link: link.clone(), connections: connections.clone(), answered: answered.clone() };
        tokio::spawn(async move {
            while let Ok((node, _)) = listener.accept().await {
                connections.fetch_add(1, Relaxed);
                let server = TcpStream::connect(&server).await.unwrap();
                tokio::spawn(carry(node, server, link.subscribe(), answered.clone()));
            }
        });
        relay
    }

    pub fn set(&self, link: Link) {
        self.link.send_replace(link);
    }

    /// How many the node has tried to make.
    pub fn connections(&self) -> usize {
        self.connections.load(Relaxed)
    }

    /// How many bytes the database has sent.
    pub fn answered(&self) -> usize {
        self.answered.load(Relaxed)
    }
}

async fn carry(
    mut node: TcpStream,
    mut server: TcpStream,
    mut link: watch::Receiver<Link>,
    answered: Arc<AtomicUsize>,
) {
    node.set_nodelay(true).and(server.set_nodelay(true)).unwrap();
    let ((mut from_node, mut to_node), (mut from_server, mut to_server)) = (node.split(), server.split());
    let answers = async {
        let mut buffer = vec![0; 64 << 10];
        while let Ok(length @ 1..) = from_server.read(&mut buffer).await {
            answered.fetch_add(length, Relaxed);
            to_node.write_all(&buffer[..length]).await?;
        }
        std::io::Result::Ok(())
    };
    tokio::select! {
        biased;
        _ = link.wait_for(|&link| link != Link::Open) => {}
        _ = tokio::io::copy(&mut from_node, &mut to_server) => return,
        _ = answers => return,
    }
    let _or_the_test_has_ended = link.wait_for(|&link| link != Link::Silent).await;
}
