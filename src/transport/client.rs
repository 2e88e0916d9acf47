//! Makes SSH connections, to verified hosts only.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use russh::client::{self, Config, GexParams, Handle};
use russh::keys::{Algorithm, PublicKeyOrCertificate};
use russh::{Preferred, cipher, kex, mac};
use tokio::runtime::Runtime;
use tokio::sync::Mutex;

use super::known_hosts::KnownHost;
use super::login::{Keyring, login};
use super::ssh::{Connection, broken, timed};
use crate::diagnostic::{Code, Diagnostic};

const LONGEST_HANDSHAKE: Duration = Duration::from_secs(30);
const PAUSES_BEFORE_RETRIES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(1)];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Destination {
    pub host: String,
    pub port: u16,
    pub user: Option<String>,
    pub identity_file: Option<PathBuf>,
    pub passphrase_env: Option<String>,
    pub password_env: Option<String>,
    pub known_hosts: Vec<PathBuf>,
    pub allows_legacy: bool,
    /// The longest wait for any one answer.
    pub timeout: Duration,
}

type Jump = Arc<Handle<Verifier>>;

/// A failure is kept too, so that it is not repeated for each router.
struct Attempt {
    result: Result<Jump, Diagnostic>,
    ended: Instant,
}

pub struct Client {
    runtime: Arc<Runtime>,
    keyring: Keyring,
    /// One connection to each jump host serves every router, since sshd turns away a crowd of handshakes.
    jumps: Mutex<BTreeMap<Destination, Attempt>>,
}

pub(super) struct Verifier(KnownHost);

#[derive(Debug, thiserror::Error)]
pub(super) enum HandshakeError {
    #[error(transparent)]
    Ssh(#[from] russh::Error),
    #[error("{}", .0.message)]
    HostKey(Diagnostic),
}

impl client::Handler for Verifier {
    type Error = HandshakeError;

    async fn check_server_key(&mut self, offered: &PublicKeyOrCertificate) -> Result<bool, Self::Error> {
        let PublicKeyOrCertificate::PublicKey { key, .. } = offered else { return Ok(false) };
        self.0.verify(key).map(|()| true).map_err(HandshakeError::HostKey)
    }
}

impl Client {
    pub fn new() -> Result<Self, Diagnostic> {
        let runtime = Arc::new(Runtime::new().map_err(broken)?);
        Ok(Self { runtime, keyring: Keyring::default(), jumps: Mutex::default() })
    }

    /// Only a failure to connect is tried again: a refused login or host key would be refused again.
    pub fn connect(&self, destination: &Destination, jump: Option<&Destination>) -> Result<Connection, Diagnostic> {
        let mut pauses = PAUSES_BEFORE_RETRIES.into_iter();
        loop {
            let result = self.runtime.block_on(async {
                let jump = match jump {
                    Some(jump) => Some(self.jump(jump).await.map_err(|problem| problem.about("its jump host"))?),
                    None => None,
                };
                self.handshake(destination, jump).await
            });
            match (result, pauses.next()) {
                (Err(problem), Some(pause)) if problem.code == Code::Connect => std::thread::sleep(pause),
                (result, _) => return Ok(Connection::new(self.runtime.clone(), result?, destination.timeout)),
            }
        }
    }

    async fn jump(&self, destination: &Destination) -> Result<Jump, Diagnostic> {
        let asked = Instant::now();
        let mut jumps = self.jumps.lock().await;
        let stands = |attempt: &&Attempt| match &attempt.result {
            Ok(jump) => !jump.is_closed(),
            Err(problem) => problem.code != Code::Connect || attempt.ended > asked,
        };
        if let Some(attempt) = jumps.get(destination).filter(stands) {
            return attempt.result.clone();
        }
        let result = self.handshake(destination, None).await.map(Arc::new);
        jumps.insert(destination.clone(), Attempt { result: result.clone(), ended: Instant::now() });
        result
    }

    async fn handshake(&self, destination: &Destination, jump: Option<Jump>) -> Result<Handle<Verifier>, Diagnostic> {
        let Destination { host, port, .. } = destination;
        let known = KnownHost::load(&destination.known_hosts, host, *port)?;
        let (config, verifier) = (Arc::new(config(&known, destination.allows_legacy)), Verifier(known));
        let connected = async {
            let Some(jump) = jump else { return client::connect(config, (host.as_str(), *port), verifier).await };
            let tunnel = jump.channel_open_direct_tcpip(host, u32::from(*port), "127.0.0.1", 0).await?;
            client::connect_stream(config, tunnel.into_stream(), verifier).await
        };
        let explain = |error| match error {
            HandshakeError::HostKey(problem) => problem,
            HandshakeError::Ssh(russh::Error::NoCommonAlgo { theirs, .. }) => {
                let message = format!("{host}:{port} offers only algorithms that are off: {}", theirs.join(", "));
                Diagnostic::new(Code::Login, message).help("for an old router, set `legacy_algorithms: true`")
            }
            HandshakeError::Ssh(error) => {
                Diagnostic::new(Code::Connect, format!("cannot connect to {host}:{port}: {error}"))
            }
        };
        let limit = destination.timeout.min(LONGEST_HANDSHAKE);
        let mut session = timed(limit, async { connected.await.map_err(explain) }).await?;
        timed(destination.timeout, login(&mut session, destination, &self.keyring)).await.map(|()| session)
    }
}

fn config(known: &KnownHost, allows_legacy: bool) -> Config {
    let mut config = Config { preferred: Preferred::default(), nodelay: true, ..Config::default() };
    let preferred = &mut config.preferred;
    // Many routers have nothing newer than these curves, which russh leaves out.
    preferred.kex.to_mut().extend([kex::ECDH_SHA2_NISTP256, kex::ECDH_SHA2_NISTP384, kex::ECDH_SHA2_NISTP521]);
    if allows_legacy {
        preferred.kex.to_mut().extend([kex::DH_G14_SHA1, kex::DH_GEX_SHA1, kex::DH_G1_SHA1]);
        preferred.cipher.to_mut().extend([cipher::AES_256_CBC, cipher::AES_128_CBC]);
        preferred.mac.to_mut().push(mac::HMAC_SHA1);
        config.gex = GexParams::new(2048, 2048, 8192).unwrap_or_default();
    } else {
        preferred.key.to_mut().retain(|algorithm| *algorithm != Algorithm::Rsa { hash: None });
    }
    preferred.key.to_mut().sort_by_key(|algorithm| !known.knows(algorithm));
    config
}
