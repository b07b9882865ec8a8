// The map: a canvas of cells, with its legend.

const ZOOM = 3;
const TALLEST_MAP = 460;

class OceanMap {
  constructor(canvas, forecast) {
    Object.assign(this, { canvas, forecast, context: canvas.getContext("2d") });
  }

  /** Size the canvas, and show the whole grid or the surroundings of `centre`. */
  frame(centre) {
    const [west, east, south, north] = [
      DATA.lonEdges[0],
      DATA.lonEdges.at(-1),
      DATA.latEdges[0],
      DATA.latEdges.at(-1),
    ];
    const room = Math.max(byId("legend").clientWidth, NARROWEST);
    const squeeze = Math.max(Math.cos(((south + north) / 2) * (Math.PI / 180)), 0.3);
    // A strip of a grid is stretched, so that it can still be tapped.
    const shape = Math.min(Math.max((north - south) / ((east - west) * squeeze), 0.15), 3);
    this.width = Math.floor(Math.min(room, TALLEST_MAP / shape));
    this.height = Math.round(this.width * shape);
    const around = (low, high, middle, zoom) => {
      const size = (high - low) / zoom;
      const start = Math.min(Math.max(middle - size / 2, low), high - size);
      return [start, start + size];
    };
    // A phone has height to spare, so there a zoomed map grows taller.
    const taller = centre && this.height < 250 ? 1.7 : 1;
    this.height = Math.round(this.height * taller);
    [this.west, this.east] = centre ? around(west, east, centre.lon, ZOOM) : [west, east];
    [this.south, this.north] = centre ? around(south, north, centre.lat, ZOOM / taller) : [south, north];
    this.canvas.style.width = `${this.width}px`;
    this.canvas.width = Math.round(this.width * devicePixelRatio);
    this.canvas.height = Math.round(this.height * devicePixelRatio);
  }

  x(lon) {
    return Math.round(((lon - this.west) / (this.east - this.west)) * this.canvas.width);
  }

  y(lat) {
    return Math.round(((this.north - lat) / (this.north - this.south)) * this.canvas.height);
  }

  /** The place under a pointer, and its cell if it is ocean. */
  locate(event) {
    const box = this.canvas.getBoundingClientRect();
    const lon = this.west + ((event.clientX - box.left) / box.width) * (this.east - this.west);
    const lat = this.north - ((event.clientY - box.top) / box.height) * (this.north - this.south);
    return { lat, lon, cell: this.cellAt(lat, lon) };
  }

  /** Null on land, and undefined outside the grid.
   * The rule of `cell_holding` in geography.py: the nearest centre, and of two the first in the store. */
  cellAt(lat, lon) {
    const turned = DATA.lonEdges[0] + modulo(lon - DATA.lonEdges[0], 360);
    const isInside = (edges, value) => edges[0] <= value && value <= edges.at(-1);
    const reachesPoles = DATA.circlesGlobe && DATA.latEdges.at(-1) - DATA.latEdges[0] > 170;
    if (!(reachesPoles || isInside(DATA.latEdges, lat)) || !(DATA.circlesGlobe || isInside(DATA.lonEdges, turned)))
      return undefined;
    const nearest = (centres, distance) =>
      centres.indexOf(centres.toSorted((a, b) => distance(a) - distance(b) || a - b)[0]);
    const row = nearest(DATA.lat, (centre) => Math.abs(centre - lat));
    return this.forecast.grid[row][nearest(DATA.storeLon, (centre) => Math.abs(modulo(centre - lon + 180, 360) - 180))];
  }

  draw(layerName, lead, chosen, target) {
    const { context, canvas } = this;
    const { fields, cells } = this.forecast;
    const layer = DATA.layers[layerName];
    const colours = layer.ramps.flatMap((ramp) => ramp.colours);
    const [xs, ys] = [DATA.lonEdges.map((lon) => this.x(lon)), DATA.latEdges.map((lat) => this.y(lat))];
    const box = ({ row, column }) => [
      xs[column],
      ys[row + 1],
      xs[column + 1] - xs[column],
      ys[row] - ys[row + 1],
    ];
    context.fillStyle = DATA.landColour;
    context.fillRect(0, 0, canvas.width, canvas.height);
    const blank = blankPattern(context, devicePixelRatio);
    let blanks = 0;
    for (const cell of cells) {
      const colour = colours[fields[`map:${layerName}`](lead, cell.index)];
      blanks += !colour;
      context.fillStyle = colour ?? blank;
      context.fillRect(...box(cell));
    }
    const isEmpty = blanks === cells.length;
    const isHatched = fields.skill && layerName !== "skill" && !isEmpty;
    if (isHatched) {
      context.fillStyle = hatching(context, devicePixelRatio, this.width < 600 ? 4 : 6);
      for (const cell of cells) if (fields.skill(lead, cell.index) <= 0) context.fillRect(...box(cell));
    }
    this.drawGraticule();
    for (const each of DATA.targets) this.drawOutline(each, each === target ? 2 : 0.6);
    this.drawMarker(chosen);
    const isScored = isHatched && cells.some((cell) => !Number.isNaN(fields.skill(lead, cell.index)));
    if (isEmpty) this.drawBanner(layer.blank);
    this.key = { ramps: isEmpty ? [] : layer.ramps, blank: blanks > 0 && layer.blank, isHatched, isScored };
    showLegend(this.key);
  }

  drawBanner(text) {
    const { context, canvas } = this;
    const size = 15 * devicePixelRatio;
    context.font = `bold ${size}px Arial, sans-serif`;
    const width = context.measureText(text).width;
    const [left, middle] = [(canvas.width - width) / 2, canvas.height / 2];
    Object.assign(context, { fillStyle: "#fff" }).fillRect(left - size, middle - size, width + 2 * size, 2 * size);
    Object.assign(context, { fillStyle: "#17232e" }).fillText(text, left, middle + size / 3);
  }

  drawGraticule() {
    const { context, canvas } = this;
    const pixel = devicePixelRatio;
    const size = (this.width < 600 ? 9 : 11) * pixel;
    const lines = (low, high, most) => {
      const step = [1, 2, 5, 10, 20, 30, 60, 90].find((gap) => (high - low) / gap <= most) ?? 90;
      return range(Math.floor(low / step) + 1, Math.ceil(high / step) - 1).map((n) => n * step);
    };
    const label = (text, x, y, isCentred) => {
      const width = context.measureText(text).width + 4 * pixel;
      const left = isCentred ? x - width / 2 : x;
      context.fillStyle = "#ffffffc8";
      context.fillRect(left, y - size, width, size + 3 * pixel);
      context.fillStyle = "#17232e";
      context.fillText(text, left + 2 * pixel, y);
    };
    context.font = `${size}px Arial, sans-serif`;
    for (const lon of lines(this.west, this.east, Math.min(this.width / 55, 8))) {
      context.fillStyle = "#0000001c";
      context.fillRect(this.x(lon), 0, pixel, canvas.height);
      const fits = Math.min(this.x(lon) - 20 * pixel, canvas.width - this.x(lon)) > 16 * pixel;
      if (fits) label(longitudeName(lon), this.x(lon), canvas.height - 3 * pixel, true);
    }
    for (const lat of lines(this.south, this.north, Math.min(this.height / 40, 7))) {
      context.fillStyle = "#0000001c";
      context.fillRect(0, this.y(lat), canvas.width, pixel);
      const fits = Math.min(this.y(lat), canvas.height - this.y(lat)) > 8 * pixel;
      if (fits) label(latitudeName(lat), 0, this.y(lat) + 4 * pixel, false);
    }
  }

  /** A line of one point is a site. */
  drawOutline({ outline }, width) {
    const path = new Path2D();
    for (const turn of [-360, 0, 360])
      for (const line of outline) {
        const points = line.map(([lon, lat]) => [this.x(lon + turn), this.y(lat)]);
        const size = 2 * devicePixelRatio;
        if (points.length === 1) path.rect(points[0][0] - size, points[0][1] - size, 2 * size, 2 * size);
        else points.forEach((point, i) => (i ? path.lineTo(...point) : path.moveTo(...point)));
      }
    Object.assign(this.context, { strokeStyle: "#111", lineWidth: width * devicePixelRatio, lineJoin: "round" }).stroke(path);
  }

  drawMarker({ lat, lon }) {
    const ring = new Path2D();
    ring.arc(this.x(lon), this.y(lat), (this.width < 600 ? 5 : 8) * devicePixelRatio, 0, 2 * Math.PI);
    for (const [strokeStyle, width] of [
      ["#fff", 4.5],
      ["#111", 2],
    ]) {
      Object.assign(this.context, { strokeStyle, lineWidth: width * devicePixelRatio }).stroke(ring);
    }
  }
}

function hatching(context, pixel, gap = 4) {
  const size = Math.round(gap * pixel);
  const tile = element("canvas", { width: size, height: size }).getContext("2d");
  Object.assign(tile, { strokeStyle: "#222b", lineWidth: 0.8 * pixel });
  tile.stroke(new Path2D(`M0,${size}L${size},0`));
  return context.createPattern(tile.canvas, "repeat");
}

/** A chequer, since any flat colour is near a step of some scale. */
function blankPattern(context, pixel) {
  const half = Math.round(3.5 * pixel);
  const tile = element("canvas", { width: 2 * half, height: 2 * half }).getContext("2d");
  Object.assign(tile, { fillStyle: "#fff" }).fillRect(0, 0, 2 * half, 2 * half);
  tile.fillStyle = "#ccc";
  for (const corner of [0, half]) tile.fillRect(corner, corner, half, half);
  return context.createPattern(tile.canvas, "repeat");
}

function showLegend({ ramps, blank, isHatched, isScored }) {
  const parts = ramps.map(({ caption, colours, ticks }) => {
    const steps = colours.map((colour, step) => {
      const swatch = element("i", { style: `background: ${colour}` });
      swatch.dataset.tick = ticks[step];
      return swatch;
    });
    return element(
      "div",
      { className: "ramp", style: `--steps: ${colours.length}` },
      element("div", {}, ...steps),
      caption,
    );
  });
  if (blank) parts.push(element("span", { className: "swatch blank" }, blank));
  if (isScored) parts.push(element("span", { className: "swatch hatched" }, "No skill in hindcasts"));
  else if (isHatched) parts.push(element("span", {}, "Skill was not assessed at this lead"));
  byId("legend").replaceChildren(...parts);
}
