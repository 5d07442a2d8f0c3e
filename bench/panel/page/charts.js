// Plots, and the bar that shows a value with its uncertainty between its limits.

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, children);
}

function axis(values, log, from, to) {
  const forward = log ? Math.log10 : (value) => value;
  const usable = values.filter((value) => value !== null).map(forward).filter(Number.isFinite);
  let low = usable.reduce((a, b) => Math.min(a, b), usable[0] ?? 0);
  let high = usable.reduce((a, b) => Math.max(a, b), low);
  const margin = 0.06 * (high - low) || 0.1 * Math.abs(low) || 1;
  [low, high] = [low - margin, high + margin];
  const at = (value) => from + ((forward(value) - low) / (high - low)) * (to - from);
  return { at, ticks: log && high - low > 0.7 ? logTicks(low, high) : ticks(low, high, log) };
}

function ticks(low, high, log) {
  if (log) [low, high] = [10 ** low, 10 ** high];
  const rough = (high - low) / 6;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: 8 }, (_, n) => (first + n) * step).filter((value) => value <= high);
}

function logTicks(low, high) {
  const found = [];
  for (let power = Math.floor(low); power <= high; power += Math.ceil((high - low) / 7)) {
    for (const factor of high - low < 2.5 ? [1, 2, 5] : [1]) found.push(factor * 10 ** power);
  }
  return found.filter((value) => Math.log10(value) >= low && Math.log10(value) <= high);
}

function drawSeries(series, x, y) {
  let path = "";
  let lifted = true;
  series.x.forEach((value, n) => {
    const [across, up] = [x.at(value ?? NaN), y.at(series.y[n] ?? NaN)];
    const gap = !Number.isFinite(across + up);
    if (!gap && series.style === "points") path += `M${across} ${up}h0`;
    else if (!gap) path += `${lifted ? "M" : "L"}${across.toFixed(1)} ${up.toFixed(1)}`;
    lifted = gap;
  });
  const bars = (series.spread ?? []).map(
    (U, n) => `M${x.at(series.x[n])} ${y.at(series.y[n] - U)}V${y.at(series.y[n] + U)}`,
  );
  return [svg("path", { d: bars.join("") }), svg("path", { d: path, class: series.style })];
}

function folded(label) {
  const at = label.length > 26 ? label.lastIndexOf(" ", label.length / 2 + 3) : -1;
  return at < 0 ? [label] : [label.slice(0, at), label.slice(at + 1)];
}

// `plot` is as a record stores it. `limits` are drawn across the axis that it names.
function chart(plot, limits, width = 560, height = 220) {
  const [left, right, top, bottom] = [82, width - 12, 8, height - 42];
  const on = (name) => (plot.limits_on === name ? limits.filter((each) => each !== null) : []);
  const reach = (s) => (s.spread ? s.spread.flatMap((U, n) => [s.y[n] - U, s.y[n] + U]) : s.y);
  const x = axis([...plot.series.flatMap((s) => s.x), ...on("x")], plot.log_x, left, right);
  const y = axis([...plot.series.flatMap(reach), ...on("y")], plot.log_y, bottom, top);
  const upright = (value, kind) => svg("path", { d: `M${x.at(value)} ${top}V${bottom}`, class: kind });
  const level = (value, kind) => svg("path", { d: `M${left} ${y.at(value)}H${right}`, class: kind });
  const text = (words, across, up, more = {}) =>
    svg("text", { x: across, y: up, "text-anchor": "middle", ...more }, String(words));
  const short = (value) => Number(value.toPrecision(6));
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": plot.y_label },
    x.ticks.filter((t) => !plot.counts || Number.isInteger(short(t))).map((t) => [upright(t, "grid"), text(short(t), x.at(t), bottom + 17)]),
    y.ticks.map((t) => [level(t, "grid"), text(short(t), left - 6, y.at(t) + 4, { "text-anchor": "end" })]),
    on("x").filter((v) => Number.isFinite(x.at(v))).map((value) => upright(value, "limit")),
    on("y").filter((v) => Number.isFinite(y.at(v))).map((value) => level(value, "limit")),
    plot.series.map((s, n) => svg("g", { class: `series s${n % 5}` }, drawSeries(s, x, y))),
    text(plot.x_label, (left + right) / 2, height - 5),
    folded(plot.y_label).map((line, n) => text(line, -(top + bottom) / 2, 12 + 14 * n, { transform: "rotate(-90)" })),
  );
  const names = plot.series.map((s, n) => h(`span.s${n % 5}`, { points: "● ", dashed: "╍ " }[s.style] ?? "━ ", s.name));
  const limited = on("x").length + on("y").length > 0;
  return h("figure.chart", h("figcaption", names, limited && h("span.limit", "╍ Limit")), picture);
}

function gauge({ value, interval, min, max }) {
  if (!interval || (min === null && max === null)) return h("span");
  // With one limit, zero gives the scale its other end.
  const { at } = axis([...interval, min ?? 0, max ?? 0], false, 6, 114);
  const [from, to] = [min === null ? 0 : at(min), max === null ? 120 : at(max)];
  const edges = [min, max].filter((each) => each !== null).map((each) => `M${at(each)} 1V19`);
  return svg(
    "svg",
    { viewBox: "0 0 120 20", class: "gauge", "aria-hidden": true },
    svg("path", { d: "M0 10H120", class: "outside" }),
    svg("path", { d: `M${from} 10H${to}`, class: "inside" }),
    svg("path", { d: edges.join(""), class: "edge" }),
    svg("path", { d: `M${at(interval[0])} 10H${at(interval[1])}`, class: "interval" }),
    svg("circle", { cx: at(value), cy: 10, r: 3.5 }),
  );
}
