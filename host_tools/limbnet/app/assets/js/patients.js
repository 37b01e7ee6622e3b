// The first screen: choose or add a patient.

import { h, region } from "./dom.js";
import { fileDialog, patientDialog } from "./forms.js";
import { icon } from "./icons.js";
import { attempt, progress } from "./notices.js";
import { api, state } from "./server.js";
import { visitsTable } from "./visits.js";
import { date, t } from "./words.js";

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function initials(name) {
  const letters = name.match(/(?<![\p{L}\p{M}])\p{L}/gu) ?? [];
  return h("span.avatar", { "aria-hidden": "true" }, letters.slice(0, 2).join("").toUpperCase() || icon("person"));
}

function entry(patient) {
  const seen = patient.visits ? t("patients.seen", { count: patient.visits, date: date(patient.last) }) : t("patients.unseen");
  return h(
    "li",
    {},
    h(
      "a",
      { id: `patient-${patient.id}`, href: `#/patient/${patient.id}` },
      initials(patient.name),
      h("span.who", {}, h("strong.name", {}, patient.name), h("span.soft", {}, seen)),
      patient.sample ? h("span.tag", {}, t("patients.sample")) : null,
      patient.side !== "none" && h("span.soft.affected", {}, t(`affected_long.${patient.side}`)),
      icon("next"),
    ),
  );
}

function listing(patients, anyAtAll) {
  if (patients.length) return h("ul.patients", {}, patients.map(entry));
  return h(".empty", {}, icon("person"), h("p", {}, t(anyAtAll ? "patients.no_match" : "patients.none")));
}

export async function patientsView() {
  let revision = state.revision;
  let records = await api("GET", "patients");
  const list = region("section.card.flush", listing);
  const unfiled = region("", (visits) => visits.length > 0 && h("section.card", { id: "unfiled" }, h("h2", {}, t("patients.unfiled")), visitsTable(visits)));
  const preparing = region("", (percent) => percent !== null && h(".notice", {}, progress(t("demo.preparing"), percent)));
  const draw = () => {
    list.update(records.patients.filter(({ name }) => plain(name).includes(plain(search.value.trim()))), records.patients.length > 0);
    unfiled.update(records.unfiled);
  };
  const search = h("input.search", { type: "search", id: "search", placeholder: t("patients.search"), "aria-label": t("patients.search"), oninput: draw });
  const element = h(
    ".page",
    {},
    h(
      ".heading",
      {},
      h("h1", {}, t("patients.title")),
      h("button", { id: "file-logs", onclick: () => fileDialog() }, icon("card"), t("filing.title")),
      h("button.primary", { id: "add-patient", onclick: () => patientDialog() }, icon("plus"), t("patients.add")),
    ),
    preparing,
    unfiled,
    search,
    list,
  );
  draw();
  const reload = attempt(async () => {
    while (revision !== state.revision) {
      revision = state.revision;
      records = await api("GET", "patients");
      draw();
    }
  });
  const update = () => {
    preparing.update(state.demo?.preparing ?? null);
    reload();
  };
  return { element, update };
}
