// The dialogs that change the records.

import { choice, field, h, show } from "./dom.js";
import { dialog, progress, toast } from "./notices.js";
import { api, Refusal, upload } from "./server.js";
import { date, setup, t } from "./words.js";

const SIDES = ["left", "right"];
const JOINTS = ["knee_flexion", "hip_flexion", "ankle_dorsiflexion"];

export function patientDialog(patient = { name: "", side: "none", notes: "" }) {
  const sides = ["left", "right", "both", "none"].map((side) => [side, t(`affected.${side}`)]);
  const content = [
    field(t("patient.name"), h("input", { name: "name", value: patient.name, required: true, maxlength: 120, autocomplete: "off" }), t("patient.name_hint")),
    choice("side", t("patient.side"), sides, patient.side),
    field(t("patient.notes"), h("textarea", { name: "notes", rows: 4, maxlength: 10000, value: patient.notes })),
  ];
  dialog(t(patient.id ? "patient.edit" : "patients.add"), content, t("action.save"), async ({ name, side, notes }) => {
    const details = { name: name.value, side: side.value, notes: notes.value };
    const { id } = await (patient.id ? api("PUT", `patients/${patient.id}`, details) : api("POST", "patients", details));
    location.hash = `#/patient/${id}`;
  });
}

export function deletePatientDialog(patient, visits, erase) {
  const content = [
    h("p", {}, t("patient.delete_text", { count: visits })),
    h("label.tick", {}, h("input", { type: "checkbox", required: true }), t("patient.delete_sure")),
  ];
  const confirm = async () => {
    await erase();
    location.hash = "#/";
    toast(t("patient.deleted", patient));
  };
  dialog(t("patient.delete_title", patient), content, t("patient.delete"), confirm, { danger: true });
}

export function deleteVisitDialog(visit) {
  const title = t("visits.delete_title", { date: date(visit.started, "time") });
  dialog(title, h("p", {}, t("visits.delete_text")), t("action.delete"), () => api("DELETE", `visits/${visit.id}`), { danger: true });
}

export async function moveDialog(visit) {
  const { patients } = await api("GET", "patients");
  const others = patients.filter(({ id }) => id !== visit.patient_id).sort((a, b) => a.name.localeCompare(b.name));
  const options = [h("option", { value: "" }, t("visits.choose_patient")), others.map(({ id, name }) => h("option", { value: id }, name))];
  const content = field(t("visits.move_to"), h("select", { name: "patient", required: true }, options), t("visits.move_hint"));
  dialog(t(visit.patient_id === null ? "visits.whose" : "visits.move_title"), content, t("visits.file_here"), async ({ patient }) => {
    await api("PATCH", `visits/${visit.id}`, { patient_id: Number(patient.value) });
    toast(t("filing.filed", { name: patient.selectedOptions[0].text }));
  });
}

export function dateDialog(visit) {
  const content = field(t("visits.date"), h("input", { type: "datetime-local", name: "started", required: true }), t("visits.date_hint"));
  dialog(t("visits.date_title"), content, t("action.save"), ({ started }) => api("PATCH", `visits/${visit.id}`, { started: started.value }));
}

/** A table of goniometer readings. One that is in the log can be changed but not withdrawn. */
export function readingsTable(offsets = {}) {
  const [min, max] = setup.offset_range_deg;
  const cell = (side, joint) => {
    const name = `${side}_${joint}`;
    const label = `${t(`angle.${joint}`)}, ${t(`side.${side}`)}`;
    const input = h("input", { type: "number", name, min, max, step: 0.1, value: offsets[name] ?? "", required: name in offsets, "aria-label": label });
    return h("td", {}, h("span.degrees", {}, input));
  };
  const head = h("tr", {}, h("td"), SIDES.map((side) => h("th", { scope: "col" }, t(`side.${side}`))));
  const rows = JOINTS.map((joint) => h("tr", {}, h("th", { scope: "row" }, t(`angle.${joint}`)), SIDES.map((side) => cell(side, joint))));
  return h("table.readings", {}, head, rows);
}

export function readingsIn(table) {
  const filled = [...table.querySelectorAll("input")].filter((input) => input.value !== "");
  return Object.fromEntries(filled.map((input) => [input.name, input.valueAsNumber]));
}

export function readingsDialog(visit) {
  const table = readingsTable(visit.offsets);
  const save = () => api("PATCH", `visits/${visit.id}`, { offsets: readingsIn(table) });
  dialog(t("readings.title"), [h("p.soft", {}, t("readings.text")), table], t("action.save"), save);
}

/** Logs from a card in a reader, or from the hub. Without a patient they wait under "not filed". */
export function fileDialog(patient) {
  const results = h("ul.results");
  const bar = h("");
  const send = async ({ target }) => {
    for (const file of [...target.files]) {
      try {
        if (file.size >= 2 ** 32) throw new Refusal({ key: "not_a_log" });
        const onprogress = (share) => show(bar, progress(file.name, Math.floor(100 * share)));
        const filed = await upload(patient ? `logs?patient=${patient.id}` : "logs", file, onprogress);
        const key = filed.name === null ? "unfiled" : filed.new ? "filed" : "known";
        results.append(h("li", {}, h("strong", {}, file.name), " ", t(`filing.${key}`, filed)));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        results.append(h("li.complaint", {}, h("strong", {}, file.name), " ", error.message));
      }
    }
    show(bar);
    target.value = "";
  };
  const picker = h("input", { type: "file", id: "log-files", accept: ".limb", multiple: true, onchange: send });
  const content = [field(t("filing.card"), picker, t("filing.card_hint")), bar, h("", { "aria-live": "polite" }, results), h("p.soft", {}, t("filing.hub_hint"))];
  dialog(patient ? t("filing.title_for", patient) : t("filing.title"), content, t("filing.hub"), () => api("POST", "hub/fetch", { everything: true }), { leave: "action.close" });
}
