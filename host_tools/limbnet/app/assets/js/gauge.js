// The patient's full-screen view of an exercise or a test, to be read from across the room.

import { h, region, setText, svg } from "./dom.js";
import { icon } from "./icons.js";
import { attempt } from "./notices.js";
import { api } from "./server.js";
import { play, sound } from "./tones.js";
import { activityTitle, clock, number, setup, t, UNKNOWN } from "./words.js";

const SWEEP = 240;
const TARGET_AT = 0.78; // of the arc
const SLACK_DEG = 3; // so that a tremor at the target neither repeats the tone nor restarts the hold
const TARGET_STEP_DEG = 5;

function onArc(share, radius) {
  const angle = ((SWEEP * (share - 0.5)) * Math.PI) / 180;
  return [100 + radius * Math.sin(angle), 100 - radius * Math.cos(angle)];
}

function dial(withTarget) {
  const d = `M${onArc(0, 88)}A88 88 0 1 1 ${onArc(1, 88)}`;
  const fill = svg("path", { class: "fill", d, pathLength: 1, "stroke-dasharray": "0 2" });
  const [value, caption] = [svg("text", { class: "value", id: "gauge-value", x: 100, y: 118 }), svg("text", { class: "caption", x: 100, y: 146 })];
  const target = withTarget && svg("path", { class: "target", d: `M${onArc(TARGET_AT, 77)}L${onArc(TARGET_AT, 103)}` });
  return {
    element: svg("svg", { class: "dial", viewBox: "-4 -6 208 164" }, svg("path", { class: "track", d }), fill, target, value, caption),
    set(share, text, below) {
      fill.setAttribute("stroke-dasharray", `${Math.max(0, Math.min(1, share))} 2`);
      setText(value, text);
      setText(caption, below);
    },
  };
}

function tile(id, label) {
  const value = h("dd", { id }, UNKNOWN);
  return { element: h("", {}, h("dt", {}, label), value), set: (text) => setText(value, text) };
}

function exerciseFace({ name, hold_s: asked_s }, subtitle) {
  const shows = setup.exercises.find((each) => each.name === name)?.shows;
  const label = asked_s ? t("gauge.hold_for", { time: number(asked_s, 0, "s") }) : t("gauge.hold");
  const [arc, count, hold] = [dial(true), tile("gauge-count", t("gauge.count")), tile("gauge-hold", label)];
  let [since, heldS, completed] = [null, 0, false];
  return {
    parts: [arc.element, h("dl", {}, count.element, hold.element)],
    add({ t: now, value, in_position }, { target_deg, rest_deg, hold_s }) {
      const beyond = value === null || !in_position ? -Infinity : (Math.round(value) - target_deg) * Math.sign(target_deg - rest_deg);
      if (since === null && beyond >= 0) {
        [since, completed] = [now, false];
        play("target");
      } else if (beyond < -SLACK_DEG) since = null;
      if (since !== null) heldS = now - since;
      if (since !== null && hold_s && heldS >= hold_s && !completed) {
        completed = true;
        play("held");
      }
    },
    /** Returns what to tell the patient. */
    draw(frame, { target_deg, rest_deg, hold_s }) {
      const value = frame?.in_position ? frame.value : null;
      const share = value === null ? 0 : (TARGET_AT * (value - rest_deg)) / (target_deg - rest_deg);
      arc.set(share, number(value, 0, "°"), t("gauge.target", { degrees: number(target_deg, 0, "°") }));
      if (frame?.leg) setText(subtitle, `${shows} · ${t(`side.${frame.leg}`)}`);
      if (frame) count.set(number(frame.count));
      hold.set(number(Math.floor(heldS), 0, "s"));
      if (value === null) since = null;
      if (frame && !frame.in_position) return "position";
      return value === null ? "no_signal" : since === null ? "reach" : !hold_s ? "reached" : completed ? "held" : "keep";
    },
  };
}

function testFace({ name }) {
  const { counts, goal, limit_s } = setup.tests.find((test) => test.name === name);
  const [arc, count] = [dial(false), tile("gauge-count", t("gauge.stands"))];
  let [second, finished] = [null, false];
  return {
    parts: [arc.element, counts && h("dl", {}, count.element)],
    add({ t: now, count: done }, { go_s }) {
      const whole = Math.floor(now - go_s);
      if (whole !== second && second !== null && whole <= 0) play(whole < 0 ? "tick" : "go");
      second = whole;
      if (!finished && ((limit_s && whole >= limit_s) || (goal && done >= goal))) {
        finished = true;
        play("done");
      }
    },
    draw(frame) {
      if (!frame) return arc.set(0, UNKNOWN, "") ?? "no_signal";
      const share = limit_s ? second / limit_s : goal ? frame.count / goal : (second % 60) / 60;
      if (second < 0) arc.set(0, String(-second), "");
      else if (finished) arc.set(1, "✓", "");
      else arc.set(share, clock(limit_s ? limit_s - second : second), t(limit_s ? "gauge.left" : "gauge.elapsed"));
      count.set(number(frame.count));
      return second < 0 ? "ready" : finished ? "finished" : "go";
    },
  };
}

export function gauge(visitId, first) {
  let activity = first;
  const subtitle = h("small");
  const face = first.kind === "test" ? testFace(first) : exerciseFace(first, subtitle);
  const message = region("p.message", (key) => [["reached", "keep", "held", "finished"].includes(key) && icon("check"), t(`gauge.${key}`)], { role: "status" });
  const order = (path, body) => attempt(() => api("POST", `hub/${path}`, { visit: visitId, ...body?.() }));
  const retarget = (sign, symbol, label) =>
    h("button", { id: `target-${symbol}`, "aria-label": label, onclick: order("target", () => ({ target_deg: activity.target_deg + sign * TARGET_STEP_DEG })) }, icon(symbol), `${TARGET_STEP_DEG}°`);
  const mute = region("button", (on) => [icon(on ? "sound" : "mute"), t(on ? "gauge.sound_on" : "gauge.sound_off")], { onclick: () => mute.update((sound.on = !sound.on)) });
  mute.update(sound.on);
  const controls = [
    first.kind === "exercise" && [retarget(-1, "minus", t("gauge.lower")), retarget(1, "plus", t("gauge.raise"))],
    h("span.gap"),
    mute,
    h("button", { id: "gauge-hide", onclick: () => element.close() }, icon("shrink"), t("gauge.hide")),
    h("button.primary", { id: "gauge-finish", autofocus: true, onclick: order("end") }, icon("check"), t("activity.finish")),
  ];
  const onclose = () => document.fullscreenElement && document.exitFullscreen();
  const element = h("dialog.gauge", { id: "gauge", "aria-label": activityTitle(first), onclose }, h("h2", {}, activityTitle({ ...first, side: null }), subtitle), h(".face", {}, face.parts), message, h(".buttons", {}, controls));
  document.body.append(element);
  return {
    open: () => element.open || element.showModal(),
    update: (latest) => (activity = latest),
    add: (frame) => face.add(frame, activity),
    draw(frame) {
      element.dataset.state = face.draw(frame, activity);
      message.update(element.dataset.state);
    },
    remove() {
      onclose();
      element.remove();
    },
  };
}
