// What surrounds every view: the top bar, and banners about a session that goes on elsewhere.

import { h, region } from "./dom.js";
import { icon } from "./icons.js";
import { attempt, dialog, notice, progress, toast } from "./notices.js";
import { api, state } from "./server.js";
import { language, setLanguage, setup, t } from "./words.js";
import { moveDialog } from "./forms.js";

function hubPill(link, recording) {
  const [kind, symbol] = recording ? ["recording", null] : { ready: ["good", "check"], copying: ["good", "download"] }[link] ?? ["away", "plug"];
  return h(`span.pill.${kind}`, {}, symbol ? icon(symbol) : h("i.dot"), t(recording ? "hub.recording" : `hub.${link}`));
}

function demoControls(plugged) {
  const act = (action) => attempt(() => api("POST", "demo", { action }));
  return [
    h("span.tag", {}, t("demo.title")),
    h("button.quiet", { id: "demo-cable", onclick: act(plugged ? "unplug" : "plug") }, t(plugged ? "demo.unplug" : "demo.plug")),
    h("button.quiet", { id: "demo-press", onclick: act("press") }, t("demo.press")),
  ];
}

function quitDialog() {
  const text = [h("p", {}, t(state.visit ? "quit.recording" : "quit.text")), h("p.soft", {}, t("quit.folder"), " ", h("code", {}, setup.folder))];
  dialog(t("quit.title"), text, t("quit.action"), () => api("POST", "quit"));
}

export function topBar(element) {
  const hub = region("span", hubPill, { id: "hub", role: "status" });
  const demo = region("span.demo", (shown) => shown && demoControls(shown.plugged));
  const other = language === "en" ? ["es", "Español"] : ["en", "English"];
  element.append(
    h("a.brand", { href: "#/" }, h("img.logo", { src: "/assets/icon.svg", alt: "" }), "limbnet"),
    demo,
    hub,
    h("button.quiet", { id: "language", lang: other[0], onclick: () => setLanguage(other[0]) }, other[1]),
    h("button.quiet", { id: "quit", onclick: quitDialog }, t("quit.action")),
  );
  return () => {
    hub.update(state.demo?.starting ? "waiting" : state.hub.link, Boolean(state.hub.phase && state.hub.phase !== "idle"));
    demo.update(state.demo);
  };
}

function sessionBanner(visit) {
  if (visit.patient_id === null) {
    const choose = h("button", { id: "claim", onclick: attempt(() => moveDialog(visit)) }, t("visits.choose_patient"));
    return notice("person", t("banner.unclaimed"), t("banner.unclaimed_text"), choose);
  }
  const back = h("a.button", { id: "return", href: `#/visit/${visit.patient_id}` }, t("banner.return"));
  return notice("person", t("banner.running", { name: visit.name }), "", back);
}

export function errorNotice({ key, fields }) {
  const again = h("button", { id: "fetch-again", onclick: attempt(() => api("POST", "hub/fetch", { everything: false })) }, t("action.retry"));
  return notice("bad", t("saving.failed"), t(`refused.${key}`, fields), again);
}

export function copyProgress({ stage, percent }) {
  return progress(t(`saving.${stage}`), stage === "searching" ? undefined : percent);
}

export function banners(element) {
  const session = region("", (visit) => visit && sessionBanner(visit));
  const copy = region("", (running, error) => (running ? h(".notice", {}, copyProgress(running)) : error && errorNotice(error)));
  const definitions = setup.complaint && notice("caution", t("banner.definitions"), setup.complaint);
  element.append(session, copy, definitions || "");
  let fetchedAt = state.fetched?.at;
  return () => {
    const { visit } = state;
    const [, inVisit] = location.hash.match(/^#\/visit\/(\d+)$/) ?? [];
    const shownBelow = visit && inVisit && [null, Number(inVisit)].includes(visit.patient_id);
    session.update(visit && !shownBelow && { id: visit.id, patient_id: visit.patient_id, name: visit.name });
    copy.update(!shownBelow && state.copy, !shownBelow && state.hub.error);
    if (state.fetched?.at !== fetchedAt) toast(t(state.fetched.count ? "filing.fetched" : "filing.nothing_new", state.fetched));
    fetchedAt = state.fetched?.at;
  };
}
