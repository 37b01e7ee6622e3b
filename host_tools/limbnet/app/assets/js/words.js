// Sentences, numbers and dates in the chosen language.

export const UNKNOWN = "–";
export const language = localStorage.getItem("language") ?? (navigator.language.startsWith("es") ? "es" : "en");
/** The wording, the exercises and the tests, as the app gave them at the start. */
export const setup = {};

export function setLanguage(chosen) {
  localStorage.setItem("language", chosen);
  location.reload();
}

/** t("section.key", {field}). An entry with two forms is chosen by `count`. */
export function t(key, fields = {}) {
  let entry = key.split(".").reduce((table, part) => table[part], setup.words);
  if (Array.isArray(entry)) entry = entry[fields.count === 1 ? 0 : 1];
  return entry.replace(/\{(\w+)\}/g, (_, name) => fields[name]);
}

export function number(value, digits = 0, unit = "", signed = false) {
  if (value === null || value === undefined) return UNKNOWN;
  const size = Math.abs(value).toFixed(digits);
  const sign = Number(size) === 0 ? "" : value < 0 ? "−" : signed ? "+" : "";
  return sign + size.replace(".", t("format.decimal_mark")) + (unit && unit !== "°" ? `\u00a0${unit}` : unit);
}

export function clock(seconds) {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function duration(seconds) {
  if (seconds === null) return UNKNOWN;
  return seconds < 90 ? number(seconds, 0, "s") : number(seconds / 60, 0, "min");
}

const DAY = { day: "numeric", month: "short" };
const DATES = { day: DAY, date: { ...DAY, year: "numeric" }, time: { ...DAY, year: "numeric", hour: "2-digit", minute: "2-digit" } };
const formats = {};

export function date(iso, detail = "date") {
  formats[detail] ??= new Intl.DateTimeFormat(t("format.locale"), DATES[detail]);
  return iso ? formats[detail].format(new Date(iso)) : t("format.no_date");
}

export function activityTitle({ kind, name, side }) {
  const title = setup[`${kind}s`].find((each) => each.name === name)?.title ?? name;
  return side ? `${title} · ${t(`side.${side}`)}` : title;
}
