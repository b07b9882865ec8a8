// Save any chart, or the map, as a picture and as CSV. Whatever draws one leaves its `saved` on the host:
// { title, rows() }, and if it has them a `note`, its own `normalYears` and the map's key.

const PAINT = "fill fill-opacity stroke stroke-width stroke-opacity stroke-dasharray opacity font-size font-family".split(" ");
const SHARPNESS = 2; // pixels of the picture for one of the page
const MARGIN = 14;
const TALLEST_PICTURE = 1200;

function offerSaving(host, place) {
  const button = (text, label, save) => {
    const node = element("button", { type: "button", onclick: save }, text);
    node.setAttribute("aria-label", label);
    return node;
  };
  place.append(
    button("Save picture", "Save picture of this chart", async () => download(await pictureOf(host), host, "png")),
    button("Save CSV", "Save CSV of this chart", () => download(csvOf(host.saved.rows()), host, "csv")),
  );
}

function download(blob, host, suffix) {
  const stem = host.saved.title.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 110);
  const link = element("a", { href: URL.createObjectURL(blob), download: `${stem}-from-${isoMonth(DATA.init)}.${suffix}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** Text that a spreadsheet would run as a formula gets a leading quote. The mark tells Excel it is UTF-8. */
function csvOf(rows) {
  const cell = (value) => {
    if (typeof value !== "string") return Number.isFinite(value) ? value : "";
    const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
    return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
  return new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" });
}

/** A white sheet that is filled from the top down. */
class Sheet {
  constructor(width) {
    const canvas = element("canvas", { width: SHARPNESS * (width + 2 * MARGIN), height: SHARPNESS * TALLEST_PICTURE });
    Object.assign(this, { width, y: MARGIN, pen: canvas.getContext("2d") });
    this.fill("#fff", 0, 0, canvas.width, canvas.height);
    this.pen.setTransform(SHARPNESS, 0, 0, SHARPNESS, SHARPNESS * MARGIN, 0);
  }

  fill(fillStyle, ...box) {
    Object.assign(this.pen, { fillStyle }).fillRect(...box);
  }

  measure(text, font = "11px") {
    return Object.assign(this.pen, { font: `${font} Arial, sans-serif` }).measureText(text).width;
  }

  write(text, x, y, font = "11px", textAlign = "left") {
    const style = { fillStyle: "#17232e", font: `${font} Arial, sans-serif`, textAlign };
    Object.assign(this.pen, style).fillText(text, x, y, this.width);
  }

  paragraph(text, font, lineHeight) {
    const lines = [""];
    for (const word of text.split(" "))
      if (lines.at(-1) && this.measure(lines.at(-1) + word, font) > this.width) lines.push(`${word} `);
      else lines[lines.length - 1] += `${word} `;
    for (const line of lines) this.write(line.trim(), 0, (this.y += lineHeight), font);
    this.y += 5;
  }

  /** Its caption is on its own row, at its left, so that it cannot be read as the next one's. */
  ramp({ caption, colours, ticks }, indent) {
    const step = Math.min((this.width - indent) / colours.length, 36);
    this.write(caption, 0, this.y + 10);
    colours.forEach((colour, i) => this.swatch(colour, indent + i * step, step, 11));
    colours.forEach((_, i) => this.write(ticks[i], indent + i * step, this.y + 22, "10px", "center"));
    this.y += 30;
  }

  swatch(fill, x, width, height) {
    const box = [x, this.y + (11 - height) / 2, width, height];
    this.fill(fill, ...box);
    if (height > 4) Object.assign(this.pen, { strokeStyle: "#0003", lineWidth: 0.5 }).strokeRect(...box);
  }

  /** Each entry has its `text`, and the `fill`, `thickness` and `isDashed` of its mark. */
  key(entries) {
    let x = 0;
    for (const { text, fill, thickness, isDashed } of entries) {
      if (x && x + 20 + this.measure(text) > this.width) [x, this.y] = [0, this.y + 16];
      this.swatch(fill, x, 16, thickness);
      if (isDashed) this.swatch("#fff", x + 6, 4, thickness);
      this.write(text, x + 20, this.y + 10);
      x += 32 + this.measure(text);
    }
    if (entries.length) this.y += 18;
  }

  toBlob() {
    const canvas = element("canvas", { width: this.pen.canvas.width, height: SHARPNESS * (this.y + MARGIN) });
    canvas.getContext("2d").drawImage(this.pen.canvas, 0, 0);
    // `toBlob` waits for the browser to be idle, which can take a second.
    return new Blob([fromBase64(canvas.toDataURL().split(",")[1])], { type: "image/png" });
  }
}

/** With its title, its key and where it comes from, so that it can stand alone. */
async function pictureOf(host) {
  const { title, note, normalYears = DATA.normal, ramps = [], blank, isScored } = host.saved;
  const image = host instanceof HTMLCanvasElement ? host : await imageOf(host.firstChild);
  const sheet = new Sheet(Math.max(host.clientWidth, 480));
  sheet.paragraph(title, "bold 14px", 17);
  sheet.pen.drawImage(image, 0, sheet.y + 4, host.clientWidth, host.clientHeight);
  sheet.y += host.clientHeight + 16;
  const indent = 14 + Math.max(...ramps.map(({ caption }) => sheet.measure(caption)));
  for (const ramp of ramps) sheet.ramp(ramp, indent);
  const entries = [...(host.closest("figure")?.querySelectorAll(".key span:not([hidden])") ?? [])].map(keyEntry);
  if (blank) entries.push({ text: blank, fill: blankPattern(sheet.pen, 1), thickness: 11 });
  if (isScored) entries.push({ text: "No skill in hindcasts", fill: hatching(sheet.pen, 1), thickness: 11 });
  sheet.key(entries);
  if (note) sheet.paragraph(note, "11px", 14);
  sheet.paragraph(`${DATA.credit} Normal: ${normalYears}.`, "10px", 14);
  return sheet.toBlob();
}

function keyEntry(node) {
  const { height, backgroundColor, backgroundImage } = getComputedStyle(node, "::before");
  const [dashes] = backgroundImage.match(/rgba?\(.*?\)/) ?? [];
  return { text: node.textContent, fill: dashes ?? backgroundColor, thickness: parseFloat(height), isDashed: Boolean(dashes) };
}

/** A lone SVG knows nothing of the page's styles, so each part takes its own along. */
async function imageOf(svg) {
  const copy = svg.cloneNode(true);
  const parts = copy.querySelectorAll("*");
  svg.querySelectorAll("*").forEach((part, i) => {
    const style = getComputedStyle(part);
    for (const name of PAINT) parts[i].style.setProperty(name, style.getPropertyValue(name));
  });
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
  await image.decode();
  return image;
}
