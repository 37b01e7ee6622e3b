// One patient: their details, their progress and their visits.

import { h, region } from "./dom.js";
import { deletePatientDialog, fileDialog, patientDialog } from "./forms.js";
import { icon } from "./icons.js";
import { attempt, progress } from "./notices.js";
import { initials } from "./patients.js";
import { api, state } from "./server.js";
import { trendCards, trendKey } from "./trends.js";
import { visitsTable } from "./visits.js";
import { language, t } from "./words.js";

function heading(patient) {
  return [
    h(
      ".heading",
      {},
      initials(patient.name),
      h(".who", {}, h("h1.name", {}, patient.name), h("p.soft", {}, t(`affected_long.${patient.side}`))),
      h("button", { id: "edit", onclick: () => patientDialog(patient) }, t("action.edit")),
      h("a.button.primary", { id: "new-visit", href: `#/visit/${patient.id}` }, icon("play"), t("patient.new_visit")),
    ),
    (patient.sample || patient.notes) && h("p.notes", {}, patient.notes || t("demo.sample_notes")),
  ];
}

function progressSection(patient, trends, percent) {
  if (percent !== null) return h("section.card", {}, h("h2", {}, t("progress.title")), progress(t("progress.working"), percent));
  if (!trends?.length) return null;
  const report = h("a.button.small", { id: "progress-report", href: `#/progress/${patient.id}` }, icon("print"), t("progress.report"));
  return h("section.card", { id: "progress" }, h(".heading", {}, h("h2", {}, t("progress.title")), trendKey(), report), trendCards(trends, patient.side));
}

function visitsSection(patient, visits, erase) {
  const file = h("button.small", { id: "file-logs", onclick: () => fileDialog(patient) }, icon("card"), t("filing.title"));
  const remove = h("button.quiet.warn", { id: "delete-patient", onclick: () => deletePatientDialog(patient, visits.length, erase) }, t("patient.delete"));
  const none = h(".empty", {}, icon("wave"), h("p", {}, t("visits.none")));
  return [h("section.card", { id: "visits" }, h(".heading", {}, h("h2", {}, t("visits.title")), file), visits.length ? visitsTable(visits) : none), h(".buttons", {}, remove)];
}

export async function patientView(id) {
  const load = () => api("GET", `patients/${id}?lang=${language}`);
  let revision = state.revision;
  let shown = await load();
  let open = true;
  let reloading = Promise.resolve();
  // Nothing may ask for a patient who is gone, so the page stops reloading first.
  const erase = async () => {
    open = false;
    await reloading.catch(() => {});
    try {
      await api("DELETE", `patients/${id}`);
    } catch (error) {
      open = true;
      throw error;
    }
  };
  const [top, charts, list] = [region(".stack", heading), region("", progressSection), region(".stack", (patient, visits) => visitsSection(patient, visits, erase))];
  const draw = () => {
    top.update(shown.patient);
    charts.update(shown.patient, shown.trends, shown.trends ? null : (state.work?.percent ?? 0));
    list.update(shown.patient, shown.visits);
  };
  const catchUp = async () => {
    while (open && (revision !== state.revision || !shown.trends)) {
      if (!shown.trends) await api("POST", `patients/${id}/results`);
      revision = state.revision;
      shown = await load();
      draw();
    }
  };
  const reload = attempt(() => (reloading = catchUp()));
  const update = () => {
    draw();
    reload();
  };
  const back = h("a.back", { href: "#/" }, icon("back"), t("patients.title"));
  return { element: h(".page", {}, back, top, charts, list), update, close: () => (open = false) };
}
