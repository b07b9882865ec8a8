// The controls, and what each one redraws.

const VARIANTS = {
  tercile_probability: ["season_tercile_probability", "three-month mean"],
  heatwave_probability: ["detrended_heatwave_probability", "with warming removed"],
};
const ARROWS = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

function startExplorer(forecast) {
  const { fields, grid, cells } = forecast;
  const map = new OceanMap(byId("map"), forecast);
  const middle = (edges) => (edges[0] + edges.at(-1)) / 2;
  const home = DATA.isGlobal ? [0, 210] : [middle(DATA.latEdges), middle(DATA.lonEdges)];
  const state = {
    field: "anomaly_mean",
    lead: DATA.leads.indexOf(DATA.firstLead),
    cell: nearestCell(cells, ...home),
    centre: null,
  };
  const hint = byId("cell-hint").textContent;

  function layerName() {
    const [variant] = VARIANTS[state.field] ?? [];
    return variant in DATA.layers && byId("variant").checked ? variant : state.field;
  }

  function update(changes = {}) {
    Object.assign(state, changes);
    const { field, lead, cell, centre } = state;
    const [variant, variantLabel] = VARIANTS[field] ?? [];
    const layer = DATA.layers[layerName()];
    const period = (layerName().startsWith("season_") ? seasonName : monthName)(VALID_MONTHS[lead]);
    for (const tab of byId("fields").children) tab.setAttribute("aria-pressed", tab.value === field);
    byId("lead").selectedIndex = lead;
    byId("earlier").disabled = lead === 0;
    byId("later").disabled = lead === DATA.leads.length - 1;
    byId("variant-label").hidden = !(variant in DATA.layers);
    byId("variant-label").lastElementChild.textContent = variantLabel;
    byId("zoom").setAttribute("aria-pressed", Boolean(centre));
    byId("zoom").textContent = centre ? "Zoom out" : "Zoom in";
    byId("map-title").textContent = `${layer.title}, ${period}.`;
    byId("map-note").textContent = layer.note;
    byId("place").lat.value = cell.lat;
    byId("place").lon.value = eastOfGreenwich(cell.lon);
    map.frame(centre);
    map.draw(layerName(), lead, cell);
    showCell(fields, cell, lead);
  }

  function choose(cell, { isExact = true, recentre = false } = {}) {
    byId("cell-hint").textContent = isExact
      ? hint
      : "There is no forecast for that place. This is the nearest ocean cell.";
    update({ cell, centre: state.centre && recentre ? cell : state.centre });
  }

  function goTo(lat, lon, recentre) {
    const cell = map.cellAt(lat, lon);
    choose(cell ?? nearestCell(cells, lat, lon), { isExact: Boolean(cell), recentre });
  }

  function reading(cell) {
    const read = (name, ...index) => fields[name](state.lead, ...index, cell.index);
    const name = layerName();
    if (Number.isNaN(read(`map:${name}`))) return DATA.layers[name].blank;
    if (name === "anomaly_mean") return `${signed(read("sst_mean") - read("sst_normal"))} °C`;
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
  byId("lead").onchange = (event) => update({ lead: event.target.selectedIndex });
  byId("earlier").onclick = () => update({ lead: state.lead - 1 });
  byId("later").onclick = () => update({ lead: state.lead + 1 });
  byId("variant").onchange = byId("fan-anomaly").onchange = () => update();
  byId("zoom").onclick = () => update({ centre: state.centre ? null : state.cell });
  byId("place").onsubmit = (event) => {
    event.preventDefault();
    goTo(event.target.lat.valueAsNumber, event.target.lon.valueAsNumber, true);
  };
  map.canvas.onclick = (event) => {
    const { lat, lon } = map.locate(event);
    goTo(lat, lon, false);
  };
  map.canvas.onkeydown = (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    const [up, right] = ARROWS[event.key];
    const { row, column } = state.cell;
    const ahead = range(1, Math.max(DATA.lat.length, DATA.lon.length)).map(
      (n) => grid[row + n * up]?.[column + n * right],
    );
    choose(ahead.find(Boolean) ?? state.cell, { recentre: true });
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

  // Where the seasons swing by ten degrees, a fan of temperatures is too thin to read.
  byId("fan-anomaly").checked = new Set(VALID_MONTHS.map((month) => modulo(month, 12))).size === 12;
  return update;
}

function showAge() {
  const today = new Date();
  const age = 12 * (today.getUTCFullYear() - 1970) + today.getUTCMonth() - DATA.init;
  if (age > 0) byId("age").textContent = age === 1 ? ", last month" : `, ${age} months ago`;
  if (byId("aged")) byId("aged").hidden = age <= DATA.staleMonths;
}

async function start() {
  showAge();
  const redraws = [startExplorer(await loadForecast())];
  if (byId("index")) redraws.push((byId("index").onchange = () => showIndex(byId("index").value)));
  if (byId("earlier-oni")) redraws.push(showEarlierOni);
  let width;
  const redraw = () => {
    // A phone also fires `resize` when its address bar slides away.
    if (width === document.body.clientWidth) return;
    width = document.body.clientWidth;
    redraws.forEach((draw) => draw());
  };
  redraw();
  addEventListener("resize", redraw);
  document.body.dataset.ready = "true";
}

start();
