// A market's paths and explanations. Other pages have none.

import { hubs, links, numeric, page } from "./data.js";

export const market = page.market;

function readPaths({ paths: { origin, server, flow, links: routes } }) {
  const paths = origin.map((hub, i) => ({
    origin: hubs.things[hub],
    server: hubs.things[server[i]],
    flow: flow[i],
    links: routes[i].map((link) => links.things[link]),
  }));
  return d3.sort(paths, (path) => -path.flow);
}

const byWorkload = market?.workloads.map(readPaths);

export const pathsOf = (choice) => byWorkload?.[choice.workload] ?? [];

export const pathsFrom = (hub, choice) => pathsOf(choice).filter((path) => path.origin === hub);

export const pathsServedBy = (hub, choice) =>
  pathsOf(choice).filter((path) => path.server === hub && path.origin !== hub && path.flow);

export const pathsOver = (link, choice) =>
  pathsOf(choice).filter((path) => path.flow && path.links.includes(link));

/** The parts of its price that a hub's demand pays, weighted by flow. */
export function paidParts(hub, choice) {
  const parts = Object.entries(market.workloads[choice.workload].paid);
  const paid = parts.map(([part, values]) => [part, numeric(values[hub.index])]);
  return Object.fromEntries(paid.filter(([, value]) => value));
}

export const explanationOf = (hub, choice) => market.explanations[hub.index]?.[choice.workload];
