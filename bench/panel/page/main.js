// Keeps the page in step with the server, which holds all that there is to show.

const SILENCE_MS = 7000; // the server sends something every 2 s
let view = "bench";
let stream = null;
let heardAt = 0;

function showFrame() {
  const { about, choices, phase } = state;
  const section = view === "bench" && phase === "start" ? "start" : view;
  for (const id of ["start", "bench", "lot", "history"]) $(id).hidden = id !== section;
  for (const tab of document.querySelectorAll("nav button")) {
    tab.ariaCurrent = tab.dataset.view === view ? "page" : null;
    tab.classList.toggle("calling", tab.dataset.view === "bench" && view !== "bench" && !!state.prompt);
  }
  const open = phase !== "start";
  const details = [`${choices.suite}, ${choices.plan} plan`, choices.operator, about.station];
  fill($("where"), h("b", open ? `Lot ${choices.lot}` : "vitalbench"), h("span", open ? details.join(" · ") : about.station));
  $("simulated").hidden = !about.simulated;
  document.title = about.simulated ? "vitalbench (SIMULATED)" : `vitalbench: ${about.station}`;
  document.body.dataset.phase = phase;
}

function showView(name) {
  view = name;
  showFrame();
  closeSheet();
  showLot();
  if (name === "history") searchHistory();
}

function take(changes) {
  Object.assign(state, changes, { skew: changes.now - Date.now() / 1000 });
  const changed = (...parts) => parts.some((part) => part in changes);
  if (changed("phase", "prompt", "choices")) showFrame();
  if (changed("phase") && state.phase === "start") showChoices();
  if (changed("readiness")) showReadiness();
  if (changed("notice", "phase")) for (const id of ["notice", "start-notice"]) say($(id), state.notice);
  if (changed("prompt")) showPrompt();
  if (changed("prompt", "phase", "run", "lot")) showActivity();
  if (changed("verdict", "run", "ending")) showVerdict();
  if (changed("run", "tests", "prompt")) showProgress();
  if (changed("run")) showResults(state.run);
  if (changed("lot", "due")) fill($("tally"), h("div.figures", figures()));
  if (changed("lot", "due", "prompt", "phase", "notice")) showLot();
}

// A browser allows six connections to a server, so hidden tabs give theirs up, to leave Stop one.
function connect() {
  stream?.close();
  stream = document.hidden ? null : new EventSource(address("events"));
  heardAt = performance.now();
  if (!stream) return;
  stream.onerror = () => ($("offline").hidden = false);
  stream.onmessage = (event) => {
    heardAt = performance.now();
    $("offline").hidden = true;
    const changes = Object.entries(JSON.parse(event.data));
    // A new stream repeats everything, which must not wipe what is being typed.
    const isNew = ([part, value]) => part === "now" || JSON.stringify(value) !== JSON.stringify(state[part]);
    take(Object.fromEntries(changes.filter(isNew)));
  };
}

$("stop").onclick = async () => {
  const idle = ["start", "ended"].includes(state.phase);
  if (!(await post("stop"))) return;
  if (idle) refuse("No lot is running.");
  else showView("bench");
};
for (const tab of document.querySelectorAll("nav button")) tab.onclick = () => showView(tab.dataset.view);
document.addEventListener("visibilitychange", connect);
setInterval(() => {
  if (state.run && !state.run.ended) showProgress();
  if (stream && performance.now() - heardAt > SILENCE_MS) {
    $("offline").hidden = false;
    connect();
  }
}, 1000);
connect();
