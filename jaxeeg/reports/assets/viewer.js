// What is in view and what is selected, and how keys and the mouse change that.

import {
  addCorrection,
  corrections,
  describe,
  listCorrections,
  saveCorrections,
} from "./corrections.js";
import { drawOverview, timeInOverview } from "./overview.js";
import { endOf, recording } from "./samples.js";
import { COLOURS, clamp, drawTraces, layoutOf, MARGIN } from "./traces.js";

const SHORTEST = 0.5; // seconds in view
const LONGEST = 120;
const FIRST_CHANNELS = 36;
const GAP_OVER_AMPLITUDE = 8;
const DRAG_PIXELS = 4; // a shorter drag is a click

const element = (id) => document.getElementById(id);
const [viewer, traces, overview] = ["viewer", "traces", "overview"].map(element);
const view = {
  start: 0,
  seconds: 10,
  firstChannel: 0,
  channels: FIRST_CHANNELS,
  // Between two rows, in the unit shown.
  gap: Number((GAP_OVER_AMPLITUDE * recording.amplitude * recording.toUnit).toPrecision(1)) || 1,
  shown: "both",
  hideDrift: true,
};
const nextJump = { worst: 0, mostRemoved: 0 };
let selection = null;
let drawnStart = 0;

function draw() {
  const count = recording.names.length;
  view.seconds = clamp(view.seconds, SHORTEST, Math.min(LONGEST, recording.seconds));
  skipWhatIsLeftOut();
  view.start = clamp(view.start, 0, recording.seconds - view.seconds);
  drawnStart = view.start;
  view.channels = clamp(view.channels, 1, count);
  view.firstChannel = clamp(view.firstChannel, 0, count - view.channels);
  view.shown = element("shown").value;
  view.hideDrift = element("drift").checked;
  drawTraces(traces, view, corrections, selection);
  drawOverview(overview, view);

  element("status").textContent = [
    `${view.start.toFixed(1)} to ${(view.start + view.seconds).toFixed(1)} s`,
    `channels ${view.firstChannel + 1} to ${view.firstChannel + view.channels} of ${count}`,
    `rows ${Number(view.gap.toPrecision(3))} ${recording.unit} apart`,
  ].join(" · ");
  element("selection").textContent = selection
    ? `Selected: ${describe(selection)}.`
    : "To correct, drag over a stretch, click a channel's name, or both.";
  element("channel-buttons").hidden = view.channels === count;
  for (const action of ["keep", "bad"]) button(action).disabled = !selection;
}

/** The page of a long recording lacks some stretches. Scrolling goes on to the next that it has. */
function skipWhatIsLeftOut() {
  const next = recording.pages.find((page) => endOf(page) > view.start);
  if (next && next.start < view.start + view.seconds) return;
  const previous = recording.pages.findLast((page) => page.start < view.start);
  const goesBack = previous && (!next || view.start < drawnStart);
  view.start = goesBack ? endOf(previous) - view.seconds : next.start;
}

function nearestWithTraces(time) {
  const nearest = recording.pages.map((page) => clamp(time, page.start, endOf(page)));
  return nearest.reduce((a, b) => (Math.abs(a - time) <= Math.abs(b - time) ? a : b));
}

function button(action) {
  return viewer.querySelector(`[data-do=${action}]`);
}

function centreOn(time) {
  view.start = time - view.seconds / 2;
}

function zoom(factor, around = view.start + view.seconds / 2) {
  const seconds = clamp(view.seconds * factor, SHORTEST, Math.min(LONGEST, recording.seconds));
  view.start = around - ((around - view.start) * seconds) / view.seconds;
  view.seconds = seconds;
}

/** Each call goes on to the next place of a list. */
function jump(list) {
  if (recording[list].length) centreOn(recording[list][nextJump[list]++ % recording[list].length]);
}

function correct(action) {
  if (selection) addCorrection(selection, action, draw);
  selection = null;
}

function change(key, by) {
  view[key] += by;
}

function scale(factor) {
  view.gap /= factor;
}

const ACTIONS = {
  back: (pages = 1) => change("start", -pages * view.seconds),
  forward: (pages = 1) => change("start", pages * view.seconds),
  shorter: () => zoom(1 / 2),
  longer: () => zoom(2),
  larger: () => scale(Math.SQRT2),
  smaller: () => scale(1 / Math.SQRT2),
  up: (pages = 1) => change("firstChannel", -Math.ceil(pages * view.channels)),
  down: (pages = 1) => change("firstChannel", Math.ceil(pages * view.channels)),
  more: () => change("channels", Math.ceil(view.channels / 4)),
  fewer: () => change("channels", -Math.ceil(view.channels / 5)),
  worst: () => jump("worst"),
  mostRemoved: () => jump("mostRemoved"),
  keep: () => correct("keep"),
  bad: () => correct("bad"),
  save: saveCorrections,
  deselect: () => {
    selection = null;
  },
};
const KEYS = {
  arrowleft: "back",
  arrowright: "forward",
  "+": "larger",
  "=": "larger",
  "-": "smaller",
  w: "worst",
  r: "mostRemoved",
  k: "keep",
  b: "bad",
  escape: "deselect",
};
// These scroll the page, unless the viewer has the focus.
const FOCUSED_KEYS = {
  arrowup: "up",
  arrowdown: "down",
  home: "shorter",
  end: "longer",
  pageup: "more",
  pagedown: "fewer",
};

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select")) return;
  const key = event.key.toLowerCase();
  const action = KEYS[key] ?? (viewer.contains(event.target) && FOCUSED_KEYS[key]);
  if (!action) return;
  event.preventDefault();
  ACTIONS[action](event.shiftKey ? 1 : 1 / 4);
  draw();
}

function onWheel(event) {
  event.preventDefault();
  const inPixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL;
  const notches = (event.deltaX + event.deltaY) / (inPixels ? 100 : 3);
  if (event.ctrlKey) zoom(2 ** (notches / 2), layoutOf(traces, view).time(event.offsetX));
  else if (event.shiftKey) scale(2 ** (-notches / 2));
  else change("start", (notches * view.seconds) / 10);
  draw();
}

/** Calls `onMove` with the pointer's press and its latest event, until it is released. */
function onDrag(canvas, onMove) {
  canvas.addEventListener("pointerdown", (press) => {
    if (press.button !== 0) return;
    const origin = { x: press.offsetX, y: press.offsetY };
    const move = (event) => {
      onMove(origin, event);
      draw();
    };
    canvas.setPointerCapture(press.pointerId);
    canvas.addEventListener("pointermove", move);
    const stop = () => canvas.removeEventListener("pointermove", move);
    canvas.addEventListener("lostpointercapture", stop, { once: true });
    move(press);
  });
}

function select(origin, event) {
  const layout = layoutOf(traces, view);
  const whole = { start: 0, stop: recording.seconds };
  const channel = selection?.channel ?? null;
  if (origin.x < MARGIN.left) {
    if (event.type !== "pointerdown") return;
    const name = recording.names[layout.channel(origin.y)];
    selection = name === channel ? null : { ...(selection ?? whole), channel: name };
  } else if (Math.abs(event.offsetX - origin.x) < DRAG_PIXELS) {
    selection = channel && { ...whole, channel };
  } else {
    const time = (x) => clamp(Number(layout.time(x).toFixed(3)), 0, recording.seconds);
    const [start, stop] = [time(origin.x), time(event.offsetX)].sort((a, b) => a - b);
    if (stop > start) selection = { start, stop, channel };
  }
}

function drawLegend() {
  const entries = [
    { name: "after", colour: COLOURS.after },
    ...recording.kindsFound.map((index) => recording.kinds[index]),
    { name: "still bad", colour: `${COLOURS.bad}40` },
  ];
  for (const { name, colour } of entries) {
    const entry = document.createElement("span");
    entry.textContent = name;
    entry.style.borderColor = colour;
    element("legend").append(entry);
  }
}

for (const control of viewer.querySelectorAll("[data-do]")) {
  control.addEventListener("click", () => {
    ACTIONS[control.dataset.do]();
    draw();
  });
}
for (const list of Object.keys(nextJump)) button(list).disabled = !recording[list].length;
viewer.addEventListener("change", draw);
addEventListener("resize", draw);
document.addEventListener("keydown", onKey);
traces.addEventListener("wheel", onWheel, { passive: false });
onDrag(traces, select);
onDrag(overview, (_, event) =>
  centreOn(nearestWithTraces(timeInOverview(overview, event.offsetX))),
);
drawLegend();
listCorrections(draw);
