const raised = (s) => (u) => s.floor + u + u * u;

// Every formula moves the sample's mean along some line, as far as u = ½.
const FORMULAS = {
  ratio: { slope: (us, ys) => mean(ys) / mean(us), option: ', form="ratio"' },
  difference: { slope: () => 1, option: ', coefficients={"u": 1}' },
  regression: { slope: (us, ys) => slopes([us], ys)[0], option: "" },
};

const lab = {
  single: true,
  controls: {
    formula: menu("The formula for Z", {
      ratio: "ratio: mean(Y) · ½ / mean(u)",
      difference: "difference: mean(Y) − (mean(u) − ½)",
      regression: "regression: the fitted slope",
    }),
    floor: slider("A constant added to Y", 0, 3, 0.25, 0),
  },
  theta: (s) => s.floor + 5 / 6,
  crude: (s, rng) => mean(times(30, rng).map(raised(s))),
  run(s, rng) {
    const us = times(30, rng);
    const ys = us.map(raised(s));
    const slope = FORMULAS[s.formula].slope(us, ys);
    return { us, ys, slope, estimate: mean(ys) - slope * (mean(us) - 0.5) };
  },
  panels: {
    "Each formula is a line"(plot, s, run, { theta }) {
      drawRegression(plot, [0, s.floor + 2.2], run, run.slope, 0.5, theta);
    },
    "What the line leaves unexplained"(plot, s, run, { theta }) {
      const corrected = run.ys.map((y, i) => y - run.slope * (run.us[i] - 0.5));
      drawResiduals(plot, [theta - 3, theta + 3], run.ys, corrected, theta);
    },
  },
  say: (s, run) =>
    `In this run the formula's line has slope ${rounded(run.slope, 2)}, and the points have ` +
    `slope ${rounded(slopes([run.us], run.ys)[0], 2)}.`,
  code: (s) => `${onOneUniform(`${s.floor} + u + u**2`, 30)}
technique = vr.ai.Admit(["u"]) >> vr.ei.Control({"u": 0.5}${FORMULAS[s.formula].option})`,
};
