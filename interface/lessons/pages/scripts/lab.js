// Puts the page's lab on the screen: its controls, its prediction and its drawings.

function control(name, { label, options, value, ...range }) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const row = make("label", { className: "control" });
  if (options) {
    const select = make("select", { name });
    select.append(...Object.entries(options).map(([key, text]) => new Option(text, key)));
    row.append(make("span", { textContent: label }), select);
  } else if (typeof value === "boolean") {
    row.classList.add("tick");
    row.append(make("input", { type: "checkbox", name }), label);
  } else {
    const heading = make("span", { textContent: `${label}: ` });
    heading.append(make("b"));
    row.append(heading, make("input", { type: "range", name, ...range }));
  }
  return row;
}

function outcome({ verdict, ratio, better, theta, coverage }) {
  const figure = ratio > 1e6 ? "over a million" : `about ${rounded(ratio, 2)}`;
  return {
    helps: `It helps. The variance ratio is ${figure}.`,
    unclear: `No clear change. The variance ratio is ${figure}, which noise could explain.`,
    backfires: `It backfires. The variance ratio is ${figure}: crude sampling does better.`,
    biased: `It is biased. The estimates average ${rounded(better.mean)}, but θ is ` +
      `${rounded(theta)}. A small variance is worth nothing then.`,
    misleads: `It misleads. Only ${percent(coverage)} of the 95% intervals hold θ.`,
  }[verdict];
}

function download(name, svgs) {
  let [height, width] = [0, 0];
  const stacked = svgs.map((svg) => {
    const placed = element("g", { transform: `translate(0 ${height})` }, svg.outerHTML);
    height += svg.height.baseVal.value + 12;
    width = Math.max(width, svg.width.baseVal.value);
    return placed;
  });
  const size = { xmlns: "http://www.w3.org/2000/svg", width, height };
  const href = `data:image/svg+xml,${encodeURIComponent(element("svg", size, stacked.join("")))}`;
  Object.assign(document.createElement("a"), { href, download: `${name}.svg` }).click();
}

function mount(root) {
  const part = (name) => root.querySelector(`.${name}`);
  const controls = part("controls");
  const inputs = () => [...controls.querySelectorAll("[name]")];
  const read = (input) =>
    ({ checkbox: input.checked, range: Number(input.value) })[input.type] ?? input.value;
  let [seed, s, found, earlier, tried] = [1, null, null, [], false];

  function draw() {
    const panels = Object.entries(lab.panels);
    const holders = part("panels").children;
    panels.forEach(([title, paint], index) => {
      const plot = new Plot(title, holders[index].clientWidth);
      paint(plot, s, found.runs[0], { ...found, locked: controls.disabled });
      holders[index].innerHTML = plot.svg();
    });
    const plot = new Plot(`The estimates from ${REPEATS} runs`, part("estimates").clientWidth, 130);
    drawEstimates(plot, found, lab.names?.(s));
    part("estimates").innerHTML = plot.svg();
  }

  function update() {
    s = Object.fromEntries(inputs().map((input) => [input.name, read(input)]));
    for (const input of controls.querySelectorAll("[type=range]")) {
      input.parentNode.querySelector("b").textContent = rounded(read(input));
    }
    found = measure(lab, s, seed);
    draw();
    const failed = !["helps", "unclear"].includes(found.verdict);
    const before = earlier.length ? ` Earlier draws gave ${earlier.join(", ")}.` : "";
    part("said").textContent = lab.say(s, found.runs[0], found);
    part("verdict").textContent = outcome(found) + before;
    part("verdict").dataset.verdict = found.verdict;
    part("verdict").dataset.state = failed ? "wrong" : found.verdict === "helps" ? "right" : "even";
    part("explanation").hidden = !failed || !tried;
    part("twin").textContent = `${script(lab, s, lab.single ? 1 : REPEATS)}\n` +
      'print(vr.compare(crude, {"technique": technique}, seed=1))';
  }

  function move(settings) {
    const wanted = { ...defaults(lab), ...settings };
    for (const input of inputs()) {
      input[input.type === "checkbox" ? "checked" : "value"] = wanted[input.name];
    }
    earlier = [];
    update();
  }

  function unlock() {
    controls.disabled = false;
    part("challenge").hidden = false;
    part("skip-prediction").hidden = true;
  }

  controls.append(...Object.entries(lab.controls).map((entry) => control(...entry)));
  part("panels").append(...Object.keys(lab.panels).map(() => document.createElement("div")));
  controls.addEventListener("input", () => {
    [earlier, tried] = [[], true];
    update();
  });
  part("prediction").addEventListener("answered", () => {
    unlock();
    move(JSON.parse(root.dataset.then));
  });
  part("skip-prediction").addEventListener("click", () => {
    unlock();
    draw();
    inputs()[0].focus();
  });
  part("again").addEventListener("click", () => {
    earlier = found.ratio > 1e6 ? [] : [...earlier.slice(-5), rounded(found.ratio, 2)];
    seed += 1;
    update();
  });
  part("reset").addEventListener("click", () => move({}));
  part("break").addEventListener("click", () => {
    tried = true;
    move(JSON.parse(root.dataset.backfire));
  });
  part("save").addEventListener("click", () => {
    download(root.dataset.name, [...root.querySelectorAll("svg[role=img]")]);
  });
  window.addEventListener("resize", draw);
  move({});
}

mount(document.querySelector(".lab"));
