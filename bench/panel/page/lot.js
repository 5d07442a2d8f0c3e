// The lot's view: yield, Pareto, the decision, and its units.

function pareto(causes) {
  const bar = ([title, count]) => {
    const length = h("span.bar");
    length.style.width = `${(100 * count) / causes[0][1]}%`;
    return h("div.cause", h("span", title), h("b", count), length);
  };
  return causes.length ? causes.map(bar) : h("p.quiet", "No unit has failed.");
}

function unitRow(unit) {
  const busy = state.prompt?.kind !== "scan";
  const open = unit.folder && button(unit.serial, () => openRun(unit.folder), ".link");
  return [
    open || unit.serial,
    badge(unit.final),
    [unit.outcomes.length > 1 && h("div", `Runs: ${unit.outcomes.join(", ")}`), unit.failures.join(", ")],
    h(
      "div.actions",
      button("Retest…", () => askReason("retest", unit.serial), ".small", busy),
      button("Void…", () => askReason("void", unit.serial, unit.folder), ".small", busy || unit.void),
    ),
  ];
}

function decisionCard(lot) {
  const which = { lot: state.choices.lot, suite: state.choices.suite };
  const [look, mark] = { accept: [".good", "✓ "], reject: [".bad", "✕ "] }[lot.decision] ?? ["", ""];
  return h(
    "div.card",
    h("h2", state.ending?.kind === "finished" ? "Decision" : "Decision so far"),
    h(`h1${look}`, { id: "decision" }, mark + lot.headline),
    h("p", lot.reason),
    lot.rule && h("p.quiet", `Rule: ${lot.rule}`),
    lot.warnings.map((text) => h("p.note", text)),
    h("div.actions", link("Lot report", "lot-report", which), link("Dossier (PDF)", "lot-report", { ...which, pdf: 1 })),
  );
}

function showLot() {
  const { lot } = state;
  if ($("lot").hidden) return;
  if (!lot?.units) {
    const why = state.phase === "start" ? "No lot is open." : "No unit of this lot has been tested yet.";
    return fill($("lot"), h("div.card", h("p.empty", lot?.problem ?? why)));
  }
  const all = lot.final_yield.units;
  const units = h(
    "div.card",
    h("h2", all > lot.units.length ? `The newest ${lot.units.length} of ${all} units` : "Units"),
    state.notice && h("p.notice", state.notice),
    table(["Serial", "Result", "Details", ""], lot.units.map(unitRow)),
    state.phase === "ended" && h("p.quiet", "To retest or void, open the lot again on the Bench page."),
  );
  const causes = h("div.card", h("h2", "Failures by cause"), pareto(lot.pareto));
  const log = state.log && h("div.card", h("h2", "Latest events"), state.log.map((line) => h("p.quiet", line)));
  const summary = h("div.stack", h("div.card.figures", figures()), decisionCard(lot), causes);
  fill($("lot"), h("div.columns", summary, h("div.stack", units, log)));
}
