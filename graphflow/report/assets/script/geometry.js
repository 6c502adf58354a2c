// Where things lie on the page before zooming.

import { hubs, layers, links } from "./data.js";

const WIDEST_FOR_A_GLOBE = 1; // radians from the centre; wider markets get a world map
const SMALLEST_SPAN = 0.002; // degrees
const LONE_HUB_SPAN = 4;
const BEND = 0.09;

const place = (hub) => [hub.lon, hub.lat];

/** The hubs, and what other layers have near them: far islands would leave the rest tiny. */
function placesToShow() {
  const own = hubs.things.map(place);
  const centre = d3.geoCentroid({ type: "MultiPoint", coordinates: own });
  const away = (point) => d3.geoDistance(centre, point);
  const radius = d3.max(own, away);
  const others = layers.slice(1).filter((layer) => layer.shape !== "links");
  return own.concat(
    others.flatMap(({ things }) => {
      const reach = Math.min(
        2.2 * d3.median(things.map(place), away),
        Math.max(1.3 * radius, 0.15),
      );
      const near = things.filter((thing) => away(place(thing)) <= reach);
      return near.flatMap(({ lon, lat, outline }) =>
        near.length < 300 && outline?.length ? outline.flat() : [[lon, lat]],
      );
    }),
  );
}

/** A region's rings, each turned so that it holds the smaller part of the globe. */
export function regionPath(projection, { outline }) {
  const polygon = (ring) => ({ type: "Polygon", coordinates: [ring] });
  const small = (ring) => (d3.geoArea(polygon(ring)) > 2 * Math.PI ? ring.toReversed() : ring);
  const path = d3.geoPath(projection);
  return outline.map((ring) => path(polygon(small(ring))) ?? "").join("");
}

/** An equal-area projection centred on the hubs, so that 180° and the poles are nothing special. */
export function fitProjection(width, height) {
  const places = placesToShow();
  const points = { type: "MultiPoint", coordinates: places };
  const centre = d3.geoCentroid(points);
  const radius = d3.max(places, (point) => d3.geoDistance(centre, point));
  const projection =
    radius < WIDEST_FOR_A_GLOBE
      ? d3.geoAzimuthalEqualArea().rotate([-centre[0], -centre[1]]).clipAngle(120)
      : d3.geoEqualEarth().rotate([-oppositeWidestGap(places), 0]);
  const drawn = links?.things.flatMap((link) => link.outline?.flat() ?? []) ?? [];
  const room = d3.geoCircle().center(centre.every(Number.isFinite) ? centre : places[0]);
  const least = room.radius(radius > 1e-7 ? SMALLEST_SPAN : LONE_HUB_SPAN)().coordinates[0];
  const [aside, above] = [width * 0.07, Math.max(height * 0.07, 30)]; // clear of the controls
  return projection.fitExtent(
    [
      [aside, above],
      [width - aside, height - above],
    ],
    { type: "MultiPoint", coordinates: [...places, ...drawn, ...least] },
  );
}

/** The meridian to put in the middle, so that the map's edge falls where there are no hubs. */
function oppositeWidestGap(places) {
  const lons = d3.sort(places.map(([lon]) => lon));
  const [west, east] = d3.greatest(d3.pairs([...lons, lons[0] + 360]), ([a, b]) => b - a);
  return (west + east) / 2 + 180;
}

/** A line on the globe as pieces on the page: more than one where it leaves the map's edge. */
function project(projection, coordinates) {
  const pieces = [];
  const pen = {
    moveTo: (x, y) => pieces.push([[x, y]]),
    lineTo: (x, y) => pieces.at(-1).push([x, y]),
  };
  d3.geoPath(projection, pen)({ type: "LineString", coordinates });
  return pieces;
}

/** Bend to the right of travel, so that opposite and parallel links lie apart. */
function bent(points, bend) {
  const [[x0, y0], [x1, y1]] = [points[0], points.at(-1)];
  return points.map(([x, y], i) => {
    const t = i / (points.length - 1);
    const aside = 4 * t * (1 - t) * bend;
    return [x - (y1 - y0) * aside, y + (x1 - x0) * aside];
  });
}

/** The course of a link, or of anything else with a `source` and a `target`. */
export function courseOf(projection, { source, target, outline, parallel = 0 }) {
  const arc = source && d3.quantize(d3.geoInterpolate(place(source), place(target)), 25);
  const given = outline?.length || !arc;
  let pieces = (given ? outline : [arc]).flatMap((line) => project(projection, line));
  if (!given && pieces.length === 1) pieces = [bent(arc.map(projection), BEND * (parallel + 1))];
  const longest = d3.greatest(pieces, lengthOf) ?? [source ? projection(place(source)) : [0, 0]];
  const d = pieces.map((points) => d3.line().digits(5)(points)).join("");
  return {
    pieces,
    d,
    length: lengthOf(longest),
    middle: along(longest, 0.5),
    onward: along(longest, 0.68),
  };
}

const gap = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0);

const lengthOf = (points) => d3.sum(d3.pairs(points, gap));

/** The point and heading at this share of the way. */
function along(points, share) {
  let left = lengthOf(points) * share;
  for (const [a, b] of d3.pairs(points)) {
    if (gap(a, b) >= left && gap(a, b) > 0) {
      const [x, y] = d3.interpolateArray(a, b)(left / gap(a, b));
      return { x, y, angle: (Math.atan2(b[1] - a[1], b[0] - a[0]) * 180) / Math.PI };
    }
    left -= gap(a, b);
  }
  return { x: points[0][0], y: points[0][1], angle: 0 };
}

export function distanceToCourse(course, [x, y]) {
  const toSegment = ([x0, y0], [x1, y1]) => {
    const [dx, dy] = [x1 - x0, y1 - y0];
    const t = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0));
    return gap([x, y], [x0 + t * dx, y0 + t * dy]);
  };
  return d3.min(course.pieces.flatMap((points) => d3.pairs(points, toSegment))) ?? Infinity;
}
