// What the reader has chosen, kept in the address so that a view can be shared or reloaded.

import { axes, CHANGE, hubs, layers } from "./data.js";

const opening = () =>
  Object.fromEntries(axes.map((axis) => [axis.name, axis.change ? CHANGE : axis.start]));

export function stateInAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const choice = opening();
  for (const { name, labels } of axes) {
    if (labels.includes(given.get(name))) choice[name] = labels.indexOf(given.get(name));
  }
  return {
    choice,
    selected: layers.map((layer) => layer.byId.get(given.get(layer.key))).find(Boolean) ?? null,
    colour: hubs.colours.find(({ label }) => label === given.get("colour")) ?? hubs.colours[0],
    hidden: layers.slice(1).filter(({ name }) => given.getAll("hide").includes(name)),
  };
}

export function keepInAddress({ choice, selected, colour, hidden }) {
  const first = opening();
  const moved = axes.filter(({ name }) => choice[name] !== first[name]);
  const words = new URLSearchParams([
    ...moved.map(({ name, labels }) => [name, labels[choice[name]]]),
    ...(selected ? [[selected.layer.key, selected.id]] : []),
    ...(colour === hubs.colours[0] ? [] : [["colour", colour.label]]),
    ...hidden.map(({ name }) => ["hide", name]),
  ]).toString();
  try {
    history.replaceState(null, "", words ? `#${words}` : location.href.split("#")[0]);
  } catch {
    // A page shown inside another, or scrubbed too fast, may not change its address.
  }
}
