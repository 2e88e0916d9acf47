//! Logs in with whatever the inventory and the environment provide.

use std::sync::Arc;

use russh::client::{Handle, Handler};
use russh::keys::{PrivateKeyWithHashAlg, load_secret_key};

use super::Destination;
use super::ssh::broken;
use crate::diagnostic::{Code, Diagnostic};

pub async fn login(session: &mut Handle<impl Handler>, destination: &Destination) -> Result<(), Diagnostic> {
    let refuse = |message| Diagnostic::new(Code::Login, message);
    let local_user = || ["USER", "LOGNAME", "USERNAME"].into_iter().find_map(|name| std::env::var(name).ok());
    let user = destination.user.clone().or_else(local_user).ok_or_else(|| refuse("no `user` is given".into()))?;
    if let Some(path) = &destination.identity_file {
        let key = load_secret_key(path, None)
            .map_err(|error| refuse(format!("cannot use the key {}: {error}", path.display())))?;
        let hash = session.best_supported_rsa_hash().await.map_err(broken)?.flatten();
        if session
            .authenticate_publickey(&user, PrivateKeyWithHashAlg::new(Arc::new(key), hash))
            .await
            .map_err(broken)?
            .success()
        {
            return Ok(());
        }
    }
    if let Some(variable) = &destination.password_env {
        let password =
            std::env::var(variable).map_err(|_| refuse("the variable that `password_env` names is not set".into()))?;
        if session.authenticate_password(&user, password).await.map_err(broken)?.success() {
            return Ok(());
        }
    }
    Err(refuse(format!("the login as {user} was refused")))
}
