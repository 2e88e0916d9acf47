//! OpenSSH's known_hosts files: plain and hashed names, wildcards, negation and `@revoked`.
//! russh's own reader skips the last three.

use std::path::PathBuf;

use data_encoding::BASE64;
use hmac::{Hmac, KeyInit, Mac};
use itertools::Itertools;
use russh::keys::{Algorithm, HashAlg, PublicKey};
use sha1::Sha1;
use wildmatch::WildMatch;

use crate::diagnostic::{Code, Diagnostic};

/// What the files say of one host.
#[derive(Clone, Default)]
pub struct KnownHost {
    name: String,
    files: String,
    trusted: Vec<PublicKey>,
    revoked: Vec<PublicKey>,
}

impl KnownHost {
    pub fn load(files: &[PathBuf], host: &str, port: u16) -> Result<Self, Diagnostic> {
        let mut known = Self::new(host, port);
        known.files = files.iter().map(|path| path.display()).join(" or ");
        for path in files {
            match std::fs::read(path) {
                Ok(bytes) => known.read(&String::from_utf8_lossy(&bytes)),
                Err(error) if error.kind() == std::io::ErrorKind::NotFound => {}
                Err(error) => {
                    return Err(Diagnostic::new(Code::File, format!("cannot read {}: {error}", path.display())));
                }
            }
        }
        Ok(known)
    }

    fn new(host: &str, port: u16) -> Self {
        let name = if port == 22 { host.to_lowercase() } else { format!("[{}]:{port}", host.to_lowercase()) };
        Self { name, ..Self::default() }
    }

    fn read(&mut self, text: &str) {
        for line in text.lines().filter(|line| !line.trim_start().starts_with('#')) {
            let mut words = line.split_whitespace().peekable();
            let marker = words.next_if(|word| word.starts_with('@'));
            let Some((_, kind, key)) = words.next_tuple::<(_, _, _)>().filter(|(hosts, ..)| self.is_among(hosts))
            else {
                continue;
            };
            let Ok(key) = PublicKey::from_openssh(&format!("{kind} {key}")) else { continue };
            match marker {
                None => self.trusted.push(key),
                Some("@revoked") => self.revoked.push(key),
                // An authority's key is not the host's own.
                Some(_) => {}
            }
        }
    }

    fn is_among(&self, hosts: &str) -> bool {
        if let Some((salt, hash)) = hosts.strip_prefix("|1|").and_then(|rest| rest.split_once('|')) {
            let [Ok(salt), Ok(hash)] = [salt, hash].map(|text| BASE64.decode(text.as_bytes())) else { return false };
            return Hmac::<Sha1>::new_from_slice(&salt)
                .is_ok_and(|mac| mac.chain_update(&self.name).verify_slice(&hash).is_ok());
        }
        let matches = |pattern: &str| WildMatch::new(&pattern.to_lowercase()).matches(&self.name);
        hosts.split(',').any(matches) && !hosts.split(',').filter_map(|pattern| pattern.strip_prefix('!')).any(matches)
    }

    /// Whether a key of this kind is on file. A server has several, and must be asked for one that can be checked.
    pub fn knows(&self, algorithm: &Algorithm) -> bool {
        let is_rsa = |algorithm: &Algorithm| matches!(algorithm, Algorithm::Rsa { .. });
        self.trusted
            .iter()
            .map(PublicKey::algorithm)
            .any(|known| known == *algorithm || is_rsa(&known) && is_rsa(algorithm))
    }

    pub fn verify(&self, key: &PublicKey) -> Result<(), Diagnostic> {
        let is_in = |keys: &[PublicKey]| keys.iter().any(|known| known.key_data() == key.key_data());
        let (name, files) = (&self.name, &self.files);
        let fault = match (is_in(&self.revoked), is_in(&self.trusted), self.trusted.is_empty()) {
            (true, ..) => "is revoked".into(),
            (_, true, _) => return Ok(()),
            (.., true) => format!("is unknown: it is not in {files}"),
            _ => format!("has changed: {files} has another"),
        };
        Err(Diagnostic::new(Code::HostKey, format!("the host key of {name} {fault}")).label(format!(
            "it offers {} {}",
            key.algorithm(),
            key.fingerprint(HashAlg::Sha256)
        )))
    }
}

#[cfg(test)]
mod tests {
    use russh::keys::ssh_key::public::Ed25519PublicKey;

    use super::*;

    fn verdict(lines: &str, host: &str, port: u16) -> String {
        let [key, other] = [1, 2].map(|byte| PublicKey::from(Ed25519PublicKey([byte; 32])));
        let mut known = KnownHost::new(host, port);
        known.read(&lines.replace("KEY", &key.to_openssh().unwrap()).replace("OTHER", &other.to_openssh().unwrap()));
        known.verify(&key).map_or_else(|problem| problem.message.clone(), |()| "trusted".into())
    }

    #[test]
    fn reads_the_file_as_openssh_does() {
        for (lines, host, port, expected) in [
            ("a,zrh.example KEY comment", "ZRH.example", 22, "trusted"),
            ("zrh.example KEY", "zrh.example", 830, "unknown"),
            ("[127.0.0.1]:830 KEY", "127.0.0.1", 830, "trusted"),
            ("*.example,!lab?.example KEY", "zrh.example", 22, "trusted"),
            ("*.example,!lab?.example KEY", "lab1.example", 22, "unknown"),
            ("zrh OTHER", "zrh", 22, "changed"),
            ("zrh OTHER\nzrh KEY", "zrh", 22, "trusted"),
            ("zrh KEY\n@revoked * KEY", "zrh", 22, "revoked"),
            ("@cert-authority * KEY\n# zrh KEY", "zrh", 22, "unknown"),
            ("|1|89TfL8Q0DvPJUAsWK8pKQA5F0K4=|FreX060hf0TRhF1mQ30PXAKZQ8w= KEY", "127.0.0.1", 2201, "trusted"),
            ("|1|89TfL8Q0DvPJUAsWK8pKQA5F0K4=|FreX060hf0TRhF1mQ30PXAKZQ8w= KEY", "127.0.0.1", 2202, "unknown"),
        ] {
            let verdict = verdict(lines, host, port);
            assert!(verdict.contains(expected), "{lines}: {verdict}");
        }
    }
}
