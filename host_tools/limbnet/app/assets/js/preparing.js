// Before a session: check the sensors, choose the starting pose, and start.

import { bodyDiagram, checklist, troublesOf } from "./diagram.js";
import { choice, h, region, setText } from "./dom.js";
import { drawFigure } from "./figure.js";
import { readingsIn, readingsTable } from "./forms.js";
import { icon } from "./icons.js";
import { attempt, notice } from "./notices.js";
import { api, state } from "./server.js";
import { illustration } from "./skeleton.js";
import { t } from "./words.js";

const POSES = ["standing", "sitting", "lying"];

function advice(link, problem, troubles, heard, detail) {
  const why = link === "absent" && detail && h("details.aside", {}, h("summary", {}, t("link.detail")), h("p", { lang: "en" }, detail));
  if (link !== "ready") return [notice(link === "older" ? "bad" : "plug", t(`link.${link}`), t(`link.${link}_text`)), why];
  const ofHub = problem === "too_many" ? notice("bad", t("refused.too_many")) : problem === "card" && notice("bad", t("problem.card"), t("problem.card_text"));
  if (!heard) return [ofHub, notice("bad", t("refused.no_sensors"))];
  const each = ([key, names]) => notice({ unmoved: "person", unheard: "plug" }[key] ?? "caution", `${names}:`, t(`trouble.${key}`));
  return [ofHub, troubles.map(each), !ofHub && !troubles.length && notice("good", t("sensors.ready"))];
}

export function preparingStage(patient) {
  let pose = "standing";
  const [diagram, list, notices] = [region(".diagram", bodyDiagram), region("", checklist), region(".stack.advice", advice, { id: "advice" })];
  const pictures = Object.fromEntries(POSES.map((name) => [name, h("canvas", { "aria-hidden": "true" })]));
  const hint = h("p.soft", {}, t("pose.standing_text"));
  const choose = (chosen) => setText(hint, t(`pose.${(pose = chosen)}_text`));
  const readings = readingsTable();
  const start = h("button.primary.large", { id: "start" }, icon("play"), t("prepare.start"));
  const form = h(
    "form.card.stack",
    { onsubmit: attempt(() => api("POST", "hub/start", { patient: patient.id, pose, offsets: readingsIn(readings) })) },
    choice("pose", h("h2", {}, t("prepare.pose")), POSES.map((name) => [name, [pictures[name], t(`pose.${name}`)]]), pose, choose, "pictures"),
    hint,
    h("details", { id: "goniometer" }, h("summary", {}, t("readings.optional")), h("p.soft.small", {}, t("readings.text")), readings),
    h(".start", {}, start, h("p.soft.small", {}, t("prepare.or_button"))),
  );
  const sensors = h("section.card.stack", {}, h("h2", {}, t("sensors.title")), h(".sensors", {}, diagram, h(".stack", {}, list, notices)));
  const resized = new ResizeObserver(() => POSES.forEach((name) => drawFigure(pictures[name], illustration(name), { yaw: -1.25 })));
  resized.observe(pictures.standing);
  return {
    element: h(".preparing", {}, sensors, form),
    readings: () => readingsIn(readings),
    update() {
      const { link, problem, sensors, detail } = state.hub;
      const heard = Object.values(sensors ?? {}).some((sensor) => sensor.heard);
      diagram.update(sensors);
      list.update(sensors);
      notices.update(state.demo?.starting ? "starting" : link, problem, troublesOf(sensors, true), heard, detail);
      start.disabled = !heard || Boolean(state.visit);
    },
    close: () => resized.disconnect(),
  };
}
