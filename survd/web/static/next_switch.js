// The first thing to read: which block goes next, when, and whether its reserve is ready.

import { byId, h, show } from "./dom.js";
import { count, fromNow, instant, plural } from "./format.js";
import { blockLink, named, zoneLabel } from "./parts.js";
import {
  alarmsOf,
  goingNext,
  isAlarmed,
  isUnwatched,
  lacksReserve,
  prospect,
  rotation,
} from "./block_status.js";
import { state } from "./state.js";

const FOLLOWING = 2;
const MOST_ALARMS = 3;
const LONG_NAME = 12;

const REASONS = {
  forecast: "it will have used its share, kp, of the forecast life",
  lead_time: "any later, and the switch might not finish in time",
  threshold: "its mean reaches the replacement level, d",
  failure: "it reaches its limit",
  silence: "its sensor is silent or frozen",
  manual: "an operator asked for it",
  trip: "the unit in service has tripped",
  rotation: "the duty rotates",
  failback: "the reserve failed its proof, so the old unit goes back",
};

const why = (row) => (row.reason in REASONS ? `Why: ${REASONS[row.reason]}.` : row.text);

const cell = (label, tone, answer, ...detail) =>
  h("div.answer", { class: tone }, h("h2", label), h("strong", answer), h("p", detail));

export function drawNext() {
  const [first, ...later] = goingNext(state.ranked);
  show(byId("next"), first ? nextSwitch(first, later) : nothingInSight());
  const news = first ? `${first.name} ${prospect(first, state.plant.now).words} · ` : "";
  const alarmed = state.ranked.filter(isAlarmed).length;
  const alarms = alarmed > 0 ? `${count(alarmed)} in alarm · ` : "";
  document.title = `${alarms}${news}${state.plant.plant} · survd`;
}

function nextSwitch(row, later) {
  const { mode, now } = state.plant;
  const label = mode === "shadow" ? "Would go next" : "Goes next";
  const following = later
    .slice(0, FOLLOWING)
    .map((other) => h("span", blockLink(other.name), " ", prospect(other, now).words));
  return [
    h(
      "div.answers",
      cell(
        label,
        row.name.length > LONG_NAME && "long",
        blockLink(row.name),
        zoneLabel(row),
        h("span.clip", named(row.active), " in service"),
      ),
      when(row),
      reserve(row),
    ),
    h("footer", h("p", why(row)), following.length > 0 && h("p.then", "Then", following)),
  ];
}

function when(row) {
  const { now, connected } = state.plant;
  if (state.lost) return cell("When", "", "unknown", "the daemon is not answering");
  if (row.proving) return cell("When", "busy", "proving", "until its readings are healthy");
  if (row.action === "switching") return cell("When", "busy", "switching", "not yet confirmed");
  const due = fromNow(row.due - now);
  if (row.paused) return cell("When", "warn", "paused", `though due ${due}`);
  if (row.action === "held" || !connected) return cell("When", "bad", "held", `though due ${due}`);
  if (row.due <= now) return cell("When", row.reserve === null ? "bad" : "", "due now", "");
  return cell("When", "", due, `at ${instant(row.due, now)}`);
}

function reserve(row) {
  if (state.lost) return cell("Reserve", "", "unknown", "");
  if (row.reserve === null) {
    const why = row.redundant ? "no unit is fit" : "this block has only one unit";
    return cell("Reserve", "bad", "✕ none", why);
  }
  const more = row.reserves > 1 && h("span", `and ${count(row.reserves - 1)} more`);
  if (row.action === "switching") {
    return cell("Reserve", "busy", row.proving ? "on trial" : "starting", named(row.reserve));
  }
  if (row.reserves === 0) return cell("Reserve", "warn", "silent", named(row.reserve));
  return cell("Reserve", "good", "✓ ready", named(row.reserve), more);
}

function nothingInSight() {
  if (state.lost) return cell("Goes next", "", "Not known", "the daemon is not answering");
  const rows = state.ranked;
  const blind = rows.filter(isUnwatched);
  const redundant = rows.filter((row) => row.redundant).length;
  const ready = redundant - rows.filter(lacksReserve).length;
  const all = plural(rows.length, "block");
  // With no telemetry, or alarms standing, the lack of a forecast is no good news.
  const calm = rows.some(isAlarmed) ? "but see the alarms below" : `watching ${all}`;
  const lack = blind.every((row) => row.counting) ? "no telemetry from" : "no readings count in";
  const answers = h(
    "div.answers.calm",
    blind.length > 0
      ? cell("Goes next", "warn", "Not known", `${lack} ${count(blind.length)} of ${all}`)
      : cell("Goes next", "", "No switch in sight", calm),
    redundant > 0 &&
      cell(
        "Reserves",
        ready < redundant ? "warn" : "good",
        `${count(ready)} of ${count(redundant)}`,
        "blocks have one ready",
      ),
  );
  return [answers, nextRotation(rows)];
}

function nextRotation(rows) {
  const [first] = rows
    .filter((row) => row.rotation_in !== null && row.reserves > 0 && !row.paused)
    .sort((a, b) => a.rotation_in - b.rotation_in);
  const told = first && h("span", blockLink(first.name), " ", rotation(first));
  return told && h("footer", h("p.then", "Next rotation", told));
}

export function drawAttention() {
  const alarmed = state.ranked.filter(isAlarmed);
  const line = (row) => {
    const [{ words, text = row.text }] = alarmsOf(row);
    return h(
      "li",
      { "data-key": row.name },
      h("span.chip.bad", words),
      blockLink(row.name),
      h("span.clip", { title: text }, text),
    );
  };
  const rest = alarmed.length - MOST_ALARMS;
  show(
    byId("attention"),
    alarmed.length > 0 && [
      h("h2", `${plural(alarmed.length, "block")} in alarm`),
      h("ul", alarmed.slice(0, MOST_ALARMS).map(line)),
      rest > 0 && h("p.quiet", `and ${count(rest)} more, at the top of the list of blocks`),
    ],
  );
}
