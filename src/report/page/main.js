// The list of intents, and the chosen one's details. Text from the workspace only ever becomes text nodes.

const ROWS_AT_A_TIME = 200;
const MOST_POLICIES = 100;

const data = /** @type {Data} */ (JSON.parse(byId("data").textContent ?? ""));
const search = /** @type {HTMLInputElement} */ (byId("search"));
const map = new NetworkMap(data, (router) => {
  search.value = router.name;
  listIntents();
});
/** @type {{tag: string | null, intent: Intent | null, list: SegmentList | null, collapsed: Set<Leg>}} */
const chosen = { tag: null, intent: null, list: null, collapsed: new Set() };
/** @type {Map<Intent, string>} */
const haystacks = new Map();

/**
 * @param {string} tag
 * @param {string} kind
 * @param {...(Node | string | null)} children
 */
function element(tag, kind, ...children) {
  const made = document.createElement(tag);
  made.className = kind;
  made.append(...children.filter((child) => child !== null));
  return made;
}

/**
 * @param {string} kind
 * @param {() => void} onClick
 * @param {...(Node | string | null)} children
 */
function button(kind, onClick, ...children) {
  const made = element("button", kind, ...children);
  made.addEventListener("click", onClick);
  return made;
}

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
/** @type {(node: number) => string} */
const nameOf = (node) => data.nodes[node].name;
/** @type {(intent: Intent) => string[]} */
const tagsOf = (intent) => [...new Set([intent.effect, intent.status])].filter((tag) => tag !== null);
/** @type {(intent: Intent) => HTMLElement} */
const titleOf = (intent) =>
  element("span", "title", element("b", "", intent.name), ...tagsOf(intent).map((tag) => element("span", `tag ${tag}`, tag)));

/**
 * All that an intent can be found by. Its routers are set off by spaces, so that they can be matched whole.
 * @param {Intent} intent
 */
function haystack(intent) {
  if (!haystacks.has(intent)) {
    const legs = intent.policies.flatMap((policy) => policy.lists).flatMap((list) => list.legs);
    const hops = legs.flatMap((leg) => leg.hops.flatMap(([link, , to]) => [data.links[link].name, nameOf(to)]));
    const words = [intent.name, intent.description, intent.traffic, ...intent.headends.map(nameOf), ...hops];
    haystacks.set(intent, ` ${[...words, ...legs.map((leg) => leg.what)].join(" ")} `.toLowerCase());
  }
  return haystacks.get(intent) ?? "";
}

function listIntents(most = ROWS_AT_A_TIME) {
  const routers = new Set(data.nodes.map((node) => node.name.toLowerCase()));
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const needles = words.map((word) => (routers.has(word) ? ` ${word} ` : word));
  /** @type {(intent: Intent) => number} */
  const urgency = (intent) =>
    4 * Number(intent.name.toLowerCase() === words[0]) + 2 * Number(intent.effect !== null) + Number(intent.status === "broken");
  const found = data.intents
    .filter((intent) => !chosen.tag || tagsOf(intent).includes(chosen.tag))
    .filter((intent) => needles.every((needle) => haystack(intent).includes(needle)))
    .toSorted((a, b) => urgency(b) - urgency(a));
  const rows = found.slice(0, most).map((intent) => {
    const row = button("intent", () => choose(intent), titleOf(intent), element("small", "", intent.description ?? intent.traffic));
    row.dataset.name = intent.name;
    row.ariaCurrent = String(intent === chosen.intent);
    return row;
  });
  if (found.length > most) rows.push(button("", () => listIntents(2 * most), `${(found.length - most).toLocaleString("en")} more…`));
  byId("intents").replaceChildren(...(rows.length ? rows : [element("p", "", "No intent matches.")]));
}

function listFilters() {
  const tags = data.intents.flatMap(tagsOf);
  const filters = [...new Set(tags)].toSorted().map((tag) => {
    const toggle = () => {
      chosen.tag = chosen.tag === tag ? null : tag;
      listFilters();
      listIntents();
    };
    const filter = button(`tag ${tag}`, toggle, `${tags.filter((other) => other === tag).length.toLocaleString("en")} ${tag}`);
    filter.ariaPressed = String(chosen.tag === tag);
    return filter;
  });
  byId("filters").replaceChildren(...filters);
}

/**
 * Choosing the chosen one lets it go.
 * @param {Intent | null} intent
 */
function choose(intent) {
  chosen.intent = intent === chosen.intent ? null : intent;
  chosen.list = chosen.intent?.policies.flatMap((policy) => policy.lists)[0] ?? null;
  chosen.collapsed.clear();
  location.replace(`#${chosen.intent?.name ?? ""}`);
  for (const row of byId("intents").querySelectorAll("button")) row.ariaCurrent = String(row.dataset.name === location.hash.slice(1));
  show(true);
}

/** @param {boolean} isNew */
function show(isNew) {
  const { intent, list, collapsed } = chosen;
  byId("details").hidden = !intent;
  byId("details").replaceChildren(...(intent ? describe(intent) : []));
  const policy = intent?.policies.find((one) => list && one.lists.includes(list));
  const others = (intent?.policies ?? []).slice(0, MOST_POLICIES).flatMap((one) => one.lists).filter((one) => one !== list);
  const same = (intent?.old ?? []).filter((old) => old.ends.join() === policy?.ends.join());
  const old = (same.length ? same : (intent?.old ?? [])).flatMap((one) => one.lists).filter((one) => one.standby === (list?.standby ?? false));
  const ends = policy?.ends ?? intent?.policies[0]?.ends ?? intent?.headends ?? [];
  map.show({ list, collapsed, others, old, ends }, isNew);
}

/** @param {Intent} intent */
function describe(intent) {
  const legs = chosen.list?.legs ?? [];
  const isExpanded = !legs.some((leg) => chosen.collapsed.has(leg));
  const toggle = () => {
    chosen.collapsed = new Set(isExpanded ? legs : []);
    show(false);
  };
  /** @type {(policy: Policy, was: string) => HTMLElement[]} */
  const heading = (policy, was) => [
    element("h2", "", was + policy.ends.map(nameOf).join(" → "), element("small", "", policy.facts)),
    ...(policy.reason ? [element("p", "reason", policy.reason)] : []),
  ];
  /** @type {(list: SegmentList) => HTMLElement} */
  const brief = (list) => element("p", "", list.legs.map((leg) => leg.what).join("; "), element("small", "", list.metrics));
  const hidden = intent.policies.length - MOST_POLICIES;
  return [
    titleOf(intent),
    intent.description && element("p", "description", intent.description),
    element("code", "", intent.traffic),
    intent.note && element("p", intent.status === "broken" ? "reason" : "", intent.note),
    ...intent.edits.map((edit) => element("code", "", `${edit.field}: ${edit.before ?? "none"} → ${edit.after ?? "none"}`)),
    legs.length > 0 && button("switch", toggle, isExpanded ? "Collapse legs" : "Expand legs"),
    ...intent.policies.slice(0, MOST_POLICIES).flatMap((policy) => [...heading(policy, ""), ...policy.lists.map(describeList)]),
    hidden > 0 && element("p", "", `and ${hidden} more, which \`segue explain\` shows`),
    ...intent.old.slice(0, MOST_POLICIES).flatMap((policy) => [...heading(policy, "Was: "), ...policy.lists.map(brief)]),
  ].filter((part) => part instanceof HTMLElement);
}

/** @param {SegmentList} list */
function describeList(list) {
  const isChosen = list === chosen.list;
  const pick = () => {
    chosen.list = list;
    show(true);
  };
  const legs = list.legs.map((leg, index) => {
    const toggle = () => {
      if (!chosen.collapsed.delete(leg)) chosen.collapsed.add(leg);
      show(false);
    };
    const hops = leg.hops.map(([, from, to]) => `${nameOf(from)}\u00a0→\u00a0${nameOf(to)}`).join(", ");
    const isBrief = chosen.collapsed.has(leg) || leg.hops.length > 8;
    const text = element("span", "", leg.what, element("code", "", leg.sid), element("small", "", isBrief ? counted(leg.hops.length, "link") : hops));
    const row = button(`leg leg-${index % LEG_COLORS}`, toggle, element("i", "", String(index + 1)), text);
    row.ariaExpanded = String(!chosen.collapsed.has(leg));
    return row;
  });
  const head = button("", pick, list.role || null, element("small", "", list.metrics));
  const made = element("div", "list", head, ...(isChosen ? legs : []));
  made.ariaCurrent = String(isChosen);
  return made;
}

function followAddress() {
  const intent = data.intents.find((one) => one.name === location.hash.slice(1)) ?? null;
  if (intent !== chosen.intent) choose(intent);
}

byId("revision").textContent = data.base ? `${data.revision}, against ${data.base}` : data.revision.replace("unversioned", "");
byId("counts").textContent = [counted(data.nodes.length, "router"), counted(data.links.length, "link"), counted(data.intents.length, "intent")].join(" · ");
byId("legend").querySelector(".was")?.toggleAttribute("hidden", !data.base);
search.addEventListener("input", () => listIntents());
addEventListener("hashchange", followAddress);
addEventListener("keydown", (event) => event.key === "Escape" && choose(null));
listFilters();
listIntents();
map.fit([]);
followAddress();
