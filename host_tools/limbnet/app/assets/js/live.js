// While the hub records: the figure, the curves, the panel of activities, and the gauge of the one that runs.

import { activityPanel } from "./activities.js";
import { liveCurves } from "./curves.js";
import { h } from "./dom.js";
import { turnableFigure } from "./figure.js";
import { gauge } from "./gauge.js";
import { icon } from "./icons.js";
import { state } from "./server.js";
import { t } from "./words.js";

// A number that has stopped coming must not stay on the screen as if it were the present one.
const STALE_MS = 700;

export function liveStage(patient) {
  const figure = turnableFigure(patient.side);
  const curves = liveCurves();
  const panel = activityPanel(patient, () => patientView.open());
  const stage = h("section.card.scene", {}, figure.canvas, h("p.soft.small", {}, icon("plug"), t("live.unplug_hint")));
  let [patientView, shownNumber, latest, animation, staleness] = [null, null, null, null, null];

  function draw() {
    animation = null;
    const own = latest?.activity === shownNumber ? latest : null;
    patientView?.draw(own);
    panel.draw(own);
    if (document.querySelector("dialog.gauge[open]")) return;
    curves.draw(latest !== null);
    if (latest) figure.draw(latest);
    stage.classList.toggle("stale", !latest);
  }

  function redraw(frame) {
    latest = frame;
    animation ??= requestAnimationFrame(draw);
  }

  return {
    element: h(".live", {}, stage, curves.element, panel.element),
    update() {
      const { id, activity } = state.visit;
      if ((activity?.number ?? null) !== shownNumber) {
        patientView?.remove();
        patientView = activity && gauge(id, activity);
        patientView?.draw(null);
        patientView?.open();
        shownNumber = activity?.number ?? null;
      }
      patientView?.update(activity);
      panel.update(state.visit);
    },
    frame(frame) {
      curves.add(frame);
      if (frame.activity === shownNumber) patientView?.add(frame);
      redraw(frame);
      clearTimeout(staleness);
      staleness = setTimeout(() => redraw(null), STALE_MS);
    },
    close() {
      cancelAnimationFrame(animation);
      clearTimeout(staleness);
      patientView?.remove();
    },
  };
}
