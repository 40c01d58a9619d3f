// Draws the traces of the stretch in view.

import { channelOf, recording, runsBetween } from "./samples.js";

export const MARGIN = { left: 90, right: 8, top: 18, bottom: 20 };
export const COLOURS = {
  after: "#1c2430",
  uncleaned: "#8b949e",
  grid: "#e6e9ee",
  text: "#55606e",
  event: "#00796b",
  bad: "#d62728",
  keep: "#2e9e4f",
  selection: "#2b6cb0",
};

const FAR = 1000; // rows: a canvas cannot draw to just any distance
const VISIBLE = 0.02; // rows: less that was removed would only tint the trace
const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20];
const badChannels = new Map(recording.badChannels);

/** A context in CSS pixels for a cleared canvas that is as sharp as the screen. */
export function prepare(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "12px system-ui, sans-serif";
  context.textBaseline = "middle";
  return context;
}

/** Where times and channels lie on the canvas, and the way back. */
export function layoutOf(canvas, view) {
  const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
  const height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
  const row = height / (view.channels + 1);
  return {
    width,
    height,
    row,
    x: (time) => MARGIN.left + ((time - view.start) / view.seconds) * width,
    y: (channel) => MARGIN.top + (channel - view.firstChannel + 1) * row,
    time: (x) => view.start + ((x - MARGIN.left) / width) * view.seconds,
    channel: (y) =>
      view.firstChannel + clamp(Math.round((y - MARGIN.top) / row) - 1, 0, view.channels - 1),
  };
}

export function clamp(value, least, most) {
  return Math.max(least, Math.min(value, most));
}

export function drawTraces(canvas, view, corrections, selection) {
  const context = prepare(canvas);
  const layout = layoutOf(canvas, view);
  const channels = Array.from({ length: view.channels }, (_, i) => view.firstChannel + i);
  drawAxes(context, layout, view, channels);
  context.beginPath();
  context.rect(MARGIN.left, 0, layout.width, MARGIN.top + layout.height);
  context.clip();

  const shade = ({ start, stop, channel }, colour, opacity) => {
    const y = layout.y(recording.names.indexOf(channel)) - layout.row / 2;
    const [top, height] = channel ? [y, layout.row] : [MARGIN.top, layout.height];
    context.globalAlpha = opacity;
    context.fillStyle = colour;
    context.fillRect(layout.x(start), top, Math.max(layout.x(stop) - layout.x(start), 1), height);
    context.globalAlpha = 1;
  };
  const inView = ([start, stop]) => stop >= view.start && start <= view.start + view.seconds;
  const bad = recording.bad.filter(inView);
  const events = recording.events.filter(inView);
  for (const [start, stop] of bad) shade({ start, stop }, COLOURS.bad, 0.12);
  for (const [start, stop, text] of events) {
    if (/^bad/i.test(text)) shade({ start, stop }, COLOURS.uncleaned, 0.2);
    shade({ start, stop: start }, COLOURS.event, 0.7);
  }
  for (const row of corrections) shade(row, COLOURS[row.action], 0.22);
  if (selection) shade(selection, COLOURS.selection, 0.2);
  drawLabels(context, layout, events, COLOURS.event, MARGIN.top / 2);
  drawLabels(context, layout, bad, COLOURS.bad, MARGIN.top + 8);

  for (const run of runsBetween(view.start, view.start + view.seconds)) {
    drawRun(context, layout, view, run, channels);
  }
}

function drawAxes(context, layout, view, channels) {
  const step = TICKS.find((tick) => (tick / view.seconds) * layout.width > 60) ?? TICKS.at(-1);
  context.textAlign = "center";
  for (let i = Math.ceil(view.start / step); i * step < view.start + view.seconds; i++) {
    const x = layout.x(i * step);
    context.fillStyle = COLOURS.grid;
    context.fillRect(x, MARGIN.top, 1, layout.height);
    context.fillStyle = COLOURS.text;
    context.fillText(`${Number((i * step).toFixed(1))} s`, x, MARGIN.top + layout.height + 11);
  }
  context.textAlign = "right";
  for (const channel of channels) {
    const name = recording.names[channel];
    const colour = recording.cleaned.includes(channel) ? COLOURS.after : COLOURS.uncleaned;
    context.fillStyle = badChannels.has(name) ? COLOURS.bad : colour;
    const label = badChannels.has(name) ? `${name} (bad)` : name;
    context.fillText(label, MARGIN.left - 6, layout.y(channel), MARGIN.left - 8);
  }
}

/** A label that would run into the one before it is left out. */
function drawLabels(context, layout, events, colour, y) {
  context.textAlign = "left";
  context.fillStyle = colour;
  let free = 0;
  for (const [start, , text] of events) {
    const x = Math.max(layout.x(start), MARGIN.left) + 2;
    if (x < free) continue;
    context.fillText(text, x, y);
    free = x + context.measureText(text).width + 4;
  }
}

function drawRun(context, layout, view, run, channels) {
  const sample = (time) => clamp((time - run.start) * recording.rate, 0, run.samples);
  const first = Math.floor(sample(view.start));
  const last = Math.min(Math.ceil(sample(view.start + view.seconds)) + 1, run.samples);
  const byKind = recording.kinds.map(() => new Path2D());
  const [cleaned, uncleaned] = [new Path2D(), new Path2D()];
  for (const channel of channels) {
    const { after, removed, kinds, isCleaned } = channelOf(run, channel, view.hideDrift);
    const isEeg = isCleaned || badChannels.has(recording.names[channel]);
    const gap = isEeg ? view.gap / recording.toUnit : ownGap(after);
    const trace = (value, pathAt) => {
      const x = (i) => layout.x(run.start + i / recording.rate);
      const y = (i) => layout.y(channel) - layout.row * clamp(value(i) / gap, -FAR, FAR);
      addTrace(first, last, x, y, pathAt);
    };
    const before = (i) => after[i] + removed[i];
    const isVisible = (i) => [i - 1, i, i + 1].some((j) => Math.abs(removed[j]) > VISIBLE * gap);
    if (isCleaned && view.shown === "both") {
      trace(before, (i) => (isVisible(i) ? byKind[kinds[i]] : null));
    }
    if (view.shown !== "removed") {
      trace(view.shown === "before" ? before : (i) => after[i], () =>
        isCleaned ? cleaned : uncleaned,
      );
    } else if (isCleaned) {
      trace(
        (i) => removed[i],
        (i) => byKind[kinds[i]],
      );
    }
  }
  const colours = [...recording.kinds.map((kind) => kind.colour), COLOURS.uncleaned, COLOURS.after];
  context.lineWidth = 1 / devicePixelRatio; // a hairline is drawn many times faster
  [...byKind, uncleaned, cleaned].forEach((path, i) => {
    context.strokeStyle = colours[i];
    context.stroke(path);
  });
}

/** A channel that is not EEG may be in any unit, so it just fills its row. */
function ownGap(values) {
  return 1.5 * values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0) || 1;
}

/** Where many samples share a pixel, only their extremes are drawn. */
function addTrace(first, last, x, y, pathAt) {
  const step = Math.max(1, Math.floor(1 / (x(1) - x(0))));
  let path = null;
  let previous = null;
  for (let i = first; i < last; i += step) {
    let [top, bottom] = [y(i), y(i)];
    for (let j = i + 1; j < Math.min(i + step, last); j++) {
      top = Math.min(top, y(j));
      bottom = Math.max(bottom, y(j));
    }
    if (Number.isNaN(top)) {
      path = previous = null;
      continue;
    }
    if (path !== pathAt(i)) {
      path = pathAt(i);
      path?.moveTo(...(previous ?? [x(i), top]));
    }
    path?.lineTo(x(i), top);
    if (bottom > top) path?.lineTo(x(i), bottom);
    previous = [x(i), bottom];
  }
}
