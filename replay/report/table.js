// The verdicts, filtered and shown a page at a time.

const PAGE_ROWS = 100;
const SEARCHED = ["id", "orig_id", "participant", "symbol", "price", "time", "type", "side", "decision", "text"];

// Each column is [heading, the cell's text, the cell's class].
function fillTable(section, columns, rows) {
  const head = element("tr");
  head.append(...columns.map(([heading, , look]) => element("th", heading, look === "number" ? look : "")));
  section.querySelector("thead").replaceChildren(head);
  section.querySelector("tbody").replaceChildren(...rows.map((row) => {
    const cells = element("tr");
    for (const [, text, look] of columns) {
      const cell = cells.appendChild(element("td", text(row), typeof look === "function" ? look(row) : look));
      if (cell.textContent.length > 30 && look !== "prose") cell.title = cell.textContent;
    }
    return cells;
  }));
}

const named = (heading, name, look = "") => [heading, (row) => row(name), look];
const BAND_COLUMN = ["Band", (row) => (row("lower") ? `${row("lower")} to ${row("upper")}` : ""), ""];

function testsFor(chunk, filter) {
  const tests = ["symbol", "decision", "reason"]
    .filter((name) => filter[name])
    .map((name) => chunk.test(name, (value) => value === filter[name]));
  if (filter.differs) tests.push((i) => !["", chunk.cell("decision", i)].includes(chunk.cell("venue", i)));
  for (const word of filter.words) {
    const fields = SEARCHED.map((name) => chunk.test(name, (value) => value.toLowerCase().includes(word)));
    tests.push((i) => fields.some((test) => test(i)));
  }
  return tests;
}

class VerdictTable {
  constructor(withVenue) {
    Object.assign(this, { withVenue, matches: [], count: 0, page: 1 });
    byId("previous").onclick = () => this.turnTo(this.page - 1);
    byId("next").onclick = () => this.turnTo(this.page + 1);
    byId("page").onchange = () => this.turnTo(Math.round(byId("page").value) || 1);
  }

  show(chunks, filter) {
    this.matches = chunks.map((chunk) => {
      const [tests, indexes] = [testsFor(chunk, filter), new Uint16Array(chunk.length)];
      let found = 0;
      for (let i = 0; i < chunk.length; i++) if (tests.every((test) => test(i))) indexes[found++] = i;
      return [chunk, indexes.subarray(0, found)];
    });
    this.count = this.matches.reduce((sum, [, indexes]) => sum + indexes.length, 0);
    this.withDates = filter.allDays;
    const total = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    byId("count").textContent = (this.count < total ? `${this.count.toLocaleString("en")} of ` : "") + counted(total, "row");
    this.turnTo(1);
  }

  turnTo(page) {
    const pages = Math.max(Math.ceil(this.count / PAGE_ROWS), 1);
    byId("page").value = this.page = Math.min(Math.max(page, 1), pages);
    byId("pages").textContent = `of ${pages.toLocaleString("en")}`;
    byId("previous").disabled = this.page === 1;
    byId("next").disabled = this.page === pages;
    const rows = [];
    let skip = (this.page - 1) * PAGE_ROWS;
    for (const [chunk, indexes] of this.matches) {
      for (const i of indexes.subarray(skip, skip + PAGE_ROWS - rows.length)) {
        rows.push((name) => (name === "day" ? chunk.day : chunk.cell(name, i)));
      }
      skip = Math.max(skip - indexes.length, 0);
    }
    fillTable(byId("verdicts"), this.columns(), rows);
    byId("verdicts").querySelector(".scroll").scrollTop = 0;
  }

  columns() {
    const venue = (row) => [row("venue"), row("venue_text")].filter(Boolean).join(": ");
    return [
      ...(this.withDates ? [named("Date", "day")] : []),
      named("Time", "time"),
      named("Participant", "participant"),
      ["Request", (row) => `${row("type")} ${row("orig_id") && `of ${row("orig_id")}`}`.trim(), ""],
      named("Id", "id"),
      named("Symbol", "symbol"),
      named("Side", "side"),
      named("Quantity", "quantity", "number"),
      named("Price", "price", "number"),
      BAND_COLUMN,
      ["Decision", (row) => `${SIGNS[row("decision")]} ${row("decision")}`, (row) => row("decision")],
      ...(this.withVenue ? [["Venue", venue, (row) => row("venue")]] : []),
      named("Why", "text", "prose"),
    ];
  }
}

function showTape(trades) {
  const shown = trades.slice(0, 10 * PAGE_ROWS);
  const columns = [
    ["Time", (row) => row("time").slice(11), ""],
    ...[named("Id", "id"), named("Symbol", "symbol"), named("Kind", "kind")],
    ...[named("Quantity", "quantity", "number"), named("Price", "price", "number"), BAND_COLUMN],
    ["Finding", (row) => row("finding") + (row("busted") ? " (busted)" : ""), "prose"],
  ];
  byId("tape").hidden = !trades.length;
  byId("tape-count").textContent = (shown.length < trades.length ? `the first ${shown.length} of ` : "") + counted(trades.length, "trade");
  fillTable(byId("tape"), columns, shown.map((trade) => (name) => trade[name]));
}
