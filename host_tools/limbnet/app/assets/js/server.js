// Requests to the app, and what it pushes: the state of the hub and the visit, and frames.

import { t } from "./words.js";

/** Fires "state", "frame" and "closed". */
export const news = new EventTarget();
export let state = null;
let socket;
let patientOnScreen = null;

export class Refusal extends Error {
  constructor({ key, fields }) {
    super(t(`refused.${key}`, fields));
  }
}

export async function request(method, path, body) {
  let response;
  try {
    response = await fetch(path, { method, body: body && JSON.stringify(body) });
  } catch {
    throw new Refusal({ key: "no_app" });
  }
  if (!response.ok) throw new Refusal(await response.json().catch(() => ({ key: "no_app" })));
  return response;
}

export async function api(method, path, body) {
  return (await request(method, `/api/${path}`, body)).json();
}

/** fetch() cannot tell how far an upload has got. */
export function upload(path, file, onprogress) {
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open("POST", `/api/${path}`);
    sending.responseType = "json";
    sending.upload.onprogress = (event) => onprogress(event.loaded / event.total);
    sending.onloadend = () => (sending.status === 200 ? resolve(sending.response) : reject(new Refusal(sending.response ?? { key: "no_app" })));
    sending.send(file);
  });
}

function tellPatient() {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ patient: document.hidden ? null : patientOnScreen }));
}

/** A session started by the hub's button belongs to the patient whose visit can be seen. */
export function showPatient(id) {
  patientOnScreen = id;
  tellPatient();
}

/** Resolves with the first state. */
export function connect() {
  socket = new WebSocket(`ws://${location.host}/live`);
  document.addEventListener("visibilitychange", tellPatient);
  socket.onclose = () => news.dispatchEvent(new Event("closed"));
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    state = message.state ?? state;
    news.dispatchEvent(message.state ? new Event("state") : new CustomEvent("frame", { detail: message.frame }));
  };
  return new Promise((resolve) => news.addEventListener("state", resolve, { once: true }));
}
