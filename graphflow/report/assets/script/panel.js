// The side panel and the tooltips.

import { axes, changeAxis, filtered, hubs, links, tables, workloadAxis } from "./data.js";
import { byId, el, fill, line, withUnit } from "./dom.js";
import { amount, capital, formatFor, unitOf } from "./format.js";
import { overview } from "./overview.js";
import { market } from "./paths.js";
import { big, chosenText, figureLine, folded, section, workloadName } from "./pieces.js";
import { hubPanel, linkPanel } from "./why.js";

const leadingFigure = ({ layer }, { colour }) =>
  (layer === hubs ? colour : layer.colours[0]) ?? layer.size ?? layer.figures[0];

/** Each figure before and after, with its change. */
function sideBySide(thing, choice) {
  const figures = thing.layer.figures.filter(({ by }) => by.includes(changeAxis.name));
  const cells = (figure) =>
    changeAxis.labels.map((_, at) =>
      el("td", null, figure.text(thing, { ...choice, [changeAxis.name]: at })),
    );
  const row = (figure) =>
    el(
      "tr",
      null,
      el("th", null, capital(figure.label), el("small", null, unitOf(figure))),
      cells(figure),
    );
  const head = el(
    "tr",
    null,
    ["", ...changeAxis.labels].map((text) => el("th", null, text)),
  );
  return el("table.sides", null, el("thead", null, head), el("tbody", null, figures.map(row)));
}

/** The rows of a table that are about this hub, each under the words in it. */
function rowsAbout(hub, table, choice) {
  const { rows, columns } = filtered(table, choice);
  const texts = columns.filter(({ name, unit }) => unit === null && name !== "hub");
  const figures = columns.filter(({ unit }) => unit !== null);
  const block = (row) => {
    const words = texts.map(({ name }) => row[name]).filter(Boolean);
    const [sentences, names] = [true, false].map((long) =>
      words.filter((w) => w.length > 30 === long),
    );
    return el(
      "div.row",
      null,
      el("b", null, names.join(" · ")),
      sentences.map((text) => el("p.quiet", null, text)),
      figures
        .filter(({ name }) => row[name])
        .map((c) =>
          line(capital(c.label), withUnit(formatFor(c.unit, c.signed)(row[c.name]), unitOf(c))),
        ),
    );
  };
  return section(
    "rows",
    table.title,
    "",
    folded(rows.filter((row) => row.hub === hub.id).map(block)),
  );
}

/** A figure for each choice on an axis of buttons, such as each workload or year. */
function alongAxis(axis, figure, thing, choice, choose) {
  const lines = axis.labels.map((label, at) =>
    line(
      axis === workloadAxis ? workloadName(at) : label,
      figure.text(thing, { ...choice, [axis.name]: at }),
      () => choose(thing, { [axis.name]: at }),
    ),
  );
  return section("along", `${capital(figure.label)} by ${axis.name}`, unitOf(figure), lines);
}

function figuresPanel(thing, state, choose) {
  const { choice } = state;
  const first = leadingFigure(thing, state);
  if (!first) return el("h2", null, thing.title);
  const varying = axes.filter(({ name }) => first.by.includes(name));
  const rest = thing.layer.columns.filter((f) => f !== first && !f.by.includes(changeAxis?.name));
  const others = varying.filter((axis) => !axis.times && !axis.change && axis.labels.length > 1);
  return [
    el("h2", null, thing.title),
    big(first.text(thing, choice), unitOf(first)),
    el("p.quiet", null, [first.label, chosenText(varying, choice)].filter(Boolean).join(" · ")),
    changeAxis && sideBySide(thing, choice),
    section(
      "figures",
      "Figures",
      "",
      rest.map((figure) => figureLine(figure, thing, choice)),
    ),
    thing.layer === hubs && tables.map((table) => rowsAbout(thing, table, choice)),
    others.map((axis) => alongAxis(axis, first, thing, choice, choose)),
  ];
}

/** `choose(thing, choices)` changes the selection. */
export function showPanel(state, choose) {
  const [panel, { selected, choice }] = [byId("panel"), state];
  const close = el("button.close", { onclick: () => choose(), "aria-label": "Close" }, "×");
  const explained =
    market && (selected?.layer === hubs ? hubPanel : selected?.layer === links && linkPanel);
  const details = () =>
    explained ? explained(selected, choice, choose) : figuresPanel(selected, state, choose);
  fill(panel, selected ? [close, details()] : overview(state, choose));
  document.body.classList.toggle("selected", Boolean(selected));
}

function clusterTooltip([lead, ...others], { choice, colour: figure }) {
  const ends = figure && d3.extent([lead, ...others], (hub) => figure.of(hub, choice));
  const texts =
    ends?.[0] === undefined ? [] : new Set(ends.map((end) => figure.write(end, choice)));
  return [
    el("b", null, `${lead.title} and ${amount(others.length)} more`),
    texts.size && line(capital(figure.label), withUnit([...texts].join(" to "), unitOf(figure))),
    el("p.quiet", null, "Click to zoom in"),
  ];
}

export function tooltipFor(thing, members, state) {
  if (members?.length > 1) return clusterTooltip(members, state);
  const { layer } = thing;
  const figures = new Set([leadingFigure(thing, state), layer.colours[0], layer.size, layer.mark]);
  const told = [...figures].filter((f) => f && (f !== layer.mark || f.of(thing, state.choice)));
  const labelOf = ({ name, by }) =>
    name === "price" && by.includes("workload")
      ? workloadAxis.labels[state.choice.workload]
      : undefined;
  return [
    el("b", null, thing.title),
    told.map((f) => figureLine(f, thing, state.choice, labelOf(f))),
  ];
}
