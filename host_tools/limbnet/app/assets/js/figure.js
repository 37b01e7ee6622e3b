// The 3-D figure: shaded limbs, painted from the back to the front.

import { FONT, freshContext, h } from "./dom.js";
import { add, limbs } from "./skeleton.js";
import { t } from "./words.js";

// From the lit side to the shaded one.
const PAINTS = {
  left: ["#f7a55e", "#e0701a", "#b85205"],
  right: ["#5b96d2", "#1f5f9f", "#123f70"],
  trunk: ["#e2e8ea", "#ccd5d9", "#b4c0c6"],
};
const PITCH = 0.16;
const DISTANCE_M = 6;

function paintLimb(context, from, to, paint) {
  const heading = Math.atan2(to.y - from.y, to.x - from.x);
  const spread = Math.acos(Math.max(-1, Math.min(1, (from.r - to.r) / (Math.hypot(to.x - from.x, to.y - from.y) || 1e-6))));
  context.beginPath();
  context.arc(from.x, from.y, from.r, heading + spread, heading - spread + 2 * Math.PI);
  context.arc(to.x, to.y, to.r, heading - spread, heading + spread);
  context.closePath();
  if (!paint) {
    context.setLineDash([4, 4]);
    context.strokeStyle = "#93a0a8";
    context.stroke();
    context.setLineDash([]);
    return;
  }
  // Across the limb, starting on the side that faces the light at the upper left.
  const reach = Math.max(from.r, to.r) * (Math.cos(heading) - Math.sin(heading) > 0 ? 1 : -1);
  const [dx, dy] = [-Math.sin(heading) * reach, Math.cos(heading) * reach];
  const shading = context.createLinearGradient(from.x - dx, from.y - dy, from.x + dx, from.y + dy);
  paint.forEach((colour, index) => shading.addColorStop(index / 2, colour));
  context.fillStyle = shading;
  context.fill();
}

function paintFloor(context, centre, radius) {
  context.beginPath();
  context.ellipse(centre.x, centre.y, radius, radius * Math.sin(PITCH), 0, 0, 2 * Math.PI);
  context.fillStyle = "#e3ebe9";
  context.fill();
}

function paintStool(context, project) {
  context.lineCap = "round";
  context.strokeStyle = "#93a0a8";
  const bar = (from, to, width) => {
    const [a, b] = [project(from, width), project(to, width)];
    context.lineWidth = a.r;
    context.stroke(new Path2D(`M${a.x} ${a.y}L${b.x} ${b.y}`));
  };
  for (const x of [-0.1, 0.2]) bar([x, 0, -0.11], [x * 1.2, 0, -0.5], 0.03);
  bar([-0.14, 0, -0.1], [0.25, 0, -0.1], 0.05);
  context.lineWidth = 1;
}

/** `view.yaw` is the camera's way round the wearer, 0 from the front. `view` also keeps the framing between calls. */
export function drawFigure(canvas, frame, view) {
  const { context, width, height } = freshContext(canvas);
  const parts = limbs(frame);
  const ends = parts.flatMap(({ from, to, radii }) => [[from, radii[0]], [to, radii[1]]]);
  const range = (axis) => [Math.min(...ends.map(([end, r]) => end[axis] - r)), Math.max(...ends.map(([end, r]) => end[axis] + r))];
  const [along, across, upright] = [0, 1, 2].map(range);
  const [cos, sin] = [Math.cos(view.yaw), Math.sin(view.yaw)];
  const spanM = Math.abs(sin) * (along[1] - along[0]) + Math.abs(cos) * (across[1] - across[0]);
  const lying = Math.abs(frame.up.pelvis?.[2] ?? 1) < 0.4;
  // The shift forward and left, the scale, and how far the floor is below the middle.
  const wanted = [-(along[0] + along[1]) / 2, -(across[0] + across[1]) / 2, Math.min(height / 2.08, width / Math.max(1.25, 1.14 * spanM)), lying ? 0.35 : 0.86];
  view.framing = wanted.map((value, index) => (view.framing && !frame.drawn ? view.framing[index] * 0.92 + value * 0.08 : value));
  const [shift, pixelsPerM] = [[view.framing[0], view.framing[1], -upright[0]], view.framing[2]];
  const floorY = height / 2 + view.framing[3] * pixelsPerM;
  const project = (place, radius) => {
    const [x, y, z] = add(place, shift);
    const near = x * cos + y * sin;
    const size = (pixelsPerM * DISTANCE_M) / (DISTANCE_M - near);
    return { x: width / 2 + (y * cos - x * sin) * size, y: floorY - (z * Math.cos(PITCH) - near * Math.sin(PITCH)) * size, r: radius * size, near };
  };

  paintFloor(context, { x: width / 2, y: floorY }, Math.min(width / 2, Math.max(0.56, 0.55 * spanM) * pixelsPerM));
  if (frame.seat) paintStool(context, project);
  const placed = parts.map((part) => ({ ...part, from: project(part.from, part.radii[0]), to: project(part.to, part.radii[1]) }));
  placed.sort((a, b) => a.from.near + a.to.near - b.from.near - b.to.near);
  for (const { from, to, side, segment } of placed) {
    const sensed = !segment || frame.drawn || frame.up[segment];
    paintLimb(context, from, to, sensed && PAINTS[side ?? "trunk"]);
    if (segment?.endsWith("thigh") && !frame.drawn) {
      context.font = `600 ${Math.round(0.075 * pixelsPerM)}px ${FONT}`;
      Object.assign(context, { textAlign: "center", textBaseline: "middle", fillStyle: sensed ? "white" : "#55606c" });
      context.fillText(t(`side.${side}_letter`), (from.x + to.x) / 2, (from.y + to.y) / 2);
    }
  }
}

/** A figure that can be turned by dragging or with the arrow keys. */
export function turnableFigure(side) {
  const view = { yaw: side === "left" ? 1.05 : -1.05 };
  let latest = null;
  const draw = (frame = latest) => (latest = frame) && drawFigure(canvas, frame, view);
  const turnBy = (radians) => {
    view.yaw += radians;
    draw();
  };
  const canvas = h("canvas.figure", {
    id: "figure",
    tabindex: 0,
    role: "img",
    "aria-label": t("live.figure"),
    onpointerdown: (event) => canvas.setPointerCapture(event.pointerId),
    onpointermove: (event) => event.buttons && turnBy(-event.movementX / 90),
    onkeydown: ({ key }) => turnBy({ ArrowLeft: 0.26, ArrowRight: -0.26 }[key] ?? 0),
  });
  return { canvas, draw };
}
