//! Asks the routers what they know of the network.

use itertools::Itertools;

use super::Fleet;
use crate::diagnostic::{Code, Diagnostic};
use crate::import::{Database, from_surveys};
use crate::workspace::{PlatformName, Router};

/// Those that have something to tell.
pub fn surveyable<'a>(routers: impl Iterator<Item = &'a Router>) -> Result<Vec<&'a Router>, Diagnostic> {
    let routers = routers.filter(|router| !matches!(router.platform, PlatformName::Junos | PlatformName::I2rs));
    let routers = routers.collect_vec();
    if routers.iter().all(|router| router.platform == PlatformName::Linux) {
        let problem = Diagnostic::new(Code::Import, "none of the routers has a link-state database that segue reads");
        return Err(problem.help("put an `frr` or `iosxr` router in the inventory"));
    }
    Ok(routers)
}

impl Fleet<'_> {
    /// What those routers say that answer. The others are in `problems`.
    pub fn survey(&self, routers: &[&Router], problems: &mut Vec<Diagnostic>) -> Result<Database, Diagnostic> {
        let results = routers.iter().zip(self.ask(routers, |session| session.survey()));
        let (surveys, failures): (Vec<_>, Vec<_>) =
            results.map(|(router, result)| result.map(|survey| (&*router.name, survey))).partition_result();
        problems.extend(failures);
        if surveys.iter().all(|(_, survey)| survey.database.is_none()) {
            return Err(
                Diagnostic::new(Code::Import, "no router gave its link-state database").help("mend the errors above")
            );
        }
        let pccs = routers.iter().filter(|router| router.platform == PlatformName::Iosxr);
        let is_pce = |name: &str| surveys.iter().any(|one| one.0 == name && one.1.pce_peers.contains("Peer address"));
        from_surveys(&surveys, &pccs.map(|router| &*router.name).filter(|name| !is_pce(name)).collect_vec())
    }
}
