// A run's verdict and its measurements, live or from the history.

function verdictCard(verdict) {
  const card = h(
    "div.verdict",
    h("div.mark", MARKS[verdict.kind] ?? "–"),
    h("div", h("div.word", verdict.word), h("div.serial", verdict.serial)),
    h("p.meaning", verdict.meaning),
    verdict.reasons.length > 0 && h("ul", verdict.reasons.map((text) => h("li", text))),
  );
  card.dataset.kind = verdict.kind;
  card.classList.toggle("long", verdict.word.length > 7);
  return card;
}

// Gives a function that shows a run in `box`, with the plot of the chosen or the newest result.
function resultsIn(box) {
  const [list, picture] = [h("div.rows"), h("div.picture")];
  let [chosen, drawn, folder] = [];
  fill(box, list, picture);

  async function draw(run, measurement) {
    const wanted = measurement && `${run.folder}/${measurement.plot}`;
    if (wanted === drawn) return;
    drawn = wanted;
    fill(picture);
    const plot = measurement && (await get("plot", { run: run.folder, id: measurement.id }));
    if (!plot || wanted !== drawn) return;
    fill(picture, h("h3", measurement.title), chart(plot, [measurement.min, measurement.max]));
    list.querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
  }

  return function show(run) {
    if (run?.folder !== folder) [chosen, folder] = [null, run?.folder];
    const all = run?.measurements ?? [];
    const failed = run?.ended && all.find((each) => each.verdict === "fail");
    const plotted = all.findLast((each) => each.plot);
    const current = all.find((each) => each.id === chosen) || failed || (run?.ended && plotted) || all.at(-1);
    const row = (each) =>
      h(
        each === current ? "button.row.chosen" : "button.row",
        { type: "button", title: each.reason, onclick: () => ((chosen = each.id), show(run)) },
        h("span.title", each.title),
        badge(each.verdict),
        h("span", h("b", each.result), h("small", each.limits)),
        gauge(each),
      );
    const notes = (run?.notes ?? []).map((text) => h("p.note", text));
    fill(list, notes, all.map(row), !all.length && h("p.empty", "Measurements appear here."));
    list.querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
    draw(run, current?.plot ? current : run?.ended ? null : plotted);
  };
}

async function openRun(folder) {
  const found = await get("run", { run: folder });
  if (!found) return;
  const results = h("div.results");
  const actions = h(
    "div.actions",
    link("Allure report", "report", { run: folder }),
    link("Dossier (PDF)", "report", { run: folder, pdf: 1 }),
    button("Close", closeSheet, ".primary"),
  );
  const stamp = found.run.simulation && h("p.note", `SIMULATED (${found.run.simulation})`);
  openSheet(h("div.split.past", h("div.stack", verdictCard(found.verdict), stamp, actions), results));
  resultsIn(results)(found.run);
}
