// Plots as SVG text. They are drawn at the width that they are shown at, so no label shrinks.

const [BLUE, ORANGE, GREY, INK, PALE] = ["#004488", "#c85200", "#7b848d", "#1c2127", "#dfe7f0"];

function ticks([low, high], most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.ceil(low / step - 1e-9);
  return times(Math.floor(high / step + 1e-9) - first + 1, (k) => (first + k) * step);
}

function element(name, attributes, content = "") {
  const written = Object.entries(attributes).map(([key, value]) => {
    return ` ${key}="${typeof value === "number" ? +value.toFixed(2) : value}"`;
  });
  return `<${name}${written.join("")}>${content}</${name}>`;
}

const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

class Plot {
  constructor(title, width, height = 190) {
    Object.assign(this, { title, width, marks: [], frame: [], keys: [] });
    this.box = { left: 54, right: width - 16, top: 28, bottom: 28 + height };
  }

  // An axis with no name has no ticks.
  axes(xs, ys, across, up) {
    const { box, frame } = this;
    if (!up) box.left = 12;
    this.xs = xs;
    this.x = (x) => box.left + ((x - xs[0]) / (xs[1] - xs[0])) * (box.right - box.left);
    this.y = (y) => box.bottom - ((y - ys[0]) / (ys[1] - ys[0])) * (box.bottom - box.top);
    const write = (text, x, y, anchor, more) =>
      frame.push(element("text", { x, y, "text-anchor": anchor, ...more }, escaped(text)));
    const rule = (x1, y1, x2, y2, stroke) =>
      frame.push(element("line", { x1, y1, x2, y2, stroke }));
    for (const x of ticks(xs, Math.min(this.width / 60, 10))) {
      rule(this.x(x), box.bottom, this.x(x), box.bottom + 4, GREY);
      write(rounded(x, 5), this.x(x), box.bottom + 17, "middle");
    }
    for (const y of up ? ticks(ys, 5) : []) {
      rule(box.left, this.y(y), box.right, this.y(y), "#eceff2");
      write(rounded(y), box.left - 5, this.y(y) + 4, "end");
    }
    rule(box.left, box.bottom, box.right, box.bottom, GREY);
    write(across, (box.left + box.right) / 2, box.bottom + 34, "middle");
    if (up) write(up, -(box.top + box.bottom) / 2, 11, "middle", { transform: "rotate(-90)" });
  }

  line(points, stroke, { width = 2, dashed = false, opacity = 1 } = {}) {
    const path = points.map(([x, y]) => `${this.x(x).toFixed(1)},${this.y(y).toFixed(1)}`);
    const look = { stroke, opacity, "stroke-width": width, "stroke-dasharray": dashed ? "5 4" : 0 };
    this.marks.push(element("polyline", { points: path.join(" "), fill: "none", ...look }));
  }

  thin(points, stroke = GREY) {
    this.line(points, stroke, { width: 1 });
  }

  dashed(points, stroke = INK) {
    this.line(points, stroke, { width: 1.5, dashed: true });
  }

  curve(f, stroke, look, [low, high] = this.xs) {
    const xs = times(121, (k) => low + ((high - low) * k) / 120);
    this.line(xs.map((x) => [x, f(x)]), stroke, look);
  }

  dot(x, y, fill, r = 3.5, opacity = 0.85) {
    this.marks.push(element("circle", { cx: this.x(x), cy: this.y(y), r, fill, opacity }));
  }

  // Many small dots, as one path of strokes that have no length.
  cloud(points, stroke) {
    const d = points.map(([x, y]) => `M${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}h0`).join("");
    const look = { stroke, opacity: 0.7, "stroke-width": 3, "stroke-linecap": "round" };
    this.marks.push(element("path", { d, ...look }));
  }

  // A second kind of point differs in shape too, for readers who cannot tell the colours apart.
  ring(x, y, stroke, r = 3.5) {
    const look = { r, stroke, fill: "white", "stroke-width": 1.8 };
    this.marks.push(element("circle", { cx: this.x(x), cy: this.y(y), ...look }));
  }

  bar(x0, x1, y0, y1, fill) {
    const [x, y] = [this.x(x0), this.y(Math.max(y0, y1))];
    const [width, height] = [this.x(x1) - x, this.y(Math.min(y0, y1)) - y];
    this.marks.push(element("rect", { x, y, width, height, fill }));
  }

  text(text, x, y, fill = INK, anchor = "middle") {
    const place = { x: this.x(x), y: this.y(y) + 4, "text-anchor": anchor };
    this.marks.push(element("text", { ...place, fill }, escaped(text)));
  }

  // Each entry is a sign, its colour and its meaning.
  key(...entries) {
    this.keys.push(...entries);
  }

  svg() {
    const { width, box } = this;
    let [x, y] = [0, box.bottom + (this.keys.length ? 54 : 34)];
    const keys = this.keys.map(([sign, fill, meaning]) => {
      const room = 7 * meaning.length + 28;
      if (x && x + room > width) [x, y] = [0, y + 18];
      x += room;
      const content = `${element("tspan", { fill }, sign)} ${escaped(meaning)}`;
      return element("text", { x: x - room, y }, content);
    });
    const size = { width: box.right - box.left + 12, height: box.bottom - box.top + 12 };
    const corner = { x: box.left - 6, y: box.top - 6 };
    const viewBox = `${corner.x} ${corner.y} ${size.width} ${size.height}`;
    const content = [
      element("rect", { width, height: y + 8, fill: "white" }),
      element("text", { y: 14, "font-weight": 700, "font-size": 14 }, escaped(this.title)),
      ...this.frame,
      element("svg", { ...corner, ...size, viewBox }, this.marks.join("")),
      ...keys,
    ];
    const look = { fill: INK, "font-family": "system-ui, sans-serif", "font-size": 12.5 };
    const own = { xmlns: "http://www.w3.org/2000/svg", role: "img", "aria-label": this.title };
    return element("svg", { ...own, width, height: y + 8, ...look }, content.join(""));
  }
}
