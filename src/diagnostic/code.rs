//! Every kind of problem, with its stable code and the remedy to give when there is no better one.

macro_rules! codes {
    ($($name:ident $id:literal $remedy:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Code { $($name),* }

        impl Code {
            #[cfg(test)]
            const ALL: &[Code] = &[$(Code::$name),*];

            pub fn id(self) -> &'static str {
                match self { $(Code::$name => $id),* }
            }

            pub fn remedy(self) -> &'static str {
                match self { $(Code::$name => $remedy),* }
            }
        }
    };
}

codes! {
    File "E0101" "check the path and its permissions",
    Syntax "E0102" "check the indentation, brackets and quotes on this line and the one before",
    UnknownKey "E0103" "remove the key",
    MissingKey "E0104" "add the key",
    BadValue "E0105" "correct the value",
    RepeatedKey "E0106" "keep one of the two",
    Version "E0107" "upgrade segue, or write `version: 1`",
    Limit "E0108" "split it into smaller parts",
    Import "E0109" "check that it is whole, and of the format named",
    RepeatedName "E0110" "rename one of the two",
    UnknownName "E0111" "correct the name, or define it",
    Contradiction "E0112" "remove one of the two",
    RepeatedId "E0113" "give each its own value",
    OutOfRange "E0114" "correct the value, or the range that it must lie in",
    Git "E0115" "check the repository with `git status`",
    Outdated "E0116" "run `segue lock`, and commit segue.lock",
    Overlap "E0120" "give one of them a higher `priority`, or narrow a match with `except_src` or `except_dst`",
    Color "E0121" "set `color` on one of them",
    Slice "E0122" "lower the slice's `bandwidth`, or leave the link out of it",
    Tenant "E0123" "keep to what the tenant may use, or ask the owner of segue.yaml for more",
    Fragile "E0124" "add `protect`, or a lower candidate; `segue whatif` with that failure shows the paths",
    NoEnds "E0201" "name the routers with `from` and `to`, or add the prefix to a node's `networks`",
    NoVrf "E0202" "add the VRF to the node in the topology, or choose another node",
    RouteTargets "E0203" "make each VRF import a route target that the other exports",
    Dataplane "E0204" "choose a `dataplane` that both ends have",
    NoPath "E0210" "loosen a constraint, or check which links are down",
    NoService "E0211" "bring an instance up, or take it out of `via`",
    Bound "E0212" "raise the bound",
    Depth "E0213" "loosen a constraint, shorten `via`, or use a headend with a greater `msd`",
    Admission "E0214" "lower `reserve`, or raise this intent's `priority`",
    Disjoint "E0215" "ask for a weaker kind of disjointness, or loosen the constraints",
    Explicit "E0216" "correct the list, or let segue compute it",
    NoRouter "E0301" "add the router to the inventory",
    Unsupported "E0302" "change the intent, or use a headend of another platform",
    Template "E0303" "correct the template, or delete it to use the built-in one",
    State "E0304" "save it again with `segue pull`",
    Foreign "E0305" "remove or move that object; segue never replaces what it does not own",
    Connect "E0401" "check the router's `host` and `port` in the inventory",
    HostKey "E0402" "verify the key with the router's operator, and put it in the known hosts file",
    Login "E0403" "check `user`, and `identity_file` or `password_env`, in the inventory",
    Rejected "E0404" "run `segue plan --live` to see where the router stands",
    Unconfirmed "E0405" "pass `--yes` to apply without being asked",
    Locked "E0406" "wait until that is confirmed or rolled back, and try again",
    Stale "E0407" "plan again",
    Down "E0408" "check the topology against the router: a SID or a link may not be as it says",
    Removal "E0409" "check that every intent file is there; if this is meant, pass `--allow-removal` to apply",
    Shadowed "W0101" "remove the intent, or raise its `priority`",
    Unmeasured "W0102" "add the missing values to the topology",
    LostCandidate "W0103" "loosen the candidate's constraints, or remove it",
    Local "W0104" "name the routers with `from` and `to`, or narrow the match",
    Undelivered "W0105" "give the endpoint a `decap` SID in the topology",
    Skipped "W0106" "if it matters, correct it in a second topology file",
    Unused "W0107" "check the spelling, or remove it",
    Rerouted "W0108" "`segue lock` says why, and keeps the new path; until then, the locked one returns when it can",
    Improvable "W0109" "to take it, run `segue lock --reoptimize NAME`",
    Base "W0110" "read the comparison with care: what that revision got wrong is left out of it",
    NoState "W0301" "save it with `segue pull`, or plan with `--live`",
    Preempted "W0302" "make sure that it does not, or give it a later priority",
    Unproven "W0303" "try it on one router first",
    Prerequisite "W0304" "configure that on the router",
    Removing "W0305" "check that every intent file is there",
}

impl Code {
    pub fn is_error(self) -> bool {
        self.id().starts_with('E')
    }

    /// An error that `--keep-going` does not pass.
    pub fn is_fatal(self) -> bool {
        self.is_error() && !self.is_unmet()
    }

    pub fn is_about_the_lock(self) -> bool {
        matches!(self, Self::Rerouted | Self::Improvable)
    }

    /// The intent is sound, but the network as it stands cannot meet it: `--keep-going` passes these.
    pub fn is_unmet(self) -> bool {
        self.id().starts_with("E02")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_exactly_these_codes() {
        let rows = include_str!("../../docs/errors.md").lines().filter_map(|line| line.strip_prefix("| `")?.get(..5));
        assert_eq!(rows.collect::<Vec<_>>(), Code::ALL.iter().map(|code| code.id()).collect::<Vec<_>>());
    }
}
