// Values under the pointer, and zoom. A path holds its values as whole numbers, so they are read from it.
"use strict";
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DAY = 86400;
const TIME_STEPS = [1, 10, 60, 300, 900, 1800, 3600, 10800, 21600, 43200]
  .concat([1, 2, 4, 7, 14, 28, 56, 91, 182, 364, 728, 1820, 3640].map(days => days * DAY));

function add(parent, tag, attributes = {}, text = "") {
  const node = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const name in attributes) node.setAttribute(name, attributes[name]);
  node.textContent = text;
  return node;
}

function pointsOf(path) {
  if (path.points) return path.points;
  path.points = [];
  for (const run of path.getAttribute("d").split("M").slice(1)) {
    const moves = run.replace("h0", "").match(/-?\d+/g).map(Number);
    for (let i = 0, x = 0, y = 0; i < moves.length; i += 2) {
      path.points.push({ x: x += moves[i], y: y += moves[i + 1], first: i === 0 });
    }
  }
  return path.points;
}

// The point nearest to x, unless x lies in a gap or beyond the ends by more than `slack`.
function nearest(points, x, slack) {
  const next = points.findIndex(point => point.x >= x);
  const [before, after] = next < 0 ? [points.at(-1)] : [points[next - 1], points[next]];
  const best = !after || (before && x - before.x < after.x - x) ? before : after;
  const onLine = before && after && !after.first;
  return best && (onLine || Math.abs(best.x - x) <= slack) ? best : null;
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find(factor => factor * power >= least);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

const plain = value => String(Number(value.toPrecision(9)));

function enliven(svg) {
  const axis = JSON.parse(svg.dataset.axis), figure = svg.closest("figure");
  const panels = [...svg.querySelectorAll(".data")].map(node => ({
    node, box: node.getAttribute("viewBox"), paths: [...node.querySelectorAll("[data-name]")],
    top: node.y.baseVal.value, height: node.height.baseVal.value,
    origin: Number(node.dataset.origin), scale: Number(node.dataset.scale),
  }));
  const [, , whole] = panels[0].box.split(" ").map(Number);
  const top = panels[0].top, bottom = panels.at(-1).top + panels.at(-1).height;
  const valueOf = (panel, y) => panel.origin + y / panel.scale;
  const offsetAt = time => axis.offsets.findLast(([from], i) => !i || from <= time)[1];
  const ticks = add(svg, "g", { fill: "#566573" }), overlay = add(svg, "g");
  const readout = add(figure, "div", { class: "readout", hidden: "" });
  const reset = add(figure, "button", { class: "reset", hidden: "" }, "Show all");
  let [from, to] = [0, whole], dragged = null;
  const percent = x => `${100 * (x - from) / (to - from)}%`;

  function label(x) {
    const value = axis.origin + x * axis.step;
    if (!axis.offsets) return [`${plain(value)} ${axis.unit}`];
    const time = Math.round(value), date = new Date(1000 * (time + offsetAt(time)));
    const day = `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
    return axis.dates ? [day] : [day, date.toISOString().slice(-13, -5).replace(/:00$/, "")];
  }

  function drawTicks() {
    const [low, high] = [from, to].map(x => axis.origin + x * axis.step);
    const least = (high - low) * 100 / svg.getBoundingClientRect().width;
    const step = axis.offsets && TIME_STEPS.find(step => step >= Math.max(least, axis.step)) || roundStep(least);
    for (const wall of multiples(step, low - DAY * !!axis.offsets, high + DAY * !!axis.offsets)) {
      const value = axis.offsets ? wall - offsetAt(wall - offsetAt(wall)) : wall;
      if (value < low || value > high) continue;
      const x = (value - axis.origin) / axis.step, lines = label(x).slice(0, step < DAY ? 2 : 1).reverse();
      add(ticks, "line", { x1: percent(x), x2: percent(x), y1: bottom, y2: bottom + 5, stroke: "#9aa5b1" });
      lines.forEach((line, i) => add(ticks, "text", { x: percent(x), y: bottom + 18 + 14 * i, "text-anchor": "middle" }, line));
    }
  }

  function fit(panel) {
    const zero = -panel.origin * panel.scale, [, , , full] = panel.box.split(" ").map(Number);
    let [low, high] = zero >= 0 && zero <= full ? [zero, zero] : [Infinity, -Infinity];
    for (const { x, y } of panel.paths.flatMap(pointsOf)) {
      if (x >= from && x <= to) [low, high] = [Math.min(low, y), Math.max(high, y)];
    }
    const margin = (high - low) / 20;
    [low, high] = high > low ? [low - margin * (low !== zero), high + margin * (high !== zero)] : [0, full];
    panel.node.setAttribute("viewBox", `${from} ${low} ${to - from} ${high - low}`);
    const [a, b] = [low, high].map(y => valueOf(panel, y)).sort((a, b) => a - b);
    for (const value of multiples(roundStep((b - a) / Math.max(5, panel.height / 32)), a, b)) {
      const y = panel.top + panel.height * ((value - panel.origin) * panel.scale - low) / (high - low);
      add(ticks, "line", { x1: 0, x2: "100%", y1: y, y2: y, stroke: "#1b27331c" });
      add(ticks, "text", { x: -7, y: y + 4, "text-anchor": "end" }, plain(value));
    }
  }

  function zoom(range) {
    [from, to] = range ?? [0, whole];
    svg.classList.toggle("zoomed", !!range);
    reset.hidden = !range;
    reset.style.top = `${svg.parentNode.offsetTop - 4}px`;
    ticks.replaceChildren();
    svg.querySelectorAll(".shades").forEach(shades => shades.setAttribute("viewBox", `${from} 0 ${to - from} ${shades.viewBox.baseVal.height}`));
    panels.forEach(panel => range ? fit(panel) : panel.node.setAttribute("viewBox", panel.box));
    if (range) drawTicks();
  }

  function under(event) {
    const box = svg.getBoundingClientRect();
    return from + (to - from) * Math.min(1, Math.max(0, (event.clientX - box.left) / box.width));
  }

  function clear() {
    overlay.replaceChildren();
    readout.hidden = true;
  }

  function show(event) {
    clear();
    const pointer = under(event), slack = (to - from) / 200;
    if (dragged !== null) {
      const width = percent(from + Math.abs(pointer - dragged));
      add(overlay, "rect", { x: percent(Math.min(pointer, dragged)), width, y: top, height: bottom - top, fill: "#0072b222" });
    }
    const found = panels.flatMap(panel => panel.paths.map(path => ({ panel, path, point: nearest(pointsOf(path), pointer, slack) })))
      .filter(({ point }) => point);
    if (!found.length) return;
    const x = found.map(({ point }) => point.x).sort((a, b) => Math.abs(a - pointer) - Math.abs(b - pointer))[0];
    add(overlay, "line", { x1: percent(x), x2: percent(x), y1: top, y2: bottom, stroke: "#566573" });
    readout.replaceChildren();
    add(readout, "b", {}, label(x).join(" "));
    // Thinned lines keep different times, and a value must not stand under another's time.
    for (const { panel, path, point } of found.filter(({ point }) => point.x === x)) {
      const row = add(readout, "div"), value = valueOf(panel, point.y);
      const decimals = Math.round(Math.log10(Math.abs(panel.scale)));
      add(row, "i").style.background = path.dataset.colour;
      row.append(`${path.dataset.name}: ${plain(decimals < 20 ? Number(value.toFixed(Math.max(0, decimals))) : value)}`);
    }
    const box = figure.getBoundingClientRect(), left = event.clientX - box.left, flip = left > box.width / 2;
    Object.assign(readout.style, {
      top: `${svg.parentNode.offsetTop + top + 4}px`,
      left: flip ? "" : `${left + 14}px`, right: flip ? `${box.width - left + 14}px` : "",
    });
    readout.hidden = false;
  }

  svg.classList.add("live");
  svg.onpointermove = show;
  svg.onpointerdown = event => { dragged = event.button ? null : under(event); show(event); };
  svg.onpointerup = svg.onpointerleave = event => {
    const range = [dragged ?? under(event), under(event)].sort((a, b) => a - b), span = range[1] - range[0];
    const zooms = span > (to - from) / 50 && span >= 2;
    dragged = null;
    if (zooms) zoom(range);
    if (zooms || event.pointerType === "mouse") clear();
  };
  svg.onpointercancel = () => { dragged = null; clear(); };
  svg.ondblclick = reset.onclick = () => zoom(null);
}

const plots = [...document.querySelectorAll("svg[data-axis]")].filter(svg => svg.querySelector("[data-name]"));
plots.forEach(enliven);
plots[0]?.closest("figure").querySelector("figcaption")?.append(
  Object.assign(document.createElement("span"), { className: "hint", textContent: " Point at a plot for its values, and drag across it to zoom." }));
