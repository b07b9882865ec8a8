// The cards of the user's own places. Their words are in the HTML; this draws their fans and tables.

const DRAWN_AT_ONCE = 60; // later cards are drawn as they come into view

function drawTarget(card) {
  const target = DATA.targets[card.dataset.number];
  const asAnomaly = byId("targets-anomaly").checked;
  card.querySelector("figcaption").textContent = fanTitle(asAnomaly);
  const past = (values) => (lag) => values[lag] ?? NaN;
  drawSeaFan(card.querySelector(".chart"), target.name, asAnomaly, {
    quantiles: target.quantiles,
    normal: (lead) => target.normal[lead],
    observed: past(target.observed),
    observedNormal: past(target.observedNormal),
    earlier: earlierPath(target.earlier, target.expected),
  });
  const lead = byId("lead").selectedIndex;
  const anomaly = target.mean[lead] - target.normal[lead];
  showReasons(card, lead, { ...atLead(target, lead), anomaly, drivers: DATA.drivers[lead] });

  const range90 = (row) => [...new Set([0.05, 0.95].map((level) => fixed(atLevel(row, level))))].join(" to ");
  fillTable(card.querySelector("table"), shortMonth, [
    ["Expected, °C", target.mean.map((sst) => fixed(sst))],
    ["From normal, °C", target.mean.map((sst, lead) => signed(sst - target.normal[lead]))],
    ...changeRows(target),
    ["90% range, °C", target.quantiles.map(range90)],
    ...Object.entries(target.odds).map(([title, odds]) => [title, odds.map(chance)]),
    ...Object.entries(target.skill.rows),
  ]);
}

/** Returns what redraws them. */
function startTargets(explorer) {
  const cards = [...document.querySelectorAll(".target")];
  const watcher = new IntersectionObserver(
    (entries) => {
      for (const { target: card } of entries.filter((entry) => entry.isIntersecting)) {
        watcher.unobserve(card);
        drawTarget(card);
      }
    },
    { rootMargin: "600px" },
  );
  const redraw = () =>
    cards
      .filter((card) => !card.hidden)
      .forEach((card, position) => (position < DRAWN_AT_ONCE ? drawTarget(card) : watcher.observe(card)));

  for (const card of cards) {
    card.querySelector(".to-map").onclick = () => {
      explorer.showTarget(DATA.targets[card.dataset.number]);
      byId("explorer").scrollIntoView();
      byId("map").focus({ preventScroll: true });
    };
  }
  byId("targets-anomaly").onchange = redraw;
  byId("find").oninput = (event) => {
    const bare = (text) => text.normalize("NFD").replace(/\p{M}|\s/gu, "").toLowerCase();
    for (const card of cards)
      card.hidden = !bare(DATA.targets[card.dataset.number].name).includes(bare(event.target.value));
    byId("none-found").hidden = cards.some((card) => !card.hidden);
    redraw();
  };
  addEventListener("beforeprint", () => cards.slice(DRAWN_AT_ONCE).forEach(drawTarget));
  return redraw;
}
