// The card of the place that is open: its season in words, its fan, why, and its track record.

const NOTABLE_ODDS = 0.1; // of a record
const SKILL_TITLES = {
  station: "Track record, against its own observations.",
  site: "Track record of that cell, not of the site.",
  area: "Track record.",
};

const normalYearsOf = (target) => target.normalYears ?? DATA.normal;

/** `choice` has the `first` and `last` month, the `threshold` or NaN, its `side`, and `asAnomaly`. */
function showCard(season, choice) {
  const { target } = season;
  const outlook = season.outlook(choice.side, choice.threshold);
  byId("card-where").textContent = `${target.where} Its normal is that of ${normalYearsOf(target)}. ${target.recordNote ?? ""}`;
  showFigures(season, outlook, choice);
  const paragraphs = [describeSeason(season, outlook), describeThreshold(season, outlook, choice)];
  byId("card-text").replaceChildren(...paragraphs.filter(Boolean).map((text) => element("p", {}, text)));
  showPhases(season, outlook, choice);
  drawCardFan(season, choice);
  showHeat(season);
  explainSeason(season, outlook);
  byId("card-skill").className = `verdict ${target.skill.grade}`;
  byId("card-skill").replaceChildren(element("strong", {}, SKILL_TITLES[target.kind]), ` ${target.skill.text}`);
  byId("card-better").hidden = target.kind !== "site";
  fillCardTable(target);
}

const toneOf = (anomaly) => (anomaly >= 0.05 ? "warm" : anomaly <= -0.05 ? "cool" : "");
const limitName = ({ side, threshold }) => `${side} ${plain(threshold)}\u00a0°C`;

function showFigures(season, { mean, normal, odds }, choice) {
  const [{ first, last }, days] = [season, daysPast(season, choice)];
  const tone = choice.side === "above" ? "warm" : "cool";
  const figure = (value, meaning, tone) =>
    element("p", { className: `figure ${tone}` }, element("strong", {}, value), " ", element("span", {}, meaning));
  const [value, meaning] = Number.isNaN(normal) ? [fixed(mean), "expected"] : [signed(mean - normal), "from normal"];
  const figures = [figure(`${value}\u00a0°C`, `${meaning} in ${periodName(first, last)}`, toneOf(mean - normal))];
  if (Number.isFinite(odds)) figures.push(figure(chance(odds), `chance of a mean ${limitName(choice)}`, tone));
  if (days) figures.push(figure(whole(days.median), `days ${choice.side} it, or so`, tone));
  byId("card-figures").replaceChildren(...figures);
}

const monthsToCome = ({ months, ahead }) =>
  ahead.length === 1 ? monthName(ahead[0]) : `at least one of ${ahead.length < months.length ? "the months to come" : "those months"}`;

function describeSeason(season, { mean, normal, low, high }) {
  const { target, months, ahead } = season;
  if (fixed(high) === fixed(DATA.freezing)) return `The sea is very likely to be at its freezing point, ${degrees(high)}.`;
  const within = fixed(low) === fixed(high) ? "" : `, with a 90% chance of ${fixed(low)} to ${degrees(high)}`;
  const sentences = [`Expect about ${degrees(mean)}, ${fromNormal(mean - normal)}${within}.`];
  if (ahead.length < months.length) sentences.push(`That includes ${periodName(season.first, DATA.init)} as observed.`);

  const thirds = season.stored(target.thirds, target.seasonThirds);
  if (thirds?.every(Number.isFinite)) {
    const odds = Math.max(...thirds);
    const third = ["coolest", "middle", "warmest"][thirds.indexOf(odds)];
    sentences.push(
      odds > DATA.lean
        ? `The chance that it falls in the ${third} third of ${normalYearsOf(target)} is ${chance(odds)}.`
        : "The odds lean neither warm nor cool.",
    );
  }
  const heatwaves = season.leads.map((lead) => target.heatwave?.[lead]);
  if (heatwaves.every(Number.isFinite) && (ahead.length === 1 || (season.paths && target.heatwaveThreshold))) {
    const odds = ahead.length === 1 ? heatwaves[0] : season.anyMonth((sst, lead) => sst > target.heatwaveThreshold[lead]);
    sentences.push(`The chance of a marine heatwave in ${monthsToCome(season)} is ${chance(odds)}.`);
  }
  const record = season.stored(target.record, target.seasonRecord);
  if (record >= NOTABLE_ODDS)
    sentences.push(`The chance of the warmest such ${months.length > 1 ? "season" : "month"} on record is ${chance(record)}.`);
  return sentences.join(" ");
}

function describeThreshold(season, { odds, month_odds }, choice) {
  if (!Number.isFinite(odds)) return "";
  const { side, threshold } = choice;
  const other = side === "above" ? "below" : "above";
  const sentences = [`Over ${periodName(season.first, season.last)}, the chance of a mean ${limitName(choice)} is ${chance(odds)}, and ${other} it ${chance(1 - odds)}.`];
  const passed = season.months.filter((month, n) => month <= DATA.init && passes(season.means[n], side, threshold));
  if (passed.length) sentences.push(`The monthly mean was already ${side} it in ${listed(passed.map(monthName))}.`);
  if (season.months.length > 1) sentences.push(`The chance of a monthly mean ${side} it in ${monthsToCome(season)} is ${chance(month_odds)}.`);
  return [...sentences, ...describeDays(season, choice)].join(" ");
}

function showPhases(season, { normal }, choice) {
  const outlooks = season.byPhase(choice.side, choice.threshold);
  const index = DATA.indices[DATA.ensoIndex];
  const [text, table] = byId("card-phases").children;
  byId("card-phases").hidden = !outlooks.length || !index.phases;
  if (byId("card-phases").hidden) return table.replaceChildren();
  const lead = season.middleLead;
  text.replaceChildren(
    element("strong", {}, "It depends on ENSO."),
    ` Here is the outlook under each likely phase, by the ${index.name} of ${seasonName(VALID_MONTHS[lead])}.`,
  );
  const row = (title, write) => [title, outlooks.map(write)];
  fillTable(table, outlooks.map(({ phase }) => PHASES[phase][0]), [
    row("Chance of that phase", ({ phase }) => chance(index.phases[lead][phase])),
    row("Expected, °C", ({ mean }) => fixed(mean)),
    row("From normal, °C", ({ mean }) => signed(mean - normal)),
    row("90% range, °C", ({ low, high }) => span(low, high)),
    ...(Number.isNaN(choice.threshold) ? [] : [row(`A mean ${limitName(choice)}`, ({ odds }) => chance(odds))]),
  ]);
}

function drawCardFan({ target, first, last }, { asAnomaly, threshold }) {
  const part = (selector) => byId("card-fan").querySelector(selector);
  part("figcaption span").textContent = fanTitle(asAnomaly);
  part(".key .season").textContent = periodName(first, last);
  part(".key .threshold").hidden = Number.isNaN(threshold);
  part(".key .threshold").textContent = Number.isNaN(threshold) ? "" : `Threshold, ${plain(threshold)}\u00a0°C`;
  part(".key .observed").hidden = !target.observed.some(Number.isFinite);
  part(".key .observed").textContent = target.kind === "station" ? "Its own observations" : "Observed";
  const past = (values) => (lag) => values[lag] ?? NaN;
  drawSeaFan(part(".chart"), target.name, asAnomaly, {
    quantiles: target.quantiles,
    normal: (lead) => target.normal[lead],
    observed: past(target.observed),
    observedNormal: past(target.observedNormal),
    earlier: earlierPath(target.earlier, target.expected),
    monthsObserved: target.kind === "station" ? DATA.observedMonths.length : undefined,
    season: [first, last],
    threshold,
    normalYears: normalYearsOf(target),
  });
  if (target.kind === "site") part(".chart").saved.note = target.where;
}

/** The parts add up to the card's headline: months that are already observed are one more part. */
function explainSeason(season, { mean, normal }) {
  const { target, months, ahead, leads } = season;
  const drivers = [...(DATA.drivers[season.middleLead] ?? [])];
  const overSeason = (values) => (average(values) * values.length) / months.length;
  const parts = target.parts && drivers.map((_, n) => overSeason(leads.map((lead) => target.parts[lead][n] ?? NaN)));
  if (parts && ahead.length < months.length) {
    drivers.push(["observed", "Already observed", "the months already observed"]);
    parts.push(overSeason(range(0, months.length - ahead.length - 1).map((n) => season.means[n] - season.normals[n])));
  }
  showReasons(byId("card"), {
    name: target.name,
    months: [season.first, season.last],
    anomaly: mean - normal,
    normalYears: normalYearsOf(target),
    parts,
    drivers,
    unseen: DATA.unseenDrivers,
    isCompared: Boolean(target.earlier ?? target.expected),
    comparedMonths: [ahead[0], season.last],
    step: average(leads.map((lead) => target.mean[lead] - (target.earlier?.[lead] ?? NaN))),
    expected: target.expected,
    observed: target.observed[NEWEST],
  });
}

function fillCardTable(target) {
  const odds = {
    "Cool third": target.thirds?.map(([cool]) => cool),
    "Warm third": target.thirds?.map(([, , warm]) => warm),
    Heatwave: target.heatwave,
    "Warmest on record": target.record,
  };
  fillTable(byId("card-table"), monthHeadings(shortMonth), [
    ["Expected, °C", target.mean.map((sst) => fixed(sst))],
    ["From normal, °C", target.mean.map((sst, lead) => signed(sst - target.normal[lead]))],
    ...changeRows(target),
    ["90% range, °C", target.quantiles.map((row) => span(atLevel(row, 0.05), atLevel(row, 0.95)))],
    ...Object.entries(odds).flatMap(([title, values]) => (values ? [[title, values.map(chance)]] : [])),
    ...heatRows(target),
    ...Object.entries(target.skill.rows),
  ]);
}
