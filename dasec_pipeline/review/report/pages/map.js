// The schematic maps. Their places come with the data.
const [cheapest, dearest] = extent(data.zones.flatMap((zone) => known(zone.price)));
// One spike must not leave all other prices the same shade, so shades follow a price's rank in the day.
const dayPrices = data.zones.flatMap((zone) => known(zone.price)).sort((a, b) => a - b);
const shade = (rank) => `hsl(${54 - 12 * rank} 92% ${97 - 41 * rank}%)`;
const priceShade = (price) => shade(dayPrices.indexOf(price) / Math.max(dayPrices.length - 1, 1));

function drawPriceLegend() {
  if (!dayPrices.length) return element("prices").remove();
  element("shades").style.background = `linear-gradient(to right, ${[0, 0.5, 1].map(shade)})`;
  const marks = [cheapest, dayPrices[dayPrices.length >> 1], dearest].map((price) => String(Math.round(price)));
  const row = (kind, texts) => html("div", { class: `row ${kind}` }, ...texts.map((text) => html("span", {}, text)));
  element("prices").append(row("marks", marks), row("quiet", ["lowest", "median", "highest"]));
}

function kindOf(line, mtu) {
  if (line.decoupled) return "decoupled";
  const sent = line.sent[mtu], capacity = (sent > 0 ? line.forward : line.backward)?.[mtu] ?? Infinity;
  // A capacity between two ticks is full at the lower one.
  const load = !sent ? "idle" : Math.abs(capacity - sent) < 0.999 * data.tick ? "full" : "";
  return `${load} ${(line.given?.[mtu] ?? null) === null ? "calculated" : "given"}`;
}

function arrow(place, line, mtu, largest) {
  const sent = line.sent[mtu], [tail, tip] = sent >= 0 ? [place.start, place.end] : [place.end, place.start];
  const width = 1.2 + 3.3 * Math.sqrt(Math.abs(sent) / largest), head = sent ? 6 + width : 0;
  const [dx, dy] = [tip[0] - tail[0], tip[1] - tail[1]], length = Math.hypot(dx, dy);
  const placed = `translate(${tail}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`;
  return svg("g", { class: `line ${kindOf(line, mtu)}`, "data-name": line.name, transform: placed },
    svg("line", { x2: length - head, "stroke-width": width }),
    svg("polygon", { points: `${length},0 ${length - head},${head / 2} ${length - head},${-head / 2}` }));
}

function figure(place, line, mtu) {
  const [from, to] = line.sent[mtu] >= 0 ? line.ends : line.ends.toReversed();
  const text = exact(Math.abs(line.sent[mtu]), Math.min(data.decimals, 1)), [x, y] = place.figure_at, width = 6.7 * text.length;
  return svg("g", {}, svg("title", {}, `${line.name}: from ${from} to ${to}`),
    svg("path", { d: `M${x - width / 2} ${y - 6.5}h${width}v13h${-width}Z`, fill: "#fff" }),
    svg("text", { class: "figure", "data-name": line.name, x, y: y + 4 }, text));
}

// `describe(name)` gives a node's second line, colour and class, and the zone that a click on it chooses.
function drawMap(container, map, lines, mtu, describe, choose) {
  const byName = new Map(lines.map((line) => [line.name, line]));
  const drawn = map.lines.map((place) => [place, byName.get(place.name)]);
  const largest = Math.max(1, ...drawn.map(([, line]) => Math.max(...line.sent.map(Math.abs))));
  const boxes = map.nodes.map(({ name, label, at: [x, y], size: [width, height] }) => {
    const { detail, colour, kind, zone } = describe(name);
    const box = svg("g", { class: `node ${kind}`, "data-name": name }, svg("title", {}, name),
      svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 3, fill: colour }),
      svg("text", { class: "name", x, y: y + (detail ? -3 : 4) }, label),
      ...(detail ? [svg("text", { x, y: y + 11.5 }, detail)] : []));
    box.addEventListener("click", () => zone && choose(zone));
    return box;
  });
  // A very large map scrolls, where shrinking it would leave nothing to read.
  const [width, height] = map.size, style = `max-width: ${1.4 * width}px; min-width: ${0.7 * width}px; min-height: ${0.7 * height}px`;
  container.replaceChildren(svg("svg", { viewBox: `0 0 ${width} ${height}`, style },
    ...drawn.map(([place, line]) => arrow(place, line, mtu, largest)),
    ...drawn.map(([place, line]) => figure(place, line, mtu)), ...boxes));
}
