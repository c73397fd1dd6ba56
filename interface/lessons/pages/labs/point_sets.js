const POINTS = 55;
const SURFACES = {
  sum: { g: (u, v) => u * u + v, theta: 5 / 6, code: "u**2 + v" },
  product: {
    g: (u, v) => 0.25 + (u - 0.5) * (v - 0.5),
    theta: 0.25,
    code: "0.25 + (u - 0.5) * (v - 0.5)",
  },
};

function shuffled(count, rng) {
  const order = times(count, (i) => i);
  for (let i = count - 1; i > 0; i--) {
    const j = Math.floor(rng() * (i + 1));
    [order[i], order[j]] = [order[j], order[i]];
  }
  return order;
}

function points(s, rng) {
  if (s.set === "hypercube") {
    return shuffled(POINTS, rng).map((j, i) => [(i + rng()) / POINTS, (j + rng()) / POINTS]);
  }
  const [across, up] = [rng(), rng()];
  return times(POINTS, (i) => [(i / POINTS + across) % 1, ((i * s.step) / POINTS + up) % 1]);
}

function drawPoints(plot, s, found, colour) {
  plot.axes([-0.04, 1], [-0.06, 1], "u", "v");
  const { g, theta } = SURFACES[s.surface];
  const counts = times(25, () => 0);
  for (const [u, v] of found) counts[5 * Math.floor(5 * u) + Math.floor(5 * v)] += 1;
  counts.forEach((count, cell) => {
    const [u, v] = [Math.floor(cell / 5) / 5, (cell % 5) / 5];
    if (!count) plot.bar(u, u + 0.2, v, v + 0.2, "#fbe3cf");
  });
  for (const [u, v] of found) {
    plot.thin([[u, -0.06], [u, -0.01]], ORANGE);
    plot.thin([[-0.04, v], [-0.01, v]], ORANGE);
    plot.dot(u, v, colour, 1.5 + (2 * g(u, v)) / theta);
  }
  plot.key(["●", colour, "sized by output"], ["│", ORANGE, "each input alone"]);
  plot.key(["■", "#fbe3cf", `empty squares: ${counts.filter((count) => !count).length} of 25`]);
}

const lab = {
  controls: {
    set: menu("The points", { hypercube: "a Latin hypercube", lattice: "a shifted lattice" }),
    step: slider("The lattice's step: rows up for each column across", 1, 27, 1, 21),
    surface: menu("The output", { sum: "u² + v", product: "¼ + (u − ½)(v − ½)" }),
  },
  theta: (s) => SURFACES[s.surface].theta,
  crude: (s, rng) => mean(times(POINTS, () => SURFACES[s.surface].g(rng(), rng()))),
  run(s, rng) {
    const own = points(s, rng);
    const independent = times(POINTS, () => [rng(), rng()]);
    const estimate = mean(own.map((point) => SURFACES[s.surface].g(...point)));
    return { own, independent, estimate };
  },
  panels: {
    "The point set": (plot, s, run) => drawPoints(plot, s, run.own, BLUE),
    "As many independent points": (plot, s, run) => drawPoints(plot, s, run.independent, GREY),
  },
  say: (s) =>
    s.set === "hypercube"
      ? `Each of ${POINTS} columns holds one point, and so does each of ${POINTS} rows.`
      : `Each point is 1 column across and ${s.step} up from the last. ` +
        "One random shift moves them all.",
  code(s, runs) {
    const lattice = `def lattice(n, d, rng):
    return (np.outer(np.arange(n), [1, ${s.step}]) / n + rng.random(d)) % 1

technique = vr.point_set(lattice, randomisations=${runs})`;
    return `inputs = {"u": stats.uniform(), "v": stats.uniform()}
crude = vr.Experiment(inputs, lambda u, v: ${SURFACES[s.surface].code}, plan=${POINTS * runs})
${s.set === "lattice" ? `\n${lattice}` : `technique = vr.latin_hypercube(randomisations=${runs})`}`;
  },
};
