// Short tones, for a patient who cannot watch the screen.

const NOTES_HZ = { target: [880], held: [880, 1319], tick: [523], go: [1047], done: [784, 659, 1047] };
let audio = null;

export const sound = {
  get on() {
    return localStorage.getItem("sound") !== "off";
  },
  set on(wanted) {
    localStorage.setItem("sound", wanted ? "on" : "off");
  },
};

// A browser allows sound only after a click or a key.
for (const gesture of ["click", "keyup"]) addEventListener(gesture, () => navigator.userActivation?.hasBeenActive !== false && (audio ??= new AudioContext()));

export function play(name) {
  if (!audio || !sound.on) return;
  NOTES_HZ[name].forEach((frequency, index) => {
    const start = audio.currentTime + 0.13 * index;
    const [tone, loudness] = [new OscillatorNode(audio, { frequency }), new GainNode(audio, { gain: 0 })];
    loudness.gain.setTargetAtTime(0.25, start, 0.005);
    loudness.gain.setTargetAtTime(0, start + 0.1, 0.06);
    tone.connect(loudness).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.6);
  });
}
