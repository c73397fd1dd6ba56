const flattened = (s) => (u) => Math.exp(u) - s.slope * (u - 0.5);

const lab = {
  controls: { slope: slider("The slope of the line that is subtracted", -1, 5, 0.1, 0.5) },
  theta: () => Math.E - 1,
  crude: (s, rng) => mean(times(20, rng).map(Math.exp)),
  run(s, rng) {
    const us = times(20, rng);
    return { us, estimate: mean(us.map(flattened(s))) };
  },
  panels: {
    "Two functions with one area"(plot, s, run) {
      plot.axes([0, 1], [0, 4], "u", "Y");
      plot.curve(Math.exp, GREY, { dashed: true });
      plot.curve(flattened(s), BLUE);
      run.us.forEach((u) => plot.dot(u, flattened(s)(u), BLUE, 3));
      plot.key(["╌", GREY, "g(u) = exp u"], ["━", BLUE, "the new function"]);
    },
    "The outputs of the same inputs"(plot, s, run, { theta }) {
      drawResiduals(plot, [0, 4], run.us.map(Math.exp), run.us.map(flattened(s)), theta);
    },
  },
  say: (s, run) =>
    `In this run, the outputs' standard deviation goes from ` +
    `${rounded(Math.sqrt(variance(run.us.map(Math.exp))), 2)} to ` +
    `${rounded(Math.sqrt(variance(run.us.map(flattened(s)))), 2)}.`,
  code: (s, runs) => `${onOneUniform("np.exp(u)", 20 * runs)}
technique = vr.ea.Define("y", lambda u: np.exp(u) - ${s.slope} * (u - 0.5))`,
};
