// Puts the page together, and keeps it in step with its controls.

const MAX_CHARTS = 120; // at once; the symbol list reaches the rest

function setOptions(select, anyLabel, values) {
  const chosen = select.value;
  select.replaceChildren(new Option(anyLabel, ""), ...values.map((value) => new Option(value, value)));
  if (values.includes(chosen)) select.value = chosen;
}

function showTotals({ days, files, notes, zone }) {
  const sum = (name) => days.reduce((total, day) => total + (day[name] ?? 0), 0);
  const totals = [
    [sum("accepted") + sum("rejected"), `requests in ${counted(days.length, "day")}`, ""],
    [sum("accepted"), "accepted", "accepted"],
    [sum("rejected"), "refused", "rejected"],
    [sum("cancelled"), "cancelled by a band", "cancelled"],
    [sum("outside"), "printed outside the band", "outside"],
    ...(sum("answered") ? [[sum("differences"), "differ from the venue", ""]] : []),
  ];
  for (const [count, words, look] of totals) {
    byId("totals").appendChild(element("li", words)).prepend(element("b", count.toLocaleString("en"), count ? look : ""));
  }
  const span = [...new Set([days[0]?.day, days.at(-1)?.day])].join(" to ");
  byId("span").textContent = `article 6367A · ${span} · ${zone} time`;
  const lines = [...files.map(([name, kind, contents]) => `${name} (${kind}): ${contents}`), ...notes.map((note) => `Note: ${note}`)];
  byId("sources").append(...lines.map((text) => element("li", text)));
  byId("differs-label").hidden = !sum("answered");
  return sum("answered") > 0;
}

function placesBySymbol(chunks) {
  const places = new Map();
  for (const chunk of chunks) {
    const { values, codes } = chunk.columns.symbol;
    const indexes = values.map(() => []);
    codes.forEach((code, index) => indexes[code].push(index));
    values.forEach((symbol, code) => places.set(symbol, [...(places.get(symbol) ?? []), [chunk, indexes[code]]]));
  }
  return places;
}

class Report {
  constructor(run) {
    this.days = run.days.map(({ day }) => day);
    this.table = new VerdictTable(showTotals(run));
    this.charts = [];
    this.turn = 0;
    // A chart is drawn when it first has a size, and again when that changes.
    this.sizes = new ResizeObserver((entries) => {
      for (const { target } of entries) this.charts.find((chart) => chart.canvas === target)?.draw();
    });
    byId("day").append(...this.days.map((day) => new Option(day, day)));
    byId("day").selectedIndex = Math.max(run.days.findIndex((day) => day.accepted || day.rejected), 0);
    setOptions(byId("reason"), "Any reason", [...new Set(run.days.flatMap((day) => Object.keys(day.reasons)))].sort());
    this.showCalendar(run.days);
    for (const id of ["day", "symbol", "search", "decision", "reason", "differs", "all-days"]) byId(id).oninput = () => this.update();
    byId("earlier").onclick = () => this.goTo(byId("day").selectedIndex - 1);
    byId("later").onclick = () => this.goTo(byId("day").selectedIndex + 1);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => [drawLegend(), this.charts.forEach((chart) => chart.draw())];
    drawLegend();
  }

  showCalendar(days) {
    const most = days.reduce((found, day) => Math.max(found, day.rejected ?? 0), 1);
    byId("calendar").hidden = byId("all-days-label").hidden = days.length < 2;
    days.forEach(({ day, rejected = 0 }, index) => {
      const bar = byId("bars").appendChild(element("button"));
      bar.title = bar.ariaLabel = `${day}: ${counted(rejected, "refusal")}`;
      bar.tabIndex = -1; // the list of days does the same from the keyboard
      bar.style.setProperty("--share", `${(100 * rejected) / most}%`);
      bar.onclick = () => this.goTo(index);
    });
  }

  goTo(index) {
    byId("day").selectedIndex = index;
    this.update();
  }

  async update() {
    const [turn, day, allDays] = [++this.turn, byId("day").value, byId("all-days").checked];
    document.body.ariaBusy = "true";
    byId("status").textContent = "Loading…";
    const chunks = await loadRows(allDays ? this.days : [day]);
    const data = this.day === day ? this.data : await unpack(dataNamed(`day ${day}`)[0]);
    if (turn !== this.turn) return; // the reader has moved on
    if (this.day !== day) this.openDay(day, data, chunks.filter((chunk) => chunk.day === day));
    const [symbol, decision, reason] = ["symbol", "decision", "reason"].map((id) => byId(id).value);
    if (this.drawn !== `${day} ${symbol}`) this.showCharts(symbol);
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    this.table.show(chunks, { symbol, decision, reason, words, allDays, differs: byId("differs").checked });
    byId("status").textContent = "";
    document.body.ariaBusy = "false";
  }

  openDay(day, data, chunks) {
    Object.assign(this, { day, data, places: placesBySymbol(chunks) });
    const symbols = new Set([...data.charts.map((chart) => chart.symbol), ...this.places.keys()]);
    setOptions(byId("symbol"), "All symbols", [...symbols].filter(Boolean).slice(0, 2000));
    const index = this.days.indexOf(day);
    [...byId("bars").children].forEach((bar, n) => (bar.ariaCurrent = n === index));
    byId("earlier").disabled = index === 0;
    byId("later").disabled = index === this.days.length - 1;
  }

  showCharts(symbol) {
    const choose = (chosen) => {
      byId("symbol").value = symbol ? "" : chosen;
      this.update().then(() => byId("drawings").scrollIntoView());
    };
    const wanted = this.data.charts.filter((chart) => !symbol || chart.symbol === symbol);
    this.charts = wanted.slice(0, MAX_CHARTS).map((chart) => new Chart(chart, this.places.get(chart.symbol) ?? [], choose));
    const count = wanted.length > MAX_CHARTS ? `, the first ${MAX_CHARTS} of ${wanted.length} symbols` : "";
    byId("shown-day").textContent = wanted.length ? this.day + count : `${this.day}: no listed symbol to draw`;
    byId("charts").replaceChildren(...this.charts.map((chart) => chart.node));
    this.sizes.disconnect();
    for (const chart of this.charts) this.sizes.observe(chart.canvas);
    showTape(this.data.tape.filter((trade) => !symbol || trade.symbol === symbol));
    this.drawn = `${this.day} ${symbol}`;
  }
}

unpack(dataNamed("run")[0]).then((run) => {
  const report = new Report(run);
  if (run.days.length) return report.update();
  document.body.ariaBusy = "false";
}).catch((error) => (byId("status").textContent = `This browser cannot show the report: ${error}`));
