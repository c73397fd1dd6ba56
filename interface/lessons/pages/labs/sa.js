// The cost of a day climbs slowly on quiet days, and steeply on the busiest fifth.
const cost = (u) => u + 20 * Math.max(u - 0.8, 0);
const DEVIATIONS = [0.8 / Math.sqrt(12), (21 * 0.2) / Math.sqrt(12)];
const stratifiedError = (busy) =>
  Math.sqrt((0.8 * DEVIATIONS[0]) ** 2 / (100 - busy) + (0.2 * DEVIATIONS[1]) ** 2 / busy);

const lab = {
  controls: {
    busy: slider("Busy days among the 100 simulated", 2, 98, 2, 20),
    repair: tick("Weight each kind of day by its probability (EI)", true),
  },
  theta: () => 0.9,
  crude: (s, rng) => mean(times(100, rng).map(cost)),
  run(s, rng) {
    const quiet = times(100 - s.busy, () => 0.8 * rng());
    const busy = times(s.busy, () => 0.8 + 0.2 * rng());
    const weight = s.repair ? 0.2 : s.busy / 100;
    const estimate = (1 - weight) * mean(quiet.map(cost)) + weight * mean(busy.map(cost));
    return { us: [...quiet, ...busy], estimate };
  },
  panels: {
    "Where the replications go"(plot, s, run) {
      drawStrata(plot, cost, 5, [0, 0.8, 1]);
      run.us.forEach((u) => plot.dot(u, cost(u), BLUE, 3, 0.6));
      plot.text(`${100 - s.busy} quiet days`, 0.4, 4.6);
      plot.text(`${s.busy}`, 0.87, 4.6);
      plot.key(["■", PALE, "busy days, one in five"]);
    },
    "The error, by allocation"(plot, s, run, { locked }) {
      plot.axes([0, 100], [0, 0.2], "busy days simulated", "standard error");
      // The curve would give the prediction away.
      if (!locked) plot.curve(stratifiedError, INK, {}, [1, 99]);
      plot.dot(s.busy, stratifiedError(s.busy), BLUE, 6);
      plot.key(["●", BLUE, "your allocation, with the weights"]);
    },
  },
  say: (s, run) =>
    `Busy days are ${s.busy}% of this run and have ${s.repair ? 20 : s.busy}% of the weight. ` +
    `The estimate is ${rounded(run.estimate)}.`,
  code: (s, runs) => `${onOneUniform("u + 20 * np.maximum(u - 0.8, 0)", 100 * runs)}
shares = [${(100 - s.busy) / 100}, ${s.busy / 100}]
technique = vr.sa.Stratify("u", boundaries=[0.8], allocation=shares)${
    s.repair ? " >> vr.ei.WeightStrata()" : ""
  }`,
};
