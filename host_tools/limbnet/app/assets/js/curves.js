// The last seconds of each joint's angle. An unknown stretch is a gap, never a line.

import { COLOURS, FONT, freshContext, h, setText } from "./dom.js";
import { sideKey } from "./trends.js";
import { number, t } from "./words.js";

const SPAN_S = 10;
const LONGEST_STEP_S = 0.3;
const SIDES = ["left", "right"];
// The least range of each axis, which grows in steps to hold the curves.
const JOINTS = { knee_flexion: [0, 90, 45], hip_flexion: [-30, 60, 30], ankle_dorsiflexion: [-20, 20, 20] };

function draw(canvas, joint, frames) {
  const { context, width, height } = freshContext(canvas);
  const values = frames.flatMap(({ angles }) => SIDES.map((side) => angles[`${side}_${joint}`] ?? 0));
  const [least, most, step] = JOINTS[joint];
  const slack = step / 6;
  const low = Math.min(least, step * Math.floor((Math.min(...values) + slack) / step));
  const high = Math.max(most, step * Math.ceil((Math.max(...values) - slack) / step));
  const y = (degrees) => 2 + ((height - 4) * (high + slack - degrees)) / (high - low + 2 * slack);
  const x = (seconds) => width - 4 - ((width - 44) * (frames.at(-1).t - seconds)) / SPAN_S;

  Object.assign(context, { font: `12px ${FONT}`, textAlign: "right", textBaseline: "middle" });
  const every = y(0) - y(step) < 18 ? 2 * step : step;
  for (let level = every * Math.ceil(low / every); level <= high; level += every) {
    context.fillStyle = level ? "#e7ebed" : "#b9c3c8";
    context.fillRect(40, Math.round(y(level)), width, 1);
    context.fillStyle = "#55606c";
    context.fillText(number(level, 0, "°"), 34, Math.max(7, Math.min(height - 7, y(level))));
  }
  for (const side of [...SIDES].reverse()) {
    context.beginPath();
    let before = Infinity;
    // From the newest back, so that the dashes stand still.
    for (let index = frames.length - 1; index >= 0; index--) {
      const { t: seconds, angles } = frames[index];
      const degrees = angles[`${side}_${joint}`];
      if (degrees !== null) context[before - seconds > LONGEST_STEP_S ? "moveTo" : "lineTo"](x(seconds), y(degrees));
      before = degrees === null ? Infinity : seconds;
    }
    Object.assign(context, { strokeStyle: COLOURS[side], lineWidth: 2.4, lineJoin: "round" });
    context.setLineDash(side === "left" ? [8, 3] : []);
    context.stroke();
  }
}

export function liveCurves() {
  let frames = [];
  const charts = Object.keys(JOINTS).map((joint) => {
    const readouts = SIDES.map((side) => h("strong", { id: `${side}_${joint}` }, number(null)));
    const canvas = h("canvas", { "aria-hidden": "true" });
    const caption = h("figcaption", {}, h("span", {}, t(`angle.${joint}`)), SIDES.map((side, index) => h("span.readout", {}, sideKey(side), readouts[index])));
    return { joint, readouts, canvas, element: h("figure", {}, caption, canvas) };
  });
  return {
    element: h("section.card.curves", {}, charts.map(({ element }) => element)),
    add(frame) {
      frames = [...frames.filter(({ t: seconds }) => seconds < frame.t && frame.t - seconds <= SPAN_S), frame];
    },
    /** A number that is not `fresh` is not shown. */
    draw(fresh) {
      for (const { joint, readouts, canvas } of frames.length ? charts : []) {
        SIDES.forEach((side, index) => setText(readouts[index], number(fresh ? frames.at(-1).angles[`${side}_${joint}`] : null, 0, "°")));
        draw(canvas, joint, frames);
      }
    },
  };
}
