// The network, with a slider over the days. Names only ever enter the page as text nodes.
const SORTS = {
  posted: { label: "Collateral posted", colour: "#0072B2", bend: 0.06 },
  unsecured: { label: "Unsecured claim", colour: "#D55E00", bend: -0.1 },
  cascade: { label: "Set off the default of", colour: "#1d2430", bend: 0.2 },
};
const KINDS = {
  dealer: ["Dealer", "M-1,-1H1V1H-1Z"],
  ccp: ["CCP", "M0,-1.4L1.4,0L0,1.4L-1.4,0Z"],
  ssa: ["SSA", "M0,-1.35L1.3,1H-1.3Z"],
  client: ["Client", "M-1,0A1,1 0 1 0 1,0A1,1 0 1 0 -1,0Z"],
};
const STATES = { sound: "#566070", short: "#F0C020", failed: "#FFFFFF" };
const CROSS = "M-1.5,-1.5L1.5,1.5M-1.5,1.5L1.5,-1.5";
const WIDTH = 668;

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = inSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function amount(value) {
  const scales = [[1e12, "tn"], [1e9, "bn"], [1e6, "m"], [1e3, "k"]];
  const [size, suffix] = scales.find(([size]) => value >= size) ?? [1, ""];
  return Number((value / size).toPrecision(3)) + suffix;
}

function symbol(parent, shape, size) {
  const outline = { stroke: "#1d2430", "stroke-width": 1 / size, transform: `scale(${size})` };
  const body = add(parent, "path", { d: shape, ...outline });
  const cross = add(parent, "path", { d: CROSS, ...outline, "stroke-width": 1.6 / size });
  return (state) => {
    body.setAttribute("fill", STATES[state]);
    cross.style.display = state === "failed" ? "" : "none";
  };
}

function drawParty(layer, party, count) {
  const group = add(layer, "g", { transform: `translate(${party.x},${party.y})` });
  add(group, "title", {}, party.name);
  party.setState = symbol(group, (KINDS[party.kind] ?? KINDS.client)[1], party.size);
  const outer = party.radius === 1;
  if (!outer || count <= 60 || party.named) {
    const [cos, sin] = [Math.cos(party.angle), Math.sin(party.angle)];
    const gap = party.size + 7;
    const name = party.name.length > 19 ? `${party.name.slice(0, 18)}…` : party.name;
    // Around a full ring, names fit only if they radiate.
    const degrees = (party.angle * 180) / Math.PI;
    // A crowded ring has no room outside it, so the few names there point inwards.
    const outwards = count <= 60 ? 1 : -1;
    const place = !outer || count <= 12
      ? { "text-anchor": "middle", y: !party.radius || sin < -0.01 ? -gap - 4 : gap + 4 }
      : {
          transform: `rotate(${cos > 0 ? degrees : degrees + 180})`,
          x: cos * outwards > 0 ? gap : -gap,
          "text-anchor": cos * outwards > 0 ? "start" : "end",
        };
    add(group, "text", { ...place, dy: "0.35em", "font-weight": outer ? 400 : 600 }, name);
  }
  return group;
}

// A curve that stops short of both parties, and a head that scales with its width.
function shapeArrow(arrow, from, to, width, count) {
  // Between two parties, each sort has its own side, and each direction its own curve.
  const bend = SORTS[arrow.sort].bend * (arrow.from < arrow.to ? 1 : count <= 2 ? -3.5 : -1.8);
  const pull = {
    x: (from.x + to.x) / 2 - bend * (to.y - from.y),
    y: (from.y + to.y) / 2 + bend * (to.x - from.x),
  };
  const near = (party, gap, aside = 0) => {
    const angle = Math.atan2(pull.y - party.y, pull.x - party.x);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    return `${party.x + gap * cos - aside * sin},${party.y + gap * sin + aside * cos}`;
  };
  const [tip, head] = [to.size * 1.5 + 2, 3.5 + 1.3 * width];
  const curve = `M${near(from, from.size * 1.5 + 2)}Q${pull.x},${pull.y} ${near(to, tip + head)}`;
  arrow.line.setAttribute("d", curve);
  arrow.line.setAttribute("stroke-width", width);
  const corners = [near(to, tip), near(to, tip + head, 0.55 * head), near(to, tip + head, -0.55 * head)];
  arrow.head.setAttribute("d", `M${corners.join("L")}Z`);
  if (!arrow.text) return;
  const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  const outward = Math.atan2(pull.y - middle.y, pull.x - middle.x);
  arrow.text.setAttribute("x", (middle.x + pull.x) / 2 + (36 + width) * Math.cos(outward));
  arrow.text.setAttribute("y", (middle.y + pull.y) / 2 + (14 + width) * Math.sin(outward));
}

function drawKey(panel, parties, map) {
  const key = add(panel, "div", { class: "key" });
  const entry = (tag, label) => {
    const row = add(key, tag);
    const icon = add(row, "svg", { width: 22, height: 16, viewBox: "-11 -8 22 16" });
    add(row, "span", {}, label);
    return [row, icon];
  };
  for (const [sort, { label, colour }] of Object.entries(SORTS)) {
    if (sort === "cascade" && !parties.some((party) => party.trigger >= 0)) continue;
    const [row, icon] = entry("label", label);
    add(icon, "path", { d: "M-10,-1.5H3V-4.5L10,0L3,4.5V1.5H-10Z", fill: colour });
    add(row, "input", { type: "checkbox", checked: "" }).onchange = ({ target }) => {
      map.querySelector(`.${sort}`).style.display = target.checked ? "" : "none";
    };
  }
  for (const [kind, [label, shape]] of Object.entries(KINDS)) {
    if (parties.some((party) => party.kind === kind)) symbol(entry("div", label)[1], shape, 4.5)("sound");
  }
  for (const [state, label, occurs] of [
    ["short", "Has not paid in full", (party) => party.short.length],
    ["failed", "In default", (party) => party.fails !== null],
  ]) {
    if (parties.some(occurs)) symbol(entry("div", label)[1], KINDS.client[1], 4.5)(state);
  }
}

function drawControls(place, days, opening, defaultDays, show) {
  const controls = add(place, "div", { class: "controls" });
  const play = add(controls, "button", { type: "button" }, "Play");
  const slider = add(controls, "input", { type: "range", max: days - 1, value: opening, "aria-label": "Day" });
  let timer = null;
  const stop = () => {
    clearInterval(timer);
    [timer, play.textContent] = [null, "Play"];
  };
  slider.oninput = () => (stop(), show(slider.valueAsNumber));
  const go = (day) => (stop(), show((slider.valueAsNumber = day)));
  for (const [text, name, step] of [["‹", "Day before", -1], ["›", "Day after", 1]]) {
    add(controls, "button", { type: "button", class: "step", "aria-label": name }, text).onclick = () =>
      go(Math.max(0, Math.min(days - 1, slider.valueAsNumber + step)));
  }
  if (defaultDays.length) {
    add(controls, "button", { type: "button" }, "Next default").onclick = () =>
      go(defaultDays.find((day) => day > slider.valueAsNumber) ?? defaultDays[0]);
  }
  play.onclick = () => {
    if (timer) return stop();
    if (slider.valueAsNumber === days - 1) show((slider.valueAsNumber = 0));
    play.textContent = "Pause";
    timer = setInterval(() => {
      show(++slider.valueAsNumber);
      if (slider.valueAsNumber === days - 1) stop();
    }, Math.min(500, 15000 / days));
  };
}

function draw(place, { currency, dates, opening, parties, arrows, totals, events }) {
  const count = parties.length;
  const [wide, high, height] =
    count <= 2 ? [230, 0, 230]
    : count <= 4 ? [250, 110, 290]
    : count <= 12 ? [260, 170, 410]
    : count <= 60 ? [205, 205, 630]
    : [305, 305, 630];
  const failed = parties.filter((party) => party.fails !== null).sort((a, b) => a.fails - b.fails);
  const spreads = (party) => failed.length <= 12 || failed.some((other) => parties[other.trigger] === party);
  for (const party of failed.filter(spreads).slice(0, 16)) party.named = true;
  if (dates.length > 1) drawControls(place, dates.length, opening, failed.map((party) => party.fails), show);
  const viewBox = `${-WIDTH / 2} ${-height / 2} ${WIDTH} ${height}`;
  const map = add(place, "svg", { class: "map", viewBox, role: "img", "aria-label": "The network" });
  const panel = add(place, "div", { class: "panel" });
  const [date, figures] = [add(panel, "output"), add(panel, "div")];
  drawKey(panel, parties, map);
  const news = add(panel, "div");

  const all = Object.entries(arrows).flatMap(([sort, list]) => list.map((arrow) => ({ ...arrow, sort })));
  const largest = all.reduce((most, arrow) => arrow.amounts.reduce((a, b) => Math.max(a, b), most), 0);
  for (const party of failed.filter((each) => each.trigger >= 0)) {
    all.push({ sort: "cascade", from: party.trigger, to: parties.indexOf(party) });
  }
  const layers = Object.fromEntries(Object.keys(SORTS).map((sort) => [sort, add(map, "g", { class: sort })]));
  for (const arrow of all) {
    const { colour } = SORTS[arrow.sort];
    arrow.group = add(layers[arrow.sort], "g");
    arrow.title = add(arrow.group, "title");
    arrow.line = add(arrow.group, "path", { fill: "none", stroke: colour });
    arrow.head = add(arrow.group, "path", { fill: colour });
    const label = { class: "amount", "text-anchor": "middle", dy: "0.35em", style: `fill: ${colour}` };
    if (count <= 4 && arrow.amounts) arrow.text = add(arrow.group, "text", label);
  }
  parties.forEach((party, index) => {
    party.x = wide * party.radius * Math.cos(party.angle);
    party.y = high * party.radius * Math.sin(party.angle);
    party.size = count <= 12 ? 8 : party.radius < 1 ? 6 : Math.min(4.5, 650 / count);
    const group = drawParty(map, party, count);
    const singleOut = (on) => {
      for (const { group, from, to } of all) {
        group.setAttribute("class", !on ? "" : from === index || to === index ? "chosen" : "faded");
      }
    };
    [group.onpointerenter, group.onpointerleave] = [() => singleOut(true), () => singleOut(false)];
  });

  function show(day) {
    date.textContent = dates[day];
    figures.replaceChildren();
    for (const [label, values] of totals) {
      const row = add(figures, "div", { class: "row" });
      add(row, "span", {}, label);
      add(row, "span", {}, values[day]);
    }
    news.replaceChildren();
    for (const event of events[day].slice(0, 6)) add(news, "p", {}, event);
    if (events[day].length > 6) add(news, "p", {}, `And ${events[day].length - 6} more.`);
    for (const party of parties) {
      const hasFailed = party.fails !== null && party.fails <= day;
      party.setState(hasFailed ? "failed" : party.short.includes(day) ? "short" : "sound");
    }
    for (const arrow of all) {
      const [from, to] = [parties[arrow.from], parties[arrow.to]];
      const value = arrow.amounts ? arrow.amounts[day] : to.fails <= day;
      arrow.group.style.display = value ? "" : "none";
      if (!value) continue;
      if (!arrow.amounts) {
        shapeArrow(arrow, from, to, failed.length <= 12 ? 2.2 : 1, count);
        for (const part of [arrow.line, arrow.head]) part.setAttribute("opacity", to.fails === day ? 0.85 : 0.3);
        arrow.line.setAttribute("stroke-dasharray", "6 3");
        arrow.title.textContent = `${from.name} set off the default of ${to.name}`;
        continue;
      }
      const [share, money] = [value / largest, `${currency} ${amount(value)}`];
      shapeArrow(arrow, from, to, count <= 60 ? 0.7 + 8 * share : 0.4 + 6 * share, count);
      const opacity = count <= 12 ? 0.85 : Math.min(0.85, count <= 60 ? 0.3 + Math.sqrt(share) : 0.04 + 1.5 * share);
      for (const part of [arrow.line, arrow.head]) part.setAttribute("opacity", opacity);
      arrow.title.textContent = `${SORTS[arrow.sort].label}, ${from.name} to ${to.name}: ${money}`;
      if (arrow.text) arrow.text.textContent = share > 0.05 ? money : "";
    }
  }
  show(opening);
}
