// Series against time. Where there are more series than lines, neighbours share a line.

const MOST_LINES = 180;
/** Up to this many lines, each has its name beside it. */
const MOST_NAMED = 30;

const channels = (name) => [1, 3, 5].map((at) => parseInt(colour(name).slice(at, at + 2), 16));

function layers({ chances, volatilities, volatility_reach: reach }) {
  const factor = (level) => reach ** (2 * level - 1);
  const changes = {
    cells: chances,
    // From -1 for blue to 1 for orange. The root keeps a few changes among many series in sight.
    tint: (level, sharing) => (sharing > 1 ? Math.sqrt(level) : level),
    describe: (level) => `chance of a change ${chance(level)}`,
    key: ["No change", "var(--cell), var(--warm)", "Certain"],
  };
  const volatility = {
    cells: volatilities,
    tint: (level) => 2 * level - 1,
    describe: (level) =>
      `volatility ${level === 1 ? "over " : level === 0 ? "under " : ""}${fixed(factor(level))} times its usual`,
    key: [`÷${reach}`, "var(--cool), var(--cell), var(--warm)", `×${reach} the series' usual volatility`],
  };
  return present([volatilities && { label: "Volatility", ...volatility }, { label: "Changes", ...changes }]);
}

class HeatMap {
  lines = [];
  at = { line: 0, period: 0 };
  canvas = element("canvas", { role: "img", "aria-label": "Heat map of series against time" });
  cursor = element("div", { class: "cursor", hidden: "" });
  labels = element("div", { class: "labels" });
  ticks = element("div", { class: "ticks" });
  readout = element("span", { role: "status" });
  key = element("span", { class: "key" });

  constructor(market, periodText) {
    Object.assign(this, { periodText, edges: market.periods.edges, width: market.present.length });
    const choices = layers(market);
    this.layer = choices[0];
    const cells = element(
      "div",
      {
        class: "cells",
        tabindex: 0,
        role: "group",
        "aria-label": "Heat map: arrow keys move, Enter opens a series",
        pointermove: (event) => this.point(event),
        click: (event) => this.point(event) && openSeries(this.strongest().row),
        keydown: (event) => this.press(event),
      },
      this.canvas,
      this.cursor,
    );
    const choose = (layer) => {
      this.layer = layer;
      this.draw();
    };
    const options = choices.map((one) => [one.label, one]);
    this.nodes = [
      heading("Every series, in the table's order", chooser("Colour by", options, choose)),
      element("div", { class: "heatmap pager" }, this.labels, cells, this.ticks),
      element("div", { class: "bar note" }, this.readout, this.key),
    ];
    this.canvas.addEventListener("repaint", () => this.draw());
  }

  show(allRows) {
    const rows = allRows.filter(isAnalysed);
    const sharing = Math.ceil(rows.length / MOST_LINES) || 1;
    this.lines = Array.from({ length: Math.ceil(rows.length / sharing) }, (_, line) =>
      rows.slice(line * sharing, (line + 1) * sharing),
    );
    const named = rows.length <= MOST_NAMED;
    this.canvas.style.height = `${named ? 14 * rows.length : 360}px`;
    this.labels.replaceChildren(
      ...(named ? rows : [rows[0], rows.at(-1)]).map((row) => element("bdi", { title: row.series }, row.series)),
    );
    this.readout.textContent = `${sharing > 1 ? `Each line averages ${sharing} series. ` : ""}Point at a cell to read it; click to open its series.`;
    this.cursor.hidden = true;
    this.draw();
  }

  /** Takes the ticks of a chart over the same span. */
  label(times, labels) {
    const [first, last] = [this.edges[0], this.edges.at(-1)];
    const tick = (time, place) =>
      element("span", { style: `left:${(100 * (time - first)) / (last - first)}%` }, labels[place]);
    this.ticks.replaceChildren(...times.map(tick));
  }

  draw() {
    const [low, gradient, high] = this.layer.key;
    this.key.replaceChildren(low, element("i", { style: `background:linear-gradient(90deg, ${gradient})` }), high);
    Object.assign(this.canvas, { width: this.width, height: this.lines.length });
    if (!this.lines.length) return;
    const image = new ImageData(this.width, this.lines.length);
    const [base, cool, warm] = ["cell", "cool", "warm"].map(channels);
    this.lines.forEach((rows, line) => {
      for (let period = 0; period < this.width; period++) {
        const level = this.meanLevel(rows, period);
        if (Number.isNaN(level)) continue;
        const [tint, pixel] = [this.layer.tint(level, rows.length), 4 * (line * this.width + period)];
        const towards = tint < 0 ? cool : warm;
        base.forEach(
          (from, channel) => (image.data[pixel + channel] = from + Math.abs(tint) * (towards[channel] - from)),
        );
        image.data[pixel + 3] = 255;
      }
    });
    this.canvas.getContext("2d").putImageData(image, 0, 0);
  }

  level(row, period) {
    return levelAt(this.layer.cells[row.place], period);
  }

  /** NaN where none of the rows has data. */
  meanLevel(rows, period) {
    let total = 0;
    let known = 0;
    for (const row of rows) {
      const level = this.level(row, period);
      total += level ?? 0;
      known += level != null;
    }
    return total / known;
  }

  /** Of the series on the cursor's line, the one with the highest level. */
  strongest() {
    const cells = this.lines[this.at.line].map((row) => ({ row, level: this.level(row, this.at.period) }));
    return cells.reduce((a, b) => ((b.level ?? -1) > (a.level ?? -1) ? b : a));
  }

  /** False where the map is empty. */
  moveTo(line, period) {
    const [height, width] = [this.lines.length, this.width];
    if (!height) return false;
    const within = (place, size) => Math.max(0, Math.min(size - 1, Math.floor(place)));
    this.at = { line: within(line, height), period: within(period, width) };
    const box = { left: this.at.period / width, top: this.at.line / height, width: 1 / width, height: 1 / height };
    for (const [side, share] of Object.entries(box)) this.cursor.style[side] = `${100 * share}%`;
    this.cursor.hidden = false;
    const { row, level } = this.strongest();
    const reading = level == null ? "no data" : this.layer.describe(level);
    this.readout.replaceChildren(nameText(row.series), `, ${this.periodText(this.at.period)}: ${reading}`);
    return true;
  }

  point(event) {
    const box = this.canvas.getBoundingClientRect();
    return this.moveTo(
      (this.lines.length * (event.clientY - box.top)) / box.height,
      (this.width * (event.clientX - box.left)) / box.width,
    );
  }

  press(event) {
    const move = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [0, 0] }[
      event.key
    ];
    if (!move) return;
    event.preventDefault();
    const stride = event.shiftKey ? 20 : 1;
    const moved = this.moveTo(this.at.line + stride * move[0], this.at.period + stride * move[1]);
    if (moved && event.key === "Enter") openSeries(this.strongest().row);
  }
}
