// The user's corrections: the list on the page, and the table that `--corrections` reads.

import { recording } from "./samples.js";

const ACTION_NAMES = { keep: "keep the original", bad: "bad" };

/** Each has a start, a stop, a channel's name or null for all, and an action. */
export const corrections = [...recording.corrections];
let isSaved = true;

addEventListener("beforeunload", (event) => {
  if (!isSaved) event.preventDefault();
});

function isWhole({ start, stop }) {
  return start <= 0 && stop >= recording.seconds;
}

export function describe(row) {
  const when = isWhole(row) ? "throughout" : `${row.start.toFixed(2)} to ${row.stop.toFixed(2)} s`;
  return `${row.channel ?? "All channels"}, ${when}`;
}

export function addCorrection(selection, action, onChange) {
  const same = corrections.findIndex((row) => describe(row) === describe(selection));
  if (same >= 0) corrections.splice(same, 1);
  corrections.push({ ...selection, action });
  isSaved = false;
  listCorrections(onChange);
}

export function listCorrections(onChange) {
  const items = corrections.map((row, index) => {
    const item = document.createElement("li");
    const button = document.createElement("button");
    button.textContent = "Delete";
    button.addEventListener("click", () => {
      corrections.splice(index, 1);
      isSaved = false;
      listCorrections(onChange);
    });
    item.append(`${describe(row)}: ${ACTION_NAMES[row.action]}`, button);
    return item;
  });
  document.getElementById("corrections").replaceChildren(...items);
  onChange();
}

/** A cell that a spreadsheet neither splits nor runs as a formula. */
function asCell(text) {
  const safe = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return /["\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function saveCorrections() {
  const seconds = (value) => String(Number(value.toFixed(6)));
  const lines = corrections.map((row) => {
    const when = isWhole(row) ? ["n/a", "n/a"] : [row.start, row.stop - row.start].map(seconds);
    return [...when, asCell(row.channel ?? "n/a"), row.action].join("\t");
  });
  const text = ["onset\tduration\tchannel\taction", ...lines, ""].join("\n");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
  link.download = recording.tableName;
  link.click();
  isSaved = true;
  const note = document.getElementById("saved");
  note.textContent = `To apply them, clean again with --corrections and the saved ${recording.tableName}. For a study, give the folder that holds the tables.`;
  note.hidden = false;
}
