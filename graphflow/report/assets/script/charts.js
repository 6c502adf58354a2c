// Charts: an hour-by-day heat map, a duration curve, and stacked bars.

import { axes, charts, timeAxis, workloadAxis } from "./data.js";
import { byId, chip, el, fill } from "./dom.js";
import { brief, formatFor, percent, unitOf } from "./format.js";
import { colourKey } from "./legend.js";
import { chosenText, timeText } from "./pieces.js";
import { flowColour } from "./strokes.js";
import { seriesOf } from "./timeline.js";

const PLOT_HEIGHT = 216;
const MARGIN = { left: 46, right: 14, top: 8, bottom: 22 };
const DAY_MS = 86400000;
const STACK_COLOURS = [
  "#4477AA",
  "#EE7733",
  "#228833",
  "#AA3377",
  "#66CCEE",
  "#CCBB44",
  "#EE6677",
  "#999999",
];

/** An empty plot, whose scales' ranges are `across` and `down`. */
function plotIn(section) {
  const width = Math.max(section.clientWidth - 36, 200);
  const svg = d3.create("svg").attr("viewBox", `0 0 ${width} ${PLOT_HEIGHT}`).attr("role", "img");
  const [across, down] = [
    [MARGIN.left, width - MARGIN.right],
    [MARGIN.top, PLOT_HEIGHT - MARGIN.bottom],
  ];
  const withAxes = (bottom, left) => {
    svg.append("g").attr("transform", `translate(0, ${down[1]})`).call(bottom.tickSizeOuter(0));
    svg.append("g").attr("transform", `translate(${across[0]}, 0)`).call(left.tickSizeOuter(0));
  };
  return { svg, across, down, withAxes, readout: el("p.readout") };
}

/** The periods of each cell. An hour that a clock change repeats holds two. */
function calendar() {
  const { times } = timeAxis;
  const step = Math.min(d3.median(d3.pairs(times, (a, b) => b - a)) || DAY_MS / 24, DAY_MS);
  const first = d3.utcDay(times[0]);
  const [days, slots] = [d3.utcDay.count(first, times.at(-1)) + 1, Math.ceil(DAY_MS / step)];
  const cellOf = (time) =>
    Math.floor(((time - d3.utcDay(time)) * slots) / DAY_MS) * days +
    Math.floor((time - first) / DAY_MS);
  return { first, days, slots, cells: d3.group(times.keys(), (at) => cellOf(times[at])) };
}

function heatMap({ svg, across, down, withAxes, readout }, { figure, values, scale }, update) {
  const { first, days, slots, cells } = calendar();
  const canvas = el("canvas", { width: days, height: slots });
  const pen = canvas.getContext("2d");
  for (const [cell, periods] of cells) {
    const mean = d3.mean(periods, (at) => values[at]);
    pen.fillStyle = mean === undefined ? "transparent" : scale.colour(mean);
    pen.fillRect(cell % days, Math.floor(cell / days), 1, 1);
  }
  const x = d3.scaleUtc([first, d3.utcDay.offset(first, days)], across);
  const y = d3.scaleLinear([0, 24], down);
  const image = svg
    .append("image")
    .attr("href", canvas.toDataURL())
    .attr("preserveAspectRatio", "none");
  image.attr("x", across[0]).attr("width", across[1] - across[0]);
  image.attr("y", down[0]).attr("height", down[1] - down[0]);
  const dates = x.ticks((across[1] - across[0]) / 90).filter((time) => time % DAY_MS === 0);
  withAxes(
    d3.axisBottom(x).tickValues(dates).tickFormat(d3.utcFormat("%-d %b")),
    d3
      .axisLeft(y)
      .tickValues([0, 6, 12, 18, 24])
      .tickFormat((hour) => `${hour}:00`),
  );
  const periodAt = (event) => {
    const [left, top] = d3.pointer(event, svg.node());
    const day = Math.floor((x.invert(left) - first) / DAY_MS);
    return cells.get(Math.floor((y.invert(top) * slots) / 24) * days + day)?.[0];
  };
  image.on("pointermove pointerleave", (event) => {
    const at = periodAt(event);
    fill(
      readout,
      at !== undefined && `${timeText(timeAxis.times[at])}: ${figure.format(values[at])}`,
    );
  });
  image.on("click", (event) => {
    if (periodAt(event) === undefined) return;
    update({ choice: { [timeAxis.name]: periodAt(event) } });
    byId("explorer").scrollIntoView({ block: "nearest" });
  });
  return el("div.under", null, scale.range.length && colourKey(scale), readout);
}

/** Logarithmic where spikes would flatten the rest. */
function valueAxis(sorted, range) {
  const [high, low, middle] = [sorted[0], sorted.at(-1), Math.abs(d3.median(sorted))];
  if (!middle || high < 8 * middle) {
    const y = d3.scaleLinear([Math.min(low, 0), Math.max(high, 0) || 1], range).nice(5);
    return [y, y.ticks(5)];
  }
  const y = d3.scaleSymlog([Math.min(low, 0), high], range).constant(middle / 2);
  const powers = d3.range(Math.floor(Math.log10(middle)), Math.log10(high));
  const rounds = powers.flatMap((power) => [10 ** power, 3 * 10 ** power]);
  const ticks = [0, ...rounds.flatMap((tick) => [tick, -tick])];
  return [
    y,
    ticks.filter((tick) => !tick || (tick >= low && tick <= high && Math.abs(tick) >= middle / 3)),
  ];
}

function durationCurve({ svg, across, down, withAxes, readout }, { figure, values }, colour) {
  const sorted = values.filter(Number.isFinite).sort(d3.descending);
  if (!sorted.length) return readout;
  const x = d3.scaleLinear([0, 1], across);
  const [y, ticks] = valueAxis(sorted, down.toReversed());
  withAxes(
    d3.axisBottom(x).ticks(5, "%"),
    d3
      .axisLeft(y)
      .tickValues(ticks)
      .tickFormat((tick) => brief(tick, 3))
      .tickSizeInner(across[0] - across[1]),
  );
  const curve = d3
    .line((_, i) => x(i / sorted.length), y)
    .curve(d3.curveStepAfter)
    .digits(1);
  svg
    .append("path")
    .attr("class", "curve")
    .style("stroke", colour)
    .attr("d", curve([...sorted, sorted.at(-1)]));
  const ends = [sorted[0], d3.median(sorted), sorted.at(-1)].map(figure.format);
  const whole = `Highest ${ends[0]}, median ${ends[1]}, lowest ${ends[2]}. Across: the share of the time.`;
  svg.on("pointerleave", () => fill(readout, whole)).dispatch("pointerleave");
  svg.on("pointermove", (event) => {
    const share = Math.max(0, Math.min(x.invert(d3.pointer(event)[0]), 1 - 1e-9));
    const at = Math.floor(share * sorted.length);
    fill(
      readout,
      `${figure.format(sorted[at])} or more for ${percent((at + 1) / sorted.length)} of the time`,
    );
  });
  return el("div.under", null, readout);
}

function bars({ title, unit, note, signed, rows, stacks, values }) {
  const format = formatFor(unit, signed);
  const side = (row, sign) => d3.sum(row, (value) => Math.max(sign * value, 0));
  const [left, right] = [-1, 1].map((sign) => d3.max(values, (row) => side(row, sign)));
  const share = (value) => `${(100 * value) / (left + right || 1)}%`;
  const colourOf = (i) =>
    workloadAxis?.colours[workloadAxis.labels.indexOf(stacks[i])] ??
    STACK_COLOURS[i % STACK_COLOURS.length];
  const bar = (row) => {
    const pieces = d3.sort(row.entries(), ([, value]) => value >= 0).filter(([, value]) => value);
    return el(
      "div.track",
      { style: `--zero: ${share(left)}` },
      el("span", { style: `width: ${share(left - side(row, -1))}` }),
      pieces.map(([i, value]) =>
        el("i", {
          title: `${stacks[i]}: ${format(value)}`,
          style: `width: ${share(Math.abs(value))}; --colour: ${colourOf(i)}`,
        }),
      ),
    );
  };
  const keys = stacks.map((name, i) => el("span", null, chip("swatch", colourOf(i)), name));
  return [
    el("h2", null, title, el("small", null, [unitOf({ unit }), note].filter(Boolean).join(" · "))),
    el(
      "div.bars",
      null,
      rows.map((name, i) => [
        el("span", { title: name }, name),
        bar(values[i]),
        el("b", null, format(d3.sum(values[i]))),
      ]),
    ),
    stacks.length > 1 && el("div.part-key", null, keys),
  ];
}

/** Returns the function that draws the charts that follow the reader's choices. */
export function makeCharts(update) {
  const sections = charts.map((chart) =>
    el(`section.table.${chart.kind}-chart`, null, chart.kind === "bars" && bars(chart)),
  );
  fill(byId("charts"), sections);
  return (state) => {
    for (const [chart, section] of d3.zip(charts, sections).filter(([{ figure }]) => figure)) {
      const [plot, series] = [plotIn(section), seriesOf(chart.figure, state)];
      const varying = axes.filter(({ name, times }) => !times && series.figure.by.includes(name));
      const words = [
        series.thing?.title ?? "all hubs",
        chosenText(varying, state.choice),
        unitOf(series.figure),
      ];
      const under =
        chart.kind === "heat"
          ? heatMap(plot, series, update)
          : durationCurve(plot, series, flowColour(state.choice));
      plot.svg.attr("aria-label", chart.title);
      fill(
        section,
        el("h2", null, chart.title, el("small", null, words.filter(Boolean).join(" · "))),
        plot.svg.node(),
        under,
      );
    }
  };
}
