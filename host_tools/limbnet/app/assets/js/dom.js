// Builds elements. Every string becomes a text node or an attribute, so nothing typed by a user is ever markup.

const PROPERTIES = new Set(["value", "checked", "selected"]);

function fill(element, attributes, children) {
  element.append(...nodes(children));
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (value === undefined || value === null || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (PROPERTIES.has(name)) element[name] = value;
    else element.setAttribute(name, value === true ? "" : value);
  }
  return element;
}

function nodes(children) {
  return [children].flat(Infinity).filter((child) => child || child === 0);
}

/** h("button.primary", {onclick}, "Save") */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = fill(document.createElement(tag || "div"), attributes, children);
  element.classList.add(...classes.filter(Boolean));
  return element;
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replace an element's content. The keyboard stays on the control with the same id. */
export function show(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  element.replaceChildren(...nodes(children));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** An element that is drawn again only when what it shows has changed. */
export function region(selector, draw, attributes) {
  const element = h(selector, attributes);
  let shown;
  element.update = (...values) => {
    const key = JSON.stringify(values);
    if (key !== shown) show(element, draw(...values));
    shown = key;
  };
  return element;
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function field(label, control, hint) {
  return h("label.field", {}, h("span", {}, label), control, hint && h("small", {}, hint));
}

/** Radio buttons in a row. `options` are [value, content]. */
export function choice(name, legend, options, chosen, onchange, kind = "segmented") {
  const radio = ([value, content]) =>
    h("label", {}, h("input", { type: "radio", name, value, checked: value === chosen, onchange: () => onchange?.(value) }), h("span", {}, content));
  return h("fieldset.field", {}, h("legend", {}, legend), h(`.${kind}`, {}, options.map(radio)));
}

/** A canvas whose context is in CSS pixels, cleared. */
export function freshContext(canvas) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
  if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
    canvas.width = Math.round(width * ratio);
    canvas.height = Math.round(height * ratio);
  }
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width, height);
  return { context, width, height };
}

export const FONT = '-apple-system, "Segoe UI", Roboto, Helvetica, Arial, sans-serif';
// As in the report.
export const COLOURS = { left: "#d9640a", right: "#14508f", both: "#39434d" };
