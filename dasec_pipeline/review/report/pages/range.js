// The range's charts. Exposure and agreement have a step for each day; borders may have one for each MTU.
const firstSteps = data.days.map((_, day) => data.stepDays.indexOf(day));
// The first of each month in a long range, else each day.
const dayMarks = data.days.flatMap((day, n) => (data.days.length <= 92 ? [[n, day.slice(5)]] : day.endsWith("-01") ? [[n, day.slice(0, 7)]] : []));
const stepAxis = { edges: data.edges, marks: dayMarks.map(([day, text]) => [firstSteps[day], text]), choose };
const dayAxis = { edges: [...data.days.keys(), data.days.length], marks: dayMarks, choose: (day) => choose(firstSteps[day]) };
let dayMovers = [], moveBorders;

function euros(title, values) {
  const note = `Mean absolute value ${grouped(sizeOf(values) / known(values).length)} EUR`;
  return { title, values, note, reading: (day) => `${grouped(values[day], 2)} EUR` };
}

function megawatts(title, values, more = {}) {
  return { title, values, reading: (step) => `${exact(values[step], 1)} MW`, ...more };
}

function historyOf(border) {
  const note = `${border.name} · ${grouped(border.mwh[0])} MWh out, ${grouped(border.mwh[1])} in`;
  return megawatts(border.ends.join(" > "), border.values, { lows: border.lows, highs: border.highs, note });
}

function choose(step) {
  const day = data.stepDays[step];
  element("mtu").value = step;
  element("time").textContent = [data.days[day], data.stepTimes?.[step]].join(" ").trim();
  dayMovers.forEach((move) => move(day));
  moveBorders(step);
}

function draw() {
  const pairs = data.pairs.toSorted((a, b) => sizeOf(b.nfe) - sizeOf(a.nfe)), zone = element("zone").value;
  const totals = data.days.map((_, day) => pairs.map((pair) => pair.nfe[day])).map((all) => (known(all).length ? sizeOf(all) : null));
  const small = pairs.filter((pair) => sizeOf(pair.nfe) < sizeOf(totals) / 100), cards = (some) => some.map((pair) => euros(pair.name, pair.nfe));
  element("small").hidden = !small.length;
  element("small").firstChild.textContent = `${small.length} more, each under 1% of all exposure`;
  const byDay = {
    total: pairs.length ? [euros("Absolute NFE of all pairs", totals)] : [],
    pairs: cards(pairs.filter((pair) => !small.includes(pair))),
    "small-pairs": element("small").open ? cards(small) : [],
    ...(data.errors && { errors: ["Each day's largest difference", "Each day's mean difference"].map((title, n) => megawatts(title, data.errors[n])) }),
  };
  dayMovers = Object.entries(byDay).map(([id, shown]) => drawCards(element(id), shown, dayAxis));
  const borders = data.borders.filter((border) => !zone || border.ends.includes(zone));
  element("borders").classList.toggle("large", borders.length <= 20);
  moveBorders = drawCards(element("borders"), borders.map(historyOf), stepAxis);
  choose(Number(element("mtu").value));
}

const zoneNames = [...new Set(data.borders.flatMap((border) => border.ends))].sort();
element("zone").append(...zoneNames.map((name) => html("option", { value: name }, name)));
element("mtu").addEventListener("input", () => choose(Number(element("mtu").value)));
element("zone").addEventListener("input", draw);
element("small").addEventListener("toggle", draw);
addEventListener("resize", draw);
element("mtu").value = data.stepDays.findIndex((_, step) => data.borders.some((border) => border.values[step] !== null));
draw();
