// The chosen block: what will happen and why, its figures, and its units.

import { lockOut, pause, repaired, resume, settle, switchOver, unlock } from "./actions.js";
import { byId, h, show } from "./dom.js";
import { duration, probability } from "./format.js";
import { actionButton, blockLink, named, zoneLabel } from "./parts.js";
import { byUrgency, feedersOf, isAlarmed, isTroubled } from "./block_status.js";
import { pin, pinned, refresh, state } from "./state.js";

const MOST_PULLERS = 4;
const UNIT_STATES = {
  in_service: ["in service", "busy"],
  ready: ["ready", "good"],
  claimed: ["starting", "busy"],
  taken: ["in another block", ""],
  worn: ["worn", "warn"],
  stale: ["silent", "warn"],
  spent: ["spent", "bad"],
  refused: ["failed to start", "bad"],
  locked_out: ["locked out", "warn"],
};
const REPAIRABLE = ["in_service", "worn", "spent", "refused", "locked_out"];

export function drawBlock() {
  const { block } = state;
  show(
    byId("block-head"),
    h("div.title", h("h2", named(block.name)), zoneLabel(block), h("div.buttons", buttons(block))),
    h("p.reason", { class: isAlarmed(block) && "bad" }, block.text),
    pullers(block),
    h(
      "dl",
      facts(block).map(([term, value]) => h("div", h("dt", term), h("dd", value))),
    ),
  );
  show(byId("units"), h("h3", "Units"), h("ul", block.units.map(unit)));
}

function buttons(block) {
  const unless =
    (state.plant.mode === "shadow" && "Shadow mode sends no command") ||
    (block.action === "switching" && "A switch is under way") ||
    (block.reserve === null && "No reserve is fit");
  const follow = () => (pin(null), refresh());
  return [
    pinned() !== null &&
      h("button.plain", { "data-key": "follow", onclick: follow }, "Follow the next"),
    block.paused_by_name
      ? actionButton("Resume", () => resume(block.name))
      : actionButton("Pause", () => pause(block.name)),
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
    ...(forecast.source === "model" ? [["Forecast by", "learned model"]] : []),
  ];
}

function unit({ name, state: condition, locked_out: locked }) {
  const [words, tone] = UNIT_STATES[condition] ?? [condition, ""];
  return h(
    "li",
    { "data-key": name },
    h("span", named(name)),
    h("span.chip", { class: tone }, words),
    h(
      "span.buttons",
      REPAIRABLE.includes(condition) && actionButton("Repaired", () => repaired(name, condition)),
      locked
        ? actionButton("Unlock", () => unlock(name))
        : actionButton("Lock out", () => lockOut(name)),
    ),
  );
}
