// Draws evaluations as marks on two axes.

import { svg } from "./dom.js";
import { frame, placeholder } from "./frame.js";
import { drawMarks } from "./marks.js";
import { present } from "./picking.js";

/** @import { Dimension } from "./scales.js" */
/** @import { Row, Scene } from "./types.d.ts" */

const SPREAD = 22;

/**
 * From -0.5 to 0.5, and always the same for a row.
 * @param {Row} row
 * @param {number} stride An irrational number.
 */
const offset = (row, stride) => ((row.id * stride) % 1) - 0.5;

/**
 * @param {SVGSVGElement} chart
 * @param {Scene} scene
 * @param {Dimension} across
 * @param {Dimension} up
 * @param {(place: ReturnType<typeof frame>) => string} [trace] A line under the marks.
 * @returns {number} How many marks lie beyond an axis.
 */
export function scatter(chart, scene, across, up, trace) {
  const rows = scene.rows.filter((row) => [across, up].every((d) => d.axis.shows(d.of(row))));
  if (rows.length === 0) {
    present(chart, [placeholder("There is nothing to show yet")], scene, []);
    return 0;
  }
  const place = frame(chart, across.axis, up.axis, [across.title, up.title]);
  /** @type {(dimension: Dimension, row: Row, stride: number) => number} */
  const shift = ({ spread }, row, stride) => (spread ? SPREAD * offset(row, stride) : 0);
  const marks = rows.map((row) => {
    const beyond = [up, across].find(({ axis, of }) => axis.beyond?.(of(row)));
    return {
      row,
      look: scene.looks.get(row) ?? "",
      x: +(place.x(across.of(row)) + shift(across, row, 0.754878)).toFixed(1),
      y: +(place.y(up.of(row)) + shift(up, row, 0.56984)).toFixed(1),
      arrow: beyond && (beyond.axis.share(beyond.of(row)) > 0.5 ? "up" : "down"),
    };
  });
  if (trace) place.nodes.push(svg("path", { class: "trace", d: trace(place) }));
  present(chart, [...place.nodes, ...drawMarks(marks)], scene, marks);
  return marks.filter(({ arrow }) => arrow).length;
}

/** @param {number} count Of marks beyond an axis. */
export function beyondText(count) {
  if (count === 0) return "";
  return count === 1
    ? "A triangle marks a value off the scale."
    : `Triangles mark ${count} values off the scale.`;
}
