// Coastlines, borders and the scale bar.

import { page } from "./data.js";
import { byId } from "./dom.js";
import { amount } from "./format.js";

const EARTH_KM = 6371;
const FINEST_KM_A_PIXEL = 0.2; // closer in, the outlines would put seaside hubs in the sea

const packed = JSON.parse(byId("outline-data").textContent);

function unpack(steps) {
  const [lons, lats] = [0, 1].map((axis) => d3.cumsum(steps.filter((_, i) => i % 2 === axis)));
  return Array.from(lons, (lon, i) => [lon / packed.per_degree, lats[i] / packed.per_degree]);
}

function outline(kind) {
  const lines = packed[kind].map(unpack);
  return kind === "land" || kind === "lakes"
    ? { type: "MultiPolygon", coordinates: lines.map((ring) => [ring]) }
    : { type: "MultiLineString", coordinates: lines };
}

export function drawOutlines(group, projection) {
  group
    .selectAll("path")
    .data(page.placed ? ["land", "lakes", "states", "borders"] : [])
    .join("path")
    .attr("class", (kind) => kind)
    .attr("d", (kind) => d3.geoPath(projection)(outline(kind)));
}

/** The largest of 1, 2, 5, 10, 20... that is no more than `value`. */
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}

/** Parallels and meridians through the view, to give a sense of place where outlines cannot. */
function graticule(corners) {
  const [[west, south], [east, north]] = d3.geoBounds({ type: "MultiPoint", coordinates: corners });
  const step = roundDown((north - south) / 3);
  const beyond = east < west ? east + 360 : east;
  const across = roundDown((beyond - west) / 4);
  const lons = d3.range(Math.floor(west / across) * across, beyond + across, across);
  const lats = d3.range(Math.floor(south / step) * step, north + step, step);
  const meridians = lons.map((lon) => lats.map((lat) => [lon, lat]));
  return { type: "MultiLineString", coordinates: [...meridians, ...d3.transpose(meridians)] };
}

function degrees([lon, lat]) {
  const part = (value, signs) => `${Math.abs(value).toFixed(2)}° ${signs[Number(value < 0)]}`;
  return `${part(lat, "NS")}, ${part(lon, "EW")}`;
}

/** Suit the background to the scale at the middle of the view. */
export function showScale(svg, projection, view, [width, height]) {
  const at = (x, y) => projection.invert(view.invert([x, y]));
  const centre = at(width / 2, height / 2);
  const kmAPixel = d3.geoDistance(centre, at(width / 2 + 1, height / 2)) * EARTH_KM;
  const measured = page.placed && kmAPixel > 0;
  const close = measured && kmAPixel < FINEST_KM_A_PIXEL;
  const corners = d3.cross([0, width], [0, height], at);
  svg.classed("bare", close || !page.placed);
  svg.select(".graticule").attr("d", close ? d3.geoPath(projection)(graticule(corners)) : null);

  const [bar, note] = [byId("scale-bar"), byId("map-note")];
  note.hidden = page.placed && !close;
  note.textContent = close
    ? `${degrees(centre)} · zoom out for coasts`
    : "These hubs have no positions: the layout is schematic.";
  bar.hidden = !measured;
  if (measured) {
    const km = roundDown(100 * kmAPixel);
    bar.style.width = `${km / kmAPixel}px`;
    bar.textContent = km < 1 ? `${amount(km * 1000)} m` : `${amount(km)} km`;
  }
}
