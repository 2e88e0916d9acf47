//! Which tenant each intent belongs to, by the folder that it is in.

use std::sync::Arc;

use itertools::Itertools;

use super::git::without_dots;
use super::{Sources, Workspace};
use crate::diagnostic::{Code, Diagnostic};
use crate::intent::{Intent, Slice};
use crate::topology::Topology;

impl Workspace {
    pub(super) fn check_tenants(
        &self,
        intents: &[Intent],
        slices: &[Arc<Slice>],
        topology: &Topology,
        sources: &Sources,
        problems: &mut Vec<Diagnostic>,
    ) {
        let tenants = &self.settings.tenants;
        let folders = tenants.iter().map(|tenant| without_dots(&tenant.intents)).collect_vec();
        for (position, (tenant, folder)) in tenants.iter().zip(&folders).enumerate() {
            let place = tenant.origin.field("intents");
            if !folder.starts_with(without_dots(&self.settings.intents)) {
                let top = self.settings.intents.display();
                let problem = Diagnostic::new(Code::BadValue, format!("this folder is not below {top}"));
                problems.push(problem.at(place).help(format!("write it like `{top}/{}`", tenant.name)));
            } else if let Some(first) = folders[..position].iter().position(|other| other == folder) {
                let problem = Diagnostic::new(Code::RepeatedName, "two tenants have the same folder").at(place);
                problems.push(
                    problem.related(tenants[first].origin.field("intents"), "also here").help("give each its own"),
                );
            } else if !self.files.exists(folder) {
                // Not an error: git drops a folder with its last file, and one tenant must not stop the others.
                problems.push(Diagnostic::new(Code::Unused, format!("there is no {}", folder.display())).at(place));
            }
        }
        let owner = |intent: &Intent| {
            let path = without_dots(sources.path_of(intent.origin)?);
            folders
                .iter()
                .enumerate()
                .filter(|(_, folder)| path.starts_with(folder))
                .max_by_key(|entry| entry.1)
                .map(|entry| entry.0)
        };
        let owners = intents.iter().filter(|_| !tenants.is_empty()).map(owner).collect_vec();
        for (position, tenant) in tenants.iter().enumerate() {
            let (own, others) = intents.iter().zip(&owners).partition_map(|(intent, owner)| {
                if *owner == Some(position) {
                    itertools::Either::Left(intent)
                } else {
                    itertools::Either::Right(intent)
                }
            });
            let [own, others]: [Vec<_>; 2] = [own, others];
            tenant.check(&own, &others, slices, topology, problems);
        }
    }
}
