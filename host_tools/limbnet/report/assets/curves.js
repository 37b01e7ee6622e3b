// Draws the angle curves as SVG, so that they print sharply, and zooms them together.
"use strict";

(async () => {
  const section = document.getElementById("curves");
  const data = JSON.parse(document.getElementById("curve-data").textContent);
  const [LEFT, RIGHT, TOP] = [40, 14, 6];
  const SHORTEST_VIEW_S = Math.min(0.2, data.duration_s);
  const TIME_STEPS_S = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600];
  const ANGLE_STEPS_DEG = [5, 10, 20, 30, 45, 60, 90, 180];
  const view = { from: 0, to: data.duration_s };

  // The inverse of packing.py.
  async function unpack(text) {
    const deflated = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
    const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
    const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
    const degrees = new Float32Array(bytes.length / 2);
    let [slope, steps] = [0, 0];
    for (let i = 0; i < degrees.length; i++) {
      const zigzag = bytes[i] | (bytes[degrees.length + i] << 8);
      slope = (slope + ((zigzag >> 1) ^ -(zigzag & 1))) & 0xffff;
      steps = ((steps + slope) << 16) >> 16;
      degrees[i] = steps === data.missing ? NaN : steps / data.steps_per_deg;
    }
    return degrees;
  }

  function number(value, digits = 0) {
    const text = Math.abs(value).toFixed(digits);
    return (value < 0 && Number(text) ? "−" : "") + text.replace(".", data.decimal_mark);
  }

  function clock(seconds, digits) {
    const rounded = Number(seconds.toFixed(digits));
    return `${Math.floor(rounded / 60)}:${rounded % 60 < 10 ? "0" : ""}${number(rounded % 60, digits)}`;
  }

  function add(parent, tag, attributes, text = "") {
    const element = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  function extremes(degrees, first, last) {
    let [low, high] = [Infinity, -Infinity];
    for (let i = first; i <= last; i++) {
      if (degrees[i] < low) low = degrees[i];
      if (degrees[i] > high) high = degrees[i];
    }
    return [low, high];
  }

  // Keeps the lowest and highest frame of each column, so no peak is lost, and never joins across a gap.
  function trace(degrees, first, last, columns, x, y) {
    const perColumn = Math.max(1, Math.floor((last - first) / columns));
    const [path, gaps] = [[], []];
    let [i, penDown] = [first, false];
    while (i <= last) {
      const start = i;
      if (Number.isNaN(degrees[i])) {
        while (i <= last && Number.isNaN(degrees[i])) i++;
        gaps.push([start, i]);
        penDown = false;
        continue;
      }
      let [lowest, highest] = [i, i];
      for (; i <= last && i < start + perColumn && !Number.isNaN(degrees[i]); i++) {
        if (degrees[i] < degrees[lowest]) lowest = i;
        if (degrees[i] > degrees[highest]) highest = i;
      }
      for (const frame of new Set([Math.min(lowest, highest), Math.max(lowest, highest)])) {
        const point = `${x(frame / data.rate_hz).toFixed(1)} ${y(degrees[frame]).toFixed(1)}`;
        path.push(penDown ? `L${point}` : `M${point}h0`);
        penDown = true;
      }
    }
    return { path: path.join(""), gaps };
  }

  // Clears an SVG and returns its size and the map from seconds to its x.
  function reset(svg, printing) {
    const width = printing ? data.print_width : Math.max(svg.getBoundingClientRect().width, 200);
    const height = Number(svg.dataset.height) * (printing && svg.closest(".curve") ? 0.85 : 1);
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    const x = (seconds) => LEFT + ((seconds - view.from) / (view.to - view.from)) * (width - LEFT - RIGHT);
    return { width, height, x };
  }

  function band(svg, x, from, to, top, height, kind) {
    const [left, right] = [x(Math.max(from, view.from)), x(Math.min(to, view.to))];
    return add(svg, "rect", { class: kind, x: left, y: top, width: Math.max(right - left, 1.5), height });
  }

  function drawActivities(printing) {
    const svg = section.querySelector(".activities");
    const { height, x } = reset(svg, printing);
    for (const { from, to, kind, name } of data.activities) {
      if (to <= view.from || from >= view.to) continue;
      const top = kind === "setup" ? 0 : height / 2; // the alignment movement is often a walk too
      const rect = band(svg, x, from, to, top, height / 2, kind);
      add(rect, "title", {}, name);
      const text = add(svg, "text", { x: rect.x.baseVal.value + 3, y: top + 12 }, name);
      if (text.getComputedTextLength() + 5 > rect.width.baseVal.value) text.remove();
    }
  }

  function drawChart(chart, printing) {
    const { svg } = chart;
    const { width, height, x } = reset(svg, printing);
    const bottom = height - 20;
    const y = (degrees) => bottom - ((degrees - chart.low) / (chart.high - chart.low)) * (bottom - TOP);

    for (let degrees = Math.ceil(chart.low / chart.step) * chart.step; degrees <= chart.high; degrees += chart.step) {
      add(svg, "path", { class: degrees ? "grid" : "zero", d: `M${LEFT} ${y(degrees)}H${width - RIGHT}` });
      add(svg, "text", { x: LEFT - 6, y: y(degrees) + 4, "text-anchor": "end" }, `${number(degrees)}°`);
    }
    const step = TIME_STEPS_S.find((seconds) => x(seconds) - x(0) >= 64) ?? 7200;
    for (let tick = Math.ceil(view.from / step); tick * step <= view.to; tick++) {
      const label = clock(tick * step, step < 0.1 ? 2 : step < 1 ? 1 : 0);
      add(svg, "path", { class: "grid", d: `M${x(tick * step)} ${TOP}V${bottom + 3}` });
      add(svg, "text", { x: x(tick * step), y: height - 4, "text-anchor": "middle" }, label);
    }

    const first = Math.max(Math.ceil(view.from * data.rate_hz - 1e-6), data.first_frame);
    for (const { side, degrees, readout, uncertain } of chart.series) {
      for (const [from, to] of uncertain) {
        const top = side === "left" ? TOP : TOP + 6;
        if (to > view.from && from < view.to) band(svg, x, from, to, top, 5, `uncertain ${side}`);
      }
      const last = Math.min(Math.floor(view.to * data.rate_hz + 1e-6), degrees.length - 1);
      const { path, gaps } = trace(degrees, first, last, width, x, y);
      for (const [from, to] of gaps) {
        band(svg, x, from / data.rate_hz, to / data.rate_hz, TOP, bottom - TOP, `gap ${side}`);
      }
      // Once strides merge into a block, one side would hide the other.
      const opacity = (view.to - view.from) / width > 0.25 ? 0.55 : 1;
      add(svg, "path", { class: `trace ${side}`, d: path, "stroke-opacity": opacity });
      const [low, high] = extremes(degrees, first, last);
      readout.dataset.extremes = low > high ? data.no_data : `${number(low)}° ${data.to} ${number(high)}°`;
    }
    chart.cursor = add(svg, "rect", { class: "cursor", y: TOP, height: bottom - TOP, width: 0 });
    chart.x = x;
  }

  // With a time, reads the angles there; with two, shades the stretch between; with none, shows the extremes.
  function point(seconds = null, other = seconds) {
    const digits = view.to - view.from < 10 ? 1 : 0;
    section.querySelector(".view").textContent =
      seconds === null ? `${clock(view.from, digits)} – ${clock(view.to, digits)}` : clock(seconds, 2);
    for (const { cursor, series, x } of charts) {
      cursor.setAttribute("x", x(Math.min(seconds, other)));
      cursor.setAttribute("width", seconds === null ? 0 : Math.max(Math.abs(x(other) - x(seconds)), 0.5));
      for (const { degrees, readout } of series) {
        const value = degrees[Math.min(Math.round(seconds * data.rate_hz), degrees.length - 1)];
        const reading = Number.isNaN(value) ? data.no_data : `${number(value, 1)}°`;
        readout.textContent = seconds === null ? readout.dataset.extremes : reading;
      }
    }
  }

  function draw(printing = false) {
    drawActivities(printing);
    for (const chart of charts) drawChart(chart, printing);
    point();
  }

  function show(from, to) {
    const span = Math.min(Math.max(to - from, SHORTEST_VIEW_S), data.duration_s);
    view.from = Math.min(Math.max((from + to - span) / 2, 0), data.duration_s - span);
    view.to = view.from + span;
    draw();
  }

  function zoom(factor, centre = (view.from + view.to) / 2) {
    if (factor < 1 && view.to - view.from < SHORTEST_VIEW_S * 1.001) return;
    show(centre - (centre - view.from) * factor, centre + (view.to - centre) * factor);
  }

  function pan(share) {
    const seconds = (view.to - view.from) * share;
    show(view.from + seconds, view.to + seconds);
  }

  function listen(svg) {
    let pressed = null;
    const timeOf = (event) => {
      const box = svg.getBoundingClientRect();
      const share = (event.clientX - box.left - LEFT) / (box.width - LEFT - RIGHT);
      return view.from + Math.min(Math.max(share, 0), 1) * (view.to - view.from);
    };
    const release = () => {
      pressed = null;
      point();
    };
    svg.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      pressed = { seconds: timeOf(event), clientX: event.clientX };
      svg.setPointerCapture(event.pointerId);
    });
    svg.addEventListener("pointermove", (event) => point(timeOf(event), pressed?.seconds));
    svg.addEventListener("pointerup", (event) => {
      if (pressed && Math.abs(event.clientX - pressed.clientX) > 4) {
        show(Math.min(pressed.seconds, timeOf(event)), Math.max(pressed.seconds, timeOf(event)));
      }
      pressed = null;
    });
    svg.addEventListener("pointerleave", release);
    svg.addEventListener("pointercancel", release);
    svg.addEventListener("dblclick", actions.all);
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel still scrolls the page
      event.preventDefault();
      zoom(event.deltaY > 0 ? 1.25 : 0.8, timeOf(event));
    });
  }

  async function load(figure) {
    const series = [];
    for (const readout of figure.querySelectorAll("[data-side]")) {
      const { side } = readout.dataset;
      const angle = `${side}_${figure.dataset.movement}`;
      series.push({ side, readout, degrees: await unpack(data.angles[angle]), uncertain: data.uncertain[angle] });
    }
    // The scale stays put while zooming, so that a small movement looks small.
    const limits = series.flatMap(({ degrees }) => extremes(degrees, 0, degrees.length - 1));
    const [least, most] = [Math.min(-5, ...limits), Math.max(5, ...limits)];
    const step = ANGLE_STEPS_DEG.find((degrees) => (most - least) / degrees <= 5) ?? 360;
    const [low, high] = [least - step / 4, most + step / 4];
    return { svg: figure.querySelector("svg"), series, low, high, step };
  }

  const actions = {
    in: () => zoom(0.5),
    out: () => zoom(2),
    earlier: () => pan(-0.5),
    later: () => pan(0.5),
    all: () => show(0, data.duration_s),
  };
  if (!window.DecompressionStream) return; // the notice that asks for a current browser stays
  const charts = await Promise.all([...section.querySelectorAll(".curve")].map(load));

  for (const { svg } of charts) listen(svg);
  for (const button of section.querySelectorAll("button")) {
    button.addEventListener("click", actions[button.dataset.action]);
  }
  for (const link of document.querySelectorAll("a[data-from]")) {
    const [from, to] = [Number(link.dataset.from), Number(link.dataset.to)];
    const margin = Math.max(2, (to - from) / 10);
    link.addEventListener("click", () => show(from - margin, to + margin));
  }
  const print = matchMedia("print");
  addEventListener("resize", () => draw(print.matches));
  addEventListener("beforeprint", () => draw(true));
  addEventListener("afterprint", () => draw());
  section.classList.add("drawn");
  draw();
})();
