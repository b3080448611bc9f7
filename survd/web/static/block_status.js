// What a block's row means to an operator: how urgent it is, and the words for it.

import { fromNow, hours } from "./format.js";

// The gravest first.
const ALARMS = {
  unconfirmed: "position unknown",
  trip: "tripped",
  no_reserve: "no fit reserve",
  unguarded: "unguarded",
  inhibited: "inhibited",
  position: "relay fault",
  held: "switch held",
  stale: "no telemetry",
  frozen: "sensor frozen",
  reserve_lost: "reserve lost",
};
const IDLE = { waiting: "waiting", stopped: "stopped", paused: "paused", none: "no drift" };

export const zoneOf = (row) => row.zone ?? "unknown";
export const isTroubled = (row) => row.zone === "dangerous" || row.zone === "failed";
export const isAlarmed = (row) => row.alarms.length > 0 || row.zone === "failed";
export const lacksReserve = (row) => row.redundant && row.reserves === 0;
export const isUnwatched = (row) =>
  ["waiting", "stale", "inhibited"].includes(row.action) || row.alarms.includes("unguarded");

/** A lost reserve may stand for weeks, and must not hide trouble with the unit in service. */
export const isGrave = (row) =>
  row.zone === "failed" || row.alarms.some((kind) => kind !== "reserve_lost");

const dueAt = (row) => (row.action === "switching" ? 0 : (row.due ?? Number.MAX_VALUE));

/** The blocks that have a switch under way or in sight, soonest first. */
export const goingNext = (rows) =>
  rows.filter((row) => dueAt(row) < Number.MAX_VALUE).sort((a, b) => dueAt(a) - dueAt(b));

export const byUrgency = (a, b) =>
  isGrave(b) - isGrave(a) ||
  isAlarmed(b) - isAlarmed(a) ||
  dueAt(a) - dueAt(b) ||
  isTroubled(b) - isTroubled(a) ||
  lacksReserve(b) - lacksReserve(a);

/** The gravest first, each with a name, and a sentence if the daemon has one for it. */
export function alarmsOf(row) {
  const known = Object.keys(ALARMS).filter((kind) => row.alarms.includes(kind));
  const alarms = [...new Set([...known, ...row.alarms])].map((kind) => ({
    kind,
    words: ALARMS[kind] ?? kind.replaceAll("_", " "),
    text: row.alarm_texts[kind],
  }));
  const unexplained = row.zone === "failed" && alarms.every(({ kind }) => kind === "reserve_lost");
  return unexplained ? [{ kind: "failed", words: "failed" }, ...alarms] : alarms;
}

export const rotation = (row) =>
  row.rotation_in > 0 ? `after ${hours(row.rotation_in)} of running` : "due now";

/** What happens next, in two or three words, and the tone to say it in. */
export function prospect(row, now) {
  const [alarm] = row.alarms.length > 0 ? alarmsOf(row) : [];
  if (row.action === "switching" && alarm?.kind !== "trip") {
    return { words: row.proving ? "proving" : "switching", tone: "busy" };
  }
  if (alarm && isGrave(row)) return { words: alarm.words, tone: "bad" };
  if (row.paused) return { words: "paused", tone: "warn" };
  if (row.due !== null) return { words: fromNow(row.due - now), tone: alarm ? "bad" : "strong" };
  if (alarm) return { words: alarm.words, tone: "bad" };
  if (row.action === "none" && !row.limited) return { words: "no forecast", tone: "quiet" };
  return { words: IDLE[row.action] ?? row.action, tone: "quiet" };
}

/** The blocks that feed each block; by "pulls", only those whose link has a gain above 0. */
export function feedersOf(rows, by = "feeds") {
  const feeders = new Map([...rows.keys()].map((name) => [name, []]));
  for (const row of rows.values()) {
    for (const fed of row[by]) feeders.get(fed)?.push(row);
  }
  return feeders;
}
