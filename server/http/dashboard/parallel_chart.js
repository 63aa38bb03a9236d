// Parallel coordinates. A range brushed on an axis filters the table.

import { byId, fill, html, offer, onPress, svg } from "./dom.js";
import { placeholder } from "./frame.js";
import { layers, showLegend } from "./marks.js";
import { objectiveDimension, variableDimension } from "./scales.js";
import { countText, shortText, valueText } from "./text.js";

/** @import { Dimension } from "./scales.js" */
/** @import { Row, Scene } from "./types.d.ts" */

/** @typedef {Dimension & {key: string, name: string, choices: string[]}} Column */

const MAX_AXES = 30;
const MAX_LINES = 600;
const LEAST_GAP = 96;
const [TOP, BOTTOM] = [36, 12];

const chart = byId("parallel", SVGSVGElement);
const picker = byId("brush-axis", HTMLSelectElement);
const sliders = [byId("brush-from", HTMLInputElement), byId("brush-to", HTMLInputElement)];

/** The least and greatest value let through, by column. @type {Map<string, number[]>} */
const brushes = new Map();
/** @type {Scene | undefined} */
let shown;
/** @type {Column[]} */
let columns = [];
/** @type {{column: Column, from: number} | undefined} */
let drag;
let onBrush = () => {};

/** @param {number} index */
const xOf = (index) => Math.round(((index + 0.65) / (columns.length + 0.1)) * chart.clientWidth);
const span = () => chart.clientHeight - TOP - BOTTOM;
/** @param {number} share */
const yAt = (share) => +(TOP + (1 - share) * span()).toFixed(1);

/** The brushes as the server's table takes them. */
export const brushedRanges = () => [...brushes].map((entry) => entry.flat().join(":")).join();

/**
 * The objectives, and then the variables that matter most, in their own order.
 * @param {Scene} scene
 * @returns {Column[]}
 */
function columnsOf(scene) {
  const { order, variables, session } = scene;
  const indices = order.filter((i, rank) => rank < MAX_AXES || brushes.has(`x${i}`));
  return [
    ...session.objectives.map(({ name }, i) => {
      return { ...objectiveDimension(scene, 7, i), title: name, name, choices: [], key: `v${i}` };
    }),
    ...indices
      .sort((a, b) => a - b)
      .map((i) => ({ ...variables[i], ...variableDimension(scene, 7, i), key: `x${i}` })),
  ];
}

/** Where a column's brush begins and ends. @param {Column} column */
function brushShares({ key, axis }) {
  return (brushes.get(key) ?? [-Infinity, Infinity]).map((value) =>
    Number.isFinite(value) ? Math.min(Math.max(axis.share(value), 0), 1) : Number(value > 0),
  );
}

/** @param {Column} column */
function brushText({ key, name, choices }) {
  const [low, high] = brushes.get(key) ?? [];
  const among = choices.filter((_, index) => index >= low && index <= high);
  const from = low === -Infinity ? "" : ` from ${valueText(low, 4)}`;
  const to = high === Infinity ? "" : ` up to ${valueText(high, 4)}`;
  const range = choices.length > 0 ? `: ${among.join(", ") || "none"}` : from + to;
  return shortText(name, 24) + shortText(range, 40);
}

/**
 * @param {Column} column
 * @param {number} index
 */
function drawAxis(column, index) {
  const x = xOf(index);
  const room = Math.floor(chart.clientWidth / columns.length / 7.2);
  const title = { class: "title", x, y: 14, "text-anchor": "middle" };
  const [low, high] = brushShares(column).map(yAt);
  const brush = { class: "brush", x: x - 7, y: high, width: 14, height: Math.max(low - high, 1) };
  return svg(
    "g",
    {},
    svg("path", { class: "axis", d: `M${x} ${yAt(0)}V${yAt(1)}` }),
    svg("text", title, shortText(column.title, room), svg("title", {}, column.title)),
    ...column.axis.ticks.map(({ share, label }) =>
      svg("text", { class: "halo", x: x - 9, y: yAt(share) + 4, "text-anchor": "end" }, label),
    ),
    ...(brushes.has(column.key) ? [svg("rect", brush)] : []),
  );
}

/** An even part of many rows. @param {Row[]} rows */
const thinned = (rows) => rows.filter((_, i) => i % Math.ceil(rows.length / MAX_LINES) === 0);

/** @param {Scene} scene */
function drawLines({ rows, looks }) {
  /** @param {Row} row */
  const passes = (row) =>
    columns.every(({ key, of }) => {
      const range = brushes.get(key);
      return !range || (of(row) >= range[0] && of(row) <= range[1]);
    });
  const xs = columns.map((_, index) => xOf(index));
  const [bottom, height] = [yAt(0), span()];
  /** @param {Row} row */
  const path = (row) => {
    const ys = columns.map(({ axis, of }) => (bottom - axis.share(of(row)) * height).toFixed(1));
    return `M${ys.map((y, index) => `${xs[index]} ${y}`).join("L")}`;
  };
  const passing = rows.filter(passes);
  const drawn = thinned(passing);
  const part = `${countText(drawn.length)} of ${countText(passing.length)} lines are drawn. `;
  fill(byId("parallel-caption"), [
    `${drawn.length < passing.length ? part : ""}Drag along an axis to filter the table.`,
  ]);
  const others = thinned(rows.filter((row) => !passes(row)));
  const strands = drawn.map((row) => ({ look: looks.get(row) ?? "", d: path(row) }));
  return [
    svg("path", { class: "dimmed", d: others.map(path).join("") }),
    ...layers(drawn.length > 200 ? "strand dense" : "strand", strands),
  ];
}

function showBrushes() {
  const brushed = columns.filter(({ key }) => brushes.has(key));
  fill(
    byId("brushes"),
    brushed.map((column) =>
      html("button", { class: "chip", "data-key": column.key, title: "Remove" }, brushText(column)),
    ),
  );
  brushShares(columns[picker.selectedIndex]).forEach((share, end) => {
    if (document.activeElement !== sliders[end]) sliders[end].valueAsNumber = share;
  });
}

/** @param {Scene} scene */
export function drawParallel(scene) {
  shown = scene;
  const keys = () => columns.map(({ key }) => key).join();
  const before = keys();
  columns = columnsOf(scene);
  if (keys() !== before)
    offer(
      picker,
      columns.map(({ name }) => name),
      0,
    );
  chart.style.minWidth = `${LEAST_GAP * columns.length}px`;
  showLegend(byId("parallel-legend"), scene.looks.values());
  showBrushes();
  if (scene.rows.length === 0) fill(chart, [placeholder("There is nothing to show yet")]);
  else fill(chart, [...drawLines(scene), ...columns.map(drawAxis)]);
}

/**
 * A brush that reaches an end of its axis takes in whatever lies beyond.
 * @param {Column} column
 * @param {number[]} shares
 */
function setBrush({ key, axis }, shares) {
  const [low, high] = [Math.min(...shares), Math.max(...shares)];
  if (low <= 0 && high >= 1) brushes.delete(key);
  else
    brushes.set(key, [low <= 0 ? -Infinity : axis.at(low), high >= 1 ? Infinity : axis.at(high)]);
  if (shown) drawParallel(shown);
  onBrush();
}

/** @param {PointerEvent} event */
const shareOf = ({ clientY }) => 1 - (clientY - chart.getBoundingClientRect().top - TOP) / span();

export function resetParallel() {
  brushes.clear();
  columns = [];
}

/** @param {() => void} changed Called when the brushes have changed. */
export function wireParallel(changed) {
  onBrush = changed;
  chart.onpointerdown = (event) => {
    const x = event.clientX - chart.getBoundingClientRect().left;
    const index = columns.findIndex((_, i) => Math.abs(xOf(i) - x) < LEAST_GAP / 3);
    if (index < 0) return;
    picker.selectedIndex = index;
    drag = { column: columns[index], from: shareOf(event) };
    chart.setPointerCapture(event.pointerId);
    setBrush(drag.column, [0, 1]);
  };
  chart.onpointermove = (event) => {
    const to = shareOf(event);
    if (drag && Math.abs(to - drag.from) > 0.01) setBrush(drag.column, [drag.from, to]);
  };
  chart.onlostpointercapture = () => (drag = undefined);
  for (const slider of sliders) {
    slider.oninput = () => {
      const shares = sliders.map(({ valueAsNumber }) => valueAsNumber);
      if (columns.length > 0) setBrush(columns[picker.selectedIndex], shares);
    };
  }
  onPress(byId("brushes"), "key", (key) => {
    for (const column of columns) if (column.key === key) setBrush(column, [0, 1]);
    picker.focus();
  });
}
