// Every block, most urgent first. A large plant is shown a part at a time, and can be searched.

import { byId, h, show } from "./dom.js";
import { count, percent } from "./format.js";
import { blockButton, named, zoneLabel } from "./parts.js";
import { prospect, zoneOf } from "./block_status.js";
import { state } from "./state.js";

const AT_FIRST = 8;
const MORE = 50;

let shown = AT_FIRST;

export function drawList() {
  const find = byId("find");
  const sought = find.value.trim().toLowerCase();
  find.hidden = state.ranked.length <= AT_FIRST && !sought;
  const matches = (name) => name?.toLowerCase().includes(sought);
  const found = state.ranked.filter((row) => [row.name, row.active, row.reserve].some(matches));
  show(
    byId("list"),
    h("ol", found.slice(0, shown).map(item)),
    found.length === 0 && h("p.quiet", "No block or unit has that in its name."),
    found.length > shown &&
      h("button.more", { onclick: showMore }, `Show more of ${count(found.length)}`),
  );
}

function showMore() {
  shown += MORE;
  drawList();
}

function item(row) {
  const { words, tone } = prospect(row, state.plant.now);
  return h(
    "li",
    { "data-key": row.name },
    blockButton(
      row.name,
      { class: "row" },
      h("b.clip", named(row.name)),
      h("span.end", { class: tone }, words),
      h("span.condition", zoneLabel(row), gauge(row)),
      reserves(row),
    ),
  );
}

function gauge(row) {
  const fill = h("i", { style: { width: percent(Math.min(row.worn, 1)) } });
  const title = `${percent(row.worn)} of the way to its limit`;
  return row.zone && h("span.gauge", { class: zoneOf(row), title }, fill);
}

function reserves(row) {
  if (row.reserves > 0) return h("small.end", `${count(row.reserves)} in reserve`);
  return h("small.end", { class: row.redundant && "bad" }, "no reserve");
}
