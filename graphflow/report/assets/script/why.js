// A market's panels: why a hub's price is what it is, and who uses a link.

import { filtered, hubs, links, tables, workloadAxis } from "./data.js";
import { el, line, withUnit } from "./dom.js";
import { amount, money, PRICE, percent, RATE } from "./format.js";
import { explanationOf, paidParts, pathsFrom, pathsOver, pathsServedBy } from "./paths.js";
import { big, extentOf, folded, section, stack, swatch, workloadName } from "./pieces.js";

const figuresOf = (thing, choice) =>
  Object.fromEntries(thing.layer.figures.map((each) => [each.name, each.of(thing, choice)]));

const outOf = (used, limit) => `${amount(used)} of ${amount(limit)}`;

/** One line for each hub from which the paths start, and one for the flow that they miss. */
function origins(paths, total, choose) {
  const flowOf = (some) => d3.sum(some, (path) => path.flow);
  const flows = d3.rollups(paths, flowOf, (path) => path.origin).filter(([, flow]) => flow);
  const lines = d3
    .sort(flows, ([, flow]) => -flow)
    .map(([hub, flow]) => line(hub.title, amount(flow), () => choose(hub)));
  const missed = total - flowOf(paths);
  if (missed > 1e-6 * total)
    lines.push(line("on paths that this report leaves out", amount(missed)));
  return folded(lines);
}

function reasons(hub, told) {
  if (told) return told.reasons.map((text, i) => el(i ? "p" : "p.answer", null, text));
  const command = el("code", null, `graphflow trace RESULT "${hub.id}"`);
  const why = "To stay small, this report explains only the busiest hubs. For this one, run ";
  return el("p.quiet", null, why, command);
}

/** Where the hub's demand is made, each with a bar of what it pays there. */
function ways(told, choose) {
  const sent = told.ways.filter((way) => way.flow);
  const longest = d3.max(sent, (way) => extentOf(way.parts));
  const lines = sent.map(({ server, label, flow, share, ms, parts }) => {
    const hub = hubs.things[server];
    const detail = el("small", null, ` ${percent(share)}`, ms && ` · ${amount(ms)} ms`);
    const name = [label || hub.title, detail];
    return [line(name, amount(flow), label ? undefined : () => choose(hub)), stack(parts, longest)];
  });
  const rest = 1 - d3.sum(sent, (way) => way.share);
  if (sent.length && rest > 1e-6) lines.push(line("at other hubs", percent(rest)));
  return folded(lines);
}

function limits({ limits: some, limitCount }) {
  const more = limitCount - some.length;
  return [
    ...some.map(([words, ...details]) => [
      el("p.step", null, words),
      details.map((text) => el("p.detail", null, text)),
    ]),
    more && el("p.step.quiet", null, `and ${amount(more)} more`),
  ];
}

function hubFigures(row) {
  const range = () => `${money(row.price_low)} to ${money(row.price_high)}`;
  return [
    line("Asks for", withUnit(amount(row.demand_tok_s), RATE)),
    row.unserved_tok_s && line("Unserved", withUnit(amount(row.unserved_tok_s), RATE)),
    line("Processes", withUnit(outOf(row.processed_tok_s, row.capacity_tok_s), RATE)),
    row.capacity_rent && line("Capacity rent", withUnit(money(row.capacity_rent), PRICE)),
    row.full_cost && line("Full cost, with hardware", withUnit(money(row.full_cost), PRICE)),
    row.rent_cover && line("Rents cover", withUnit(percent(row.rent_cover), "of owning it")),
    row.co2_t_h && line("Emits", withUnit(amount(row.co2_t_h), "t CO₂/h")),
    "price_low" in row && row.price !== null && line("Price range", withUnit(range(), PRICE)),
    row.power_mw &&
      line("Power, all workloads", withUnit(outOf(row.power_used_mw, row.power_mw), "MW")),
    row.power_rent_usd_mwh && line("Power rent", withUnit(money(row.power_rent_usd_mwh), "$/MWh")),
  ];
}

function clients(hub, row, choice, choose) {
  const sent = pathsFrom(hub, choice);
  const away = row.processed_tok_s - d3.sum(sent, (path) => (path.server === hub ? path.flow : 0));
  // Without the hub's own paths there is no telling how much it processes for others.
  const known = sent.length > 0 || !row.demand_tok_s;
  const exports = known && away > 1e-6 * row.processed_tok_s;
  return exports ? origins(pathsServedBy(hub, choice), away, choose) : [];
}

export function hubPanel(hub, choice, choose) {
  const [row, told] = [figuresOf(hub, choice), explanationOf(hub, choice)];
  const [name, paid] = [workloadAxis.labels[choice.workload], paidParts(hub, choice)];
  const parts = Object.entries(paid).map(([part, value]) =>
    line([swatch(part), part], money(value)),
  );
  const fleets = tables
    .filter(({ key }) => key === "fleets")
    .flatMap((table) => filtered(table, choice).rows)
    .filter((fleet) => fleet.hub === hub.id)
    .map((fleet) => line(fleet.fleet, outOf(fleet.processed_tok_s, fleet.capacity_tok_s)));
  const prices = workloadAxis.labels.map((_, workload) =>
    line(workloadName(workload), hubs.figure("price").text(hub, { workload }), () =>
      choose(hub, { workload }),
    ),
  );
  return [
    el("h2", null, hub.title, hub.relay && el("small", null, " relay")),
    row.price === null
      ? big("No price", `for ${name}`)
      : big(money(row.price), `${PRICE} of ${name}`),
    parts.length && [stack(paid), el("div.parts", null, parts)],
    el("section.trace", null, reasons(hub, told)),
    told && [
      section("servers", "Where its demand is made", RATE, ways(told, choose)),
      section("limits", "Limits that it pays for", "", limits(told)),
      section(
        "margin",
        "Who sets the price",
        "",
        told.margin.map((text, i) => el(i ? "p.detail" : "p", null, text)),
      ),
    ],
    section("figures", "At this hub", "", hub.relay ? [] : hubFigures(row)),
    section("clients", "Whom else it serves", RATE, clients(hub, row, choice, choose)),
    section("fleets", "What its fleets process", RATE, fleets),
    section("workloads", "Every workload here", PRICE, prices),
  ];
}

function usersOf(link, workload, choose) {
  const { flow_tok_s: flow, paid_usd_h: paid } = figuresOf(link, { workload });
  if (!flow) return [];
  const users = origins(pathsOver(link, { workload }), flow, (hub) => choose(hub, { workload }));
  const paying = paid ? `, paying ${money(paid)} $/h` : "";
  return section(
    "users",
    el("span", null, workloadName(workload)),
    `${amount(flow)} ${RATE}${paying}`,
    users,
  );
}

export function linkPanel(link, choice, choose) {
  const row = figuresOf(link, choice);
  const chosenFirst = d3.sort(workloadAxis.labels.keys(), (k) => k !== choice.workload);
  const users = chosenFirst.flatMap((workload) => usersOf(link, workload, choose));
  const back = links.things.filter((l) => l.source === link.target && l.target === link.source);
  const inUse = (other) => withUnit(links.figure("utilisation").text(other, choice), "in use");
  const verdict = row.rent_usd_gb
    ? `It is full and earns ${money(row.rent_usd_h)} $/h. The rent is what room for one more GB would save.`
    : `It is ${percent(row.utilisation)} full, and more bandwidth would earn no rent.`;
  return [
    el("h2", null, link.title),
    big(money(row.rent_usd_gb), "$/GB of rent"),
    el("p", null, verdict),
    section("figures", "This link", "", [
      line("Load", withUnit(outOf(row.load_gbps, row.gbps), "Gbps")),
      line("Latency", withUnit(amount(row.latency_ms), "ms")),
      row.km && line("Length", withUnit(amount(row.km), "km")),
      line("Tariff", withUnit(money(row.tariff), "$/GB")),
      row.toll_usd_gb && line("Toll", withUnit(money(row.toll_usd_gb), "$/GB")),
    ]),
    el("h3", null, users.length ? "Who uses it" : "Nobody uses it"),
    users,
    section(
      "back",
      "The other way",
      "",
      back.map((other) => line(other.title, inUse(other), () => choose(other))),
    ),
  ];
}
