use crate::support::Workspace;
use crate::support::stand_in::StandIn;
use crate::support::watching::Watching;

const WEB: &str = "name: web, from: zrh, match: {dst: 10.1.0.0/24}, dataplane: sr-mpls, via:";
const MAIL: &str = "name: mail, from: vie, match: {dst: 10.2.0.0/24}, dataplane: sr-mpls";

fn two_routers() -> (Workspace, [StandIn; 2]) {
    let (workspace, routers) = (Workspace::network(), ["iosxr", "junos"].map(StandIn::start));
    workspace.stand_ins(&[("zrh", "iosxr", &routers[0]), ("vie", "junos", &routers[1])]);
    workspace.intents(&[&format!("{WEB} {{node: mad}}"), MAIL]).push();
    (workspace, routers)
}

#[track_caller]
fn assert_says(log: String, words: &[&str]) {
    assert!(words.iter().all(|word| log.contains(word)) && log.is_empty() == words.is_empty(), "{words:?} in:\n{log}");
}

#[test]
fn it_follows_the_branch_and_keeps_the_last_good_revision() {
    let (workspace, [zrh, _vie]) = two_routers();
    let mut watching = Watching::start(&workspace, "");
    assert_says(watching.round(), &["following main on origin", "applied: vie, zrh", "is in force"]);
    let good = zrh.device().print();
    assert_says(watching.after(|| workspace.intents(&[MAIL]).commit()), &[]);

    let bad = [
        (format!("{WEB} {{node: mda}}"), "E0111"),
        (format!("{WEB} {{node: mad}}, qos: {{max_delay: 1ms}}"), "would break web"),
    ];
    for (web, why) in bad {
        assert_says(watching.after(|| workspace.intents(&[&web, MAIL]).push()), &[why, "is refused"]);
    }
    assert_says(watching.after(|| workspace.intents(&[""; 0]).push()), &["E0409", "is refused"]);
    assert_eq!(zrh.device().print(), good);
    let blank = StandIn::start("iosxr").device().running.clone();
    assert_says(watching.after(|| zrh.device().running = blank), &["applied: zrh"]);
    assert_eq!(zrh.device().print(), good);

    let hopeless = "name: new, from: vie, to: lis, qos: {max_delay: 1ms}";
    let log = watching.after(|| workspace.intents(&[&format!("{WEB} {{node: ber}}"), MAIL, hopeless]).push());
    assert_says(log, &["E0212", "applied: zrh", "is in force", "no longer so"]);
    watching.stop();
}

#[test]
fn one_router_that_is_away_or_unwilling_does_not_hold_up_the_others() {
    let (workspace, [zrh, vie]) = two_routers();
    vie.device().faults.hang_up_at = Some("get-configuration".into());
    workspace.run("watch --rounds 1").status(1).prints("E0401: vie").prints("applied: zrh");
    vie.device().faults.hang_up_at = None;
    let mut watching = Watching::start(&workspace, "");
    assert_says(watching.round(), &["applied: vie"]);

    let good = zrh.device().print();
    let log = watching.after(|| {
        zrh.device().running = StandIn::start("iosxr").device().running.clone();
        vie.device().running = StandIn::start("junos").device().running.clone();
        vie.device().faults.refuse = Some("commit".into());
    });
    assert_says(log + &watching.round(), &["E0404: vie", "vie failed an apply", "applied: zrh"]);
    assert_eq!(zrh.device().print(), good);
}

#[test]
fn a_flapping_link_moves_a_path_once() {
    let (workspace, routers) = (Workspace::empty(), [StandIn::start("iosxr")]);
    workspace.stand_ins(&[("zrh", "iosxr", &routers[0])]);
    let up = crate::topology::sample("isis.txt");
    let down =
        up.replace("IS-Extended zrh.00\n    Local Interface ID: 1", "IS-Extended gone.00\n    Local Interface ID: 1");
    let show = |database: &str| {
        let shows = [("isis database verbose", database), ("interfaces", ""), ("pce ipv4 peer", "")];
        routers[0].device().shows = shows.map(|(what, reply)| (format!("show {what}"), reply.to_owned())).into();
    };
    show(&up);
    workspace.overlay("links: [{name: fra-zrh, igp: 10, te: 1}, {name: fra-zrh-2, igp: 10, te: 50}]");
    workspace.intents(&["name: fast, from: zrh, to: fra, dataplane: sr-mpls, optimize: te"]).push();
    for (hold, returns) in [("1h", false), ("1s", true)] {
        let mut watching = Watching::start(&workspace, &format!("--hold {hold}"));
        watching.round();
        let best = routers[0].device().print();
        assert_says(watching.after(|| show(&down)), &["link fra-zrh: down", "applied: zrh"]);
        let mut log = watching.after(|| show(&up));
        log += &if returns {
            watching.round() + &watching.round()
        } else {
            watching.after(|| show(&down)) + &watching.after(|| show(&up))
        };
        assert!(log.contains("link fra-zrh: up") && log.contains("applied") == returns, "{log}");
        assert_eq!(routers[0].device().print() == best, returns);
    }
    assert!(!workspace.path("network/topology.yaml").exists());
}

#[test]
fn it_needs_a_branch() {
    Workspace::example().run("watch").status(1).complains("is not in a git repository");
    let (workspace, _routers) = two_routers();
    workspace.run("watch --rounds 1 --branch nowhere").status(1).prints("cannot fetch nowhere on origin");
}
