const INPUTS = 16;
const response = (row) => 2 * row[0] + row[1] + 2 * row[INPUTS - 1];

const lab = {
  repeats: 1000,
  single: true,
  controls: { read: slider("Inputs that the statistic may read", 1, INPUTS - 1, 1, 2) },
  theta: () => 2.5,
  crude: (s, rng) => mean(times(20, () => response(times(INPUTS, rng)))),
  run(s, rng) {
    const rows = times(20, () => times(INPUTS, rng));
    const ys = rows.map(response);
    const fitted = slopes(times(s.read, (j) => rows.map((row) => row[j])), ys);
    const corrected = rows.map((row, i) => ys[i] - sum(fitted.map((b, j) => b * (row[j] - 0.5))));
    return { ys, fitted, corrected, estimate: mean(corrected) };
  },
  panels: {
    "The slope fitted to each input"(plot, s, run) {
      plot.axes([0.4, INPUTS + 0.6], [-3, 5], "input", "slope");
      plot.bar(0.5, s.read + 0.5, -3, 5, PALE);
      run.fitted.forEach((b, j) => plot.bar(j + 0.7, j + 1.3, 0, b, BLUE));
      const truth = times(INPUTS, (j) => response(times(INPUTS, (k) => Number(k === j))));
      truth.forEach((b, j) => plot.ring(j + 1, b, ORANGE, 3));
      plot.key(["■", PALE, "may be read"], ["■", BLUE, "fitted"], ["○", ORANGE, "true"]);
    },
    "The outputs, corrected by the fit"(plot, s, run, { theta }) {
      drawResiduals(plot, [0, 5], run.ys, run.corrected, theta);
    },
  },
  say: (s, run) =>
    `The fit explains ${percent(1 - variance(run.corrected) / variance(run.ys))} of the variance ` +
    `among this run's 20 outputs, and gives Z = ${rounded(run.estimate)}.`,
  code: (s) => `inputs = {"u": vr.Input(stats.uniform(), size=${INPUTS})}
crude = vr.Experiment(inputs, lambda u: 2 * u[:, 0] + u[:, 1] + 2 * u[:, -1], plan=20)
technique = vr.control_variates([f"u[{j}]" for j in range(${s.read})])`,
};
