// Elements and charts. A name only ever becomes a text node, so it cannot become markup.
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const known = (values) => (values ?? []).filter((value) => value !== null);
const sizeOf = (values) => known(values).reduce((sum, value) => sum + Math.abs(value), 0);
const extent = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
const grouped = (value, decimals = 0) =>
  (value + 0).toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
// At least so many decimals, and more where the value has them.
const exact = (value, decimals) => (Number(value.toFixed(decimals)) === value ? value.toFixed(decimals) : String(value));

function roundLevels(low, high) {
  const span = high - low || 1, power = 10 ** Math.floor(Math.log10(span / 4));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor >= span / 4);
  const first = Math.floor(low / step), last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, n) => Number(((first + n) * step).toPrecision(12)));
}

// A value holds from its step's start to the next. A missing one leaves a gap.
function steps(values, x, y) {
  const step = (value, n) => `${n && values[n - 1] !== null ? "V" : `M${x(n)} `}${y(value)}H${x(n + 1)}`;
  return values.map((value, n) => (value === null ? "" : step(value, n))).join("");
}

function band(lows, highs, x, y) {
  return highs.map((high, n) => (high === null ? "" : `M${x(n)} ${y(lows[n])}V${y(high)}H${x(n + 1)}V${y(lows[n])}Z`)).join("");
}

// `series` has `values`, and may have `lows` and `highs` to shade between, and `limits` to draw.
// `axis` has the `edges` of the steps, the `marks` to label as [step, text], and `choose(step)` for a click.
function chart(series, axis, width, height) {
  const limits = (series.limits ?? []).filter(Boolean);
  const levels = roundLevels(...extent([0, ...[series.values, series.lows, series.highs, ...limits].flatMap(known)]));
  const notation = levels.every((level) => Math.abs(level) < 1e5) ? "standard" : "compact";
  const labels = levels.map((level) => level.toLocaleString("en", { notation, maximumSignificantDigits: 4 }));
  const left = 52, right = width - 8, top = 8, bottom = height - 18, { edges } = axis;
  const x = (n) => +(left + ((right - left) * (edges[n] - edges[0])) / (edges.at(-1) - edges[0])).toFixed(1);
  const y = (value) => +(bottom - ((bottom - top) * (value - levels[0])) / (levels.at(-1) - levels[0])).toFixed(1);
  const stride = Math.ceil((axis.marks.length * 56) / (right - left));
  const marks = axis.marks.filter(([n], position) => position % stride === 0 && x(n) < right - 14);
  const cursor = svg("path", { class: "cursor" });
  const drawing = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": series.title },
    ...levels.flatMap((level, n) => [
      svg("path", { class: level ? "grid" : "zero", d: `M${left} ${y(level)}H${right}` }),
      svg("text", { x: left - 5, y: y(level) + 3, "text-anchor": "end" }, labels[n]),
    ]),
    ...marks.flatMap(([n, text]) => [
      svg("path", { class: "grid", d: `M${x(n)} ${top}V${bottom}` }),
      svg("text", { x: x(n), y: height - 3, "text-anchor": "middle" }, text),
    ]),
    svg("path", { class: "band", d: band(series.lows ?? series.values.map(() => 0), series.highs ?? series.values, x, y) }),
    ...limits.map((limit) => svg("path", { class: "limit", d: steps(limit, x, y) })),
    svg("path", { class: "value", "stroke-width": edges.length < width / 2 ? 1.6 : 0.9, d: steps(series.values, x, y) }), cursor);
  drawing.addEventListener("click", (event) => {
    const box = drawing.getBoundingClientRect(), at = ((event.clientX - box.left) * width) / box.width;
    axis.choose(Math.max(0, series.values.findLastIndex((_, n) => x(n) <= at)));
  });
  return [drawing, (n) => cursor.setAttribute("d", `M${(x(n) + x(n + 1)) / 2} ${top}V${bottom}`)];
}

// A card for each series, with its `title`, its `note` and `reading(step)`. Returns what moves them all to a step.
function drawCards(container, allSeries, axis) {
  const cards = allSeries.map((series) => html("div", { class: "card" },
    html("div", { class: "row" }, html("b", {}, series.title), html("output", { class: "number" })),
    html("p", { class: "quiet" }, series.note ?? "")));
  container.replaceChildren(...cards);
  const width = cards[0]?.firstChild.clientWidth;
  const movers = allSeries.map((series, n) => {
    const [drawing, moveCursor] = chart(series, axis, width, container.matches(".large") ? 150 : 110);
    cards[n].append(drawing);
    return (step) => {
      moveCursor(step);
      cards[n].querySelector("output").textContent = series.values[step] === null ? "none" : series.reading(step);
    };
  });
  return (step) => movers.forEach((move) => move(step));
}
