// Colours, shapes and words. The colours are Okabe and Ito's, which suit colour-blind readers,
// and no two things differ by colour alone.

export const INK = "#1b2430";
export const FAINT = "#d5dae1";
export const HIGHLIGHT = "#ffd966";
export const MUTED = "#5b6675";
export const FONT = "12px system-ui, sans-serif";

/**
 * @typedef {object} Mark
 * @property {string} colour
 * @property {string} path An SVG path, from −5 to 5 both ways.
 * @property {boolean} [solid]
 * @property {boolean} [lost]
 * @property {string} meaning
 */

const DISC = "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0";

/** @type {Record<string, Mark>} What can become of a frame at a node. */
export const OUTCOMES = {
  innovative: {
    colour: "#0072b2",
    path: DISC,
    solid: true,
    meaning: "got it, and its rank rose",
  },
  redundant: { colour: "#7b8694", path: DISC, meaning: "got it, but learnt nothing" },
  control: {
    colour: "#56b4e9",
    path: "M0-4.5 4.5 0 0 4.5-4.5 0z",
    meaning: "got it; it had no data",
  },
  faded: {
    colour: "#cc79a7",
    path: "M-4.5-3.5h9L0 4.5z",
    lost: true,
    meaning: "lost to the channel alone",
  },
  collided: {
    colour: "#d55e00",
    path: "M-4-4 4 4M4-4-4 4",
    lost: true,
    meaning: "spoilt by another frame",
  },
  busy: {
    colour: "#e69f00",
    path: "M-5 0H5M0-5V5",
    lost: true,
    meaning: "was receiving another",
  },
  sending: {
    colour: INK,
    path: "M-4.5 3.5 0-4l4.5 7.5",
    lost: true,
    meaning: "was sending itself",
  },
  asleep: {
    colour: "#009e73",
    path: "M-4-4h8l-8 8h8",
    lost: true,
    meaning: "had its radio off",
  },
};

const SHAPES = new Map(Object.values(OUTCOMES).map((mark) => [mark, new Path2D(mark.path)]));

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Mark} mark
 * @param {number} x
 * @param {number} y
 * @param {number} scale
 */
export function drawMark(pen, mark, x, y, scale) {
  const shape = /** @type {Path2D} */ (SHAPES.get(mark));
  pen.save();
  pen.transform(scale, 0, 0, scale, x, y);
  pen.lineWidth = 2;
  pen.strokeStyle = mark.colour;
  pen.fillStyle = mark.solid ? mark.colour : "white";
  pen.fill(shape);
  pen.stroke(shape);
  pen.restore();
}

const RAMP = [
  [250, 226, 130],
  [127, 205, 187],
  [44, 108, 176],
];

/**
 * From pale yellow to blue. It darkens all the way, so it reads in grey too. The last step is a
 * leap, so that a node that lacks one packet stands out among those that have all.
 * @param {number} share Of the payload that a node knows.
 */
export function progressColour(share) {
  const along = share < 1 ? 0.65 * share : 1;
  const [from, to] = along < 0.5 ? RAMP : RAMP.slice(1);
  const way = along < 0.5 ? 2 * along : 2 * along - 1;
  return `rgb(${from.map((value, i) => Math.round(value + way * (to[i] - value)))})`;
}

export const number = new Intl.NumberFormat("en", { maximumFractionDigits: 2 }).format;

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * A time, with as many digits as tell it from one that is `precision` away.
 * @param {number} time In seconds.
 * @param {number} [precision]
 */
export function seconds(time, precision = time / 1000) {
  if (time === 0) return "0 s";
  const [unit, size] = time < 1e-3 ? ["µs", 1e-6] : time < 1 ? ["ms", 1e-3] : ["s", 1];
  const digits = clamp(Math.ceil(-Math.log10(precision / size) - 1e-9), 0, 9);
  return `${(time / size).toFixed(digits)} ${unit}`;
}

/**
 * The least of 1, 2, 5, 10, 20 and so on, in any decade, that is at least `value`.
 * @param {number} value
 */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((step) => step * decade >= value) ?? 10);
}

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export function clamp(value, least, most) {
  return Math.max(least, Math.min(most, value));
}

/**
 * Cuts the middle out of a long name, since names often differ only at their ends.
 * @param {string} name
 * @param {number} most Characters.
 */
export function shortened(name, most) {
  const letters = [...name];
  if (letters.length <= most) return name;
  return [...letters.slice(0, most - 6), "…", ...letters.slice(-5)].join("");
}
