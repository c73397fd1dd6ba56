function observe(rng) {
  const rows = times(12, () => [rng(), rng()]);
  return { us: rows.map(([u]) => u), ys: rows.map(([u, v]) => 2 * u + v) };
}

const lab = {
  controls: {
    b: slider("The slope, b", -1, 6, 0.25, 2),
    known: slider("The mean that we claim for u", 0.3, 0.7, 0.05, 0.5),
  },
  theta: () => 1.5,
  crude: (s, rng) => mean(observe(rng).ys),
  run(s, rng) {
    const { us, ys } = observe(rng);
    const corrected = ys.map((y, i) => y - s.b * (us[i] - s.known));
    return { us, ys, corrected, estimate: mean(corrected) };
  },
  panels: {
    "The mean slides along the line"(plot, s, run, { theta }) {
      drawRegression(plot, [0, 3], run, s.b, s.known, theta);
    },
    "Each output, less b · (u − claimed mean)"(plot, s, run, { theta }) {
      drawResiduals(plot, [-1.5, 4.5], run.ys, run.corrected, theta);
    },
  },
  say: (s, run) =>
    `In this run u averages ${rounded(mean(run.us))}, so the mean of Y is moved from ` +
    `${rounded(mean(run.ys))} to ${rounded(run.estimate)}. Regression would choose ` +
    `b = ${rounded(slopes([run.us], run.ys)[0], 2)}.`,
  code: (s, runs) => `inputs = {"u": stats.uniform(), "v": stats.uniform()}
crude = vr.Experiment(inputs, lambda u, v: 2 * u + v, plan=${12 * runs})
technique = vr.control_variates({"u": ${s.known}}, coefficients={"u": ${s.b}})`,
};
