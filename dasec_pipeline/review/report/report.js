const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const [prices, forward, backward] = [data.prices, data.forward, data.backward].map((pairs) => new Map(pairs));
const BLUE = "#2b6cb0", ORANGE = "#dd6b20", GREY = "#a0aec0";
const CONFIG = { displayModeBar: false, responsive: true };
// Plotly reads tags in text, so names are escaped.
const plain = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const megawatts = (value) => Math.abs(value).toFixed(data.decimals);

async function loadPlotly() {
  const bytes = Uint8Array.from(atob(element("plotly").textContent), (letter) => letter.charCodeAt(0));
  const script = document.createElement("script");
  script.textContent = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(script);
}

function drawMap(id, map, mtu, describe, isFull) {
  const largest = map.lines.reduce((most, line) => Math.max(most, ...line.sent.map(Math.abs)), 1);
  const arrows = map.lines.map((line) => {
    const sent = line.sent[mtu], [tail, head] = sent >= 0 ? [line.start, line.end] : [line.end, line.start];
    const width = 1 + 3 * Math.sqrt(Math.abs(sent) / largest);
    return {
      x: head[0], y: head[1], ax: tail[0], ay: tail[1], axref: "x", ayref: "y", text: "", arrowhead: sent ? 2 : 0,
      arrowwidth: width, arrowsize: 0.45 + 0.9 / width, arrowcolor: !sent ? GREY : isFull(line, sent) ? ORANGE : BLUE,
    };
  });
  const figures = map.lines.map((line) => {
    const [from, to] = line.sent[mtu] >= 0 ? line.ends : [...line.ends].reverse();
    return {
      x: line.figure_at[0], y: line.figure_at[1], text: megawatts(line.sent[mtu]), showarrow: false, borderpad: 0,
      bgcolor: "#fff", font: { size: 10.5 }, hovertext: plain(`${line.name}: from ${from} to ${to}`),
    };
  });
  const nodes = map.nodes.map((node) => {
    const [detail, colour] = describe(node.name);
    return {
      x: node.at[0], y: node.at[1], width: node.size[0] - 4, height: node.size[1] - 4, showarrow: false,
      text: `<b>${plain(node.label)}</b>${detail}`, hovertext: plain(node.name), font: { size: 11 },
      bgcolor: colour, bordercolor: "#4a5568",
    };
  });
  const axis = (range) => ({ range, visible: false, fixedrange: true });
  return Plotly.react(id, [], {
    width: map.size[0], height: map.size[1], margin: { l: 0, r: 0, t: 0, b: 0 }, font: { color: "#1a202c" },
    xaxis: axis([0, map.size[0]]), yaxis: axis([map.size[1], 0]), annotations: [...arrows, ...figures, ...nodes],
  }, { displayModeBar: false });
}

function drawBorder(mtu) {
  const line = data.zones.lines[element("border").selectedIndex];
  // A value holds from its MTU's start to the next, and the last one until midnight.
  const x = [...data.times, "24:00"];
  const trace = (name, y, style) => ({ name, x, y: [...y, y.at(-1)], mode: "lines", line: { shape: "hv", ...style } });
  const limit = { color: ORANGE, dash: "dot", width: 1.5 };
  return Plotly.react("day", [
    trace("Sent", line.sent, { color: BLUE, width: 2.5 }),
    trace("Capacity forward", forward.get(line.name), limit),
    trace("Capacity backward", backward.get(line.name), limit),
  ].filter(({ y }) => y.some((value) => value !== null)), {
    height: 330, margin: { t: 30, b: 40, r: 30 }, hovermode: "x unified", showlegend: true, legend: { orientation: "h", y: 1.14 },
    xaxis: { type: "category", dtick: 3 * Math.round(data.times.length / 24), tickangle: 0 },
    yaxis: { title: { text: plain(`MW, ${line.ends[0]} to ${line.ends[1]}`) }, hoverformat: `.${data.decimals}f` },
    shapes: [{ type: "line", x0: mtu, x1: mtu, yref: "paper", y0: 0, y1: 1, line: { color: GREY, width: 1 } }],
  }, CONFIG);
}

function drawExposure() {
  const bars = (name, key, color) => ({
    name, type: "bar", orientation: "h", marker: { color },
    y: data.exposures.map((row) => plain(row.pair)), x: data.exposures.map((row) => row[key]),
  });
  return Plotly.newPlot("exposure", [bars("Published", "published", BLUE), bars("Least volume", "least_volume", GREY)], {
    height: 130 + 22 * data.exposures.length, margin: { t: 30, b: 70 }, legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: "NFE(a | b), EUR" }, hoverformat: ",.2f" },
    yaxis: { type: "category", autorange: "reversed", automargin: true },
  }, CONFIG);
}

async function draw() {
  const mtu = Number(element("mtu").value);
  const known = [...prices.values()].map((series) => series[mtu]).filter((price) => price !== null);
  const least = Math.min(...known), range = Math.max(...known) - least || 1;
  const zone = (name) => {
    const price = prices.get(name)[mtu];
    return price === null ? ["", "#edf2f7"] : [`<br>${price.toFixed(2)}`, `hsl(45 90% ${96 - 36 * (price - least) / range}%)`];
  };
  // A capacity between two ticks is full at the lower one.
  const isFull = (line, sent) => Math.abs(((sent > 0 ? forward : backward).get(line.name)[mtu] ?? Infinity) - sent) < 0.999 * data.tick;
  await drawMap("zones", data.zones, mtu, zone, isFull);
  if (data.zones.lines.length) await drawBorder(mtu);
  const area = (name) => ["", data.areas.inner.includes(name) ? "#bee3f8" : "#fff"];
  if (data.areas) await drawMap("areas", data.areas, mtu, area, () => false);
  element("time").textContent = `${data.times[mtu]} (${data.stamps[mtu]})`;
}

loadPlotly().then(async () => {
  if (data.exposures.length) await drawExposure();
  await draw();
  for (const id of ["mtu", "border"]) element(id)?.addEventListener("input", draw);
  element("zones").on("plotly_clickannotation", ({ index }) => {
    const line = index - data.zones.lines.length;
    if (!data.zones.lines[line]) return;
    element("border").selectedIndex = line;
    draw().then(() => element("day").scrollIntoView({ block: "center" }));
  });
});
