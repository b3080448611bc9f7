// What a block's row means to an operator: how urgent it is, and the words for it.

import { fromNow } from "./format.js";

const ALARMS = {
  unconfirmed: "position unknown",
  no_reserve: "no fit reserve",
  position: "relay fault",
  held: "switch held",
  stale: "no telemetry",
  frozen: "sensor frozen",
};
const IDLE = { waiting: "waiting", stopped: "stopped", paused: "paused", none: "no drift" };

export const zoneOf = (row) => row.zone ?? "unknown";
export const isTroubled = (row) => row.zone === "dangerous" || row.zone === "failed";
export const isAlarmed = (row) => row.alarms.length > 0 || row.zone === "failed";
export const lacksReserve = (row) => row.redundant && row.reserves === 0;

const dueAt = (row) => (row.action === "switching" ? 0 : (row.due ?? Number.MAX_VALUE));

/** The blocks that have a switch under way or in sight, soonest first. */
export const goingNext = (rows) =>
  rows.filter((row) => dueAt(row) < Number.MAX_VALUE).sort((a, b) => dueAt(a) - dueAt(b));

export const byUrgency = (a, b) =>
  isAlarmed(b) - isAlarmed(a) ||
  dueAt(a) - dueAt(b) ||
  isTroubled(b) - isTroubled(a) ||
  lacksReserve(b) - lacksReserve(a);

export function alarmOf(row) {
  const known = Object.keys(ALARMS).find((kind) => row.alarms.includes(kind));
  return ALARMS[known] ?? row.alarms[0]?.replaceAll("_", " ") ?? "failed";
}

/** What happens next, in two or three words, and the tone to say it in. */
export function prospect(row, now) {
  if (row.action === "switching") return { words: "switching", tone: "busy" };
  if (row.alarms.length > 0) return { words: alarmOf(row), tone: "bad" };
  if (row.paused) return { words: "paused", tone: "warn" };
  if (row.due !== null) return { words: fromNow(row.due - now), tone: "strong" };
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
