"use strict";

// Names sort upwards first and numbers downwards. Undefined values stay last either way.
function sortBy(table, heading) {
  const column = heading.cellIndex;
  const isText = column === 0;
  const current = heading.getAttribute("aria-sort");
  const ascending = current ? current === "descending" : isText;
  const keyed = Array.from(table.tBodies[0].rows, (row) => {
    const value = row.cells[column].dataset.value;
    return { row, missing: value === "", key: isText ? value : Number(value) };
  });
  keyed.sort((a, b) => a.missing - b.missing || (ascending ? 1 : -1) * ((a.key > b.key) - (a.key < b.key)));

  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  table.tBodies[0].replaceChildren();
  for (const { row } of keyed) table.tBodies[0].append(row);
}

function showOnly(table, events) {
  for (const row of table.tBodies[0].rows) row.hidden = events !== "" && row.dataset.events !== events;
}

const motifs = document.getElementById("motifs");
if (motifs) {
  for (const heading of motifs.tHead.rows[0].cells) {
    heading.addEventListener("click", () => sortBy(motifs, heading));
  }
  document.getElementById("events").addEventListener("change", (event) => showOnly(motifs, event.target.value));
}
