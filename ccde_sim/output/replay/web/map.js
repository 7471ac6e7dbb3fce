// The map: the nodes, coloured by their progress, and the frames between them.

import { rivalFrame } from "./causes.js";
import { byId } from "./dom.js";
import {
  clamp,
  drawMark,
  INK,
  MUTED,
  number,
  OUTCOMES,
  progressColour,
  roundUp,
  shortened,
} from "./look.js";
import { Surface } from "./surface.js";
import { NONE } from "./trial.js";

/** @import { Mark } from "./look.js" */
/** @import { Player } from "./player.js" */
/** @import { Point } from "./surface.js" */

const AFTERGLOW_S = 0.3; // Of real time. Most frames would else be too brief to be seen.
const MOST_RAYS = 600; // Beyond so many, the afterglow would hide the nodes and slow the page.
const MOST_NAMES = 120;
const TINY = 5; // Nodes of a smaller radius have no outline, and only losses get a mark.
const TURN = 2 * Math.PI;

export class MapView {
  #zoom = 1;
  #centre = { x: 0, y: 0 };
  /** @type {Point[]} Where each node was last drawn. */
  #points = [];
  /** @type {(Point & {mark: Mark, strength: number, frame: number})[]} As they were last drawn. */
  #marks = [];

  /** @param {Player} player */
  constructor(player) {
    this.player = player;
    this.trial = player.trial;
    const [x, y] = [extent(this.trial.tracks.x), extent(this.trial.tracks.y)];
    this.bounds = { x: x.middle, y: y.middle, width: x.length, height: y.length };
    /** Along a road, straight rays would all lie on each other, so they curve by this much. */
    this.bend = Math.min(x.length, y.length) < 0.1 * Math.max(x.length, y.length) ? 0.25 : 0;
    const { nodes, about } = this.trial;
    const places = nodes.map((_, node) => this.trial.place(node, (about.from + about.until) / 2));
    this.apart = typicalGap(places);
    /** By default the base station is in the centre, where it may hide a client. */
    const base = places[places.length - 1];
    this.baseGap = nearest(places.slice(0, -1), base.x, base.y).distance;
    // The links are many and stand still, so they have a canvas that playing does not redraw.
    this.ground = new Surface(byId("ground"), (pen) => this.#drawGround(pen));
    this.surface = new Surface(byId("map"), (pen) => this.#draw(pen));
    this.surface.listen(this);
    player.addEventListener("change", () => this.surface.redraw());
    player.addEventListener("select", () => this.#reveal());
    this.fit();
  }

  fit() {
    this.#zoom = 1;
    this.#lookAt(this.bounds);
  }

  /**
   * @param {number} dx
   * @param {number} dy
   */
  pan(dx, dy) {
    const scale = this.#scale();
    this.#lookAt({ x: this.#centre.x - dx / scale, y: this.#centre.y + dy / scale });
  }

  /**
   * Zooms about a point of the canvas: by default the selected node, or else the middle.
   * @param {number} factor
   * @param {Point | undefined} about
   */
  zoom(factor, about = this.#points[this.player.node]) {
    const dx = about ? this.ground.width / 2 - about.x : 0;
    const dy = about ? this.ground.height / 2 - about.y : 0;
    this.pan(dx, dy);
    this.#zoom = clamp(this.#zoom * factor, 0.5, 1e4);
    this.pan(-dx, -dy);
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  target(x, y) {
    const { player, trial } = this;
    const node = nearest(this.#points, x, y);
    const mark = nearest(this.#marks, x, y);
    if (mark.distance < 8 && node.distance > this.#radius()) {
      const { frame } = this.#marks[mark.index];
      return { hint: `Frame ${trial.frames.number[frame]}`, act: () => player.selectFrame(frame) };
    }
    if (node.distance > this.#radius() + 6) return null;
    return { hint: trial.nodes[node.index].name, act: () => player.selectNode(node.index) };
  }

  /** @param {Point} place */
  #lookAt({ x, y }) {
    this.#centre = { x, y };
    this.ground.redraw();
    this.surface.redraw();
  }

  /** Brings what has been selected into view. */
  #reveal() {
    const { node, frame, time } = this.player;
    const subject = node === NONE && frame !== NONE ? this.trial.frames.sender[frame] : node;
    if (subject !== NONE && !this.#isInView(this.#pointOf(subject))) {
      this.#lookAt(this.trial.place(subject, time));
    }
    this.ground.redraw();
  }

  /** Pixels for each unit of the places. */
  #scale() {
    const { width, height } = this.ground;
    const margins = this.trial.nodes.length > MOST_NAMES ? 24 : 88;
    const across = Math.max(width - margins, 1) / this.bounds.width;
    const down = Math.max(height - margins, 1) / this.bounds.height;
    const scale = Math.min(across, down);
    return this.#zoom * (Number.isFinite(scale) ? scale : 1);
  }

  #radius() {
    return clamp(0.2 * this.apart * this.#scale() + 2, 3, 15);
  }

  /** @param {number} node */
  #pointOf(node) {
    const { x, y } = this.trial.place(node, this.player.time);
    const scale = this.#scale();
    const isInTheWay =
      this.trial.nodes[node].role === "base" && this.baseGap * scale < this.#radius();
    const aside = isInTheWay ? 1.6 * this.#radius() + 6 : 0;
    return {
      x: this.ground.width / 2 + (x - this.#centre.x) * scale + aside,
      y: this.ground.height / 2 - (y - this.#centre.y) * scale - aside,
    };
  }

  /** @param {Point} point */
  #isInView({ x, y }) {
    return x > 0 && y > 0 && x < this.ground.width && y < this.ground.height;
  }

  /** @param {CanvasRenderingContext2D} pen */
  #drawGround(pen) {
    const { links, nodes, about } = this.trial;
    const faintness = clamp((2 * nodes.length) / links.a.length, 0.15, 1);
    links.a.forEach((a, i) => {
      const isOwn = a === this.player.node || links.b[i] === this.player.node;
      pen.globalAlpha = isOwn ? 0.9 : 0.35 * faintness;
      line(pen, this.#pointOf(a), this.#pointOf(links.b[i]), MUTED, 1);
    });
    pen.globalAlpha = 1;
    if (!about.metres) return;
    const metres = roundUp(50 / this.#scale());
    const [y, x] = [this.ground.height - 14, 12 + metres * this.#scale()];
    line(pen, { x: 12, y }, { x, y }, INK, 2);
    pen.fillText(`${number(metres)} m`, x + 6, y);
  }

  /** @param {CanvasRenderingContext2D} pen */
  #draw(pen) {
    const { trial, player } = this;
    const radius = this.#radius();
    this.#points = trial.nodes.map((_, node) => this.#pointOf(node));
    this.#marks = [];
    const frames = this.#framesToShow();
    for (const { frame, strength } of frames) this.#drawRays(pen, frame, strength);
    this.#points.forEach((point, node) => {
      if (this.#isInView(point)) this.#drawNode(pen, node);
    });
    for (const { frame, strength } of frames) {
      pen.globalAlpha = strength;
      ring(pen, this.#points[trial.frames.sender[frame]], 1.25 * radius + 2, INK, 2);
    }
    for (const { x, y, mark, strength } of this.#marks) {
      pen.globalAlpha = strength;
      if (mark.lost || radius >= TINY) drawMark(pen, mark, x, y, clamp(radius / 9, 0.6, 1.3));
    }
    pen.globalAlpha = 1;
    if (player.node !== NONE) {
      pen.setLineDash([5, 3]);
      ring(pen, this.#points[player.node], 2.3 * radius + 6, INK, 2);
      pen.setLineDash([]);
    }
    this.#drawNames(pen);
  }

  /**
   * The selected frame and those that spoilt it, or else all that are on air or have just been.
   * Each has a strength from 0, which is invisible, to 1.
   */
  #framesToShow() {
    const { trial } = this;
    const { frame: selected, time, playing, speed } = this.player;
    if (selected !== NONE) {
      const rivals = new Set(trial.receptionsOf(selected).map(({ rival }) => rival));
      const others = [...rivals].map((rival) => rivalFrame(trial, selected, rival));
      const frames = [...others.filter((frame) => frame !== NONE), selected];
      return frames.map((frame) => ({ frame, strength: frame === selected ? 1 : 0.7 }));
    }
    const glow = playing ? AFTERGLOW_S * speed : 0;
    const { first } = trial.receptions;
    const shown = [];
    let rays = 0;
    for (const frame of trial.during(trial.allFrames, time - glow, time).reverse()) {
      const age = time - trial.frames.end[frame];
      if (age > 0 && rays > MOST_RAYS) continue;
      if (this.#zoom > 1 && !this.#touchesView(frame)) continue;
      shown.push({ frame, strength: age > 0 ? Math.max(0, 1 - age / glow) : 1 });
      rays += 1 + first[frame + 1] - first[frame];
    }
    return shown.reverse();
  }

  /** @param {number} frame */
  #touchesView(frame) {
    const { first, node } = this.trial.receptions;
    const nodes = [
      this.trial.frames.sender[frame],
      ...node.subarray(first[frame], first[frame + 1]),
    ];
    return nodes.some((each) => this.#isInView(this.#points[each]));
  }

  /**
   * Draws a ray to each node in a frame's reach, and notes the mark that belongs at its end.
   * @param {CanvasRenderingContext2D} pen
   * @param {number} frame
   * @param {number} strength
   */
  #drawRays(pen, frame, strength) {
    const from = this.#points[this.trial.frames.sender[frame]];
    const receptions = this.trial.receptionsOf(frame);
    const radius = this.#radius();
    pen.globalAlpha = strength * clamp(12 / receptions.length, 0.1, 0.8);
    pen.lineWidth = radius > 8 ? 2 : 1;
    for (const { node, outcome } of receptions) {
      const [to, mark] = [this.#points[node], OUTCOMES[outcome]];
      const via = {
        x: (from.x + to.x) / 2 + this.bend * (to.y - from.y),
        y: (from.y + to.y) / 2 - this.bend * (to.x - from.x),
      };
      const short = Math.min(1, (1.7 * radius) / Math.hypot(via.x - to.x, via.y - to.y));
      const [x, y] = [to.x + short * (via.x - to.x), to.y + short * (via.y - to.y)];
      this.#marks.push({ x, y, mark, strength, frame });
      if (receptions.length > MOST_RAYS / 2 && mark.lost) continue; // Its mark says all.
      pen.strokeStyle = mark.colour;
      pen.beginPath();
      pen.moveTo(from.x, from.y);
      if (this.bend) pen.quadraticCurveTo(via.x, via.y, x, y);
      else pen.lineTo(x, y);
      pen.stroke();
    }
  }

  /**
   * A client is a disc while it lacks something, and then a square. The base station is a triangle.
   * @param {CanvasRenderingContext2D} pen
   * @param {number} node
   */
  #drawNode(pen, node) {
    const { trial } = this;
    const { x, y } = this.#points[node];
    const share = trial.rank(node, this.player.time) / trial.about.packets;
    const radius = this.#radius();
    pen.globalAlpha = trial.isPresent(node, this.player.time) ? 1 : 0.2;
    pen.fillStyle = progressColour(share);
    pen.strokeStyle = INK;
    pen.lineWidth = 1;
    pen.beginPath();
    if (trial.nodes[node].role === "base") {
      const size = Math.max(radius, 8);
      pen.moveTo(x, y - 1.1 * size);
      pen.lineTo(x + size, y + 0.7 * size);
      pen.lineTo(x - size, y + 0.7 * size);
      pen.fillStyle = INK;
      pen.fill();
    } else if (share >= 1) {
      const half = 0.85 * radius;
      pen.strokeStyle = "white";
      pen.fillRect(x - half, y - half, 2 * half, 2 * half);
      if (radius >= TINY) pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
    } else {
      pen.arc(x, y, radius, 0, TURN);
      pen.fill();
      if (radius >= TINY) pen.stroke();
      if (radius < 12) return;
      pen.fillStyle = INK;
      pen.textAlign = "center";
      pen.fillText(`${Math.floor(100 * share)}%`, x, y + 0.5, 1.7 * radius);
    }
  }

  /**
   * Names the selected node and, unless they are a crowd, all whose names would not overlap.
   * @param {CanvasRenderingContext2D} pen
   */
  #drawNames(pen) {
    const seen = [...this.#points.keys()].filter((node) => this.#isInView(this.#points[node]));
    const named = new Set([this.player.node, ...(seen.length <= MOST_NAMES ? seen : [])]);
    named.delete(NONE);
    const below = 1.25 * this.#radius() + 11;
    /** @type {(Point & {width: number})[]} */
    const written = [];
    pen.textAlign = "center";
    pen.lineJoin = "round";
    pen.lineWidth = 3;
    pen.strokeStyle = "white";
    pen.fillStyle = INK;
    for (const node of named) {
      const name = shortened(this.trial.nodes[node].name, 18);
      const { width } = pen.measureText(name);
      const x = clamp(this.#points[node].x, width / 2, this.surface.width - width / 2);
      const near = written.filter((other) => Math.abs(other.x - x) < (other.width + width) / 2 + 4);
      const offsets = this.trial.nodes[node].role === "base" ? [-below, below] : [below, -below];
      const y = offsets
        .map((offset) => this.#points[node].y + offset)
        .find((each) => near.every((other) => Math.abs(other.y - each) > 12));
      if (y === undefined || !seen.includes(node)) continue;
      pen.strokeText(name, x, y);
      pen.fillText(name, x, y);
      written.push({ x, y, width });
    }
  }
}

/**
 * The distance within which three in four places have another, judged from about a hundred.
 * @param {Point[]} places
 */
function typicalGap(places) {
  const sample = places.filter((_, i) => i % Math.ceil(places.length / 100) === 0);
  const gaps = sample.map(({ x, y }) => {
    const others = places.filter((other) => other.x !== x || other.y !== y);
    return nearest(others, x, y).distance;
  });
  return Float64Array.from(gaps).sort()[Math.floor(0.75 * (gaps.length - 1))];
}

/** @param {Float64Array} values */
function extent(values) {
  const least = values.reduce((a, b) => Math.min(a, b));
  const most = values.reduce((a, b) => Math.max(a, b));
  return { middle: (least + most) / 2, length: most - least };
}

/**
 * @param {Point[]} points
 * @param {number} x
 * @param {number} y
 */
function nearest(points, x, y) {
  let best = { index: NONE, distance: Infinity };
  points.forEach((point, index) => {
    const distance = Math.hypot(point.x - x, point.y - y);
    if (distance <= best.distance) best = { index, distance };
  });
  return best;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Point} from
 * @param {Point} to
 * @param {string} colour
 * @param {number} width
 */
function line(pen, from, to, colour, width) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.beginPath();
  pen.moveTo(from.x, from.y);
  pen.lineTo(to.x, to.y);
  pen.stroke();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Point} centre
 * @param {number} radius
 * @param {string} colour
 * @param {number} width
 */
function ring(pen, centre, radius, colour, width) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.beginPath();
  pen.arc(centre.x, centre.y, radius, 0, TURN);
  pen.stroke();
}
