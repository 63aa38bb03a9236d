// Which worker evaluated what, and when.

import { byId, fill } from "./dom.js";
import { frame, placeholder } from "./frame.js";
import { layers, showLegend } from "./marks.js";
import { present } from "./picking.js";
import { timeAxis } from "./scales.js";
import { shortText } from "./text.js";

/** @import { Axis } from "./axis.js" */
/** @import { Row, Scene } from "./types.d.ts" */

/** @typedef {{row: Row, start: number, end: number, lane: number}} Bar */

const MAX_WORKERS = 64;
/** Of one worker. A larger batch is drawn over itself. */
const MAX_LANES = 16;

const chart = byId("timeline", SVGSVGElement);
const reach = byId("timeline-reach", HTMLSelectElement);

/**
 * Gives bars that overlap lanes of their own, from `first` on.
 * @param {Bar[]} bars In order of start.
 * @param {number} first
 * @param {number} slack An overlap of so many seconds would not show.
 * @returns {number} How many lanes it took.
 */
function pack(bars, first, slack) {
  /** When each lane falls free. @type {number[]} */
  const ends = [];
  for (const bar of bars) {
    // A little overlap is the time that the messages took.
    const latest = bar.start + Math.max(slack, 0.1 * (bar.end - bar.start));
    let lane = ends.findIndex((end) => end <= latest);
    if (lane < 0) lane = ends.length < MAX_LANES ? ends.length : ends.indexOf(Math.min(...ends));
    ends[lane] = Math.max(bar.end, ends[lane] ?? 0);
    bar.lane = first + lane;
  }
  return ends.length;
}

/**
 * Gives each worker's bars their lanes, and returns the axis of those.
 * @param {[string, Bar[]][]} workers
 * @param {number} seconds The length of the chart.
 */
function laneAxis(workers, seconds) {
  let lanes = 0;
  const middles = workers.map(([, bars]) => {
    const count = pack(bars, lanes, seconds / 400);
    lanes += count + 0.5;
    return lanes - count / 2 - 1;
  });
  /** @param {number} lane */
  const share = (lane) => 1 - (lane + 0.75) / lanes;
  /** @type {Axis} */
  const axis = {
    shows: () => true,
    share,
    at: (part) => (1 - part) * lanes - 0.75,
    ticks: workers.map(([name], i) => ({ share: share(middles[i]), label: shortText(name, 22) })),
  };
  return { axis, lanes };
}

/** @param {Scene} scene */
function barsOf({ rows, sample }) {
  const bars = rows.flatMap((row) => {
    const { start, duration = 0 } = row;
    if (start === undefined || row.known) return [];
    const end = row.state === "running" ? Math.max(sample.now, start) : start + duration;
    return [{ row, start, end, lane: 0 }];
  });
  // A sample has gaps before its latest rows, and they would look like idle time.
  const most = Math.min(Number(reach.value), sample.sampled ? rows.length / 10 : Infinity);
  return bars.sort((a, b) => a.start - b.start).slice(-Math.ceil(most));
}

/** @param {Scene} scene */
export function drawTimeline(scene) {
  const all = barsOf(scene);
  /** @type {Map<string, Bar[]>} */
  const byWorker = new Map();
  for (const bar of all) {
    const name = bar.row.worker ?? "(unnamed)";
    if (!byWorker.has(name)) byWorker.set(name, []);
    byWorker.get(name)?.push(bar);
  }
  const workers = [...byWorker].slice(-MAX_WORKERS);
  const bars = workers.flatMap(([, own]) => own);
  showLegend(
    byId("timeline-legend"),
    bars.map(({ row }) => scene.looks.get(row) ?? ""),
  );
  if (bars.length === 0) {
    fill(byId("timeline-caption"), []);
    return present(chart, [placeholder("No evaluation has a time yet")], scene, []);
  }

  const first = all[0].start;
  const seconds = Math.max(...bars.map(({ end }) => end)) - first;
  const { axis, lanes } = laneAxis(workers, seconds);
  const pitch = lanes > 40 ? 12 : 22;
  chart.style.height = `${Math.max(lanes * pitch + 56, 140)}px`;
  const across = timeAxis(seconds, chart.clientWidth / 90);
  const since = `Time since ${new Date(first * 1000).toLocaleString()}`;
  const { nodes, x, y } = frame(chart, across, axis, [since]);
  const boxes = bars.map(({ row, start, end, lane }) => {
    const left = x(start - first);
    const width = +Math.max(x(end - first) - left - 1, 1).toFixed(1);
    const d = `M${left} ${y(lane) - pitch / 2 + 2}h${width}v${pitch - 4}h${-width}z`;
    return { row, look: scene.looks.get(row) ?? "", d, width, x: left + width / 2, y: y(lane) };
  });
  present(chart, [...nodes, ...layers("bar", boxes)], scene, boxes);
  const cut = byWorker.size > MAX_WORKERS ? ` of the last ${MAX_WORKERS} workers` : "";
  const which =
    bars.length < scene.sample.count ? `one of the latest ${bars.length}` : "one of the";
  fill(byId("timeline-caption"), [`Each bar is ${which} evaluations${cut}. A gap is idle time.`]);
}
