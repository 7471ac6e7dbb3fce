// Opens the trial, and ties the buttons and the keys to the player and the views.

import { tally } from "./causes.js";
import { unpack } from "./data.js";
import { badge, byId } from "./dom.js";
import { counted, number, progressColour, seconds } from "./look.js";
import { MapView } from "./map.js";
import { Panel } from "./panel.js";
import { Player } from "./player.js";
import { Timeline } from "./timeline.js";
import { NONE, Trial } from "./trial.js";

const SLIDER_STEPS = 10_000;

/** @param {Trial} trial */
function showHeadings(trial) {
  const { about } = trial;
  document.title = about.title;
  byId("title").textContent = about.title;
  byId("outcome").textContent = about.outcome;
  byId("outcome").classList.toggle("failed", about.outcome !== "complete");
  byId("map-note").textContent = about.mapNote;
  for (const [outcome, count] of Object.entries(tally(trial, trial.receptions.outcome))) {
    if (count) byId("marks").append(badge(outcome));
  }
  const colours = [0, 0.33, 0.66, 0.99].map(progressColour);
  byId("ramp").style.background = `linear-gradient(to right, ${colours})`;
  byId("decoded-key").style.background = progressColour(1);
}

/**
 * The slider, the clock, the choice of speed, and the search for a node.
 * @param {Player} player
 */
function connectInputs(player) {
  const { about, nodes } = player.trial;
  const length = about.until - about.from;
  const slider = /** @type {HTMLInputElement} */ (byId("slider"));
  slider.max = `${SLIDER_STEPS}`;
  slider.addEventListener("input", () =>
    player.seek(about.from + (length * slider.valueAsNumber) / SLIDER_STEPS),
  );

  const speed = /** @type {HTMLSelectElement} */ (byId("speed"));
  const decade = Math.floor(Math.log10(player.speed));
  for (let power = decade - 4; power <= decade + 1; power++) {
    for (const value of [1, 2, 5].map((step) => Number(`${step}e${power}`))) {
      const isFirst = Math.abs(value / player.speed - 1) < 0.01;
      speed.add(new Option(`${seconds(value, value)}/s`, `${value}`, isFirst, isFirst));
    }
  }
  speed.addEventListener("change", () => player.setSpeed(Number(speed.value)));

  const find = /** @type {HTMLInputElement} */ (byId("find"));
  byId("names").append(...nodes.map(({ name }) => new Option(name, name)));
  find.addEventListener("change", () => {
    const node = nodes.findIndex(({ name }) => name === find.value);
    if (node === NONE) return;
    player.selectNode(node);
    find.value = "";
    find.blur();
  });

  const clients = [...nodes.keys()].filter((node) => nodes[node].role === "client");
  const show = () => {
    const done = clients.filter((node) => player.trial.rank(node, player.time) >= about.packets);
    slider.valueAsNumber = (SLIDER_STEPS * (player.time - about.from)) / length;
    byId("clock").textContent = seconds(player.time, length / SLIDER_STEPS);
    byId("count").textContent =
      `${number(done.length)} of ${counted(clients.length, "client")} at full rank by now`;
    byId("play").textContent = player.playing ? "Pause" : "Play";
  };
  player.addEventListener("change", show);
  show();
}

/** @param {1 | -1} direction */
function changeSpeed(direction) {
  const speed = /** @type {HTMLSelectElement} */ (byId("speed"));
  if (speed.options[speed.selectedIndex + direction]) speed.selectedIndex += direction;
  speed.dispatchEvent(new Event("change"));
}

/**
 * What each key does. A button names its key in `data-key`, and does the same.
 * @param {Player} player
 * @param {MapView} map
 * @param {Timeline} timeline
 * @returns {Record<string, () => void>}
 */
function commands(player, map, timeline) {
  const { about, nodes } = player.trial;
  const leap = (about.until - about.from) / 20;
  return {
    " ": () => player.toggle(),
    ArrowRight: () => player.step(1),
    ArrowLeft: () => player.step(-1),
    ".": () => player.seek(player.time + leap),
    ",": () => player.seek(player.time - leap),
    Home: () => player.seek(about.from),
    End: () => player.seek(about.until),
    "]": () => changeSpeed(1),
    "[": () => changeSpeed(-1),
    l: () => player.selectLast(),
    n: () => player.selectNode((player.node + 1) % nodes.length),
    p: () => player.selectNode((player.node > 0 ? player.node : nodes.length) - 1),
    "/": () => byId("find").focus(),
    Escape: () => player.back(),
    "+": () => map.zoom(1.5),
    "=": () => map.zoom(1.5),
    "-": () => map.zoom(1 / 1.5),
    w: () => map.pan(0, 80),
    a: () => map.pan(80, 0),
    s: () => map.pan(0, -80),
    d: () => map.pan(-80, 0),
    0: () => map.fit(),
    i: () => timeline.zoom(2),
    o: () => timeline.zoom(1 / 2),
    f: () => timeline.fit(),
    "?": () => byId("help").togglePopover(),
  };
}

/** @param {Record<string, () => void>} actions */
function connectKeys(actions) {
  for (const button of document.querySelectorAll("[data-key]")) {
    button.addEventListener("click", actions[button.getAttribute("data-key") ?? ""]);
  }
  // A button that was clicked lets go of the keyboard, so that the space bar still plays.
  document.addEventListener("click", ({ detail }) => {
    if (detail && document.activeElement instanceof HTMLButtonElement)
      document.activeElement.blur();
  });
  document.addEventListener("keydown", (event) => {
    const action = actions[event.key] ?? actions[event.key.toLowerCase()];
    const isShortcut =
      (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
    const focus = document.activeElement;
    const isForFocus =
      focus === byId("find") || (event.key === " " && focus instanceof HTMLButtonElement);
    const closesHelp = event.key === "Escape" && byId("help").matches(":popover-open");
    if (!action || isShortcut || isForFocus || closesHelp) return;
    event.preventDefault();
    action();
  });
}

try {
  const { about, tables } = await unpack(byId("trial").textContent ?? "");
  const player = new Player(new Trial(about, tables));
  showHeadings(player.trial);
  connectInputs(player);
  connectKeys(commands(player, new MapView(player), new Timeline(player)));
  new Panel(player);
  byId("loading").remove();
} catch (error) {
  byId("loading").textContent = `This browser cannot show the trial: ${error}`;
  throw error;
}
