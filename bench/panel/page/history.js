// Past runs, and the trend of one measurement.

const filters = $("search").elements;
const searching = { number: 0, timer: 0 };

function pastRow(run) {
  const when = { dateStyle: "medium", timeStyle: "short" };
  return [
    new Date(1000 * run.started).toLocaleString(undefined, when),
    run.folder ? button(run.serial, () => openRun(run.folder), ".link") : run.serial,
    run.lot,
    run.suite + (run.kind === "measurement" ? "" : ` (${run.kind})`),
    [run.station, run.simulated && h("small.stamp", "SIMULATED")],
    run.operator,
    Object.assign(badge(run.suspect ? "suspect" : run.void ? "void" : run.verdict), { title: run.suspect || run.void }),
    run.folder
      ? h("div.actions", link("Allure", "report", { run: run.folder }), link("PDF", "report", { run: run.folder, pdf: 1 }))
      : h("small", "on another station"),
  ];
}

async function searchHistory() {
  const names = (values) => values.map((value) => [value, value]);
  if (!filters.suite.length) {
    setOptions(filters.suite, [["", "All"], ...names(state.about.families.map((each) => each.name))]);
    setOptions(filters.verdict, [["", "All"], ...names(["pass", "fail", "inconclusive", "error", "incomplete"])]);
  }
  const number = ++searching.number;
  const found = await get("history", Object.fromEntries(new FormData($("search"))));
  if (!found || number !== searching.number) return;
  setOptions(filters.measurement, [["", "Nothing"], ...names(found.measurements)]);
  $("trend").hidden = !found.trend;
  if (found.trend) fill($("trend"), chart(found.trend, found.trend.limits, $("trend").clientWidth - 40, 240));
  const some = found.count > found.runs.length ? `The newest ${found.runs.length} of ` : "";
  const headings = ["Started", "Serial", "Lot", "Family", "Station", "Operator", "Verdict", "Reports"];
  fill(
    $("found"),
    h("h2", `${some}${counted(found.count, "run")}${found.shared ? " of all stations" : ""}`),
    found.count > 0 && table(headings, found.runs.map(pastRow)),
  );
}

$("search").oninput = () => {
  clearTimeout(searching.timer);
  searching.timer = setTimeout(searchHistory, 150);
};
$("search").onsubmit = (event) => {
  event.preventDefault();
  filters.text.select(); // so that the next scan replaces this one
};
