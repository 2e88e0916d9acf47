//! Small networks and intents, drawn from a seed and written as a user would write them.

use std::fmt;

use itertools::Itertools;

#[derive(Clone)]
pub struct Dice(pub u64);

impl Dice {
    pub fn roll(&mut self, sides: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % sides
    }

    fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.roll(options.len())]
    }

    /// The field, in `percent` of the cases.
    fn maybe(&mut self, percent: usize, field: impl fmt::Display) -> String {
        if self.roll(100) < percent { format!(", {field}") } else { String::new() }
    }
}

#[derive(Clone)]
pub struct Scenario {
    dice: Dice,
    /// Nodes, links, services and intents.
    lists: [Vec<String>; 4],
}

impl Scenario {
    pub fn new(seed: u64, intents: usize, extra: impl Fn(usize) -> String) -> Self {
        let mut dice = Dice(seed);
        let (count, usid_percent) = (4 + dice.roll(3), [0, 0, 70, 100][dice.roll(4)]);
        let nodes = (1..=count).map(|n| node(&mut dice, n, usid_percent)).collect();
        let ring = (1..=count).map(|n| (n, n % count + 1));
        let chords =
            (0..1 + dice.roll(4)).map(|_| (1 + dice.roll(count), 1 + dice.roll(count))).filter(|(a, b)| a != b);
        let pairs = ring.chain(chords).collect_vec();
        let links = pairs.into_iter().zip(1..).map(|(ends, number)| link(&mut dice, ends, number)).collect();
        let services = ["fw", "fw", "ids", "ids"].into_iter().zip(1..).map(|(kind, number)| {
            let (n, down) = (1 + dice.roll(count), dice.maybe(15, "up: false"));
            format!("name: s{number}, type: {kind}, node: n{n}, sid: 'fc00:0:{n}:f{number}::', label: 90{number}{down}")
        });
        let services = services.collect();
        let intents = (0..intents).map(|number| intent(&mut dice, number, count) + &extra(number)).collect();
        Self { dice, lists: [nodes, links, services, intents] }
    }

    pub fn without_margins(mut self) -> Self {
        self.lists[3].iter_mut().for_each(|intent| *intent = intent.replace("margin: ", "description: "));
        self
    }

    /// With no chain, since a list that crosses a link twice is where the search stops being exhaustive.
    pub fn with_reservations(mut self) -> Self {
        for intent in &mut self.lists[3] {
            let reserve = format!("qos: {{reserve: {}, ", self.dice.pick(&["3G", "6G", "9G", "12G"]));
            let (start, end) =
                intent.find(", via: [").map_or((0, 0), |start| (start, start + intent[start..].find(']').unwrap() + 1));
            intent.replace_range(start..end, "");
            *intent = intent.replace("qos: {", &reserve);
        }
        self.without_margins()
    }

    pub fn shuffled(mut self) -> Self {
        self.lists.iter_mut().for_each(|list| list.sort_by_cached_key(|_| self.dice.roll(1000)));
        self
    }

    fn list(&self, index: usize) -> String {
        self.lists[index].iter().map(|fields| format!("\n  - {{{fields}}}")).join("")
    }

    pub fn topology(&self) -> String {
        let head = "affinities: {red: 0, blue: 70}\nflex_algos: {id: 128, metric: delay, exclude_any: blue}";
        format!("{head}\nnodes:{}\nlinks:{}\nservices:{}\n", self.list(0), self.list(1), self.list(2))
    }

    pub fn intents(&self) -> String {
        format!("intents:{}\n", self.list(3))
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", self.topology(), self.intents())
    }
}

fn node(dice: &mut Dice, n: usize, usid_percent: usize) -> String {
    let (base, is_usid) = ([1000, 2000][dice.roll(2)], dice.roll(100) < usid_percent);
    let takes_part = if dice.roll(8) > 0 { 100 } else { 0 };
    let flex = dice.maybe(takes_part, format_args!("algorithms: {{128: {{index: 1{n}}}}}"));
    let mpls = format!(
        "srgb: [{base}, {}], msd: {}{}{flex}",
        base + 99,
        2 + dice.roll(4),
        dice.maybe(92, format_args!("index: {n}"))
    );
    let [end, flex_end] =
        [0, 1].map(|block| if is_usid { format!("fc00:{block}:{n}::") } else { format!("fc00:{block}:{n}:1::") });
    let srv6 = [
        format!(
            "locator: 'fc00:0:{n}::/48', format: {}, msd: {}",
            if is_usid { "usid" } else { "full" },
            if is_usid { 1 + dice.roll(4) / 3 * usize::from(usid_percent < 100) } else { 1 + dice.roll(4) }
        ),
        dice.maybe(92, format_args!("end: '{end}'")),
        dice.maybe(80, format_args!("decap: {{ipv4: 'fc00:0:{n}:d4::'}}")),
        dice.maybe(takes_part, format_args!("algorithms: {{128: {{locator: 'fc00:1:{n}::/48', end: '{flex_end}'}}}}")),
    ];
    let fields = [
        dice.maybe(94, format_args!("mpls: {{{mpls}}}")),
        dice.maybe(94, format_args!("srv6: {{{}}}", srv6.concat())),
        dice.maybe(8, "overload: true"),
    ];
    format!(
        "name: n{n}, tags: t{}, vrfs: {{name: v, label: 950, decap: {{ipv4: 'fc00:0:{n}:e4::'}}}}{}",
        n % 4,
        fields.concat()
    )
}

fn link(dice: &mut Dice, (a, b): (usize, usize), number: usize) -> String {
    let [a, b] = [a, b].map(|n| {
        let sids = dice.maybe(90, format_args!("label: {}, sid: 'fc00:0:{n}:a{number}::'", 100 + number));
        format!("{{node: n{n}{sids}{}{}}}", dice.maybe(12, "igp: 3"), dice.maybe(5, "bandwidth: 1G"))
    });
    let (delay, colour, srlg) = (dice.roll(5), dice.pick(&["red", "red", "blue"]), dice.roll(2));
    let fields = [
        dice.maybe(96, format_args!("delay: {delay}ms")),
        dice.maybe(96, "bandwidth: 10G"),
        dice.maybe(25, format_args!("affinity: {colour}")),
        dice.maybe(30, format_args!("srlg: {srlg}")),
        dice.maybe(3, "up: false"),
    ];
    format!(
        "name: l{number}, a: {a}, b: {b}, igp: {}, te: {}{}",
        dice.pick(&["1", "1", "2"]),
        dice.roll(9),
        fields.concat()
    )
}

fn intent(dice: &mut Dice, number: usize, nodes: usize) -> String {
    let from = dice.roll(nodes);
    let to = (from + 1 + dice.roll(nodes - 1)) % nodes;
    let item = |dice: &mut Dice| {
        [format!("{{node: n{}}}", 1 + dice.roll(nodes)), "fw".into(), "ids".into(), "s1".into()][dice.roll(4)].clone()
    };
    let via = (0..1 + dice.roll(3)).map(|_| item(dice)).join(", ");
    let avoid = dice.pick(&["nodes: n2", "links: l1", "tags: t3", "srlgs: 1"]);
    let affinity =
        dice.pick(&["exclude_any: red", "exclude_any: blue", "include_any: [red, blue]", "include_all: red"]);
    let (delay, hops, margin) = (2 + dice.roll(12), 2 + dice.roll(5), dice.pick(&["20%", "50%", "200%"]));
    let qos = [
        dice.maybe(15, "min_bandwidth: 5G"),
        dice.maybe(25, format_args!("max_delay: {delay}ms")),
        dice.maybe(25, format_args!("max_hops: {hops}")),
    ];
    let fields = [
        dice.maybe(50, format_args!("via: [{via}]")),
        dice.maybe(35, "ordered: false"),
        dice.maybe(25, format_args!("avoid: {{{avoid}}}")),
        dice.maybe(12, format_args!("affinity: {{{affinity}}}")),
        dice.maybe(30, format_args!("margin: {margin}")),
        dice.maybe(15, "algorithm: 128"),
    ];
    format!(
        "name: i{number}, from: n{}, to: n{}, match: {{dst: 10.0.0.{number}{}}}, dataplane: {}, optimize: {}, qos: {{{}}}{}",
        from + 1,
        to + 1,
        dice.maybe(30, "vrf: v"),
        dice.pick(&["srv6", "sr-mpls"]),
        dice.pick(&["igp", "te", "te", "delay", "hops"]),
        qos.concat().trim_start_matches(", "),
        fields.concat()
    )
}
