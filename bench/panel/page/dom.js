// Building elements and calling the server. Text only ever enters the page as text nodes.

const state = {};
const token = new URLSearchParams(location.search).get("token");
const $ = (id) => document.getElementById(id);
const MARKS = { pass: "✓", fail: "✕", inconclusive: "?", error: "!", suspect: "!", broken: "!" };

function fill(element, ...children) {
  element.replaceChildren(...children.flat(3).filter((child) => child || child === 0));
  return element;
}

// `h("p.note", { onclick }, "text")`. The properties may be left out.
function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, children);
}

function button(label, onclick, look = "", disabled = false) {
  return h(`button${look}`, { type: "button", onclick, disabled }, label);
}

function badge(verdict) {
  const element = h("span.badge", `${MARKS[verdict] ?? "–"} ${verdict}`);
  element.dataset.kind = verdict;
  return element;
}

function table(headings, rows) {
  const head = h("thead", h("tr", headings.map((text) => h("th", text))));
  return h("table", head, h("tbody", rows.map((cells) => h("tr", cells.map((c) => h("td", c))))));
}

// Keeps the chosen value if it is still among the [value, label] pairs.
function setOptions(select, pairs, wanted = select.value) {
  fill(select, pairs.map(([value, label]) => h("option", { value }, label)));
  if (pairs.some(([value]) => value === wanted)) select.value = wanted;
}

function say(element, text) {
  element.textContent = text ?? "";
  element.hidden = !text;
}

const address = (path, query = {}) => `${path}?${new URLSearchParams({ ...query, token })}`;
const link = (label, path, query) =>
  h("a.button", { href: address(path, query), target: "_blank" }, label);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

let refusalTimer;
function refuse(text) {
  say($("refusal"), text);
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => say($("refusal"), ""), 8000);
}

// Gives the response, or shows why there is none.
async function call(url, options) {
  try {
    const response = await fetch(url, options);
    if (response.ok) return response;
    refuse(await response.text());
  } catch {
    refuse("The panel's server did not answer.");
  }
  return null;
}

const get = async (path, query) => (await call(address(path, query)))?.json();
const post = (path, body = {}) => call(address(path), { method: "POST", body: JSON.stringify(body) });

function openSheet(...children) {
  fill($("sheet"), h("div.card", children)).hidden = false;
}

function closeSheet() {
  fill($("sheet")).hidden = true;
  focusAnswer();
}
