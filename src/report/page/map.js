// The map. The network is drawn once, and moved as a whole. Paths and names are drawn afresh, in screen pixels.
"use strict";

const LEG_COLORS = 5;
const MOST_NAMES = 90;

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * From one point to another, moved to its right by `offset` and bowed to its right by `bow`.
 * @param {Point} a
 * @param {Point} b
 * @param {number} offset
 * @param {number} bow
 * @returns {{d: string, middle: Point, angle: number, length: number}}
 */
function curve([ax, ay], [bx, by], offset, bow) {
  const length = Math.hypot(bx - ax, by - ay) || 1;
  const [nx, ny] = [(ay - by) / length, (bx - ax) / length];
  /** @type {(x: number, y: number, out: number) => Point} */
  const aside = (x, y, out) => [x + nx * out, y + ny * out];
  const [mx, my] = [(ax + bx) / 2, (ay + by) / 2];
  const d = `M${aside(ax, ay, offset)}Q${aside(mx, my, offset + 2 * bow * length)} ${aside(bx, by, offset)}`;
  return { d, middle: aside(mx, my, offset + bow * length), angle: Math.atan2(by - ay, bx - ax), length };
}

// oxlint-disable-next-line no-unused-vars -- main.js follows this file in the page
class NetworkMap {
  /**
   * @param {Data} data
   * @param {(router: Router) => void} onChoose
   */
  constructor(data, onChoose) {
    this.data = data;
    this.svg = byId("map");
    this.view = { x: 0, y: 0, scale: 1 };
    /** @type {Drawing} */
    this.drawing = { list: null, collapsed: new Set(), others: [], old: [], ends: [] };
    this.bows = this.partParallelLinks();
    const importance = data.nodes.map((node) => 100 * node.services.length);
    for (const link of data.links) for (const end of link.ends) importance[end] += 1;
    this.byImportance = data.nodes.map((_, node) => node).toSorted((a, b) => importance[b] - importance[a]);
    this.isDue = false;
    this.drawNetwork(onChoose);
    this.listen();
  }

  /** How far each link bows, seen from its lower-numbered end. */
  partParallelLinks() {
    /** @type {Map<string, number>} */
    const counts = new Map();
    return this.data.links.map((link) => {
      const key = link.ends.toSorted((a, b) => a - b).join();
      const earlier = counts.get(key) ?? 0;
      counts.set(key, earlier + 1);
      return Math.min(0.4, Math.ceil(earlier / 2) * 0.07) * (earlier % 2 ? 1 : -1);
    });
  }

  /** @param {(router: Router) => void} onChoose */
  drawNetwork(onChoose) {
    const { nodes, links } = this.data;
    const weight = nodes.length > 200 ? 0.5 : 1;
    const network = byId("network");
    links.forEach((link, index) => {
      const [a, b] = link.ends.toSorted((one, other) => one - other).map((end) => nodes[end]);
      const load = Math.max(...link.loads.map((share) => share ?? -1));
      const level = load < 0 ? 0 : 1 + [0.5, 0.7, 0.9].filter((step) => load > step).length;
      const width = weight * Math.min(5, Math.max(1.5, Math.log10(link.bandwidth ?? 1e10) - 7.5));
      const loads = link.loads.flatMap((share, end) =>
        share === null ? [] : [`${Math.round(100 * share)}% from ${nodes[link.ends[end]].name}`],
      );
      const look = { class: `link ${link.up ? `load-${level}` : "down"}`, "stroke-width": width };
      const { d } = curve([a.x, a.y], [b.x, b.y], 0, this.bows[index]);
      network.append(shape("path", { d, ...look }, shape("title", {}, [link.name, link.facts, ...loads].join("\n"))));
    });
    for (const node of nodes) {
      const kind = `router ${node.up ? "" : "down"} ${node.services.length ? "site" : ""}`;
      const title = shape("title", {}, [node.name, ...node.services].join("\n"));
      const dot = shape("path", { d: `M${node.x},${node.y}h0.01`, class: kind }, title);
      dot.addEventListener("click", () => onChoose(node));
      network.append(dot);
    }
  }

  listen() {
    const zoomBy = (/** @type {WheelEvent} */ event) => {
      event.preventDefault();
      const box = this.svg.getBoundingClientRect();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.clientX - box.left, event.clientY - box.top);
    };
    this.svg.addEventListener("wheel", zoomBy, { passive: false });
    this.svg.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1) return;
      this.view.x += event.movementX;
      this.view.y += event.movementY;
      this.redraw();
    });
    byId("closer").addEventListener("click", () => this.zoom(1.5));
    byId("further").addEventListener("click", () => this.zoom(1 / 1.5));
    byId("whole").addEventListener("click", () => this.fit([]));
    addEventListener("resize", () => this.fit([...this.involved()]));
  }

  /** @param {number} factor */
  zoom(factor, x = this.svg.clientWidth / 2, y = this.svg.clientHeight / 2) {
    const scale = Math.min(100, Math.max(0.01, this.view.scale * factor));
    const ratio = scale / this.view.scale;
    this.view = { x: x - (x - this.view.x) * ratio, y: y - (y - this.view.y) * ratio, scale };
    this.redraw();
  }

  /**
   * Brings these nodes into view. A small network is always shown whole, so that it does not jump about.
   * @param {number[]} chosen
   */
  fit(chosen) {
    const { nodes } = this.data;
    const shown = chosen.length && nodes.length > 50 ? chosen.map((node) => nodes[node]) : nodes;
    if (!shown.length) return;
    const [xs, ys] = [shown.map((node) => node.x), shown.map((node) => node.y)];
    const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const [width, height] = [this.svg.clientWidth, this.svg.clientHeight];
    const room = [Math.max(50, width - 150) / Math.max(right - left, 800), Math.max(50, height - 130) / Math.max(bottom - top, 800)];
    const scale = Math.min(...room);
    this.view = { x: (width - scale * (left + right)) / 2, y: (height - scale * (top + bottom)) / 2, scale };
    this.draw();
  }

  /**
   * @param {Drawing} drawing
   * @param {boolean} isNew
   */
  show(drawing, isNew) {
    this.drawing = drawing;
    this.svg.classList.toggle("has-path", drawing.ends.length > 0);
    if (isNew) this.fit([...this.involved()]);
    else this.draw();
  }

  /** The nodes of the drawing, those that most need a name first. */
  involved() {
    const { list, others, old, ends } = this.drawing;
    const legs = [...(list ? [list] : []), ...others, ...old].flatMap((one) => one.legs);
    return new Set([...ends, ...legs.map((leg) => leg.ends[1]), ...legs.flatMap((leg) => leg.hops.map((hop) => hop[2]))]);
  }

  redraw() {
    if (!this.isDue) requestAnimationFrame(() => this.draw());
    this.isDue = true;
  }

  /**
   * @param {number} node
   * @returns {Point}
   */
  at(node) {
    const { x, y } = this.data.nodes[node];
    return [this.view.x + x * this.view.scale, this.view.y + y * this.view.scale];
  }

  /**
   * Traffic keeps to the right, so that a path that doubles back shows both ways.
   * @param {Hop} hop
   * @param {number} offset
   */
  along([link, from, to], offset) {
    return curve(this.at(from), this.at(to), offset, this.bows[link] * (from < to ? 1 : -1));
  }

  draw() {
    this.isDue = false;
    const { x, y, scale } = this.view;
    const { list, others, old, ends } = this.drawing;
    const spacing = (10000 * scale) / Math.sqrt(this.data.nodes.length || 1);
    byId("network").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
    byId("network").style.setProperty("--dot", `${Math.min(10, Math.max(3, spacing / 7)).toFixed(0)}px`);
    /** @type {(lists: SegmentList[], kind: string, offset: number) => SVGElement[]} */
    const plain = (lists, kind, offset) => {
      const hops = lists.flatMap((one) => one.legs).flatMap((leg) => leg.hops);
      return hops.length ? [shape("path", { d: hops.map((hop) => this.along(hop, offset).d).join(""), class: kind })] : [];
    };
    /** @type {(node: number, kind: string, r: number) => SVGElement} */
    const dot = (node, kind, r) => shape("circle", { cx: this.at(node)[0], cy: this.at(node)[1], r, class: kind });
    const legs = list?.legs ?? [];
    const passed = new Set(legs.flatMap((leg) => (this.drawing.collapsed.has(leg) ? [] : leg.hops.map((hop) => hop[2]))));
    byId("overlay").replaceChildren(
      ...plain(old, "old", 0),
      ...plain(others, "other", 5),
      ...legs.map((leg, index) => this.drawLeg(leg, index)),
      ...[...passed].map((node) => dot(node, "stop", Math.min(5, Math.max(2.5, spacing / 12)))),
      ...ends.map((node) => dot(node, "end", 8)),
      ...this.drawNames(),
      ...legs.map((leg, index) => this.drawBadge(legs, leg.ends[1], index)),
    );
  }

  /**
   * @param {Leg} leg
   * @param {number} index
   */
  drawLeg(leg, index) {
    const isCollapsed = this.drawing.collapsed.has(leg) && leg.hops.length > 0;
    const arc = () => curve(this.at(leg.ends[0]), this.at(leg.ends[1]), 0, 0.12);
    const group = shape("g", { class: `leg-${index % LEG_COLORS}` });
    for (const { d, middle, angle, length } of isCollapsed ? [arc()] : leg.hops.map((hop) => this.along(hop, 4))) {
      group.append(shape("path", { d, class: isCollapsed ? "arc" : "hop" }));
      const transform = `translate(${middle}) rotate(${(angle * 180) / Math.PI})`;
      if (length > 30) group.append(shape("path", { d: "M7,0L-5,6L-5,-6Z", class: "arrow", transform }));
    }
    return group;
  }

  /**
   * A leg's number, above the node where it ends, beside those of earlier legs that end there.
   * @param {Leg[]} legs
   * @param {number} node
   * @param {number} index
   */
  drawBadge(legs, node, index) {
    const earlier = legs.slice(0, index).filter((leg) => leg.ends[1] === node).length;
    const [x, y] = [this.at(node)[0] - 14 - 19 * earlier, this.at(node)[1] - 15];
    const number = shape("text", { x, y: y + 4, class: "number" }, String(index + 1));
    return shape("g", { class: `leg-${index % LEG_COLORS}` }, shape("circle", { cx: x, cy: y, r: 10, class: "badge" }), number);
  }

  /** As many as fit without touching. */
  drawNames() {
    const involved = this.involved();
    const [width, height] = [this.svg.clientWidth, this.svg.clientHeight];
    const isCrowded = this.data.nodes.length > 50;
    /** @type {number[][]} */
    const taken = [];
    const names = [];
    for (const node of new Set([...involved, ...this.byImportance])) {
      const [[x, y], { name, services }] = [this.at(node), this.data.nodes[node]];
      const isAside = isCrowded && involved.size > 0 && !involved.has(node);
      if (x < 0 || y < 0 || x > width || y > height || isAside) continue;
      const margin = isCrowded && !involved.size ? 16 : 0;
      const box = [x - margin, y - 16 - margin, x + 14 + 7 * Math.max(name.length, services.join().length) + margin, y + (services.length ? 14 : 0) + margin];
      if (taken.some((other) => box[0] < other[2] && other[0] < box[2] && box[1] < other[3] && other[1] < box[3])) continue;
      taken.push(box);
      const below = services.length ? [shape("tspan", { x: x + 11, dy: 13 }, services.join(", "))] : [];
      names.push(shape("text", { x: x + 11, y: y - 6, class: involved.has(node) ? "strong" : "" }, name, ...below));
      if (names.length === MOST_NAMES) break;
    }
    return names;
  }
}
