// Where each joint is, in metres: x forward, y left, z up. A rotation is its three axes, forward, left and up.

export const add = (a, b) => a.map((value, index) => value + b[index]);
const scale = (vector, factor) => vector.map((value) => value * factor);
const turn = (axes, [x, y, z]) => add(add(scale(axes[0], x), scale(axes[1], y)), scale(axes[2], z));
const then = (first, second) => second.map((axis) => turn(first, axis));

function about(axis, degrees) {
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  if (axis === "forward") return [[1, 0, 0], [0, cos, sin], [0, -sin, cos]];
  if (axis === "left") return [[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]];
  return [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]];
}

/** The least rotation after which the segment's axes point up this far. Sensors share no heading, only "up". */
function tilted(up) {
  const [x, y, z] = scale(up, 1 / Math.hypot(...up));
  const k = 1 / Math.max(1 + z, 1e-3);
  return [[1 - k * x * x, -k * x * y, x], [-k * x * y, 1 - k * y * y, y], [-x, -y, z]];
}

const known = (value) => value !== null && value !== undefined;

function legAxes(pelvis, side, sign, { angles, up }) {
  const angle = (name) => angles[`${side}_${name}`];
  // By the joint's angle where there is one, else by the segment's own tilt, else in line with the one above.
  const below = (upper, name, degrees) => {
    if (known(degrees)) return then(upper, about("left", degrees));
    return up[`${side}_${name}`] ? tilted(up[`${side}_${name}`]) : upper;
  };
  const negative = (degrees) => (known(degrees) ? -degrees : null);
  let thigh = below(pelvis, "thigh", negative(angle("hip_flexion")));
  thigh = then(thigh, about("forward", -sign * (angle("hip_adduction") ?? 0)));
  thigh = then(thigh, about("up", -sign * (angle("hip_rotation") ?? 0)));
  const shank = below(thigh, "shank", angle("knee_flexion"));
  return { thigh, shank, foot: below(shank, "foot", negative(angle("ankle_dorsiflexion"))) };
}

/** Rounded limbs, each {from, to, radii, side, segment}. The trunk has no sensor, and follows the pelvis. */
export function limbs(frame) {
  const pelvis = tilted(frame.up.pelvis ?? [0, 0, 1]);
  const at = (...place) => turn(pelvis, place);
  const parts = [
    { from: at(0, 0, 0.045), to: at(0, 0, 0.27), radii: [0.124, 0.112] },
    { from: at(0, 0, 0.27), to: at(0.005, 0, 0.43), radii: [0.112, 0.132] },
    { from: at(0.005, 0, 0.55), to: at(0.012, 0, 0.63), radii: [0.042, 0.04] },
    { from: at(0.025, 0, 0.675), to: at(0.018, 0, 0.72), radii: [0.074, 0.088] },
  ];
  for (const [side, sign] of [["left", 1], ["right", -1]]) {
    const axes = legAxes(pelvis, side, sign, frame);
    const hip = at(0, sign * 0.085, 0);
    const knee = add(hip, turn(axes.thigh, [0, 0, -0.43]));
    const ankle = add(knee, turn(axes.shank, [0, 0, -0.43]));
    const [heel, toe] = [[-0.025, 0, -0.04], [0.16, 0, -0.055]].map((place) => add(ankle, turn(axes.foot, place)));
    const [shoulder, elbow, hand] = [at(0, sign * 0.17, 0.49), at(0.05, sign * 0.19, 0.26), at(0.15, -sign * 0.03, 0.35 + sign * 0.03)];
    parts.push(
      { from: shoulder, to: elbow, radii: [0.05, 0.039] },
      { from: elbow, to: hand, radii: [0.039, 0.03] },
      { from: hip, to: knee, radii: [0.083, 0.054], side, segment: `${side}_thigh` },
      { from: knee, to: ankle, radii: [0.054, 0.033], side, segment: `${side}_shank` },
      { from: heel, to: toe, radii: [0.04, 0.025], side, segment: `${side}_foot` },
    );
  }
  return parts;
}

/** A frame that illustrates a starting pose. `effort` from 0 to 1 takes it through that pose's move. */
export function illustration(pose, effort = 0) {
  const [lean, hip, knee, ankle] = {
    standing: [18 * effort, 72 * effort, 76 * effort, 22 * effort],
    sitting: [0, 90, 90 - 75 * effort, 0],
    lying: [-90, 45 * effort, 90 * effort, -20 * effort],
  }[pose];
  const angles = {};
  for (const side of ["left", "right"]) Object.assign(angles, { [`${side}_hip_flexion`]: hip, [`${side}_knee_flexion`]: knee, [`${side}_ankle_dorsiflexion`]: ankle });
  return { angles, up: { pelvis: about("left", lean).map((axis) => axis[2]) }, drawn: true, seat: pose === "sitting" };
}
