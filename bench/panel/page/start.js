// The form that starts a lot, and whether the station is ready for it.

const form = $("choices").elements;

function chosen() {
  const text = ["suite", "plan", "lot", "operator", "serials", "fault"].map((k) => [k, form[k].value]);
  const share = state.about.simulated && form.defective.value;
  return { ...Object.fromEntries(text), defective: share ? Number(share) : null };
}

function offerPlans(wanted) {
  const family = state.about.families.find((each) => each.name === form.suite.value);
  setOptions(form.plan, family.plans.map((name) => [name, name]), wanted);
}

function checkStation() {
  post("survey", { suite: form.suite.value, plan: form.plan.value });
}

function showChoices() {
  const { about, choices } = state;
  const families = about.families.map((each) => [each.name, `${each.name}: ${each.title}`]);
  setOptions(form.suite, families, choices.suite);
  offerPlans(choices.plan);
  const shares = [...new Set([0.25, 0.5, 1, choices.defective ?? 1])].sort();
  const labels = shares.map((share) => [String(share), `${Math.round(100 * share)} %`]);
  setOptions(form.defective, [["", "None"], ...labels], String(choices.defective ?? ""));
  for (const key of ["lot", "operator", "serials"]) form[key].value = choices[key];
  $("play").hidden = !about.simulated;
  const found = state.readiness;
  if (found?.suite !== form.suite.value || found?.plan !== form.plan.value) checkStation();
  form.lot.select();
  form.lot.focus();
}

function showReadiness() {
  const found = state.readiness ?? { pending: true };
  if (found.faults || !form.fault.length) {
    setOptions(form.fault, [["", "None"], ...(found.faults ?? []).map((name) => [name, name])]);
  }
  if (found.pending) return fill($("readiness"), h("h1.waiting", "Checking the station"));
  const troubles = (found.instruments ?? []).map((each) => each.problem).filter(Boolean);
  const ready = !found.problem && !troubles.length;
  const rows = (found.instruments ?? []).map((each) => [
    h("b", each.name),
    each.identity,
    state.about.simulated ? "simulated" : (each.calibration_due ?? "not stated"),
    each.problem ? h("b.bad", "✕ problem") : h("b.good", "✓ ok"),
  ]);
  fill(
    $("readiness"),
    h(ready ? "h1.good" : "h1.bad", ready ? "✓ The station is ready" : "✕ The station is not ready"),
    (troubles.length ? troubles : [found.problem]).map((text) => text && h("p.notice", text)),
    rows.length > 0 && table(["Instrument", "Model", "Calibration due", "State"], rows),
    found.check && [h("h2", "Station check"), h(found.check.state === "due" ? "p.note" : "p", found.check.text)],
    (found.warnings ?? []).map((text) => h("p.note", text)),
    button("Check again", checkStation),
  );
}

form.suite.onchange = () => {
  offerPlans(form.plan.value);
  form.fault.value = "";
  checkStation();
};
form.plan.onchange = checkStation;
$("choices").onsubmit = (event) => {
  event.preventDefault();
  post("start", chosen());
};
