// The recording that the page carries. Its samples are decoded only when they are first shown.

export const recording = JSON.parse(document.getElementById("recording").textContent);

const DRIFT_SECONDS = 2;
const pageElements = document.querySelectorAll("script.page");
const decodedPages = new Map();

/** The layout is that of `Page` in jaxeeg/cleaning/traces.py. */
function decodePage(index) {
  if (!decodedPages.has(index)) {
    const text = atob(pageElements[index].textContent);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const rows = recording.names.length + recording.cleaned.length;
    const chunks = Math.ceil(recording.pages[index].samples / recording.format.chunk);
    const scales = new Float32Array(bytes.buffer, 0, rows * chunks * 2);
    const codes = bytes.subarray(scales.byteLength);
    const length = chunks * recording.format.chunk;
    decodedPages.set(index, { scales, codes, length, kinds: codes.subarray(rows * length) });
  }
  return decodedPages.get(index);
}

function copyRow(index, row, target, offset) {
  const { scales, codes, length } = decodePage(index);
  const { chunk, missing } = recording.format;
  for (let i = 0; i < recording.pages[index].samples; i++) {
    const at = row * length + i;
    const scale = 2 * Math.floor(at / chunk);
    target[offset + i] =
      codes[at] === missing ? Number.NaN : scales[scale] + codes[at] * scales[scale + 1];
  }
}

function copyKinds(index, row, target, offset) {
  const { kinds, length } = decodePage(index);
  for (let i = 0; i < recording.pages[index].samples; i++) {
    target[offset + i] = kinds[Math.floor((row * length + i) / recording.format.cell)];
  }
}

export function endOf(page) {
  return page.start + page.samples / recording.rate;
}

/** The unbroken runs of pages near a span of time, each with its start and its pages' indices. */
export function runsBetween(start, stop) {
  const runs = [];
  recording.pages.forEach((page, index) => {
    if (endOf(page) < start - DRIFT_SECONDS || page.start > stop + DRIFT_SECONDS) return;
    if (!runs.length || page.start - runs.at(-1).stop > 1.5 / recording.rate) {
      runs.push({ start: page.start, samples: 0, pages: [] });
    }
    const run = runs.at(-1);
    run.pages.push(index);
    run.samples += page.samples;
    run.stop = endOf(page);
  });
  return runs;
}

/** One channel of a run: its output, what was removed from it, and the kind of that. */
export function channelOf(run, channel, hideDrift) {
  const after = new Float64Array(run.samples);
  const removed = new Float64Array(run.samples);
  const kinds = new Uint8Array(run.samples);
  const cleaned = recording.cleaned.indexOf(channel);
  let offset = 0;
  for (const index of run.pages) {
    copyRow(index, channel, after, offset);
    if (cleaned >= 0) {
      copyRow(index, recording.names.length + cleaned, removed, offset);
      copyKinds(index, cleaned, kinds, offset);
    }
    offset += recording.pages[index].samples;
  }
  subtractMean(after, hideDrift ? Math.round((DRIFT_SECONDS * recording.rate) / 2) : run.samples);
  return { after, removed, kinds, isCleaned: cleaned >= 0 };
}

/** Subtract from each sample the mean of those within `reach` of it. */
function subtractMean(values, reach) {
  const sums = new Float64Array(values.length + 1);
  const counts = new Uint32Array(values.length + 1);
  values.forEach((value, i) => {
    sums[i + 1] = sums[i] + (value || 0);
    counts[i + 1] = counts[i] + !Number.isNaN(value);
  });
  for (let i = 0; i < values.length; i++) {
    const first = Math.max(i - reach, 0);
    const last = Math.min(i + reach + 1, values.length);
    values[i] -= (sums[last] - sums[first]) / (counts[last] - counts[first]);
  }
}
