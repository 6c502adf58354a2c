// Small builders. Text only ever enters the page as text nodes, so no name can become markup.

export const byId = (id) => document.getElementById(id);

const nodesOf = (children) => children.flat(Infinity).filter(Boolean);

/** `el("p.quiet", { onclick }, "text", child)`; empty children are left out. */
export function el(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  if (classes.length) element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) element[key] = value;
    else if (value !== undefined) element.setAttribute(key, value);
  }
  element.append(...nodesOf(children));
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...nodesOf(children));
}

export const chip = (shape, colour) => el(`i.${shape}`, { style: `--colour: ${colour}` });

/** A label with its figure to the right; a button, if there is something to do. */
export function line(label, figure, onclick) {
  const text = el("span", null, label);
  const attributes = { onclick, title: text.textContent };
  return el(onclick ? "button.line" : "div.line", attributes, text, el("b", null, figure));
}

export const withUnit = (text, unit) => [text, unit && el("small", null, ` ${unit}`)];

export const isDark = matchMedia("(prefers-color-scheme: dark)");

/** A fixed colour, lightened on a dark page. */
export const toned = (colour) => `color-mix(in srgb, ${colour}, white var(--lift))`;
