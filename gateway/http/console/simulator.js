// The simulator's clock and order ticket.

import { get, post, priceText, refresh } from "./api.js";
import { chosenSymbol } from "./bands.js";
import { byId, make, mark, notify, show } from "./dom.js";
import { count, failure, t } from "./language.js";
import { outcome, terms, why } from "./verdicts.js";

const SPEEDS = [1, 10, 60, 300, 1000];
const MAX_ORDERS_SHOWN = 20;

const fields = byId("ticket-form").elements;
let paused = false;
let offered = false;
let answerView = () => [];

export function startSimulator() {
  byId("pause").addEventListener("click", () => setClock({ paused: !paused }));
  byId("speed").addEventListener("change", ({ target }) => setClock({ speed: Number(target.value) }));
  byId("jump").addEventListener("click", () => setClock({ jump: "restricted" }));
  byId("ticket-form").addEventListener("submit", (event) => {
    event.preventDefault();
    send("order", ticket());
    fields.order_id.value = "";
  });
  byId("ticket-orders").addEventListener("click", ({ target }) => {
    if (target.matches("button")) send("cancel", { id: target.dataset.id });
  });
}

export function aimTicket(symbol) {
  fields.symbol.value = symbol;
  refresh();
}

async function setClock(change) {
  await post("simulator/clock", change).catch((error) => notify("bad", failure(error)));
  refresh();
}

function ticket() {
  return {
    id: fields.order_id.value,
    symbol: fields.symbol.value.trim().toUpperCase(),
    side: fields.side.value,
    quantity: Number(fields.quantity.value),
    price: priceText(fields.price.value),
    time_in_force: fields.time_in_force.value,
  };
}

async function send(route, request) {
  try {
    const verdict = await post(`simulator/${route}`, request);
    answerView = () => [outcome(verdict), " ", make("strong", {}, terms(verdict)), make("p", {}, why(verdict))];
  } catch (error) {
    answerView = () => mark("bad", failure(error));
  }
  show(byId("ticket-verdict"), answerView());
  refresh();
}

export async function pollSimulator({ simulator, read_only }) {
  byId("simulator").hidden = byId("ticket").hidden = !simulator;
  if (!simulator) return;
  showClock(simulator);
  if (!offered) fields.symbol.value ||= chosenSymbol();
  offered = true;
  show(byId("ticket-verdict"), answerView());
  const [[band], orders] = await Promise.all([
    lookUp("bands", { symbol: fields.symbol.value }),
    lookUp("orders", { participant: simulator.participant, limit: MAX_ORDERS_SHOWN }),
  ]);
  const applies = band?.lower && band.phase === "restricted" && band.symbol === ticket().symbol;
  show(byId("ticket-band"), applies && `${t("band")} · ${t("fromTo", band)}`);
  show(byId("ticket-orders"), orders.map((order) => orderView(order, read_only)));
}

function showClock(simulator) {
  paused = simulator.paused;
  show(byId("pause"), t(paused ? "run" : "pause"));
  const speeds = [...new Set([...SPEEDS, simulator.speed])].sort((a, b) => a - b);
  const select = byId("speed");
  show(select, speeds.map((value) => make("option", { value, "data-key": value }, `×${count(value)}`)));
  if (document.activeElement !== select) select.value = simulator.speed;
}

/** A half-typed symbol, or a ticket that has yet to log on, is no fault. */
async function lookUp(route, query) {
  try {
    return (await get(route, query))[route];
  } catch (error) {
    if (error.status === 400) return [];
    throw error;
  }
}

function orderView(order, readOnly) {
  const filled = order.filled > 0 && make("span", { class: "quiet" }, ` · ${t("filled")} ${count(order.filled)}`);
  const label = `${t("withdraw")} ${order.id}`;
  return make(
    "li",
    { "data-key": order.number },
    make("span", {}, terms(order), filled),
    make("button", { type: "button", "data-id": order.id, "aria-label": label, disabled: readOnly }, t("withdraw")),
  );
}
