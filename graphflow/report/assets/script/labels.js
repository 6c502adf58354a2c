// Name as many hubs as there is room for, the most important first, with nothing overlapping.

const LONGEST = 24;
const LINE = 14;
const MOST_TRIED = 150;
const MOST_BESIDE_A_SELECTION = 20;
const FOREMOST = 3; // are named even if that takes a leader line, or covers other hubs
const LEADER_LENGTHS = [16, 32];
const FEW_HUBS = 50;
const [CROWDED, MOST_REPEATS] = [24, 2]; // among more hubs, a figure is not written more often
const ROOM_FOR_A_LABEL = { few: 13000, many: 36000 }; // square pixels, by the hubs in view

const ruler = document.createElement("canvas").getContext("2d");
const fontFamily = getComputedStyle(document.body).fontFamily;

function textWidth(text, weight) {
  ruler.font = `${weight} 12px ${fontFamily}`;
  return ruler.measureText(text).width;
}

function caption({ name, members }, figure) {
  const letters = [...name];
  const short = letters.length > LONGEST ? `${letters.slice(0, LONGEST - 1).join("")}…` : name;
  if (members.length > 1) return `${short} (+${members.length - 1})`;
  return figure && /\d$/.test(short) ? `${short}:` : short; // or a digit would run into the figure
}

const overlap = (a, b) =>
  a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

const padded = ({ left, right, top, bottom }) => ({
  left: left - 8,
  right: right + 8,
  top: top - 2,
  bottom: bottom + 2,
});

function spotsAround({ x, y, r, chosen }, width, frameWidth, away) {
  const near = r + (chosen ? 8 : 4) + away;
  const slant = near * 0.8;
  const centred = Math.max(3, Math.min(x - width / 2, frameWidth - width - 3));
  return [
    [x + near, y - LINE / 2],
    [x - near - width, y - LINE / 2],
    [centred, y - near - LINE],
    [centred, y + near],
    [x + slant, y - slant - LINE],
    [x + slant, y + slant],
    [x - slant - width, y - slant - LINE],
    [x - slant - width, y + slant],
  ].map(([left, top]) => ({ left, top, right: left + width, bottom: top + LINE, away }));
}

/** From a mark's rim to the nearest point of its label. */
function leaderTo({ x, y, r }, { left, right, top, bottom }) {
  const [x2, y2] = [d3.median([left, x, right]), d3.median([top, y, bottom])];
  const share = r / Math.hypot(x2 - x, y2 - y);
  return { x1: x + (x2 - x) * share, y1: y + (y2 - y) * share, x2, y2 };
}

/**
 * `marks` are circles on the screen, in order of importance; those with a `name` want a label.
 * `blocked` are boxes to keep clear, and `inked` circles along lines that are better left uncovered.
 */
export function placeLabels(marks, [width, height], blocked, inked) {
  const seen = marks.filter(({ x, y }) => x > 0 && x < width && y > 0 && y < height);
  const boxOf = ({ x, y, r }) => ({ left: x - r, right: x + r, top: y - r, bottom: y + r });
  const [circles, ink] = [seen.map(boxOf), inked.map(boxOf)];
  const inside = (box) =>
    box.left > 2 && box.right < width - 2 && box.top > 2 && box.bottom < height - 2;
  const covered = (boxes, spot) => d3.sum(boxes, (box) => overlap(box, spot));
  const inkUnder = (spot) => d3.sum(ink, (box, i) => overlap(box, spot) * inked[i].r);
  const count = d3.sum(seen, ({ members }) => members.length);
  const most = (width * height) / ROOM_FOR_A_LABEL[count <= FEW_HUBS ? "few" : "many"];

  const [labels, taken] = [[], blocked.map(padded)];
  for (const mark of seen.filter(({ name }) => name).slice(0, MOST_TRIED)) {
    if (mark.faded && labels.length >= MOST_BESIDE_A_SELECTION) break;
    const repeats = d3.sum(labels, (label) => label.figure === mark.figure);
    const figure = count > CROWDED && repeats >= MOST_REPEATS ? "" : mark.figure;
    const name = caption(mark, figure);
    const length = textWidth(`${name} `, 400) + textWidth(figure, 600);
    const foremost = mark.chosen || labels.length < FOREMOST;
    const spots = [0, ...(foremost ? LEADER_LENGTHS : [])].flatMap((away) =>
      spotsAround(mark, length, width, away),
    );
    const free = spots.filter((spot) => inside(spot) && !covered(taken, spot));
    const neighbours = circles.filter((_, i) => seen[i] !== mark);
    const clear = free.filter((spot) => !covered(circles, spot));
    const cost = (spot) => inkUnder(spot) + 6 * covered(neighbours, padded(spot)) + spot.away / 2;
    const spot =
      d3.least(clear, cost) ?? (foremost && d3.least(free, (each) => covered(circles, each)));
    if (!spot) continue;
    taken.push(padded(spot));
    labels.push({ ...mark, name, figure, spot, leader: spot.away && leaderTo(mark, spot) });
    if (labels.length >= most) break;
  }
  return labels;
}
