// Numbers, durations and instants in words. Durations read as they do in `survd status`.

export const ABSENT = "–";
export const LEAST_PROBABILITY = 1e-9; // no model of real equipment is good for less

const UNITS = Object.entries({ y: 365 * 86400, d: 86400, h: 3600, min: 60 });
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** The unit that reads best at this size, and its length in seconds. */
export const durationUnit = (seconds) =>
  UNITS.find(([, length]) => seconds >= 2 * length) ?? ["s", 1];

export function duration(seconds) {
  if (seconds === null) return ABSENT;
  const [unit, length] = durationUnit(seconds);
  const amount = seconds / length;
  return `${amount >= 100 ? count(Math.round(amount)) : amount.toFixed(1)}\u00a0${unit}`;
}

/** Running time, in the hours by which equipment is serviced. */
export function hours(seconds) {
  if (seconds === null || seconds < 2 * 86400) return duration(seconds);
  return `${count(Math.round(seconds / 3600))}\u00a0h`;
}

export const fromNow = (seconds) => (seconds > 0 ? `in ${duration(seconds)}` : "now");

/** In the reader's time zone, with the date only if it is not that of `now`. */
export function instant(time, now) {
  const [then, today] = [new Date(time * 1000), new Date(now * 1000)];
  if (then.toDateString() === today.toDateString()) return then.toLocaleTimeString("en-GB");
  const day = { day: "numeric", month: "short" };
  const thisYear = then.getFullYear() === today.getFullYear();
  const rest = thisYear ? { hour: "2-digit", minute: "2-digit" } : { year: "numeric" };
  return then.toLocaleString("en-GB", { ...day, ...rest });
}

export function figure(value, digits = 4) {
  if (value === null) return ABSENT;
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return value.toExponential(digits - 1);
  return String(Number(value.toPrecision(Math.max(digits, Math.ceil(Math.log10(size + 1))))));
}

/** The significant digits that a value needs for a change of `step` to show well. */
export const digitsFor = (value, step) =>
  step > 0 ? Math.min(Math.max(Math.round(Math.log10(Math.abs(value) / step)) + 2, 3), 10) : 4;

export function probability(p) {
  if (p < LEAST_PROBABILITY) return "under 1e-9";
  if (p >= 0.001) return figure(p, 2);
  const [mantissa, exponent] = p.toExponential(1).split("e");
  return `${mantissa} × ${powerOfTen(Number(exponent))}`;
}

export function powerOfTen(exponent) {
  const raised = [...String(-exponent)].map((digit) => SUPERSCRIPTS[digit]).join("");
  return exponent === 0 ? "1" : `10⁻${raised}`;
}

export const percent = (share) => `${Math.round(100 * share)}%`;
export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
