//! Routers that are not there: real SSH servers on the loopback, in front of the models.

mod iosxr;
mod netconf;

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use russh::keys::PrivateKey;
use russh::keys::ssh_key::private::Ed25519Keypair;
use russh::server::{Auth, ChannelOpenHandle, Config, Handler, Msg, Response, Session};
use russh::{Channel, ChannelId, ChannelMsg};
use tokio::runtime::Runtime;

use super::models::Model;
use super::models::cli::Cli;
use super::models::junos::Junos;
use super::models::rib::Ribs;

pub const PASSWORD: &str = "s3cret-of-the-stand-in";
static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

#[derive(Clone)]
pub enum Configuration {
    Xr(Cli),
    Junos(Junos),
    Ribs(Ribs),
}

impl Configuration {
    pub fn model(&mut self) -> &mut dyn Model {
        match self {
            Self::Xr(model) => model,
            Self::Junos(model) => model,
            Self::Ribs(model) => model,
        }
    }
}

/// Each names a piece of the request that it is to strike at.
#[derive(Default)]
pub struct Faults {
    pub refuse: Option<String>,
    pub hang_up_at: Option<String>,
    /// Acts on the request, and never answers.
    pub stall_after: Option<String>,
    pub policies_stay_down: bool,
    pub only_keyboard_interactive: bool,
    /// A piece of a request, and the reply to give to it.
    pub canned: Option<(String, String)>,
    pub hello: Option<String>,
    pub delay: Duration,
}

pub struct Device {
    pub running: Configuration,
    /// Configuration that the model does not hold, printed before its own.
    pub preamble: String,
    /// What the rollback timer restores, and when.
    pub trial: Option<(Configuration, Instant)>,
    pub is_locked: bool,
    pub faults: Faults,
    pub heard: Vec<String>,
    /// What IOS XR prints for the commands that the model knows nothing of.
    pub shows: BTreeMap<String, String>,
}

impl Device {
    /// Lets the timer run out now, rather than have a test wait for it.
    pub fn expire(&mut self) {
        self.trial.take().into_iter().for_each(|(before, _)| self.running = before);
    }

    pub fn print(&mut self) -> String {
        self.running.model().print()
    }
}

trait Dialogue: Send {
    fn greeting(&self, device: &Device) -> String;

    fn terminator(&self) -> &'static str;

    fn answer(&mut self, device: &mut Device, request: &str) -> String;

    fn holds_lock(&self) -> bool;
}

#[derive(Clone)]
pub struct StandIn {
    pub port: u16,
    device: Arc<Mutex<Device>>,
}

fn host_key() -> PrivateKey {
    Ed25519Keypair::from_seed(&[7; 32]).into()
}

impl StandIn {
    /// `kind` is `iosxr`, `junos` or `i2rs-calls`.
    pub fn start(kind: &str) -> Self {
        let running = match kind {
            "iosxr" => Configuration::Xr(Cli::new(false)),
            "junos" => Configuration::Junos(Junos::default()),
            _ => Configuration::Ribs(Ribs::default()),
        };
        let device = Device {
            running,
            preamble: String::new(),
            trial: None,
            is_locked: false,
            faults: Faults::default(),
            heard: Vec::new(),
            shows: BTreeMap::new(),
        };
        let listener = RUNTIME.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let stand_in = Self { port: listener.local_addr().unwrap().port(), device: Arc::new(Mutex::new(device)) };
        let (handler, config) = (
            stand_in.clone(),
            Arc::new(Config { keys: vec![host_key()], auth_rejection_time: Duration::ZERO, ..Config::default() }),
        );
        RUNTIME.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                socket.set_nodelay(true).unwrap();
                let session = russh::server::run_stream(config.clone(), socket, handler.clone());
                tokio::spawn(async { Ok::<_, russh::Error>(session.await?.await) });
            }
        });
        stand_in
    }

    pub fn device(&self) -> MutexGuard<'_, Device> {
        let mut device = self.device.lock().unwrap();
        if device.trial.as_ref().is_some_and(|(_, deadline)| Instant::now() > *deadline) {
            device.expire();
        }
        device
    }

    pub fn known_host(&self) -> String {
        format!("[127.0.0.1]:{} {}\n", self.port, host_key().public_key().to_openssh().unwrap())
    }

    async fn converse(self, mut channel: Channel<Msg>) {
        let mut dialogue: Box<dyn Dialogue> = match self.device().running {
            Configuration::Xr(_) => Box::new(iosxr::Terminal::default()),
            _ => Box::new(netconf::Agent::default()),
        };
        let (mut received, mut is_stalled) = (String::new(), false);
        'session: while let Some(message) = channel.wait().await {
            let mut replies = Vec::new();
            match message {
                ChannelMsg::RequestShell { .. } | ChannelMsg::RequestSubsystem { .. } => {
                    replies.push(dialogue.greeting(&self.device()))
                }
                ChannelMsg::Data { data } if !is_stalled => received += &String::from_utf8_lossy(&data),
                _ => {}
            }
            while let Some((request, rest)) = received.clone().split_once(dialogue.terminator()) {
                let mut device = self.device();
                let strikes =
                    |piece: &Option<String>| piece.as_ref().is_some_and(|piece| format!("^{request}$").contains(piece));
                if strikes(&device.faults.hang_up_at) {
                    break 'session;
                }
                is_stalled = strikes(&device.faults.stall_after);
                replies.extend(
                    Some(dialogue.answer(&mut device, request)).filter(|reply| !reply.is_empty() && !is_stalled),
                );
                device.heard.push(request.into());
                received = rest.into();
            }
            for reply in replies {
                let delay = self.device().faults.delay;
                tokio::time::sleep(delay).await;
                // Cut after each `#`, so that whatever looks like a prompt comes at the end of a read.
                for piece in reply.split_inclusive('#') {
                    _ = channel.data(piece.as_bytes()).await;
                }
            }
        }
        self.device().is_locked &= !dialogue.holds_lock();
        _ = channel.close().await;
    }
}

impl Handler for StandIn {
    type Error = russh::Error;

    async fn auth_password(&mut self, _: &str, password: &str) -> Result<Auth, Self::Error> {
        Ok(if password == PASSWORD && !self.device().faults.only_keyboard_interactive {
            Auth::Accept
        } else {
            Auth::reject()
        })
    }

    async fn auth_keyboard_interactive<'a>(
        &'a mut self,
        _: &str,
        _: &str,
        response: Option<Response<'a>>,
    ) -> Result<Auth, Self::Error> {
        Ok(match response.map(|mut answers| answers.next()) {
            None => Auth::Partial {
                name: "".into(),
                instructions: "".into(),
                prompts: vec![("Password: ".into(), false)].into(),
            },
            Some(Some(answer)) if answer == PASSWORD => Auth::Accept,
            Some(_) => Auth::reject(),
        })
    }

    async fn channel_open_session(
        &mut self,
        channel: Channel<Msg>,
        reply: ChannelOpenHandle,
        _: &mut Session,
    ) -> Result<(), Self::Error> {
        reply.accept().await;
        tokio::spawn(self.clone().converse(channel));
        Ok(())
    }

    async fn shell_request(&mut self, channel: ChannelId, session: &mut Session) -> Result<(), Self::Error> {
        session.channel_success(channel)
    }

    async fn subsystem_request(
        &mut self,
        channel: ChannelId,
        _: &str,
        session: &mut Session,
    ) -> Result<(), Self::Error> {
        session.channel_success(channel)
    }
}

impl super::Workspace {
    /// Makes these the whole inventory: a name, a kind and a stand-in each.
    pub fn stand_ins(&self, routers: &[(&str, &str, &StandIn)]) -> &Self {
        let entry = |(name, kind, stand_in): &(&str, &str, &StandIn)| {
            format!("  - {{name: {name}, {}, port: {}}}\n", super::fixtures::platform(kind), stand_in.port)
        };
        let defaults = "defaults: {host: 127.0.0.1, user: segue, password_env: PASSWORD}";
        self.write(
            "network/inventory.yaml",
            format!("{defaults}\nrouters:\n{}", routers.iter().map(entry).collect::<String>()),
        );
        self.write(".ssh/known_hosts", routers.iter().map(|router| router.2.known_host()).collect::<String>())
    }
}
