// The forecast, as payload.py packed it.

const DATA = JSON.parse(byId("data").textContent);
const MISSING = -32768;
const VALID_MONTHS = DATA.leads.map((lead) => DATA.init + lead);
const NEWEST = DATA.observedMonths.indexOf(DATA.init); // among the lags

// JSON has null for NaN, and arithmetic would take it for zero. A station may lack the normal of some months.
for (const target of DATA.targets) {
  for (const name of ["normal", "observedNormal"]) target[name] = target[name].map((sst) => sst ?? NaN);
  target.briefing.normal ??= NaN;
  target.hasNormals = target.normal.every(Number.isFinite);
}

function fromBase64(encoded) {
  const text = atob(encoded);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

async function unpack({ shape, step, origin, bytes }) {
  const stream = new Blob([fromBase64(bytes)]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Int16Array(planes.length / 2);
  for (let i = 0, total = 0; i < values.length; i++) {
    values[i] = total + planes[i] + 256 * planes[values.length + i];
    total = values[i];
  }
  return (...index) => {
    const value = values[index.reduce((offset, position, axis) => offset * shape[axis] + position, 0)];
    return value === MISSING ? NaN : origin + value * step;
  };
}

/** `fields[name](lead, ..., cell.index)` reads a value. `grid[row][column]` is a cell, or null on land. */
async function loadForecast() {
  const entries = Object.entries(DATA.arrays).map(async ([name, packed]) => [name, await unpack(packed)]);
  const fields = Object.fromEntries(await Promise.all(entries));
  let count = 0;
  const grid = DATA.lat.map((lat, row) =>
    DATA.lon.map((lon, column) =>
      fields.ocean(row * DATA.lon.length + column) ? { lat, lon, row, column, index: count++ } : null,
    ),
  );
  return { fields, grid, cells: grid.flat().filter(Boolean) };
}

/** A cell's quantiles at DATA.levels, from the gaps between them. */
function quantilesOf(gaps, lead, cell) {
  let total = -DATA.degreeStep / 2;
  return DATA.levels.map((_, level) => {
    total += gaps(lead, level, cell.index);
    return total < DATA.freezing + DATA.degreeStep ? DATA.freezing : total;
  });
}

const atLevel = (quantiles, level) => quantiles[DATA.levels.indexOf(level)];

function nearestCell(cells, lat, lon) {
  const radians = Math.PI / 180;
  const closeness = (cell) =>
    Math.sin(lat * radians) * Math.sin(cell.lat * radians) +
    Math.cos(lat * radians) * Math.cos(cell.lat * radians) * Math.cos((cell.lon - lon) * radians);
  return cells.reduce((best, cell) => (closeness(cell) > closeness(best) ? cell : best));
}
