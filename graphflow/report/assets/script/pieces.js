// The pieces from which panels are built.

import { page, workloadAxis } from "./data.js";
import { chip, el, line, withUnit } from "./dom.js";
import { capital, money, unitOf } from "./format.js";

const FIRST_LINES = 6;

export const swatch = (part) => chip("swatch", page.partColours[part]);
export const big = (figure, unit) => el("p.big", null, el("b", null, figure), unit);
export const extentOf = (parts) => d3.sum(Object.values(parts), Math.abs);
export const workloadName = (k) => [chip("dot", workloadAxis.colours[k]), workloadAxis.labels[k]];
export const timeText = d3.utcFormat("%a %-d %b %Y, %H:%M");

/** "chat · 2029", of these axes. */
export function chosenText(some, choice) {
  const text = ({ name, times, labels }) =>
    times ? timeText(times[choice[name]]) : labels[choice[name]];
  return some.map(text).join(" · ");
}

export function section(name, title, unit, content) {
  const head = el("h3", null, title, unit && el("small", null, unit));
  return content.some(Boolean) && el(`section.${name}`, null, head, content);
}

/** The first few lines, and a button for the rest. */
export function folded(lines) {
  if (lines.length <= FIRST_LINES + 1) return lines;
  const rest = lines.slice(FIRST_LINES);
  const onclick = (event) => event.target.replaceWith(...rest.flat().filter(Boolean));
  return [...lines.slice(0, FIRST_LINES), el("button.more", { onclick }, `${rest.length} more`)];
}

/** A price as a bar of its parts. A negative part is hatched. */
export function stack(parts, longest = extentOf(parts)) {
  const pieces = Object.entries(parts).map(([part, value]) =>
    el(value < 0 ? "i.negative" : "i", {
      title: `${part} ${money(value)}`,
      style: `flex: ${(100 * Math.abs(value)) / extentOf(parts)}; --colour: ${page.partColours[part]}`,
    }),
  );
  return el("div.stack", { style: `width: ${(100 * extentOf(parts)) / (longest || 1)}%` }, pieces);
}

export function figureLine(figure, thing, choice, label = capital(figure.label)) {
  const unit = figure.of(thing, choice) !== null && unitOf(figure);
  return line(label, withUnit(figure.text(thing, choice), unit));
}
