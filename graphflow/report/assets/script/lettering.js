// Draw the hubs' labels, clear of the map's controls.

import { byId } from "./dom.js";
import { placeLabels } from "./labels.js";

function boxesToKeepClear() {
  const frame = byId("frame").getBoundingClientRect();
  return [...document.querySelectorAll(".zoom, #scale-bar, #map-note, .signs .congested")]
    .map((element) => element.getBoundingClientRect())
    .map(({ left, right, top, bottom }) => ({
      left: left - frame.left,
      right: right - frame.left,
      top: top - frame.top,
      bottom: bottom - frame.top,
    }));
}

export function drawLabels(map, marks, inked) {
  const labels = placeLabels(marks, map.size, boxesToKeepClear(), inked);
  map.leaders
    .selectAll("line")
    .data(labels.map((label) => label.leader).filter(Boolean))
    .join("line")
    .attr("x1", (leader) => leader.x1)
    .attr("y1", (leader) => leader.y1)
    .attr("x2", (leader) => leader.x2)
    .attr("y2", (leader) => leader.y2);
  map.labels
    .selectAll("text")
    .data(labels)
    .join("text")
    .attr("x", ({ spot }) => spot.left)
    .attr("y", ({ spot }) => spot.bottom - 3)
    .classed("faded", (label) => label.faded)
    .text((label) => `${label.name} `)
    .append("tspan")
    .attr("class", "figure")
    .text((label) => label.figure);
}
