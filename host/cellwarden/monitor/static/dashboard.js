// Shows what the monitor's /state says. Text goes in through textContent alone, so it is never markup.
import { drawHistory } from "./history.js";

const POLL_MS = 250;
const ANSWER_MS = 2500;
const NO_MONITOR = "The monitor does not answer. Is cellwarden monitor still running?";

const byId = (id) => document.getElementById(id);
const copyOf = (template) => byId(template).content.firstElementChild.cloneNode(true);
let recording = false;
let answeredAt = 0;

function setText(id, text) {
  // Writing the same text again would drop the user's selection, and make a screen reader repeat it.
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function showNotice(id, text) {
  setText(id, text);
  byId(id).hidden = !text;
}

function showRows(id, rows) {
  byId(id).replaceChildren(...rows.map(({ name, value, tone }) => {
    const row = copyOf("row");
    row.children[0].textContent = name;
    row.children[1].textContent = value;
    if (tone) row.children[1].className = `badge ${tone}`;
    return row;
  }));
}

function showCells(cells) {
  byId("cells").replaceChildren(...cells.map((cell, index) => {
    const item = copyOf("cell");
    item.className = cell.tone;
    item.querySelector(".volts").textContent = cell.voltage;
    item.querySelector(".well i").style.height = `${cell.soc_pct}%`;
    item.querySelector(".percent").textContent = `${cell.soc_pct.toFixed(1)}%`;
    item.querySelector(".name").textContent = `Cell ${index + 1}`;
    item.querySelector(".tag").textContent = cell.tag;
    return item;
  }));
}

function showVerdict({ word, reason, tone }) {
  byId("verdict").className = `notice ${tone}`;
  setText("verdict-word", word);
  setText("verdict-reason", reason);
}

function showReadings(readings) {
  for (const [id, text] of Object.entries(readings.texts)) setText(id, text);
  const [soc, low, high] = readings.soc_pct;
  byId("soc-fill").style.width = `${soc}%`;
  byId("soc-band").style.left = `${low}%`;
  byId("soc-band").style.width = `${high - low}%`;
  showCells(readings.cells);
  for (const list of ["faults", "switches", "temperatures"]) showRows(list, readings[list]);
}

function showLink(word, tone, problem) {
  setText("link", word);
  byId("link").className = `badge ${tone}`;
  showNotice("problem", problem);
  byId("readings").classList.toggle("stale", word !== "Live");
  if (word !== "Live") showVerdict({ word: "No verdict", reason: "These readings are old.", tone: "plain" });
}

function show(state) {
  setText("source", state.source);
  byId("readings").hidden = !state.readings;
  if (state.readings) showReadings(state.readings);
  if (state.live) showVerdict(state.readings.verdict);
  if (state.live) showLink("Live", "good", "");
  else showLink(state.readings ? "Stale" : "Waiting", state.readings ? "bad" : "warn", state.problem);
  drawHistory(byId("soc-history"), state.history.map((point) => point.slice(0, 4)), state.history_s);
  drawHistory(byId("current-history"), state.history.map((point) => [point[0], point[4]]), state.history_s);

  recording = state.recording.on;
  setText("record", recording ? "Stop recording" : "Record");
  byId("record").classList.toggle("on", recording);
  byId("record").disabled = false;
  byId("recording").className = `notice ${state.recording.failed ? "bad" : "plain"}`;
  showNotice("recording", state.recording.message);
}

async function ask(path, method) {
  try {
    const answer = await fetch(path, { method, signal: AbortSignal.timeout(ANSWER_MS) });
    show(await answer.json());
    answeredAt = Date.now();
  } catch {
    showLink("Stale", "bad", NO_MONITOR);
    showNotice("recording", "");
    byId("record").disabled = true;
  }
}

byId("record").addEventListener("click", () => ask(recording ? "recording/stop" : "recording/start", "POST"));

// A browser lets a hidden tab sleep, so what it shows on waking may be minutes old.
document.addEventListener("visibilitychange", () => {
  if (Date.now() - answeredAt > ANSWER_MS) showLink("Stale", "bad", "");
});

for (;;) {
  await ask("state", "GET");
  await new Promise((resume) => setTimeout(resume, POLL_MS));
}
