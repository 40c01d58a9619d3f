// Draws the whole recording in two strips: what is left, and what was removed.

import { endOf, recording } from "./samples.js";
import { COLOURS, clamp, MARGIN, prepare } from "./traces.js";

const STRIP = 27; // pixels
const FULL_HEIGHT = 4; // times the size from which a stretch is bad

function widthOf(canvas) {
  return canvas.clientWidth - MARGIN.left - MARGIN.right;
}

export function timeInOverview(canvas, x) {
  return ((x - MARGIN.left) / widthOf(canvas)) * recording.seconds;
}

export function drawOverview(canvas, view) {
  const context = prepare(canvas);
  const width = widthOf(canvas);
  const x = (time) => MARGIN.left + (time / recording.seconds) * width;
  const { left, bad, removed, kind } = recording.overview;

  const strip = (label, bottom, heights, colourAt) => {
    context.fillStyle = "#f4f6f9";
    context.fillRect(MARGIN.left, bottom - STRIP, width, STRIP);
    context.fillStyle = COLOURS.text;
    context.textAlign = "right";
    context.fillText(label, MARGIN.left - 6, bottom - STRIP / 2);
    const column = width / heights.length;
    heights.forEach((height, i) => {
      context.fillStyle = colourAt(i);
      context.fillRect(MARGIN.left + i * column, bottom, column + 0.3, -STRIP * height);
    });
  };
  const sizes = left.map((size, i) => clamp(Math.sqrt(size / FULL_HEIGHT), bad[i] / 2, 1));
  strip("left", STRIP + 1, sizes, (i) => (bad[i] ? COLOURS.bad : "#b6bec8"));
  strip("removed", 2 * STRIP + 3, removed, (i) => recording.kinds[kind[i]].colour);

  context.fillStyle = COLOURS.selection;
  for (const page of recording.pages) {
    context.fillRect(x(page.start), 2 * STRIP + 5, Math.max(x(endOf(page)) - x(page.start), 2), 3);
  }
  context.strokeStyle = COLOURS.after;
  context.lineWidth = 2;
  context.strokeRect(x(view.start), 1, Math.max(x(view.seconds) - x(0), 2), 2 * STRIP + 3);
}
