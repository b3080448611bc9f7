// The chosen block: what will happen and why, its alarms and its figures.

import { pause, resume, rotate, settle, switchOver } from "./actions.js";
import { byId, h, show } from "./dom.js";
import { duration, probability } from "./format.js";
import { actionButton, blockLink, named, zoneLabel } from "./parts.js";
import { alarmsOf, byUrgency, feedersOf, isGrave, isTroubled, rotation } from "./block_status.js";
import { pin, pinned, refresh, state } from "./state.js";

const MOST_PULLERS = 4;

export function drawBlock() {
  const { block } = state;
  show(
    byId("block-head"),
    h("div.title", h("h2", named(block.name)), zoneLabel(block), h("div.buttons", buttons(block))),
    outlook(block),
    pullers(block),
    h(
      "dl",
      facts(block).map(([term, value]) => h("div", h("dt", term), h("dd", value))),
    ),
  );
}

/** The alarms that have a sentence of their own, and what happens next unless they have said it. */
function outlook(block) {
  const alarms = alarmsOf(block).filter(({ text }) => text);
  const said = block.action === "inhibited" || alarms.some(({ text }) => text === block.text);
  const line = ({ words, text }) => h("li", h("span.chip", words), h("span", text));
  return [
    alarms.length > 0 && h("ul.alarms.bad", alarms.map(line)),
    !said && h("p.reason", { class: isGrave(block) && "bad" }, block.text),
  ];
}

function buttons(block) {
  const unless =
    (state.plant.mode === "shadow" && "Shadow mode sends no command") ||
    (block.action === "switching" && "A switch is under way") ||
    (block.reserves === 0 && "No reserve is fit");
  const noRotation =
    unless ||
    (block.action === "unconfirmed" && "The position is unknown") ||
    (block.action === "inhibited" && "The block is inhibited") ||
    (block.zone === "failed" && "The unit in service has failed, so switch instead");
  const follow = () => (pin(null), refresh());
  return [
    pinned() !== null &&
      h("button.plain", { "data-key": "follow", onclick: follow }, "Follow the next"),
    block.paused_by_name
      ? actionButton("Resume", () => resume(block.name))
      : actionButton("Pause", () => pause(block.name)),
    block.redundant && actionButton("Rotate", () => rotate(block), { unless: noRotation }),
    block.action === "unconfirmed"
      ? actionButton("Settle", () => settle(block), { primary: true })
      : actionButton("Switch now", () => switchOver(block), { primary: true, unless }),
  ];
}

function pullers(block) {
  const feeders = feedersOf(state.rows, "pulls");
  const near = feeders.get(block.name) ?? [];
  const upstream = new Set([...near, ...near.flatMap((row) => feeders.get(row.name))]);
  const troubled = [...upstream].filter((row) => isTroubled(row) && row.name !== block.name);
  const links = troubled
    .sort(byUrgency)
    .slice(0, MOST_PULLERS)
    .map((row, index) => [index > 0 && ", ", blockLink(row.name), ` (${row.zone})`]);
  const more = troubled.length > MOST_PULLERS && " and others";
  return links.length > 0 && h("p.quiet", "Pulled on by ", links, more, `, so u = ${block.u}.`);
}

function facts(block) {
  const { age, tp, ta, ta_low: low, ta_high: high, p, risk, horizon, forecast } = block;
  return [
    ["Service age", duration(age)],
    ["Switch age, Tp", duration(tp)],
    ["Limit age, Ta", duration(ta)],
    ["Ta, 90% interval", ta === null ? duration(null) : `${duration(low)} to ${duration(high)}`],
    ["Risk now", probability(p)],
    [`Risk in ${duration(horizon)}`, probability(risk)],
    ...(block.rotation_in === null ? [] : [["Next rotation", rotation(block)]]),
    ...(forecast.source === "model" ? [["Forecast by", "learned model"]] : []),
  ];
}
