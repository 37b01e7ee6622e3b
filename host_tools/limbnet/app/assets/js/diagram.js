// The body diagram and its checklist: each sensor as heard, calibrated and moving, with what to do if not.

import { h, svg } from "./dom.js";
import { icon } from "./icons.js";
import { t } from "./words.js";

// Seen from the front, so the patient's left is on the right.
const PLACES = {
  pelvis: [110, 172],
  right_thigh: [72, 236],
  right_shank: [78, 322],
  right_foot: [78, 392],
  left_thigh: [148, 236],
  left_shank: [142, 322],
  left_foot: [142, 392],
};
const ORDER = ["pelvis", "left_thigh", "left_shank", "left_foot", "right_thigh", "right_shank", "right_foot"];
const HALF_BODY =
  "M111 56h-11v10c-8 7-26 6-32 17-7 14-9 44-13 62-3 16-7 34-8 52 0 12 11 13 13 1l13-50 7-34c3 16 5 28 4 40-2 14-9 26-9 48" +
  " 0 30 6 54 7 80-3 18-4 30-1 50l5 46c-3 9-12 16-11 23 4 6 24 6 27-1 1-7-2-14-2-22 1-22 7-42 6-62l-2-32c3-24 6-52 6-78h1z";
const SYMBOLS = { good: "M-6 0l4 4.5 8-9", trouble: "M0-7v8M0 6v.1", absent: "M-5 0h10" };

function condition(sensor) {
  return sensor?.trouble ? "trouble" : sensor?.heard ? "good" : "absent";
}

export function bodyDiagram(sensors) {
  const badge = (name) => {
    const sensor = sensors?.[name];
    return svg(
      "g",
      { class: `badge ${condition(sensor)}`, transform: `translate(${PLACES[name]})` },
      sensor?.moving && svg("circle", { class: "ripple", r: 21 }),
      svg("circle", { r: 15 }),
      svg("path", { d: SYMBOLS[condition(sensor)] }),
    );
  };
  return svg(
    "svg",
    { class: "body", viewBox: "0 0 220 418", "aria-hidden": "true" },
    svg("g", { class: "skin" }, svg("ellipse", { cx: 110, cy: 34, rx: 21, ry: 26 }), svg("path", { d: HALF_BODY }), svg("path", { d: HALF_BODY, transform: "matrix(-1 0 0 1 220 0)" })),
    svg("text", { x: 30, y: 286 }, t("side.right_letter")),
    svg("text", { x: 190, y: 286 }, t("side.left_letter")),
    ORDER.map(badge),
  );
}

function tick(kind, symbol, key) {
  return h("td", {}, h(`span.level.${kind}`, {}, icon(symbol), t(`sensors.${key}`)));
}

function row(name, sensor) {
  const blank = () => h("td.soft", {}, "–");
  const cells = sensor?.heard
    ? [
        sensor.trouble && !sensor.trouble.includes("calibrat") ? tick("caution", "warning", "fault") : tick("note", "check", "yes"),
        sensor.calibrated ? tick("note", "check", "yes") : tick("caution", "warning", "no"),
        sensor.moving ? tick("note", "wave", "now") : sensor.moved ? tick("note", "check", "yes") : tick("none", "dash", "not_yet"),
      ]
    : [sensor ? tick("none", "dash", "no") : blank(), blank(), blank()];
  return h("tr", { "data-sensor": name, "data-condition": condition(sensor) }, h("th", { scope: "row" }, t(`segment.${name}`)), cells);
}

export function checklist(sensors) {
  const head = h("tr", {}, ["sensor", "heard", "calibrated", "moving"].map((name) => h("th", { scope: "col" }, t(`sensors.${name}`))));
  return h("table.list.checklist", {}, h("thead", {}, head), h("tbody", {}, ORDER.map((name) => row(name, sensors?.[name]))));
}

/** [trouble, the names of its sensors], each trouble once. With `all`, also the unheard and the unmoved. */
export function troublesOf(sensors, all) {
  const found = {};
  for (const name of sensors ? ORDER : []) {
    const { trouble, heard, moved } = sensors[name];
    const key = trouble ?? (all && (!heard ? "unheard" : !moved && "unmoved"));
    if (key) (found[key] ??= []).push(t(`segment.${name}`));
  }
  return Object.entries(found).map(([key, names]) => [key, names.length === ORDER.length ? t("sensors.all") : names.join(", ")]);
}
