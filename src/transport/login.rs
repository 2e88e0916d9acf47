//! Logs in with whatever the inventory and the environment provide: a key, the agent, and then a password.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use russh::MethodKind;
use russh::client::{AuthResult, Handle, Handler, KeyboardInteractiveAuthResponse as Reply};
use russh::keys::{self, HashAlg, PrivateKey, PrivateKeyWithHashAlg, PublicKey};

use super::Destination;
use super::ssh::broken;
use crate::diagnostic::{Code, Diagnostic};

/// A server may ask again without end.
const MOST_QUESTIONS: usize = 5;

/// Keys that have been read, since decrypting one is slow on purpose.
#[derive(Default)]
pub struct Keyring(Mutex<BTreeMap<PathBuf, Arc<PrivateKey>>>);

fn refuse(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::Login, message.into())
}

/// The variable's name is not shown: it may be the secret itself, put there by mistake.
fn secret(variable: Option<&String>, key: &str) -> Result<Option<String>, Diagnostic> {
    let unset = |_| refuse(format!("the variable that `{key}` names is not set"));
    variable.map(|variable| std::env::var(variable).map_err(unset)).transpose()
}

impl Keyring {
    /// Nothing, if the key is encrypted and there is no passphrase: the agent may still hold it.
    fn key(&self, path: &Path, destination: &Destination) -> Result<Option<Arc<PrivateKey>>, Diagnostic> {
        let mut keys = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(key) = keys.get(path) {
            return Ok(Some(key.clone()));
        }
        let (key, advice) = match keys::load_secret_key(path, None) {
            Err(keys::Error::KeyIsEncrypted) => match secret(destination.passphrase_env.as_ref(), "passphrase_env")? {
                Some(passphrase) => (keys::load_secret_key(path, Some(&passphrase)), "check the passphrase"),
                None => return Ok(None),
            },
            plain => (plain, "check `identity_file`"),
        };
        let key =
            key.map_err(|error| refuse(format!("cannot use the key {}: {error}", path.display())).help(advice))?;
        Ok(Some(keys.entry(path.into()).or_insert(Arc::new(key)).clone()))
    }
}

pub async fn login(
    session: &mut Handle<impl Handler>,
    destination: &Destination,
    keyring: &Keyring,
) -> Result<(), Diagnostic> {
    let local_user = || ["USER", "LOGNAME", "USERNAME"].into_iter().find_map(|name| std::env::var(name).ok());
    let user = destination.user.clone().or_else(local_user).ok_or_else(|| refuse("no `user` is given"))?;
    let (path, password_env) = (destination.identity_file.as_deref(), destination.password_env.as_ref());
    let key = path.map(|path| keyring.key(path, destination)).transpose()?.flatten();
    let is_locked = path.is_some() && key.is_none();
    // Routers count failed attempts, so the agent's keys are not tried where the inventory names another way.
    let is_in = match key {
        Some(key) => {
            let hash = rsa_hash(session, key.public_key()).await?;
            session
                .authenticate_publickey(&user, PrivateKeyWithHashAlg::new(key, hash))
                .await
                .map_err(broken)?
                .success()
        }
        None if is_locked || password_env.is_none() => by_agent(session, &user, path).await?,
        None => false,
    };
    if is_in {
        return Ok(());
    }
    if let Some(password) = secret(password_env, "password_env")?
        && by_password(session, &user, password).await?
    {
        return Ok(());
    }
    let refused = refuse(format!("the login as {user} was refused"));
    Err(if is_locked {
        refused.help("the key is encrypted: give `passphrase_env`, or add it to the agent")
    } else {
        refused
    })
}

async fn rsa_hash(session: &Handle<impl Handler>, key: &PublicKey) -> Result<Option<HashAlg>, Diagnostic> {
    Ok(if key.algorithm().is_rsa() { session.best_supported_rsa_hash().await.map_err(broken)?.flatten() } else { None })
}

#[cfg(unix)]
async fn by_agent(session: &mut Handle<impl Handler>, user: &str, only: Option<&Path>) -> Result<bool, Diagnostic> {
    let Ok(mut agent) = keys::agent::client::AgentClient::connect_env().await else { return Ok(false) };
    // An encrypted key's public half is in the clear.
    let only = only.and_then(|path| PrivateKey::from_openssh(std::fs::read(path).ok()?).ok());
    for identity in agent.request_identities().await.unwrap_or_default() {
        let key = identity.public_key().into_owned();
        if only.as_ref().is_none_or(|only| only.public_key().key_data() == key.key_data()) {
            let hash = rsa_hash(session, &key).await?;
            let result = session.authenticate_publickey_with(user, key, hash, &mut agent).await;
            if result.map_err(|error| refuse(format!("the agent could not log in: {error}")))?.success() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

#[cfg(not(unix))]
async fn by_agent(_: &mut Handle<impl Handler>, _: &str, _: Option<&Path>) -> Result<bool, Diagnostic> {
    Ok(false)
}

async fn by_password(session: &mut Handle<impl Handler>, user: &str, password: String) -> Result<bool, Diagnostic> {
    let AuthResult::Failure { remaining_methods, .. } =
        session.authenticate_password(user, &password).await.map_err(broken)?
    else {
        return Ok(true);
    };
    if !remaining_methods.contains(&MethodKind::KeyboardInteractive) {
        return Ok(false);
    }
    let mut password = Some(password);
    let mut reply = session.authenticate_keyboard_interactive_start(user, None).await.map_err(broken)?;
    for _ in 0..MOST_QUESTIONS {
        let Reply::InfoRequest { prompts, .. } = &reply else { break };
        // The password answers one hidden prompt, once. A second would be a retry, a token or a new password.
        let answers = prompts.iter().map(|prompt| password.take_if(|_| !prompt.echo)).collect();
        let Some(answers) = answers else { return Ok(false) };
        reply = session.authenticate_keyboard_interactive_respond(answers).await.map_err(broken)?;
    }
    Ok(matches!(reply, Reply::Success))
}
