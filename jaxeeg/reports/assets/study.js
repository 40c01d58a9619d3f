// Sorts a study's table by the column whose heading is clicked.

const headings = [...document.querySelectorAll("thead th")];
const body = document.querySelector("tbody");

function sortBy(heading, column) {
  const isName = column === 0;
  const now = heading.getAttribute("aria-sort");
  const rising = now ? now === "descending" : isName;
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const key = (row) => row.cells[column].dataset.key;
  const order = (a, b) => (isName ? a.localeCompare(b, undefined, { numeric: true }) : a - b);
  // What is not known goes last, in either direction.
  const compare = (a, b) => !key(a) - !key(b) || order(key(a), key(b)) * (rising ? 1 : -1);
  body.append(...[...body.rows].sort(compare));
}

headings.forEach((heading, column) => {
  heading.addEventListener("click", () => sortBy(heading, column));
});
