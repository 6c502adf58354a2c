// The toolbar: a choice on each axis, the figure to colour by, and the layers to show.

import { axes, hubs, layers, workloadAxis } from "./data.js";
import { byId, chip, el, fill } from "./dom.js";
import { capital } from "./format.js";

const MOST_BUTTONS = 8;

function menu(id, label, options, onchange) {
  const items = options.map((text) => el("option", null, text));
  const select = el("select", { id, onchange: () => onchange(select.selectedIndex) }, items);
  return { element: el("label", null, label, select), select };
}

function axisControl(axis, update) {
  const pick = (at) => update({ choice: { [axis.name]: at } });
  if (axis.labels.length > MOST_BUTTONS) {
    const { element, select } = menu(`${axis.name}s`, capital(axis.name), axis.labels, pick);
    return [element, ({ choice }) => Object.assign(select, { selectedIndex: choice[axis.name] })];
  }
  const buttons = axis.labels.map((label, at) =>
    el(
      "button",
      { onclick: () => pick(at) },
      axis.colours[at] && chip("dot", axis.colours[at]),
      label,
    ),
  );
  const show = ({ choice }) => {
    for (const [at, button] of buttons.entries())
      button.setAttribute("aria-pressed", at === choice[axis.name]);
  };
  return [
    el("div.choices", { id: `${axis.name}s`, role: "group", "aria-label": axis.name }, buttons),
    show,
  ];
}

function colourControl(update) {
  const labels = hubs.colours.map(({ label }) => label);
  const { element, select } = menu("colour", "Colour", labels, (at) =>
    update({ colour: hubs.colours[at] }),
  );
  return [
    element,
    ({ colour }) => Object.assign(select, { selectedIndex: hubs.colours.indexOf(colour) }),
  ];
}

function layerControls(update) {
  const others = layers.slice(1);
  const onchange = () => update({ hidden: others.filter((_, i) => !boxes[i].checked) });
  const boxes = others.map(() => el("input", { type: "checkbox", onchange }));
  return others.map((layer, i) => [
    el("label", null, boxes[i], layer.name),
    ({ hidden }) => Object.assign(boxes[i], { checked: !hidden.includes(layer) }),
  ]);
}

/** Returns the function that makes the controls show a state. */
export function makeControls(update) {
  const offered = axes.filter(
    (axis) => !axis.times && (axis.labels.length > 1 || axis === workloadAxis),
  );
  const choices = offered.map((axis) => axisControl(axis, update));
  const options = [
    ...(hubs.colours.length > 1 ? [colourControl(update)] : []),
    ...layerControls(update),
  ];
  fill(
    byId("axes"),
    choices.map(([element]) => element),
  );
  fill(
    byId("options"),
    options.map(([element]) => element),
  );
  return (state) => {
    for (const [, show] of [...choices, ...options]) show(state);
  };
}
