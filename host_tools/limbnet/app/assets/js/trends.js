// Progress across visits: a small chart for each figure. The sides differ in dash and marker as well as colour.

import { COLOURS, h, svg } from "./dom.js";
import { date, number, t } from "./words.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [300, 130, 40, 288, 10, 106];
const FIRST_CARDS = 6;

function marker(side, x, y, hollow) {
  const paint = { fill: hollow ? "white" : COLOURS[side], stroke: COLOURS[side], "stroke-width": 1.6 };
  return side === "left" ? svg("rect", { x: x - 3.4, y: y - 3.4, width: 6.8, height: 6.8, ...paint }) : svg("circle", { cx: x, cy: y, r: 3.6, ...paint });
}

function line(side, points) {
  return svg("polyline", { points: points.join(" "), fill: "none", stroke: COLOURS[side], "stroke-width": 2, "stroke-dasharray": side === "left" && "6 3" });
}

export function sideKey(side) {
  const sample = svg("svg", { viewBox: "0 0 30 10", class: "sample", "aria-hidden": "true" }, line(side, ["0,5", "30,5"]), marker(side, 15, 5));
  return h("span.key", {}, sample, h("span", { "data-letter": t(`side.${side}_letter`) }, h("span", {}, t(`side.${side}`))));
}

export function trendKey() {
  return h("span.keys", {}, sideKey("left"), sideKey("right"));
}

/** Round values that span the data, and at least `leastSpan`, so that noise does not look like progress. */
function ticks(values, leastSpan) {
  const margin = Math.max(0, leastSpan - (Math.max(...values) - Math.min(...values))) / 2;
  const [low, high] = [Math.min(...values) - margin, Math.max(...values) + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 3));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= (high - low) / 3);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function chart({ sides, dates, least_span, unit }) {
  const levels = ticks(Object.values(sides).flat().filter(Boolean).map(({ value }) => value), least_span);
  const x = (index) => LEFT + 8 + ((RIGHT - LEFT - 16) * index) / (dates.length - 1);
  const y = (value) => BOTTOM - ((BOTTOM - TOP) * (value - levels[0])) / (levels.at(-1) - levels[0]);
  const digits = levels[1] - levels[0] < 0.099 ? 2 : levels[1] - levels[0] < 0.99 ? 1 : 0;
  const grid = levels.map((level) => [
    svg("line", { x1: LEFT, x2: RIGHT, y1: y(level), y2: y(level) }),
    svg("text", { x: LEFT - 6, y: y(level) + 4, "text-anchor": "end" }, number(level, digits, unit === "°" ? unit : "")),
  ]);
  const curves = Object.entries(sides).map(([side, points]) => {
    const known = points.flatMap((point, index) => (point ? [[x(index), y(point.value), point.doubtful]] : []));
    return [line(side, known.map(([across, down]) => `${across},${down}`)), known.map((place) => marker(side, ...place))];
  });
  const ends = [[LEFT, "start", dates[0]], [RIGHT, "end", dates.at(-1)]];
  const labels = ends.map(([across, anchor, day]) => svg("text", { x: across, y: HEIGHT - 5, "text-anchor": anchor }, date(day, "day")));
  return svg("svg", { class: "trend", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" }, grid, curves, labels);
}

function card(trend, affected) {
  const { sides, digits, unit } = trend;
  const rounded = (point) => Number(point.value.toFixed(digits));
  const latest = ([side, points]) => {
    const known = points.filter(Boolean);
    const [first, last] = [known[0], known.at(-1)];
    const change = number(rounded(last) - rounded(first), digits, unit, true) + (first.doubtful || last.doubtful ? "*" : "");
    return h(
      "",
      { class: side === affected && "affected" },
      h("dt", {}, side === "both" ? t("progress.latest") : t(`side.${side}`)),
      h("dd", {}, h("strong", {}, number(last.value, digits, unit), last.doubtful && "*"), " ", h("span.soft", {}, change)),
    );
  };
  return h("figure", { "data-trend": trend.name }, h("figcaption", {}, trend.title), h("dl", {}, Object.entries(sides).map(latest)), chart(trend));
}

export function trendCards(trends, affected) {
  const cards = trends.map((trend) => card(trend, affected));
  const rest = cards.slice(FIRST_CARDS);
  return [
    h(".trends", {}, cards.slice(0, FIRST_CARDS)),
    rest.length > 0 && h("details", {}, h("summary", {}, t("progress.more", { count: rest.length })), h(".trends", {}, rest)),
    h("p.soft.small", {}, t("progress.caption")),
  ];
}
