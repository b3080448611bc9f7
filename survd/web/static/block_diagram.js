// Boxes and arrows for some blocks. The flow runs to the right, or down on a narrow screen.

import { arrange, extent } from "./arrange.js";
import { h, svg } from "./dom.js";
import { blockButton, named, zoneLabel } from "./parts.js";
import { feedersOf, isAlarmed, isTroubled, prospect, zoneOf } from "./block_status.js";
import { clamp, point, polyline } from "./scale.js";
import { state } from "./state.js";

const BOX = { narrowest: 116, widest: 190, height: 74 };
const GAP = { stage: 38, lane: 22 };
const NARROW = 520;
const ARROW = 8;
const TURN = { out: 10, in: 20 }; // how far from a box a detour turns

export const stagesThatFit = (width) =>
  Math.max(Math.floor((width + GAP.stage) / (BOX.narrowest + GAP.stage)), 1);

export function diagram(rows, width) {
  const feeders = feedersOf(state.rows, "pulls");
  const places = arrange(rows, stagesThatFit(width));
  const link = (row, fed) => ({
    from: places.get(row.name),
    to: places.get(fed),
    pull: pullOf(row, fed, feeders),
  });
  const links = rows.flatMap((row) =>
    row.feeds.filter((fed) => places.has(fed)).map((fed) => link(row, fed)),
  );
  const grid = gridFor(extent(places), width, links.some(isDetour) ? GAP.lane : 0);
  const style = { width: `${grid.size[0]}px`, height: `${grid.size[1]}px` };
  // Arrows share stretches of their way, so those that matter are drawn last.
  const arrows = links
    .sort((a, b) => Boolean(a.pull) - Boolean(b.pull))
    .map((link) => arrow(link, grid));
  const boxes = rows.map((row) => box(row, places.get(row.name), grid));
  return [
    h(
      "div.scroller",
      h("div.diagram", { style }, svg("svg", { style, "aria-hidden": "true" }, arrows), boxes),
    ),
    links.some((link) => link.pull) &&
      h(
        "p.legend",
        h("span.pull.direct", "pulls on the next block"),
        h("span.pull.passed", "passes a pull on"),
      ),
  ];
}

/** Sizes are `along` the flow and `across` it, and `at` turns such a pair into x and y. */
function gridFor({ stages, lanes }, width, margin) {
  const down = width < NARROW && lanes <= 2;
  const [columns, gap] = down ? [lanes, GAP.lane] : [stages, GAP.stage];
  const share = Math.floor((width - 2 * margin + gap) / columns) - gap;
  const boxWidth = clamp(share, BOX.narrowest, BOX.widest);
  const at = (a, b) => (down ? [b, a] : [a, b]);
  const [along, across] = at(boxWidth, BOX.height);
  const corner = ({ stage, lane }) => [
    margin + stage * (along + GAP.stage),
    lane * (across + GAP.lane),
  ];
  const [a, b] = corner({ stage: stages - 1, lane: lanes - 1 });
  return { along, across, corner, at, size: at(a + along + margin, b + across + margin) };
}

/** Trouble is felt by the blocks that a block feeds, and by those that they feed. */
function pullOf(row, fed, feeders) {
  if (!row.pulls.includes(fed)) return false;
  if (isTroubled(row)) return `direct ${row.zone}`;
  return (
    feeders.get(row.name).some((feeder) => feeder.name !== fed && isTroubled(feeder)) && "passed"
  );
}

const isDetour = ({ from, to }) => to.stage !== from.stage + 1;

function arrow(link, { along, across, corner, at }) {
  const [[a0, b0], [a1, b1]] = [corner(link.from), corner(link.to)];
  const [start, end] = [a0 + along, a1 - ARROW];
  const [leave, arrive] = [b0 + across / 2, b1 + across / 2];
  const [first, last] = [at(start, leave), at(end, arrive)];
  // A detour keeps to the gaps, so as not to seem to feed the blocks in between.
  const gap = Math.max(b0, b1) + across + GAP.lane / 2;
  const [out, back] = [start + TURN.out, a1 - TURN.in];
  const shaft = isDetour(link)
    ? polyline([first, at(out, leave), at(out, gap), at(back, gap), at(back, arrive), last])
    : `M${point(first)}C${[at(end, leave), at(start, arrive), last].map(point).join(" ")}`;
  const head = polyline([at(a1, arrive), at(end, arrive - 5), at(end, arrive + 5)]);
  return svg(
    "g.arrow",
    { class: link.pull },
    svg("path.shaft", { d: shaft }),
    svg("path.head", { d: head }),
  );
}

function box(row, place, grid) {
  const [left, top] = grid.at(...grid.corner(place)).map((length) => `${length}px`);
  const [width, height] = grid.at(grid.along, grid.across).map((length) => `${length}px`);
  const { words, tone } = prospect(row, state.plant.now);
  const nearness =
    row.u > 0 && h("small", { title: "Proximity to trouble, from 0 to 6" }, `u ${row.u}`);
  return blockButton(
    row.name,
    {
      class: `box ${zoneOf(row)}${isAlarmed(row) ? " alarmed" : ""}`,
      style: { left, top, width, height },
    },
    h("b.clip", named(row.name)),
    zoneLabel(row),
    h("span.foot", h("span.clip", { class: tone }, words), nearness),
  );
}
