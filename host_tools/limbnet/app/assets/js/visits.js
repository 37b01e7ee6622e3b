// A table of visits, as the patient's page and the list of logs with no patient show it.

import { h } from "./dom.js";
import { dateDialog, deleteVisitDialog, moveDialog } from "./forms.js";
import { icon } from "./icons.js";
import { attempt } from "./notices.js";
import { date, duration, t, UNKNOWN } from "./words.js";

function quality({ state, level }) {
  if (state !== "filed") return h("span.level.caution", {}, icon("plug"), t(`visits.${state}`));
  if (!level) return UNKNOWN;
  return h(`span.level.${level}`, {}, icon(level === "note" ? "check" : "warning"), t(`level.${level}`));
}

function row(visit) {
  const when = date(visit.started, "time");
  const button = (kind, name, label, onclick) => h(`button.${kind}`, { id: `${name}-${visit.id}`, "aria-label": `${label}, ${when}`, onclick }, label);
  const move = attempt(() => moveDialog(visit));
  return h(
    "tr",
    { "data-visit": visit.id },
    h("th", { scope: "row" }, when, !visit.started && [" ", button("small", "date", t("visits.set_date"), () => dateDialog(visit))]),
    h("td", {}, duration(visit.duration_s)),
    h("td", {}, quality(visit)),
    h(
      "td.actions",
      {},
      visit.state === "filed" && h("a.button.small", { id: `report-${visit.id}`, href: `#/report/${visit.id}` }, t("visits.report")),
      visit.patient_id === null ? button("small.primary", "move", t("visits.choose_patient"), move) : button("quiet", "move", t("visits.move"), move),
      button("quiet", "delete", t("action.delete"), () => deleteVisitDialog(visit)),
    ),
  );
}

/** The latest first. */
export function visitsTable(visits) {
  const head = h("tr", {}, ["date", "length", "quality"].map((name) => h("th", { scope: "col" }, t(`visits.${name}`))), h("td"));
  const missing = visits.some(({ state }) => state === "missing") && h("p.soft", {}, t("visits.missing_hint"));
  const undated = visits.some(({ started }) => !started) && h("p.soft", {}, t("visits.date_hint"));
  return [h("table.list", {}, h("thead", {}, head), h("tbody", {}, [...visits].reverse().map(row))), missing, undated];
}
