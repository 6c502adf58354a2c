// Crowded hubs are drawn as one, at the place of the largest, until the reader zooms in.

import { hubs, weightOf } from "./data.js";

const CROWD = 120; // hubs: no more than this are always drawn one by one
const CLOSEST = 500; // zoom, from which hubs that still touch are at one place

/**
 * Groups of hubs, each with its `lead`, largest first. They stay the same from frame to frame.
 * `places` are on the page before zooming by `k`; hubs that are `apart` join no group.
 */
export function clustersOf({ places, size: [width], view: { k } }, choice, apart) {
  const largestFirst = d3.sort(hubs.things, (hub) => -weightOf(hub, choice));
  const crowded = largestFirst.length > CROWD && k < CLOSEST;
  const reach = (width < 600 ? 17 : 23) / k;
  const leads = d3.quadtree(
    [],
    (group) => places.get(group.lead)[0],
    (group) => places.get(group.lead)[1],
  );
  const groups = [];
  for (const hub of largestFirst) {
    const joins = crowded && !hub.relay && !apart.has(hub);
    const near = joins && leads.find(...places.get(hub), reach);
    if (near) near.members.push(hub);
    else groups.push({ lead: hub, members: [hub] });
    if (joins && !near) leads.add(groups.at(-1));
  }
  return groups;
}
