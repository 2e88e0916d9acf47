//! The routers that segue configures, and how to reach them.

use std::fmt;
use std::path::PathBuf;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::diagnostic::{Code, Diagnostic, Origin};
use crate::name::Name;
use crate::topology::{NodeId, Prefix, Topology};
use crate::units::Wait;
use crate::yaml::{Items, Layer, Located, Version, Whole, layered};

/// The routers that segue configures. No secret belongs in this file.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "segue inventory")]
pub struct InventoryFile {
    #[serde(rename = "version")]
    _version: Option<Version>,
    /// Fields that apply where a router is silent.
    defaults: Option<Located<RouterSpec>>,
    routers: Items<RouterSpec>,
}

#[derive(Clone, Deserialize, JsonSchema)]
pub struct RouterSpec {
    /// Its node in the topology.
    name: Option<Name>,
    platform: Option<PlatformName>,
    /// A host name or an address. segue connects to no router without one.
    pub host: Option<String>,
    /// Default: 830 for NETCONF, else 22.
    pub port: Option<Whole<1, 65535>>,
    /// Default: the local user.
    pub user: Option<String>,
    /// A private key.
    pub identity_file: Option<PathBuf>,
    /// The environment variable that holds the key's passphrase.
    pub passphrase_env: Option<String>,
    /// The environment variable that holds the password.
    pub password_env: Option<String>,
    /// Files of trusted host keys. Default: `~/.ssh/known_hosts` and `/etc/ssh/ssh_known_hosts`.
    pub known_hosts: Option<Vec<PathBuf>>,
    /// The SSH server through which the router is reached.
    pub jump: Option<JumpSpec>,
    /// Also offer SHA-1 and CBC, for a router that has nothing newer.
    pub legacy_algorithms: Option<bool>,
    /// The longest wait for any one answer. Default: `2m`.
    pub timeout: Option<Wait>,
    pub groups: Option<Vec<Name>>,
    /// Link attributes that segue keeps in line with the topology.
    pub manage: Option<Vec<Managed>>,
    /// IOS XR: the name after `router isis`, where `te metrics` derives IGP metrics.
    pub isis_instance: Option<Name>,
    /// Junos: unused IPv4 addresses, of which each intent that matches on more than the destination takes one.
    pub steering_prefix: Option<Prefix>,
    /// I2RS: how the RIB is written. Default: `edit-config`.
    pub rib_access: Option<RibAccess>,
}
layered!(RouterSpec: platform host port user identity_file passphrase_env password_env known_hosts jump legacy_algorithms timeout groups manage isis_instance steering_prefix rib_access; ; name);

/// A jump host has a login of its own, so that a router's password is never offered to it.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct JumpSpec {
    pub host: String,
    /// Default: 22.
    pub port: Option<Whole<1, 65535>>,
    /// Default: the local user.
    pub user: Option<String>,
    pub identity_file: Option<PathBuf>,
    pub passphrase_env: Option<String>,
    pub password_env: Option<String>,
    pub legacy_algorithms: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum PlatformName {
    Linux,
    Frr,
    Iosxr,
    Junos,
    I2rs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Managed {
    TeMetrics,
    Affinities,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RibAccess {
    EditConfig,
    /// The model's own calls: rib-add, nh-add, route-add and the rest.
    Calls,
}

impl fmt::Display for PlatformName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(["linux", "frr", "iosxr", "junos", "i2rs"][*self as usize])
    }
}

pub struct Router {
    pub name: Name,
    pub node: NodeId,
    pub origin: Origin,
    pub platform: PlatformName,
    pub access: RouterSpec,
}

#[derive(Default)]
pub struct Inventory {
    /// Sorted by name.
    pub routers: Vec<Router>,
    /// Whether it was read without error, so that a router that is not here is really missing.
    pub is_whole: bool,
}

impl Inventory {
    pub(super) fn new(
        files: Vec<Located<InventoryFile>>,
        topology: Option<&Topology>,
        problems: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut routers = Vec::new();
        for InventoryFile { defaults, routers: specs, .. } in files.into_iter().map(|file| file.value) {
            for mut spec in specs.list {
                defaults.iter().for_each(|defaults| spec.inherit(defaults));
                let is_damaged = spec.damaged;
                match Router::new(spec, topology) {
                    Ok(router) => routers.push(router),
                    Err(problem) if problem.code == Code::MissingKey && is_damaged => {}
                    Err(problem)
                        if problem.code == Code::UnknownName && topology.is_some_and(|topology| topology.has_gaps) => {}
                    Err(problem) => problems.push(problem),
                }
            }
        }
        routers.sort_by(|a, b| a.name.cmp(&b.name));
        for (first, again) in routers.iter().tuple_windows().filter(|(a, b)| a.name == b.name) {
            let problem = Diagnostic::new(Code::RepeatedName, format!("the router `{}` is listed twice", first.name));
            problems.push(
                problem
                    .at(again.origin.field("name"))
                    .related(first.origin.field("name"), "first here")
                    .help("keep one"),
            );
        }
        Self { routers, is_whole: true }
    }

    /// The problem with this name, if no router or group has it.
    pub fn unknown(&self, name: &str) -> Option<Diagnostic> {
        let names = || self.routers.iter().flat_map(Router::names).map(|name| &**name);
        (!names().contains(name)).then(|| Diagnostic::unknown("router or group", name, names()))
    }

    pub fn named(&self, name: &str) -> Option<&Router> {
        self.routers.binary_search_by(|router| (*router.name).cmp(name)).ok().map(|index| &self.routers[index])
    }

    pub fn router(&self, node: NodeId) -> Option<&Router> {
        self.routers.binary_search_by_key(&node, |router| router.node).ok().map(|index| &self.routers[index])
    }
}

impl Router {
    /// Its own, and those of its groups.
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        std::iter::once(&self.name).chain(self.access.groups.iter().flatten())
    }

    pub fn manages(&self, what: Managed) -> bool {
        self.access.manage.iter().flatten().contains(&what)
    }

    fn new(
        Located { value: spec, origin, .. }: Located<RouterSpec>,
        topology: Option<&Topology>,
    ) -> Result<Self, Diagnostic> {
        let missing = |key| {
            Diagnostic::new(Code::MissingKey, format!("`{key}` is missing"))
                .at(origin.field("name"))
                .help(format!("add `{key}: ...`"))
        };
        let name = spec.name.clone().ok_or_else(|| missing("name"))?;
        let node = topology
            .map_or(Ok(NodeId(0)), |topology| topology.node(&name))
            .map_err(|problem| problem.at(origin.field("name")))?;
        Ok(Self { name, node, origin, platform: spec.platform.ok_or_else(|| missing("platform"))?, access: spec })
    }
}
