// The panel in which the therapist picks an exercise or a test, and sees what has been done.

import { choice, field, h, region, setText } from "./dom.js";
import { readingsDialog } from "./forms.js";
import { icon } from "./icons.js";
import { attempt } from "./notices.js";
import { api, state } from "./server.js";
import { activityTitle, language, number, setup, t } from "./words.js";

const HOLDS_S = [0, 2, 3, 5, 10, 20, 30];
// What was last chosen, which outlasts a pulled cable.
const remembered = { visit: null };

/** Browsers grant this only during a click, and a tablet's may not at all. */
function fillScreen() {
  document.documentElement.requestFullscreen?.().catch(() => {});
}

function chooser(patient) {
  if (remembered.visit !== state.visit.id) Object.assign(remembered, { visit: state.visit.id, key: null, sides: {}, hold: 0, targets: {} });
  setup.exercises.sort((a, b) => a.title.localeCompare(b.title, language));
  const all = Object.fromEntries(["exercise", "test"].flatMap((kind) => setup[`${kind}s`].map((each) => [`${kind}:${each.name}`, { kind, ...each }])));
  const group = (kind) => h("optgroup", { label: t(`activity.${kind}s`) }, Object.entries(all).map(([value, each]) => each.kind === kind && h("option", { value }, each.title)));
  const which = h("select", { id: "activity", value: remembered.key ?? Object.keys(all)[0], onchange: () => adapt() }, group("exercise"), group("test"));
  const target = h("input", { id: "target", type: "number", min: -90, max: 180, step: 1, required: true, oninput: () => (remembered.targets[which.value] = target.value) });
  const hold = h("select", { id: "hold", value: remembered.hold }, HOLDS_S.map((value) => h("option", { value }, value ? number(value, 0, "s") : t("activity.no_hold"))));
  const sides = choice("side", t("activity.side"), ["left", "right", "both"].map((side) => [side, t(`side.${side}`)]), null, (side) => (remembered.sides[which.value] = side));
  const usualSide = patient.side === "right" ? "right" : "left";
  const numbers = h(".pair", {}, field(t("activity.target"), h("span.degrees", {}, target)), field(t("activity.hold"), hold));
  const hint = h("p.soft.small");
  function adapt() {
    const { kind, target_deg, one_sided, shows, hint: text } = all[(remembered.key = which.value)];
    sides.hidden = numbers.hidden = target.disabled = kind === "test";
    target.value = remembered.targets[which.value] ?? target_deg ?? "";
    sides.querySelector(`[value=${remembered.sides[which.value] ?? (one_sided ? usualSide : "both")}]`).checked = true;
    setText(hint, shows ? `${text} ${t("activity.shows", { angle: shows.toLowerCase() })}` : text);
  }
  adapt();
  const begin = async () => {
    const { kind, name } = all[which.value];
    remembered.hold = Number(hold.value);
    fillScreen();
    try {
      await api("POST", "hub/begin", { visit: state.visit.id, kind, name, side: sides.querySelector(":checked").value, target_deg: target.valueAsNumber, hold_s: remembered.hold });
    } catch (error) {
      if (document.fullscreenElement) document.exitFullscreen();
      throw error;
    }
  };
  return h("form.stack", { onsubmit: attempt(begin) }, field(t("activity.title"), which), sides, numbers, hint, h("button.primary", { id: "begin" }, icon("play"), t("activity.begin")));
}

function doneList(done) {
  const entry = (each) => h("li", {}, h("span", {}, activityTitle(each)), each.count === null ? icon("check") : h("strong", {}, `×\u2009${each.count}${each.interrupted ? "*" : ""}`));
  const interrupted = done.some((each) => each.interrupted && each.count !== null) && h("p.soft.small", {}, t("activity.interrupted"));
  return done.length > 0 && [h("h3", {}, t("activity.done")), h("ol", { id: "done" }, [...done].reverse().map(entry)), interrupted];
}

export function activityPanel(patient, openGauge) {
  const order = (path) => attempt(() => api("POST", `hub/${path}`, { visit: state.visit.id }));
  const form = chooser(patient);
  const count = h("p.count", { id: "count" });
  const enlarge = () => [fillScreen(), openGauge()];
  const running = region(".stack.running", (title) =>
    title && [
      h("h2", {}, title),
      count,
      h("button", { id: "gauge-show", onclick: enlarge }, icon("expand"), t("activity.show")),
      h("button.primary", { id: "finish", onclick: order("end") }, icon("check"), t("activity.finish")),
    ],
  );
  const done = region(".sets", doneList);
  const tools = h(
    ".tools",
    {},
    h("button.small", { id: "rezero", title: t("live.rezero_hint"), onclick: order("rezero") }, t("live.rezero")),
    h("button.small", { id: "readings", onclick: () => readingsDialog(state.visit) }, t("readings.short")),
  );
  return {
    element: h("section.card.panel", {}, form, running, done, tools),
    update({ activity, done: list }) {
      const hadKeyboard = !activity && form.hidden;
      form.hidden = Boolean(activity);
      running.hidden = !activity;
      running.update(activity && activityTitle(activity));
      done.update(list);
      if (hadKeyboard) form.elements.activity.focus({ preventScroll: true });
    },
    draw: (frame) => frame && setText(count, frame.count === null ? "" : number(frame.count)),
  };
}
