// A visit from plugging in to the report. Which stage shows follows from the app's state alone,
// so a reloaded page and a second tab show the same.

import { troublesOf } from "./diagram.js";
import { h, region, setText, show } from "./dom.js";
import { copyProgress, errorNotice } from "./frame.js";
import { guidingStage } from "./guiding.js";
import { icon } from "./icons.js";
import { liveStage } from "./live.js";
import { attempt, notice, progress } from "./notices.js";
import { preparingStage } from "./preparing.js";
import { api, showPatient, state } from "./server.js";
import { clock, language, t } from "./words.js";

const STEPS = ["prepare", "stand", "move", "record", "save"];
const SESSION_PROBLEMS = ["moved", "too_little", "mounting", "card"];

function stageOf(visit) {
  const { link, phase, rezeroing } = state.hub;
  if (!visit) return "prepare";
  if (link === "copying" || phase === "idle" || (visit.stopped && !phase)) return "save";
  return !phase ? "away" : rezeroing ? "rezero" : phase;
}

function stepper(stage) {
  const current = STEPS.indexOf(STEPS.includes(stage) ? stage : "record");
  const step = (name, index) =>
    h("li", { class: index < current && "done", "aria-current": index === current && "step" }, h("i", {}, index < current ? icon("check") : index + 1), h("span", {}, t(`step.${name}`)));
  return STEPS.map(step);
}

function waitingStage(draw) {
  const element = region("section.card.centred.waiting", draw);
  return { element, update: () => element.update(state.copy, state.hub.error, state.hub.link) };
}

function saving(copy, error, link) {
  const unplugged = !copy && ["absent", "silent"].includes(link) && notice("plug", t("saving.unplugged"), t("saving.unplugged_text"));
  const body = error ? errorNotice(error) : unplugged || [copy ? copyProgress(copy) : progress(t("saving.searching")), h("p.soft", {}, t("saving.text"))];
  return [icon("download"), h("h2", {}, t("saving.title")), body];
}

function away() {
  return [icon("plug"), h("h2", {}, t("away.title")), h("p.lead", {}, t("away.text")), h("p.soft", {}, t("away.more"))];
}

function claim(patient, visitId) {
  const yes = attempt(() => api("PATCH", `visits/${visitId}`, { patient_id: patient.id }));
  return notice("person", t("banner.unclaimed"), t("banner.is_it", patient), h("button.primary", { id: "claim", onclick: yes }, t("banner.it_is")));
}

export async function visitView(patientId) {
  const { patient } = await api("GET", `patients/${patientId}?lang=${language}`);
  const steps = region("ol.steps", stepper);
  const time = h("strong.elapsed", { id: "elapsed", role: "timer" });
  const stop = h("button.stop", { id: "stop", onclick: attempt(() => api("POST", "hub/stop", { visit: followed })) }, icon("stop"), t("live.stop"));
  const notices = region(".stack", (unclaimed, problem, troubles) => [
    unclaimed && claim(patient, unclaimed),
    problem && notice("caution", t(`problem.${problem}`), t(`problem.${problem}_text`)),
    troubles.map(([key, names]) => notice("caution", `${names}:`, t(`trouble.${key}`))),
  ]);
  const body = h(".stage", { id: "stage" });
  const back = h("a.back", { id: "back", href: `#/patient/${patient.id}` }, icon("back"), h("h1.name", {}, patient.name));
  let [stage, shown, followed] = [null, null, null];

  function enter(name, visit) {
    // Readings typed before a press of the hub's button.
    const offsets = visit && stage?.readings?.();
    if (offsets && Object.keys(offsets).length && !Object.keys(visit.offsets).length) attempt(() => api("PATCH", `visits/${visit.id}`, { offsets }))();
    stage?.close?.();
    const others = { prepare: () => preparingStage(patient), record: () => liveStage(patient), away: () => waitingStage(away), save: () => waitingStage(saving) };
    stage = others[name]?.() ?? guidingStage(name, visit.pose);
    const hadKeyboard = body.contains(document.activeElement);
    show(body, stage.element);
    if (hadKeyboard) document.getElementById("view").focus({ preventScroll: true });
    body.dataset.stage = name;
  }

  function update() {
    if (followed && state.ended?.id === followed) return location.replace(state.ended.state === "filed" ? `#/report/${followed}` : `#/patient/${patient.id}`);
    const visit = state.visit?.patient_id === patient.id ? state.visit : null;
    const name = stageOf(visit);
    const running = !["prepare", "save", "away"].includes(name);
    followed = visit?.id ?? null;
    if (shown !== `${name} ${followed} ${visit?.pose}`) enter(name, visit);
    shown = `${name} ${followed} ${visit?.pose}`;
    steps.update(name);
    stop.hidden = time.hidden = !running;
    const troubles = running ? troublesOf(state.hub.sensors, false) : [];
    const { problem } = state.hub;
    const unexplained = SESSION_PROBLEMS.includes(problem) || (problem === "files" && !troubles.length);
    notices.update(state.visit?.patient_id === null && state.visit.id, running && unexplained && problem, troubles);
    stage.update();
  }

  showPatient(patient.id);
  return {
    element: h(".visit", {}, h(".heading", {}, back, steps, h(".session", {}, time, stop)), notices, body),
    update,
    frame(frame) {
      setText(time, clock(frame.t));
      stage?.frame?.(frame);
    },
    close() {
      stage?.close?.();
      showPatient(null);
    },
  };
}
