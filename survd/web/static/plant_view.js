// The plant as a graph of C. One too large to draw is a tile for each block, and the graph
// around the chosen one.

import { arrange, extent } from "./arrange.js";
import { diagram, stagesThatFit } from "./block_diagram.js";
import { byId, h, show } from "./dom.js";
import { count } from "./format.js";
import { choose, heading, innerWidth, named } from "./parts.js";
import { byUrgency, feedersOf, isAlarmed, zoneOf } from "./block_status.js";
import { state } from "./state.js";

const MOST = { blocks: 30, stages: 8, lanes: 6 };
const REACH = 2; // as far as trouble is felt
const MOST_PER_HOP = 4;
const ZONES = { normal: "normal", dangerous: "dangerous", failed: "failed", unknown: "unknown" };

export function drawGraph() {
  const width = innerWidth(byId("graph"));
  const rows = [...state.rows.values()];
  show(
    byId("graph"),
    heading("Plant", legend(rows)),
    canDrawWhole(rows, width) ? diagram(rows, width) : [tiles(rows), surroundings(width)],
  );
}

function canDrawWhole(rows, width) {
  if (rows.length > MOST.blocks) return false;
  const { stages, lanes } = extent(arrange(rows, stagesThatFit(width)));
  return stages <= MOST.stages && lanes <= MOST.lanes;
}

function legend(rows) {
  const entries = Object.entries(ZONES).map(([zone, word]) => {
    const number = rows.filter((row) => zoneOf(row) === zone).length;
    return number > 0 && h("span.zone", { class: zone }, `${count(number)} ${word}`);
  });
  return h("p.legend", entries);
}

/** For the eye and the pointer. The list of blocks does the same job for a keyboard. */
function tiles(rows) {
  const tile = (row) =>
    h("i", {
      class: `${zoneOf(row)}${isAlarmed(row) ? " alarmed" : ""}`,
      title: `${row.name}: ${ZONES[zoneOf(row)]}`,
      "data-key": row.name,
      "aria-current": row.name === state.block.name && "true",
    });
  const onclick = ({ target }) => target.dataset.key !== undefined && choose(target.dataset.key);
  return h(
    "div.tiles",
    { class: rows.length <= 200 && "roomy", "aria-hidden": "true", onclick },
    rows.map(tile),
  );
}

function surroundings(width) {
  const feeders = feedersOf(state.rows);
  const centre = state.rows.get(state.block.name) ?? state.ranked[0];
  const [near, drawn] = [new Set([centre]), new Set([centre])];
  const upstream = (row) => feeders.get(row.name);
  const downstream = (row) => row.feeds.flatMap((name) => state.rows.get(name) ?? []);
  for (const neighbours of [upstream, downstream]) {
    let front = [centre];
    for (let hop = 0; hop < REACH; hop++) {
      const found = [...new Set(front.flatMap(neighbours))].filter((row) => !drawn.has(row));
      front = found.sort(byUrgency).slice(0, MOST_PER_HOP);
      for (const row of found) near.add(row);
      for (const row of front) drawn.add(row);
    }
  }
  const left = near.size - drawn.size;
  return [
    h(
      "h3.clip",
      "Around ",
      named(centre.name),
      left > 0 && `, less ${count(left)} calmer neighbours`,
    ),
    diagram(
      [...state.rows.values()].filter((row) => drawn.has(row)),
      width,
    ),
  ];
}
