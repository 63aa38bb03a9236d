// The best value so far of several sessions.

import { comparedIds, linkTo, selectedId, selectedView } from "./address.js";
import { call, refusalText } from "./api.js";
import { numberAxis } from "./axis.js";
import { byId, fill, html, onPress, svg, table } from "./dom.js";
import { frame, line, placeholder } from "./frame.js";
import { timeAxis, valueAxis } from "./scales.js";
import { listed } from "./session_list.js";
import { countText, durationText, valueText } from "./text.js";

/** @import { Progress } from "./types.d.ts" */

/** As many as the style sheet has colours. */
const MAX_SESSIONS = 8;

const chart = byId("comparison", SVGSVGElement);
const adder = byId("compare-add", HTMLSelectElement);
const against = byId("compare-against", HTMLSelectElement);
const scale = byId("scale", HTMLSelectElement);

/** @type {{id: string, progress?: Progress, error?: string}[]} */
let series = [];

const wantedIds = () => [...new Set([selectedId() ?? "", ...comparedIds()])].slice(0, MAX_SESSIONS);

function showKey() {
  const rows = series.map(({ id, progress, error }, index) => {
    const best = progress?.bestfval.at(-1);
    return [
      html("span", { class: `key series-${index}` }, id),
      error ?? (best === undefined ? "–" : valueText(best)),
      countText(progress?.funccount.at(-1) ?? 0),
      durationText(progress?.elapsed.at(-1) ?? 0),
      index > 0 ? html("button", { "data-id": id, "aria-label": `Remove ${id}` }, "Remove") : "",
    ];
  });
  fill(byId("compared"), [table(rows, ["Session", "Best value", "Evaluations", "Run time", ""])]);
}

function draw() {
  showKey();
  const timed = against.value === "time";
  const curves = series.map(({ progress }) => {
    const counts = (timed ? progress?.elapsed : progress?.funccount) ?? [];
    return counts.map((count, i) => [count, Number(progress?.bestfval[i])]);
  });
  const points = curves.flat();
  if (points.length === 0) return fill(chart, [placeholder("No iteration has ended yet")]);
  const longest = Math.max(...points.map(([count]) => count));
  const ticks = chart.clientWidth / 90;
  const across = timed
    ? timeAxis(longest, ticks)
    : numberAxis([0, longest], { whole: true, ticks });
  const up = valueAxis(
    points.map(([, value]) => value),
    {
      maximize: series[0].progress?.maximize ?? false,
      scale: scale.value,
      ticks: 8,
      strip: false,
      spared: curves.flatMap((curve) => curve.at(-1)?.[1] ?? []),
    },
  );
  const place = frame(chart, across, up, [timed ? "Run time" : "Evaluations", "Best value so far"]);
  const paths = curves.map((curve, index) =>
    svg("path", { class: `series series-${index}`, d: line(curve, place, up, true) }),
  );
  fill(chart, [...place.nodes, ...paths]);
}

export async function refreshComparison() {
  if (selectedView() !== "compare" || selectedId() === null) return;
  const ids = wantedIds();
  const others = listed.filter((id) => !ids.includes(id));
  fill(adder, [
    html("option", { value: "" }, "Session…"),
    ...others.map((id) => html("option", { value: id }, id)),
  ]);
  byId("compare-confirm", HTMLButtonElement).disabled = ids.length === MAX_SESSIONS;
  series = await Promise.all(
    ids.map((id) =>
      call("GET", "progress", { id }).then(
        (progress) => ({ id, progress: /** @type {Progress} */ (progress) }),
        (error) => ({ id, error: refusalText(error) }),
      ),
    ),
  );
  draw();
}

byId("compare-confirm").onclick = () => {
  if (adder.value) location.hash = linkTo({ with: [...comparedIds(), adder.value] });
  adder.selectedIndex = 0;
};
onPress(byId("compared"), "id", (id) => {
  location.hash = linkTo({ with: comparedIds().filter((other) => other !== id) });
  adder.focus();
});
for (const picker of [against, scale]) picker.addEventListener("change", draw);
new ResizeObserver(draw).observe(chart);
