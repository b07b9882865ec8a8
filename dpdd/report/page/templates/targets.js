// The list of the user's own places, and the controls of the one card that is open. The rows are in the HTML.

const ROWS_AT_FIRST = 10;

const anomalyOf = ({ briefing }) => briefing.mean - briefing.normal || 0;
const ORDERS = {
  "": () => 0,
  warm: (a, b) => anomalyOf(b) - anomalyOf(a),
  cool: (a, b) => anomalyOf(a) - anomalyOf(b),
  odds: (a, b) => (b.briefing.odds ?? -1) - (a.briefing.odds ?? -1),
  name: (a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }),
};

/** All the places in a sentence or two. */
function describePlaces(targets) {
  const toned = (tone) => targets.filter((target) => toneOf(anomalyOf(target)) === tone);
  const side = (tone, word) => {
    const [furthest, ...others] = toned(tone).sort(ORDERS[tone]);
    if (!furthest) return `none ${word} normal`;
    const named = `${furthest.name}, ${signed(anomalyOf(furthest))}\u00a0°C`;
    return `${others.length + 1} ${word} normal (${others.length ? "most of all " : ""}${named})`;
  };
  const judged = targets.filter(({ briefing }) => briefing.odds !== null);
  const passing = judged.filter(({ briefing }) => briefing.odds > 0.5);
  return [
    `In their seasons, expect ${side("warm", "above")} and ${side("cool", "below")}.`,
    judged.length ? `The season's mean is favoured to pass the threshold at ${passing.length || "none"} of the ${judged.length} with one.` : "",
    "Open a place for its detail.",
  ].join(" ");
}

/** A block for each month ahead, in the colours of the map of anomalies. */
function anomalyStrip({ mean, normal }) {
  const [{ colours, ticks }] = DATA.layers.anomaly_mean.ramps;
  const edges = ticks.slice(1, -1).map((tick) => +tick.replace("−", "-"));
  const stops = mean.map((sst, lead) => {
    const anomaly = sst - normal[lead];
    const colour = Number.isNaN(anomaly) ? "transparent" : colours[edges.filter((edge) => edge < anomaly).length];
    return `${colour} 0 ${(100 * (lead + 1)) / mean.length}%`;
  });
  return `linear-gradient(90deg, ${stops.join(", ")})`;
}

function startTargets(fields, explorer) {
  const rows = new Map([...byId("place-list").children].map((row) => [DATA.targets[row.dataset.number], row]));
  const [card, form] = [byId("card"), byId("card-choices")];
  const isAlone = DATA.targets.length === 1;
  let open; // the target whose card it is
  let showsAll = false;

  function arrange() {
    const key = searchKey(byId("find").value);
    const ordered = DATA.targets.toSorted(ORDERS[byId("order").value]);
    const found = ordered.filter(({ name }) => searchKey(name).includes(key));
    const folded = new Set(showsAll ? [] : found.slice(ROWS_AT_FIRST).filter((target) => target !== open));
    for (const [target, row] of rows) {
      row.hidden = !found.includes(target);
      row.classList.toggle("folded", folded.has(target));
      row.firstChild.setAttribute("aria-expanded", target === open);
    }
    // Moving a row would take the keyboard's focus from it.
    const list = byId("place-list");
    if (ordered.some((target, n) => list.children[n] !== rows.get(target))) list.append(...ordered.map((target) => rows.get(target)));
    byId("none-found").hidden = found.length > 0;
    byId("all-places").hidden = found.length <= ROWS_AT_FIRST;
    byId("all-places").textContent = showsAll ? "Show fewer" : `Show all ${found.length}`;
  }

  function ownChoice({ briefing, hasNormals }) {
    const { side, threshold } = briefing;
    const months = isoPeriod(DATA.init + briefing.first, DATA.init + briefing.last);
    return { months, threshold: String(threshold ?? ""), side, chart: threshold === null && hasNormals ? "anomaly" : "temperature" };
  }

  /** What the controls say, in the words of the address. */
  const formChoice = () => ({
    months: isoPeriod(+form.first.value, +form.last.value),
    threshold: form.threshold.value.trim(),
    side: form.side.value,
    chart: byId("card-anomaly").checked ? "anomaly" : "temperature",
  });

  /** Set the controls to the place's own choices, and then to those of `address` that they offer. */
  function fillForm(address = new URLSearchParams()) {
    const own = ownChoice(open);
    const asked = (name) => (hasDraws(open) || name === "chart" ? address.get(name) : null) ?? own[name];
    const observed = range(DATA.init - 10, DATA.init).filter((month) => Number.isFinite(open.observed[DATA.observedMonths.indexOf(month)]));
    const offer = (select, months, end) => {
      select.replaceChildren(...months.map((month) => new Option(`${shortMonth(month)} ${yearOf(month)}`, month)));
      const among = (period) => months.find((month) => isoMonth(month) === period.split("/").at(end));
      select.value = among(asked("months")) ?? among(own.months);
    };
    offer(form.first, [...observed, ...VALID_MONTHS], 0);
    offer(form.last, VALID_MONTHS, -1);
    if (+form.first.value > +form.last.value) form.last.value = form.first.value;
    form.threshold.value = asked("threshold");
    form.side.value = asked("side") === "below" ? "below" : "above";
    byId("card-anomaly").checked = open.hasNormals && asked("chart") === "anomaly";
    byId("card-anomaly").parentElement.hidden = !open.hasNormals;
    for (const control of form.elements) control.disabled = !hasDraws(open);
  }

  function draw() {
    card.hidden = !open;
    if (!open) return;
    const [own, chosen] = [ownChoice(open), formChoice()];
    const threshold = parseTemperature(chosen.threshold);
    const asked = new Season(fields, open, +form.first.value, +form.last.value);
    const { first, last } = open.briefing;
    const season = asked.lacking === undefined ? asked : new Season(fields, open, DATA.init + first, DATA.init + last);
    const remarks = [
      chosen.months === own.months && open.briefing.remark,
      asked.lacking !== undefined && `There is no value for ${monthName(asked.lacking)}, so these are other months.`,
      chosen.threshold && Number.isNaN(threshold) && "Give the threshold in °C, from −2 to 40.",
      !hasDraws(open) && "This page holds no draws of this place, so its season and threshold cannot be changed.",
    ];
    byId("card-remark").textContent = remarks.filter(Boolean).join(" ");
    form.undo.hidden = Object.keys(own).every((name) => own[name] === chosen[name]);
    showCard(season, { threshold, side: chosen.side, asAnomaly: chosen.chart === "anomaly" });
  }

  /** The address gets only what differs from the place's own. */
  function update() {
    arrange();
    draw();
    const [own, chosen] = [open && ownChoice(open), formChoice()];
    const changes = Object.entries(chosen).map(([name, value]) => [name, open && value !== own[name] ? value : undefined]);
    writeAddress({
      place: open?.name,
      ...Object.fromEntries(changes),
      find: byId("find").value || undefined,
      order: byId("order").value || undefined,
      rows: showsAll ? "all" : undefined,
    });
  }

  function openCard(target, address) {
    open = target ?? (isAlone ? DATA.targets[0] : undefined);
    if (!open) return;
    rows.get(open).append(card);
    fillForm(address);
  }

  function follow(address) {
    byId("find").value = address.get("find") ?? "";
    byId("order").value = Object.hasOwn(ORDERS, address.get("order")) ? address.get("order") : "";
    showsAll = address.get("rows") === "all";
    const name = address.get("place") ?? "";
    openCard(DATA.targets.find((target) => target.name === name) ?? findTarget(name), address);
    arrange();
    draw();
  }

  for (const [target, row] of rows) {
    row.querySelector(".strip").style.background = anomalyStrip(target);
    row.querySelector(".anomaly").className += ` ${toneOf(anomalyOf(target))}`;
    row.firstChild.onclick = () => {
      if (isAlone) return;
      openCard(target === open ? undefined : target);
      update();
      row.scrollIntoView({ block: open ? "start" : "nearest" });
    };
  }
  byId("glance").textContent = describePlaces(DATA.targets);
  byId("find").oninput = byId("order").onchange = byId("card-anomaly").onchange = form.side.onchange = update;
  byId("all-places").onclick = () => {
    showsAll = !showsAll;
    update();
  };
  form.first.onchange = form.last.onchange = ({ target: changed }) => {
    if (+form.first.value > +form.last.value) form.first.value = form.last.value = changed.value;
    update();
  };
  form.threshold.oninput = update;
  form.onsubmit = (event) => event.preventDefault();
  form.undo.onclick = () => {
    fillForm();
    update();
    form.first.focus();
  };
  byId("to-map").onclick = () => {
    explorer.showTarget(open);
    goTo(byId("explorer"));
    byId("map").focus({ preventScroll: true });
  };
  return { draw, follow };
}
