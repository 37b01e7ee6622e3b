// The two steps that align the sensors, in letters that the patient can read: hold the pose, then move.

import { bodyDiagram } from "./diagram.js";
import { h, region } from "./dom.js";
import { drawFigure } from "./figure.js";
import { state } from "./server.js";
import { illustration } from "./skeleton.js";
import { t } from "./words.js";

const MOVE_PERIOD_MS = 3200;

/** `step` is "stand", "move" or "rezero". */
export function guidingStage(step, knownPose) {
  const pose = knownPose ?? "standing";
  const canvas = h("canvas", { "aria-hidden": "true" });
  const diagram = region(".diagram", bodyDiagram);
  const feedback = region("p.feedback", (moving) => t(`guide.${step === "move" ? "move" : "stand"}_${moving ? "moving" : "still"}`), { role: "status" });
  const title = t(step === "move" ? `guide.${pose}_move` : `guide.${knownPose ?? "any"}_hold`);
  const text = t(step === "move" ? `guide.${pose}_move_text` : `pose.${pose}_text`);
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  let animation;
  const draw = (now) => {
    const effort = step !== "move" ? 0 : calm ? 0.8 : (1 - Math.cos((2 * Math.PI * now) / MOVE_PERIOD_MS)) / 2;
    drawFigure(canvas, illustration(pose, effort), { yaw: -1.2 });
    if (effort !== 0 && !calm) animation = requestAnimationFrame(draw);
  };
  const resized = new ResizeObserver(() => {
    cancelAnimationFrame(animation);
    animation = requestAnimationFrame(draw);
  });
  resized.observe(canvas);
  return {
    element: h("section.card.guide", {}, canvas, h(".stack", {}, h("h2", {}, title), h("p.lead", {}, text), h("progress", { "aria-label": title }), feedback), diagram),
    update() {
      const { sensors } = state.hub;
      diagram.update(sensors);
      feedback.update(Object.values(sensors ?? {}).some(({ moving }) => moving));
    },
    close() {
      cancelAnimationFrame(animation);
      resized.disconnect();
    },
  };
}
