// The chosen zone and MTU. One list of series makes the cards, the table and the saved file.
const zones = new Map(data.zones.map((zone) => [zone.name, zone]));
const areas = new Map(data.areas.map((area) => [area.name, area]));
const hubs = new Map(data.hubs.map((hub) => [hub.name, hub]));
const chosenMtu = () => Number(element("mtu").value);
const negated = (values) => values?.map((value) => (value === null ? null : 0 - value));
const axis = {
  edges: [...data.times.keys(), data.times.length],
  marks: data.times.flatMap((time, n) => (/^(00|06|12|18):00/.test(time) ? [[n, time.slice(0, 5)]] : [])),
  choose(mtu) {
    element("mtu").value = mtu;
    showMtu();
  },
};
let level = "borders", movers = [], columns = [];

function series(title, what, values, { unit = "MW", line = "", ...more } = {}) {
  const heading = [title, `${what}, ${unit}`, line && `on ${line}`].filter(Boolean).join("\n");
  const text = (n) => (values[n] === null ? "" : exact(values[n], unit === "MW" ? data.decimals : 2));
  return { title, heading, values, text, reading: (n) => `${text(n)} ${unit}`, extra: [], ...more };
}

function energy(values) {
  const total = (sign) => grouped(data.hours * values.reduce((sum, value) => sum + Math.max(sign * value, 0), 0));
  return `${total(1)} MWh out, ${total(-1)} in`;
}

function position(node) {
  const note = [node.ccp && `CCP ${node.ccp}`, energy(node.position)].filter(Boolean).join(" · ");
  const extra = node.residual ? [series(node.name, "residual", node.residual)] : [];
  return series(node.name, "net position", node.position, { note, extra });
}

// The lines that touch `own` nodes, each pointing away from them.
function exchanges(lines, own, describe) {
  return lines.filter((line) => line.ends.some(own)).map((line) => {
    const outward = own(line.ends[0]), turned = (values) => (outward ? values : negated(values));
    const ends = outward ? line.ends : line.ends.toReversed(), title = ends.join(" > ");
    const sent = turned(line.sent), parallel = lines.some((other) => other !== line && other.ends.every((end) => ends.includes(end)));
    return series(title, "sent", sent, {
      line: line.name,
      note: [parallel && line.name, describe(line, ends), energy(sent)].filter(Boolean).join(" · "),
      limits: [turned(line.forward), turned(line.backward)],
      extra: line.received ? [series(title, "received", turned(line.received), { line: line.name })] : [],
    });
  });
}

function origin(line) {
  const given = known(line.given).length;
  return line.decoupled ? "Decoupled" : !given ? "Calculated" : given < line.sent.length ? `Given in ${given} MTUs` : "Given";
}

// For each level, the series of the zone's nodes and those of their lines.
const LEVELS = {
  borders: (zone) => [[], exchanges(data.borders, (end) => end === zone, origin)],
  areas: (zone) => [
    data.areas.filter((area) => area.zone === zone).map(position),
    exchanges(data.areaBorders, (end) => areas.get(end)?.zone === zone, (line) => line.decoupled && "Decoupled"),
  ],
  hubs: (zone) => [
    data.hubs.filter((hub) => hub.zone === zone).map(position),
    exchanges(data.hubLines, (end) => hubs.get(end).zone === zone && ["", end].includes(element("hub").value),
      (_, ends) => `CCPs ${ends.map((end) => hubs.get(end).ccp ?? "none").join(" > ")}`).sort((a, b) => sizeOf(b.values) - sizeOf(a.values)),
  ],
};

function drawTable() {
  const head = html("tr", {}, html("th", {}, "MTU"), ...columns.map((column) => html("th", { class: "number" }, column.heading)));
  const rows = data.times.map((time, n) =>
    html("tr", {}, html("th", {}, time), ...columns.map((column) => html("td", { class: "number" }, column.text(n)))));
  element("table").replaceChildren(html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows)));
}

function save() {
  // A spreadsheet would run a heading that starts like a formula.
  const heading = (column) => `"${column.heading.replaceAll("\n", " ").replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const rows = data.stamps.map((stamp, n) => [stamp, ...columns.map((column) => column.text(n))]);
  const text = [["mtu_start", ...columns.map(heading)], ...rows].map((row) => `${row}\n`).join("");
  const name = [data.madeUp && "made-up", data.day, `v${data.version}`, element("zone").value, level].filter(Boolean).join("_");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  html("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function showMtu() {
  const mtu = chosenMtu(), chosen = element("zone").value;
  drawMap(element("map"), data.map, data.borders, mtu, (name) => {
    const zone = zones.get(name), price = zone.price?.[mtu] ?? null;
    const kind = `${name === chosen ? "chosen" : ""} ${zone.decoupled ? "decoupled" : ""}`;
    return { zone: name, kind, detail: price === null ? "" : exact(price, 2), colour: price === null ? "#edf2f7" : priceShade(price) };
  }, goToZone);
  const areaMap = level === "areas" && data.areaMaps.find((map) => map.zone === chosen);
  if (areaMap) {
    drawMap(element("area-map"), areaMap, data.areaBorders, mtu, (name) => {
      const zone = areas.get(name)?.zone;
      return { zone, kind: "", colour: zone === chosen ? "#bee3f8" : "#fff" };
    }, goToZone);
  } else element("area-map").replaceChildren();
  movers.forEach((move) => move(mtu));
  const table = element("table"), row = table.querySelector("tbody").rows[mtu];
  table.querySelector(".now")?.classList.remove("now");
  row.classList.add("now");
  table.scrollTop = row.offsetTop - table.clientHeight / 2;
  element("time").textContent = `${data.times[mtu]} (${data.stamps[mtu]})`;
}

function showZone() {
  const zone = zones.get(element("zone").value), [nodes, lines] = LEVELS[level](zone.name);
  const own = [
    ...(zone.decoupled ? [] : [{ ...position(zone), title: "Net position" }]),
    ...(zone.price ? [{ ...series(zone.name, "price", zone.price, { unit: "EUR/MWh" }), title: "Price" }] : []),
  ];
  element("zone-name").textContent = zone.name + (zone.decoupled ? " (decoupled)" : "");
  element("hub-choice").hidden = level !== "hubs" || !nodes.length;
  element("nodes-heading").hidden = !nodes.length;
  element("no-lines").hidden = lines.length > 0;
  for (const tab of element("levels").children) tab.setAttribute("aria-pressed", tab.value === level);
  movers = Object.entries({ own, nodes, lines }).map(([id, shown]) => drawCards(element(id), shown, axis));
  columns = [...own, ...nodes, ...lines].flatMap((each) => [each, ...each.extra]);
  drawTable();
  showMtu();
}

function chooseZone(name) {
  element("zone").value = name;
  const option = (hub) => html("option", { value: hub.name }, hub.name);
  element("hub").replaceChildren(...data.hubs.filter((hub) => hub.zone === name).map(option), html("option", { value: "" }, "all hubs"));
  showZone();
}

function goToZone(name) {
  chooseZone(name);
  element("zone-heading").scrollIntoView();
}

element("zone").append(...[...zones.keys()].sort().map((name) => html("option", { value: name }, name)));
element("mtu").addEventListener("input", showMtu);
element("zone").addEventListener("input", () => chooseZone(element("zone").value));
element("hub").addEventListener("input", showZone);
element("save").addEventListener("click", save);
for (const tab of element("levels").children) {
  tab.addEventListener("click", () => {
    level = tab.value;
    showZone();
  });
}
addEventListener("resize", showZone);
// The map takes what the header leaves of the first screen.
element("map").style.setProperty("--above", `${element("overview").offsetTop + 6}px`);
drawPriceLegend();
const borderCount = (zone) => data.borders.filter((line) => line.ends.includes(zone.name)).length;
chooseZone(data.zones.reduce((most, zone) => (borderCount(zone) > borderCount(most) ? zone : most)).name);
