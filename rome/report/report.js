// Labels are users' text. They reach the page through textContent alone.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const COLOURS = { ink: "#1c2530", forecast: "#1f5fa8", base: "#d9822b", mint: "#b0311f", grey: "#7d8896", muted: "#5d6875" };
const MOST_CHIPS = 40;

const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
// Plotly reads tags in a trace's name, and some names come from users' columns.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const hoverFormat = (node) => (node.size / data.future.length >= 100 ? ",.0f" : ".3~g");
const number = (value) =>
  value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
const nodes = Object.entries(data.nodes).map(([id, node]) => {
  const labels = node.labels.filter((label) => label !== null);
  const name = labels.join(" / ") || "Total";
  const size = node.forecast.reduce((sum, value) => sum + Math.abs(value), 0);
  return Object.assign(node, { id, name, size, depth: labels.length, folded: fold(name) });
});

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const plotlyLoaded = (async () => {
  const packed = Uint8Array.from(atob(byId("plotly").textContent), (letter) => letter.charCodeAt(0));
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  document.head.append(element("script", await new Response(unpacked).text()));
})();

async function plot(target, traces, axis, shapes = []) {
  await plotlyLoaded;
  const layout = {
    margin: { l: 10, r: 10, t: 10, b: 10 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOURS.ink },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    dragmode: false,
    barmode: "relative",
    shapes,
    xaxis: { type: "date", automargin: true, showgrid: false, hoverformat: data.dateFormat, ...axis.x },
    yaxis: { automargin: true, ticklabelstandoff: 6, gridcolor: "#e8ecf1", zerolinecolor: "#c5ccd5", ...axis.y },
  };
  Plotly.react(target, traces, layout, { displayModeBar: false, responsive: true });
}

// A band for each stretch in which a series was unavailable, and a line for its launch or its end.
function lifeShapes(node) {
  const bands = (node.unavailable ?? []).map(([x0, x1], k) => ({
    type: "rect", name: "Unavailable", x0, x1, fillcolor: "rgba(125,136,150,0.22)", line: { width: 0 }, layer: "below",
    legendgroup: "Unavailable", showlegend: k === 0,
  }));
  const lines = (node.milestones ?? []).map(([name, x]) => ({
    type: "line", name, x0: x, x1: x, line: { color: COLOURS.muted, width: 1, dash: "dot" },
    label: { text: ` ${name}`, font: { color: COLOURS.muted }, textposition: "end", textangle: 0, xanchor: "left", yanchor: "top" },
  }));
  return [...bands, ...lines].map((shape) => ({ ...shape, yref: "paper", y0: 0, y1: 1 }));
}

function drawSeries(target, node, withBase) {
  const mode = data.future.length > 1 ? "lines" : "markers";
  const line = (name, y, color, dash, width = 1.6) =>
    y && { name, x: data.future, y, mode, line: { color, dash, width }, legendrank: 2 };
  const band = (level, opacity) => {
    const [low, high, color] = [node[`lo${level}`], node[`hi${level}`], `rgba(31,95,168,${opacity})`];
    return {
      name: `${level}% interval`, mode: "lines", fill: "toself", fillcolor: color, hoverinfo: "skip",
      x: [...data.future, ...data.future.toReversed()], y: [...high, ...low.toReversed()],
      line: { color, width: mode === "lines" ? 0 : 12 },
    };
  };
  const marked = ([name, first, last], k, all) => {
    const inside = data.past.flatMap((period, t) => (first <= period && period <= last ? [t] : []));
    return inside.length && {
      name, x: inside.map((t) => data.past[t]), y: inside.map((t) => node.history[t]), mode: "markers",
      marker: { color: COLOURS.mint, size: 10, line: { width: 2 }, symbol: name === "Level shift" ? "diamond-open" : "circle-open" },
      legendgroup: name, showlegend: all.findIndex((other) => other[0] === name) === k, legendrank: 3,
    };
  };
  const marks = (node.marks ?? []).filter(([, , last]) => node.history && last >= data.past[0]);
  const traces = [
    band(95, 0.1),
    band(80, 0.2),
    node.history && {
      x: [data.past.at(-1), data.future[0]], y: [node.history.at(-1), node.forecast[0]], mode: "lines",
      line: { color: COLOURS.forecast, width: 1 }, showlegend: false, hoverinfo: "skip",
    },
    node.history && { name: "History", x: data.past, y: node.history, mode: "lines", line: { color: COLOURS.ink, width: 1.5 }, legendrank: 0 },
    ...marks.map(marked),
    line("Last run", node.previous, COLOURS.grey, "dot"),
    line("Baseline", node.components?.[0][1], COLOURS.muted, "solid", 1),
    withBase && line("Base", node.base, COLOURS.base, "dash"),
    line("MinT, without the guard", node.mint, COLOURS.mint, "dashdot"),
    { ...line("Forecast", node.forecast, COLOURS.forecast, "solid", 2.6), legendrank: 1 },
  ];
  plot(target, traces.filter(Boolean), { y: { hoverformat: hoverFormat(node) } }, lifeShapes(node));
}

// The first component is the baseline, which would dwarf the others: it is a line in the series' chart.
// The table below the bars is their legend.
function drawComponents(place, node) {
  if (!node.components) return;
  const bars = node.components.slice(1).filter(([, y]) => y.some(Boolean)).map(([k, y]) => ({
    type: "bar", name: plain(data.components[k][0]), x: data.future, y, marker: { color: data.components[k][1] }, showlegend: false,
  }));
  byId(`${place}-components`).hidden = !bars.length;
  if (bars.length) plot(`${place}-components`, bars, { y: { hoverformat: hoverFormat(node) } });
  const sum = (column) => node.components.reduce((total, row) => total + row[column], 0);
  const rows = node.components.map(([k, , figure, revision]) => [...data.components[k], figure, revision]);
  rows.push(["Forecast", COLOURS.forecast, sum(2), sum(3)]);
  const largest = Math.max(...rows.map(([, , , revision]) => Math.abs(revision)));
  byId(`${place}-figures`).replaceChildren(...rows.map((row, k) => componentRow(row, k > 0 && k < rows.length - 1, largest)));
}

function componentRow([name, colour, figure, revision], isAdded, largest) {
  const signed = (value) => (value > 0 ? "+" : "") + number(value);
  const [row, heading, swatch] = [element("tr", ""), element("th", name), element("span", "", "swatch")];
  swatch.style.background = colour;
  heading.prepend(swatch);
  row.append(heading, element("td", isAdded ? signed(figure) : number(figure), "number"));
  if (Number.isFinite(revision)) {
    const [cell, bar, width] = [element("td", "", "bar"), element("div", ""), (50 * Math.abs(revision)) / (largest || 1)];
    Object.assign(bar.style, { background: colour, width: `${width}%`, marginLeft: `${revision < 0 ? 50 - width : 50}%` });
    cell.append(bar);
    row.append(element("td", signed(revision), "number"), cell);
  }
  return row;
}

function chips(matches, label) {
  const links = matches.slice(0, MOST_CHIPS).map((node) => {
    const link = Object.assign(element("a", label(node)), { href: "#series" });
    link.dataset.node = node.id;
    return link;
  });
  const rest = matches.length - links.length;
  return rest ? [...links, element("span", `and ${number(rest)} more: search to narrow them`, "muted")] : links;
}

// The key by which `inner` splits `outer`, or -1 if it is not one level below it.
function splitBy(outer, inner) {
  if (inner.depth !== outer.depth + 1) return -1;
  if (outer.labels.some((label, k) => label !== null && label !== inner.labels[k])) return -1;
  return inner.labels.findIndex((label, k) => label !== outer.labels[k]);
}

function relatedLinks(title, matches, label) {
  const row = element("div", "", "chips");
  row.append(element("span", title, "muted"), ...chips(matches.sort((a, b) => b.size - a.size), label));
  return matches.length ? [row] : [];
}

function finding(subject, text) {
  const item = element("li", "");
  item.append(element("span", subject, "muted"), element("span", text));
  return item;
}

const notesAt = (node, h) =>
  (node.notes ?? []).filter(([, , first, last]) => first <= h && h <= last).map(([, note]) => note).join("; ");

function show(node) {
  byId("series-name").textContent = node.name;
  drawSeries("series-chart", node, true);
  drawComponents("series", node);
  byId("series-notes").replaceChildren(...(node.notes ?? []).map(([when, note]) => finding(when, note)));
  byId("models").replaceChildren(...node.models.map((k) => finding(...data.models[k])));
  byId("related").replaceChildren(
    ...relatedLinks("Part of", nodes.filter((other) => splitBy(other, node) >= 0), (other) => other.name),
    ...data.keys.flatMap((key, k) =>
      relatedLinks(`By ${key}`, nodes.filter((other) => splitBy(node, other) === k), (other) => other.labels[k])),
  );
  byId("numbers").replaceChildren(...data.future.map((period, h) => {
    const range = (level) => `${number(node[`lo${level}`][h])} to ${number(node[`hi${level}`][h])}`;
    const cells = [number(node.forecast[h]), range(80), range(95), number(node.base[h])];
    const row = element("tr", "");
    row.append(element("th", period), ...cells.map((text) => element("td", text, "number")));
    if (byId("notes")) row.append(element("td", notesAt(node, h), "note"));
    return row;
  }));
}

function search() {
  const words = fold(byId("search").value).split(/\s+/).filter(Boolean);
  const matches = words.length ? nodes.filter((node) => words.every((word) => node.folded.includes(word))) : [];
  matches.sort((a, b) => a.depth - b.depth || b.size - a.size);
  const none = words.length && !matches.length ? [element("span", "No series in this report matches.", "muted")] : [];
  byId("matches").replaceChildren(...chips(matches, (node) => node.name), ...none);
  if (matches.length) show(matches[0]);
}

function drawLive(levels) {
  const traces = levels.map(([level, line]) => ({ name: plain(level), ...line, mode: "lines+markers" }));
  const runs = levels[0][1].x;
  plot("live-chart", traces, {
    x: { tickformat: data.dateFormat, tickvals: runs.length <= 6 ? runs : undefined },
    y: { tickformat: ".1~%", rangemode: "tozero" },
  });
}

document.addEventListener("click", (event) => {
  const node = data.nodes[event.target.closest("[data-node]")?.dataset.node];
  if (node) show(node);
});
byId("search")?.addEventListener("input", search);
drawSeries("total-chart", nodes[0], false);
drawComponents("total", nodes[0]);
show(nodes[0]);
if (byId("live-chart")) drawLive(JSON.parse(byId("live").textContent));
