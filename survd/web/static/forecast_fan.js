// The forecast as a fan. Its ends are the controller's: Ta, and the 90% interval around it. The
// way there is only drawn: it leaves at the recent slope, and bends as it must to arrive.

import { svg } from "./dom.js";
import { clamp, point } from "./scale.js";

const RECENT = 0.3; // of the life so far

/** The limit that a parameter is making for, and its recent slope. */
function limitAndSlope({ life, b_low: low, b_high: high }) {
  const [first, newest] = [life[0][0], life.at(-1)[0]];
  const slope = fittedSlope(life.filter(([age]) => age >= newest - RECENT * (newest - first)));
  const limit = slope < 0 ? (low ?? high) : (high ?? low);
  return { limit, slope };
}

function fittedSlope(points) {
  const sum = (term) => points.reduce((total, pair) => total + term(...pair), 0);
  const centre = sum((x) => x) / points.length;
  return sum((x, y) => (x - centre) * y) / sum((x) => (x - centre) ** 2) || 0;
}

export function fan(block, parameter, x, y, [top, bottom]) {
  const [{ mean }, { limit, slope }] = [parameter, limitAndSlope(parameter)];
  // A learned model gives an age even where there is no limit to draw a way to.
  if (limit === null) {
    const [from, to] = [x(block.ta_low ?? block.ta), x(block.ta_high ?? block.ta)];
    return svg("path.fan", { d: `M${from},${top}H${to}V${bottom}H${from}Z` });
  }
  const start = point([x(block.age), y(mean)]);
  const [early, middle, late] = [block.ta_low, block.ta, block.ta_high].map((ta) => {
    const end = Math.max(ta ?? block.ta, block.age);
    const half = (end - block.age) / 2;
    const rise = clamp((slope * half) / (limit - mean) || 0, 0, 0.5) * (limit - mean);
    return { bend: point([x(block.age + half), y(mean + rise)]), end: point([x(end), y(limit)]) };
  });
  return [
    svg("path.fan", {
      d: `M${start}Q${early.bend} ${early.end}L${late.end}Q${late.bend} ${start}Z`,
    }),
    svg("path.forecast", { d: `M${start}Q${middle.bend} ${middle.end}` }),
  ];
}
