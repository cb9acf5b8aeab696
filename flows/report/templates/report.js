"use strict";
// Draws the charts, and the claims segment that the reader picks. Users' names only ever become text nodes.

const dataOf = (element) => JSON.parse(element.querySelector("script").textContent);
const byId = (id) => document.getElementById(id);

function draw(element, figure, hoverformat = ",.2f") {
  const axis = { automargin: true, gridcolor: "#e8ecf0", zerolinecolor: "#8793a1" };
  const layout = {
    height: 340,
    margin: { t: 30, r: 16, b: 40, l: 60 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1d2733" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    ...figure.layout,
    xaxis: { ...axis, ...figure.layout.xaxis },
    yaxis: { ...axis, hoverformat, ...figure.layout.yaxis },
  };
  element.style.height = `${layout.height}px`;
  const modeBarButtons = [["toImage", "autoScale2d"]];
  Plotly.react(element, figure.data, layout, { responsive: true, displaylogo: false, modeBarButtons });
}

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

const LAYERS = { basis: "Basis claims", large: "Large claims", total: "All claims" };

const largestCell = (layer) => Math.max(...layer.paid.map((row) => Math.max(...row.map(Math.abs))));

function showTriangle(parent, layer, { currency, layers }) {
  const folded = layer.layer === "total" && layers.length > 1;
  const largest = Math.max(...layers.map(largestCell)); // One unit for all layers, so that they can be compared.
  const scale = largest >= 1e6 ? 1000 : 1;
  const digits = largest < 100 ? 2 : 0;
  const format = new Intl.NumberFormat("en-US", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
    signDisplay: "negative",
  });
  const shown = (amount) => (amount === null || amount === undefined ? "" : format.format(amount / scale));
  const title = `${LAYERS[layer.layer]}: cumulative gross payments in ${scale > 1 ? "thousands of " : ""}${currency}`;
  const box = add(parent, folded ? "details" : "div");
  add(box, folded ? "summary" : "h3", title);
  const table = add(add(box, "div", "", "scroll"), "table");
  const width = Math.max(...layer.development.map((row) => row.at(-1)));
  const developments = Array.from({ length: width }, (_, index) => index + 1);
  const head = add(table, "tr");
  for (const header of ["Origin", ...developments, "Ultimate", "Reserve"]) add(head, "th", header);
  layer.origin.forEach((origin, index) => {
    const row = add(table, "tr");
    add(row, "th", origin);
    for (const development of developments) {
      const paid = layer.paid[index][layer.development[index].indexOf(development)];
      add(row, "td", shown(paid), development > layer.known[index] ? "projected" : "");
    }
    add(row, "td", shown(layer.ultimate[index]), "result");
    add(row, "td", shown(layer.reserve[index]), "result");
  });
}

function showDurations(segment) {
  const axes = (title) => ({ xaxis: { title: { text: title } }, yaxis: { title: { text: "Years" } }, height: 290 });
  const ageing = { x: segment.age ?? [], y: segment.by_age ?? [], mode: "lines+markers", line: { color: "#0072b2" } };
  draw(byId("by-age"), { data: [ageing], layout: axes("Age in years") });
  const percent = new Intl.NumberFormat("en-US", { style: "percent", signDisplay: "always", maximumFractionDigits: 1 });
  const data = (segment.drift ?? []).map((book) => ({
    name: book.growth ? `${percent.format(book.growth)} a year` : "Steady",
    x: book.years,
    y: book.duration,
    mode: book.years.length > 1 ? "lines" : "markers",
  }));
  const colorway = ["#d55e00", "#1d2733", "#009e73", "#0072b2", "#e69f00", "#cc79a7", "#56b4e9"];
  draw(byId("drift"), { data, layout: { ...axes("Years of growth or decline"), colorway, showlegend: true } });
}

function showSegment(segment) {
  byId("verdict").textContent = segment.verdict ?? "This segment is not separated into basis and large claims.";
  const triangles = byId("triangles");
  triangles.replaceChildren();
  for (const layer of segment.layers) showTriangle(triangles, layer, segment);
  add(triangles, "p", "Development years run across. Shaded cells are projected; the ultimate includes any tail.", "note");
  showDurations(segment);
}

function explore(segments) {
  const select = byId("segment");
  const search = byId("search");
  select.onchange = () => showSegment(segments[select.value]);
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    const options = segments
      .map((segment, index) => Object.assign(new Option(segment.label, index), { title: segment.segment }))
      .filter((option) => option.title.toLowerCase().includes(wanted));
    byId("matches").textContent = `${options.length} of ${segments.length} segments, the largest first`;
    if (options.length) {
      select.replaceChildren(...options);
      select.onchange();
    }
  };
  search.hidden = byId("matches").hidden = segments.length < 10;
  search.oninput();
}

for (const chart of document.querySelectorAll(".chart")) draw(chart, dataOf(chart));
if (byId("explorer")) explore(dataOf(byId("explorer")));
