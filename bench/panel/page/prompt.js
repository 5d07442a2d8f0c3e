// The waiting prompt, and the keys that answer it.

// Some scanners end a code with two line breaks. The second must not confirm an unread step.
const SETTLING_MS = 400;
const keys = { settledAt: 0, strayAt: -Infinity, torn: false, timer: 0 };

function focusAnswer() {
  if ($("sheet").hidden && !$("bench").hidden) $("answer").focus({ preventScroll: true });
}

function reply(text, order = {}) {
  keys.settledAt = performance.now() + SETTLING_MS; // or a second line break could overtake this
  if (state.prompt) post("answer", { prompt: state.prompt.id, text, ...order });
}

const REASONS = {
  retest: ["Retest", "Both runs stay on record. A unit that failed is held even if it then passes."],
  admit: ["Admit", "The unit is taken into the lot under this serial number, and tested."],
  void: ["Void the last run of", "The run stays on record and counts for nothing. The unit is due again."],
};

function askReason(action, serial, text = serial) {
  const [verb, effect] = REASONS[action];
  const input = h("input", { required: true, maxLength: 2000, id: "reason" });
  const onsubmit = (event) => {
    event.preventDefault();
    reply(text, { do: action, reason: input.value });
    closeSheet();
    if (action !== "void") showView("bench");
  };
  const actions = h("div.actions", h("button.primary", "Confirm"), button("Cancel", closeSheet));
  const label = h("label", "Reason, for the record", input);
  openSheet(h("form.reason", { onsubmit }, h("h1", `${verb} ${serial}`), h("p", effect), label, actions));
  input.focus();
}

function diagram(instruments) {
  const lead = (each) => [
    h(each.drives ? "div.wire.drives" : "div.wire", h("span", each.channel)),
    h("div.end", { title: each.description }, h("b", each.signal.replaceAll("_", " ")), " ", h("span", each.description)),
  ];
  const group = ({ name, driver, asset, leads }) =>
    h(
      "div.group",
      h("div.instrument", h("b", name.replaceAll("_", " ")), " ", h("small", asset || driver)),
      h("div.leads", leads.map(lead)),
    );
  const crowded = instruments.flatMap((each) => each.leads).length > 7;
  return h(crowded ? "div.diagram.crowded" : "div.diagram", { role: "figure", ariaLabel: "Connections" }, instruments.map(group));
}

function hintFor(prompt) {
  const short = (value) => Number(value.toPrecision(6));
  if (prompt.kind === "number") {
    const usual = prompt.default === null ? "" : `, or Enter for ${short(prompt.default)}`;
    return `${short(prompt.low)} to ${short(prompt.high)}${usual}`;
  }
  if (prompt.kind === "scan" && prompt.default === "done") return "";
  if (prompt.kind === "scan") return prompt.default ? `Enter for ${prompt.default}` : "Serial number";
  return { yes_no: "yes or no", load: "Scan, or Enter", setup: "Press Enter when done" }[prompt.kind] ?? "";
}

function buttonsFor(prompt) {
  if (prompt.kind === "yes_no") {
    return [button("✓ Yes", () => reply("yes"), ".primary"), button("✕ No", () => reply("no"), ".primary")];
  }
  const label = prompt.default === "done" ? "Finish" : { scan: "Test", number: "OK" }[prompt.kind];
  return h("button.primary", `${label ?? "Done"} `, h("kbd", "Enter"));
}

function asideFor({ kind, offer, seen, diagram: instruments, default: usual }) {
  if (kind === "setup") return instruments.length > 0 && diagram(instruments);
  if (typeof seen === "boolean") return h("p.note", `In the simulation the answer is ${seen ? "yes" : "no"}.`);
  if (kind !== "scan") return null;
  const next = state.due?.next ?? [];
  const more = state.due?.count > next.length ? ", …" : ".";
  return [
    next.length > 0 && h("p.quiet", `Still to test: ${next.join(", ")}${more}`),
    h(
      "div.actions",
      offer && button(`${REASONS[offer.do][0]} this unit…`, () => askReason(offer.do, offer.serial)),
      usual !== "done" && button("Finish the lot", () => reply("done")),
    ),
  ];
}

function showPrompt() {
  const { prompt } = state;
  const [box, input] = [$("reply"), $("answer")];
  box.hidden = !prompt;
  box.dataset.kind = prompt?.kind ?? "";
  box.dataset.prompt = "";
  clearTimeout(keys.timer);
  if (!prompt) return;
  keys.torn = performance.now() - keys.strayAt < 200;
  keys.settledAt = performance.now() + SETTLING_MS;
  keys.timer = setTimeout(() => (box.dataset.prompt = prompt.id), SETTLING_MS + 10);
  Object.assign(input, { value: "", placeholder: hintFor(prompt) });
  input.inputMode = { number: "decimal", setup: "none" }[prompt.kind] ?? "text";
  $("unit").textContent = prompt.unit ?? "";
  fill($("buttons"), buttonsFor(prompt));
  const title = prompt.kind === "setup" && h("h2", `Setup: ${prompt.setup.replaceAll("_", " ")}`);
  fill($("instruction"), title, h(prompt.text.length > 120 ? "h1.long" : "h1", prompt.text));
  fill($("aside"), asideFor(prompt));
  focusAnswer();
}

$("reply").onsubmit = (event) => {
  event.preventDefault();
  const [text, torn] = [$("answer").value, keys.torn];
  [$("answer").value, keys.torn] = ["", false];
  if (torn) return refuse("That scan began before the prompt appeared. Scan again.");
  if (text) return reply(text);
  if (performance.now() < keys.settledAt) return;
  if (state.prompt.kind !== "scan") reply("");
  else if (state.prompt.default) reply(state.prompt.default);
};

// A scanner types wherever the focus is, so every key is led to the prompt.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.repeat) return event.preventDefault();
  if (event.key === "Escape" && !$("sheet").hidden) return closeSheet();
  if (!$("sheet").hidden || event.target.closest("#search, #choices")) return;
  const typed = event.key.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey;
  if (!state.prompt) keys.strayAt = typed ? performance.now() : event.key === "Enter" ? -Infinity : keys.strayAt;
  if (state.prompt && typed && $("bench").hidden) showView("bench");
  if (state.prompt && (typed || event.target === document.body)) focusAnswer();
  if (state.phase === "ended" && event.key === "Enter" && event.target === document.body) {
    if (performance.now() > keys.settledAt && !$("bench").hidden) $("go-on").click();
  }
});

// A clicked button must not take the focus, or the next Enter would press it again.
document.addEventListener("mousedown", (event) => {
  if (event.target.closest("button")) event.preventDefault();
});
