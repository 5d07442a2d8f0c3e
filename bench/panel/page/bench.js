// The bench's view: what is happening now, and how far the run and the lot have come.

const showResults = resultsIn($("results"));

function showEnding() {
  const { kind, text } = state.ending;
  const resume = (label, look) => button(label, () => post("start", state.choices), look);
  const leave = (look) => button("Another lot", () => post("leave"), look);
  const decision = state.lot?.headline ?? "No unit was tested";
  const [title, ...buttons] = {
    // A notice asks for something that only a person can switch off.
    stopped: [state.notice ? "Stopped." : "Stopped. The bench is safe.", resume("Resume the lot", ".primary"), leave()],
    halted: ["The bench needs attention.", resume("Resume the lot", ".primary"), leave()],
    finished: [`Lot ${state.choices.lot}: ${decision}`, leave(".primary"), resume("Reopen the lot")],
  }[kind];
  buttons[0].id = "go-on";
  buttons[0].append(" ", h("kbd", "Enter"));
  keys.settledAt = performance.now() + SETTLING_MS;
  fill($("instruction"), h("h1", title), h("p", text || state.lot?.reason || state.lot?.problem));
  fill($("aside"), h("div.actions", buttons));
}

function showActivity() {
  if (state.prompt) return;
  if (state.phase === "ended") return showEnding();
  const { phase, run } = state;
  const test = run && !run.ended && run.tests.at(-1);
  const title = { opening: "Opening the instruments", stopping: "Making the bench safe" }[phase];
  fill(
    $("instruction"),
    !title && test && h("h2", "Measuring"),
    h("h1.waiting", title ?? (test?.title || "One moment")),
    !title && test && h("p.step", run.step),
  );
  fill($("aside"));
}

function showVerdict() {
  const { verdict, run } = state;
  const finished = state.ending?.kind === "finished";
  fill($("verdict"), verdict && !finished && verdictCard(verdict));
  $("verdict").classList.toggle("brief", Boolean(run?.purpose) && !state.ending);
}

function duration(seconds) {
  if (seconds < 55) return `${Math.max(5 * Math.ceil(seconds / 5), 5)} s`;
  return `${Math.round(seconds / 60)} min`;
}

function timeLeft(tests, run) {
  const due = tests.slice(run.tests.filter((test) => test.verdict).length).map((test) => test.seconds);
  if (run.ended || state.ending || !due.length || due.includes(null)) return "";
  const counting = run.since && !state.prompt && !state.about.simulated && !run.tests.at(-1).verdict;
  const spent = counting ? Math.min(Date.now() / 1000 + state.skew - run.since, due[0]) : 0;
  const left = duration(due.reduce((a, b) => a + b) - spent);
  return `about ${left} left${state.about.simulated ? " on a real bench" : ""}`;
}

function showProgress() {
  const { run } = state;
  $("progress").hidden = !run;
  if (!run) return;
  const tests = run.ended ? run.tests : (state.tests ?? []);
  const segment = (test, n) => {
    const element = h("span", { title: test.title }, MARKS[run.tests[n]?.verdict] ?? "");
    element.dataset.kind = run.tests[n] ? run.tests[n].verdict || "open" : "due";
    return element;
  };
  const place = run.ended ? "" : `Test ${Math.max(run.tests.length, 1)} of ${tests.length}`;
  const who = run.purpose ? `Station check with ${run.serial}` : `Unit ${run.serial}`;
  const status = [place, timeLeft(tests, run)].filter(Boolean).join(", ");
  fill($("progress"), h("div.line", h("b", who), h("span", status)), h("div.segments", tests.map(segment)));
}

function figures() {
  const { lot, due } = state;
  const figure = (value, label) => h("div.figure", h("b", value), h("span", label));
  return [
    figure(lot?.final_yield?.units ?? 0, "tested"),
    due && (due.listed || due.count > 0) && figure(due.count, "left"),
    figure(lot?.first_pass_yield?.percent ?? "–", "first-pass yield"),
    figure(lot?.final_yield?.percent ?? "–", "final yield"),
  ];
}
