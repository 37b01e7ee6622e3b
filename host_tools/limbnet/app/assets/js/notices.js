// Toasts, notices, progress bars and dialogs.

import { h, show } from "./dom.js";
import { icon } from "./icons.js";
import { Refusal } from "./server.js";
import { t } from "./words.js";

export function toast(text, bad = false) {
  const close = h("button.quiet", { onclick: () => element.remove() }, t("action.close"));
  const element = h(".toast", { class: bad && "bad", role: bad && "alert", popover: "manual" }, icon(bad ? "warning" : "check"), h("span", {}, text), close);
  show(document.getElementById("toasts"), element);
  element.showPopover?.();
  setTimeout(() => element.remove(), bad ? 20000 : 6000);
}

/** A handler that runs once at a time, and shows a refusal instead of throwing it. */
export function attempt(action, complain = (message) => toast(message, true)) {
  let running = false;
  return async (event) => {
    if (event?.type === "submit") event.preventDefault();
    if (running) return;
    const control = event?.submitter ?? event?.currentTarget;
    running = true;
    control?.setAttribute("aria-busy", "true");
    try {
      await action(event);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      complain(error.message);
    } finally {
      running = false;
      control?.removeAttribute("aria-busy");
    }
  };
}

export function notice(kind, title, text, ...controls) {
  const symbol = { bad: "warning", caution: "warning", plug: "plug", person: "person", good: "check" }[kind];
  return h(`.notice.${kind}`, { role: "status" }, icon(symbol), h("p", {}, h("strong", {}, title), text && " ", text), controls);
}

/** Without a percentage it only shows that work goes on. */
export function progress(label, percent) {
  const known = percent !== undefined;
  return h("label.progress", {}, h("span", {}, label, known && ` · ${percent}\u00a0%`), h("progress", { max: 100, value: percent }));
}

/** `confirm` gets the form's elements. The dialog stays open, with the reason, if the app refuses. */
export function dialog(title, content, label, confirm, { danger = false, leave = "action.cancel" } = {}) {
  const complaint = h("p.complaint", { role: "alert" });
  const submit = async () => {
    await confirm(form.elements);
    element.close();
  };
  const cancel = h("button", { type: "button", autofocus: danger, onclick: () => element.close() }, t(leave));
  const form = h(
    "form",
    { onsubmit: attempt(submit, (message) => show(complaint, icon("warning"), message)) },
    h("h2", { id: "dialog-title" }, title),
    content,
    complaint,
    h(".buttons", {}, cancel, h(danger ? "button.danger" : "button.primary", {}, label)),
  );
  const element = h("dialog.sheet", { "aria-labelledby": "dialog-title", onclose: () => element.remove() }, form);
  document.body.append(element);
  element.showModal();
  return element;
}
