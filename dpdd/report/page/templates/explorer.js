// The map's controls, and what each one redraws.

const VARIANTS = {
  tercile_probability: ["season_tercile_probability", "three-month mean"],
  heatwave_probability: ["detrended_heatwave_probability", "with warming removed"],
};
const ARROWS = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/** `onLead` is called when the month changes, which the whole page shares. */
function startExplorer(forecast, onLead) {
  const { fields, grid, cells } = forecast;
  const map = new OceanMap(byId("map"), forecast);
  const middle = (edges) => (edges[0] + edges.at(-1)) / 2;
  const home = DATA.isGlobal ? [0, 210] : [middle(DATA.latEdges), middle(DATA.lonEdges)];
  const opening = {
    field: "anomaly_mean",
    lead: DATA.leads.indexOf(DATA.firstLead),
    cell: DATA.targets.length ? cellOf(DATA.targets[0]) : nearestCell(cells, ...home),
    centre: null,
    target: undefined,
  };
  const state = { ...opening };
  const hint = byId("cell-hint").textContent;
  const leadChoices = document.querySelectorAll("#lead, .lead");
  let shownLead = state.lead;
  // Where the seasons swing by ten degrees, a fan of temperatures is too thin to read.
  // Older stores have the normal only of the calendar months that they forecast.
  const hasNormals = "observed_normal" in fields || new Set(VALID_MONTHS.map((month) => modulo(month, 12))).size === 12;
  byId("fan-anomaly").checked = hasNormals;
  byId("fan-anomaly").parentElement.hidden = !hasNormals;

  function layerName() {
    const [variant] = VARIANTS[state.field] ?? [];
    return variant in DATA.layers && byId("variant").checked ? variant : state.field;
  }

  function cellOf({ lat, lon }) {
    return map.cellAt(lat, lon) ?? nearestCell(cells, lat, lon);
  }

  function update(changes = {}) {
    draw(changes);
    const { cell, lead, target, centre } = state;
    writeAddress({
      lat: cell.lat,
      lon: eastOfGreenwich(cell.lon),
      target: target?.name,
      zoom: centre ? `${centre.lat} ${eastOfGreenwich(centre.lon)}` : target && "out",
      lead: DATA.leads[lead],
      field: layerName(),
      fan: hasNormals && !byId("fan-anomaly").checked ? "temperature" : undefined,
    });
  }

  /** Show what the address asks for, as far as this page has it. */
  function follow(address) {
    Object.assign(state, opening);
    byId("cell-hint").textContent = hint;
    const [name, lead] = [address.get("field"), DATA.leads.indexOf(+address.get("lead"))];
    const isLayer = Object.hasOwn(DATA.layers, name);
    if (isLayer) state.field = Object.keys(VARIANTS).find((field) => VARIANTS[field][0] === name) ?? name;
    byId("variant").checked = isLayer && state.field !== name;
    byId("fan-anomaly").checked = hasNormals && address.get("fan") !== "temperature";
    if (lead >= 0) state.lead = lead;
    state.target = DATA.targets.find((target) => target.name === address.get("target"));
    const [lat, lon] = [parseDegrees(address.get("lat") ?? "", "NS"), parseDegrees(address.get("lon") ?? "", "EW")];
    if (!Number.isNaN(lat + lon)) state.cell = cellFor(lat, lon, true);
    else if (state.target) state.cell = cellOf(state.target);
    const centre = parsePlace(address.get("zoom") ?? "");
    if (centre) state.centre = cellOf(centre);
    else if (state.target && !address.has("zoom")) state.centre = state.cell;
    draw();
  }

  function draw(changes = {}) {
    Object.assign(state, changes);
    const { field, lead, cell, centre, target } = state;
    const [variant, variantLabel] = VARIANTS[field] ?? [];
    const layer = DATA.layers[layerName()];
    const period = (layerName().startsWith("season_") ? seasonName : monthName)(VALID_MONTHS[lead]);
    const title = `${layer.title}${layerName() === variant ? ` (${variantLabel})` : ""}, ${period}`;
    for (const tab of byId("fields").children) tab.setAttribute("aria-pressed", tab.value === field);
    for (const choice of leadChoices) choice.selectedIndex = lead;
    if (lead !== shownLead) onLead();
    shownLead = lead;
    // A button that is truly disabled would drop the keyboard's focus.
    byId("earlier").setAttribute("aria-disabled", lead === 0);
    byId("later").setAttribute("aria-disabled", lead === DATA.leads.length - 1);
    byId("variant-label").hidden = !(variant in DATA.layers);
    byId("variant-label").lastElementChild.textContent = variantLabel;
    byId("zoom").setAttribute("aria-pressed", Boolean(centre));
    byId("zoom").textContent = centre ? "Zoom out" : "Zoom in";
    byId("map-title").textContent = `${title}.`;
    byId("map-note").textContent = layer.note + (target ? ` The bold outline is ${target.name}.` : "");
    byId("place").where.value = placeName(cell);
    map.frame(centre);
    map.draw(layerName(), lead, cell, target);
    map.canvas.saved = { ...map.key, title, note: byId("map-note").textContent, rows: mapRows };
    showCell(fields, cell, lead);
  }

  function choose(cell, recentre) {
    update({ cell, centre: state.centre && recentre ? cell : state.centre });
  }

  /** The cell that answers for a place. The hint says which it is, unless it was clicked on. */
  function cellFor(lat, lon, isTyped = false) {
    const say = (text, cell) => ((byId("cell-hint").textContent = text), cell);
    const cell = map.cellAt(lat, lon);
    if (cell === undefined)
      return say(`${placeName({ lat, lon })} is outside this forecast, which covers ${DATA.extent}.`, state.cell);
    if (cell && isTyped && placeName(cell) !== placeName({ lat, lon }))
      return say(`${placeName({ lat, lon })} lies in this cell. The reading is the mean of the whole cell.`, cell);
    if (cell) return say(hint, cell);
    return say(`${placeName({ lat: rounded(lat, 1), lon: rounded(lon, 1) })} is in a land cell. This is the nearest ocean cell.`, nearestCell(cells, lat, lon));
  }

  function showTarget(target) {
    const cell = cellOf(target);
    byId("cell-hint").textContent = `This is one cell, at ${target.name}. The reading is the mean of the whole cell.`;
    update({ target, cell, centre: cell });
  }

  function mapRows() {
    const name = layerName();
    const thirds = name.includes("tercile") ? ["below", "near", "above"] : [];
    const values = (cell) =>
      thirds.length ? thirds.map((_, i) => fields[name](state.lead, i, cell.index)) : [fields[name](state.lead, cell.index)];
    const reach = name.startsWith("season_") ? 1 : 0;
    const month = isoPeriod(VALID_MONTHS[state.lead] - reach, VALID_MONTHS[state.lead] + reach);
    return [
      ["month", "lat", "lon", ...(thirds.length ? thirds.map((third) => `${name}_${third}`) : [name])],
      ...cells.map((cell) => [month, cell.lat, eastOfGreenwich(cell.lon), ...values(cell).map((value) => rounded(value))]),
    ];
  }

  function reading(cell) {
    const read = (name, ...index) => fields[name](state.lead, ...index, cell.index);
    const name = layerName();
    if (Number.isNaN(read(`map:${name}`))) return DATA.layers[name].blank;
    if (name === "anomaly_mean" || name === "sst_change") return `${signed(read(name))} °C`;
    if (name === "sst_std") return `${fixed(read(name), 2)} °C`;
    if (name === "skill") return `${signed(100 * read(name), 0)}%`;
    if (name.includes("heatwave")) return chance(read(name));
    return ["cool", "middle", "warm"].map((third, i) => `${third} ${chance(read(name, i))}`).join(", ");
  }

  for (const tab of byId("fields").children) {
    tab.onclick = () => {
      byId("variant").checked = false;
      update({ field: tab.value });
    };
  }
  for (const choice of leadChoices) choice.onchange = () => update({ lead: choice.selectedIndex });
  byId("earlier").onclick = () => update({ lead: Math.max(state.lead - 1, 0) });
  byId("later").onclick = () => update({ lead: Math.min(state.lead + 1, DATA.leads.length - 1) });
  byId("variant").onchange = byId("fan-anomaly").onchange = () => update();
  byId("zoom").onclick = () => update({ centre: state.centre ? null : state.cell });
  byId("place").onsubmit = (event) => {
    event.preventDefault();
    const typed = event.target.where.value;
    const [place, target] = [parsePlace(typed), findTarget(typed)];
    if (target && (!place || searchKey(target.name) === searchKey(typed))) showTarget(target);
    else if (place) choose(cellFor(place.lat, place.lon, true), true);
    else byId("cell-hint").textContent = "That is no place. Type a latitude and a longitude, such as 35S 145W or −35, −145.";
  };
  byId("place").where.onfocus = (event) => event.target.select();
  map.canvas.onclick = (event) => {
    const { lat, lon } = map.locate(event);
    choose(cellFor(lat, lon), false);
  };
  map.canvas.onkeydown = (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    const [up, right] = ARROWS[event.key];
    const { row, column } = state.cell;
    const ahead = range(1, Math.max(DATA.lat.length, DATA.lon.length)).map(
      (n) => grid[row + n * up]?.[DATA.circlesGlobe ? modulo(column + n * right, DATA.lon.length) : column + n * right],
    );
    byId("cell-hint").textContent = hint;
    choose(ahead.find(Boolean) ?? state.cell, true);
  };
  map.canvas.onpointermove = (event) => {
    const { cell } = map.locate(event);
    const tooltip = byId("tooltip");
    tooltip.hidden = !cell || event.pointerType !== "mouse";
    if (tooltip.hidden) return;
    tooltip.textContent = `${placeName(cell)}: ${reading(cell)}`;
    tooltip.style.left = `${Math.max(0, Math.min(event.offsetX + 12, map.width - tooltip.offsetWidth))}px`;
    tooltip.style.top = `${event.offsetY + 18}px`;
  };
  map.canvas.onpointerleave = () => (byId("tooltip").hidden = true);

  return { draw, follow, showTarget };
}
