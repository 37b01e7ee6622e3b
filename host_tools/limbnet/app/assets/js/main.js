// Starts the page, and shows the view that the address names.
// A view is {element, update(), frame(frame), close()}; all but the element are optional.

import { h, show } from "./dom.js";
import { banners, topBar } from "./frame.js";
import { notice } from "./notices.js";
import { patientView } from "./patient.js";
import { patientsView } from "./patients.js";
import { reportView } from "./report.js";
import { api, connect, news, Refusal } from "./server.js";
import { visitView } from "./visit.js";
import { language, setup, t } from "./words.js";

const VIEWS = {
  patient: patientView,
  visit: visitView,
  report: (id) => reportView("visits", id),
  progress: (id) => reportView("patients", id),
};
const main = document.getElementById("view");
let view = null;
let turn = 0;

function leave() {
  view?.close?.();
  view = null;
  for (const open of document.querySelectorAll("dialog")) open.close();
  return ++turn;
}

async function route() {
  const ownTurn = leave();
  const [, name, id] = location.hash.match(/^#\/(patient|visit|report|progress)\/(\d+)$/) ?? [];
  let next;
  main.inert = true;
  try {
    next = await (name ? VIEWS[name](Number(id)) : patientsView());
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    next = { element: h(".page", {}, notice("caution", error.message, "", h("a.button", { href: "#/" }, t("patients.title")))) };
  }
  if (ownTurn !== turn) return next.close?.();
  view = next;
  main.inert = false;
  show(main, view.element);
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
  view.update?.();
}

function closed() {
  leave();
  document.getElementById("top").remove();
  document.getElementById("banners").remove();
  removeEventListener("hashchange", route);
  const again = h("button", { onclick: () => location.reload() }, t("action.retry"));
  main.inert = false;
  show(main, h(".page.card.centred", { id: "closed" }, h("h1", {}, t("closed.title")), h("p", {}, t("closed.text")), again));
}

history.replaceState(null, "", `/${location.hash}`); // the token is now in a cookie
document.documentElement.lang = language;
await Promise.all([api("GET", `setup?lang=${language}`).then((given) => Object.assign(setup, given)), connect()]);

const [updateTop, updateBanners] = [topBar(document.getElementById("top")), banners(document.getElementById("banners"))];
news.addEventListener("state", () => [updateTop(), updateBanners(), view?.update?.()]);
news.addEventListener("frame", ({ detail }) => view?.frame?.(detail));
news.addEventListener("closed", closed);
addEventListener("hashchange", route);
addEventListener("hashchange", updateBanners);
updateTop();
updateBanners();
route();
