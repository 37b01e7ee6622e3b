// The report of one visit, or of a patient's progress, with printing and export.

import { choice, h, region, show } from "./dom.js";
import { readingsDialog } from "./forms.js";
import { icon } from "./icons.js";
import { attempt, dialog, notice, progress } from "./notices.js";
import { api, request, state } from "./server.js";
import { date, language, setup, t } from "./words.js";

async function download(path) {
  const response = await request("GET", path);
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function exportDialog(owner, id) {
  const kinds = owner === "visits" ? setup.exports : ["html"];
  const options = kinds.map((kind) => [kind, [h("strong", {}, t(`export.${kind}`)), h("small", {}, t(`export.${kind}_hint`))]]);
  const bar = h("");
  dialog(t("export.title"), [choice("kind", t("export.kind"), options, "html", null, "options"), bar], t("export.title"), async ({ kind }) => {
    show(bar, progress(t("export.working")));
    await download(`/api/${owner}/${id}/export/${kind.value}?lang=${language}`).finally(() => show(bar));
  });
}

/** `owner` is "visits" or "patients". */
export async function reportView(owner, id) {
  const load = () => api("GET", `${owner}/${id}?lang=${language}`);
  let revision = state.revision;
  let { patient, visit } = await load();
  let prepared = null;
  const body = h(".report-body");
  const working = region(".card.centred", (percent) => progress(t("report.working"), percent || undefined));
  const print = h("button.primary", { id: "print", onclick: () => body.querySelector("iframe")?.contentWindow.print() }, icon("print"), t("report.print"));
  const bar = region(".heading", (patient, visit) => [
    h("a.back", { id: "back", href: patient ? `#/patient/${patient.id}` : "#/" }, icon("back"), h("span.name", {}, patient?.name ?? t("patients.title"))),
    h("h1", {}, visit ? date(visit.started, "time") : t("progress.title")),
    visit && h("button", { id: "readings", onclick: () => readingsDialog(visit) }, t("readings.short")),
    h("button", { id: "export", onclick: () => exportDialog(owner, id) }, icon("download"), t("export.title")),
    print,
  ]);
  const contents = () => JSON.stringify([patient, visit?.offsets]);
  const prepare = attempt(
    async () => {
      while (revision !== state.revision || prepared !== contents()) {
        if (prepared !== contents()) {
          prepared = contents();
          print.disabled = true;
          show(body, working);
          await api("POST", `${owner}/${id}/report?lang=${language}`);
          const src = `/api/${owner}/${id}/report?lang=${language}`;
          show(body, h("iframe", { src, title: t("visits.report"), onload: () => (print.disabled = false) }));
        }
        revision = state.revision;
        ({ patient, visit } = await load());
        bar.update(patient, visit);
      }
    },
    (message) => show(body, notice("bad", t("report.failed"), message)),
  );
  bar.update(patient, visit);
  const update = () => {
    working.update(state.work?.percent);
    prepare();
  };
  return { element: h(".report", {}, bar, body), update };
}
