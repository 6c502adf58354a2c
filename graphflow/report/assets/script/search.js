// Find a hub or place by any part of its name or id, whatever the letter case and accents.

import { hubs, layers } from "./data.js";
import { byId, el, fill } from "./dom.js";

const MOST_MATCHES = 8;

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

const spellings = layers
  .filter(({ shape }) => shape === "points" || shape === "regions")
  .flatMap(({ things }) => things)
  .map((hub) => ({ hub, texts: [plain(hub.title), plain(hub.id)] }));

/** Whole names first, then those that start so, then those that hold it anywhere. */
function hubsMatching(wanted) {
  const found = spellings.filter(({ texts }) => wanted && texts.some((t) => t.includes(wanted)));
  const best = d3.sort(
    found,
    ({ texts }) => !texts.includes(wanted),
    ({ texts }) => !texts.some((text) => text.startsWith(wanted)),
  );
  return best.slice(0, MOST_MATCHES).map(({ hub }) => hub);
}

export function listenToSearch(choose) {
  const [input, list] = [byId("search"), byId("matches")];
  const partial = hubs.things.length < hubs.total;
  const miss = partial ? "No such hub among those in this report" : "No such hub";
  let matches = [];
  let active = 0;

  function open(isOpen) {
    list.hidden = !isOpen;
    input.setAttribute("aria-expanded", isOpen);
  }

  function pick(hub) {
    input.value = "";
    input.blur();
    choose(hub);
  }

  function show() {
    matches = hubsMatching(plain(input.value));
    const options = matches.map((hub, i) =>
      el(
        "li",
        {
          role: "option",
          id: `match-${i}`,
          "aria-selected": i === active,
          onclick: () => pick(hub),
        },
        hub.title,
        hub.layer !== hubs && el("small", null, ` ${hub.layer.name}`),
      ),
    );
    fill(list, options.length ? options : el("li.quiet", null, miss));
    input.setAttribute("aria-activedescendant", `match-${active}`);
    open(Boolean(input.value.trim()));
  }

  input.oninput = input.onfocus = () => {
    active = 0;
    show();
  };
  input.onblur = () => open(false);
  list.onmousedown = (event) => event.preventDefault(); // or the list would close before the click
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!matches.length) return;
    if (event.key === "Enter") pick(matches[active]);
    if (step) {
      event.preventDefault();
      active = (active + step + matches.length) % matches.length;
      show();
    }
  };
}
