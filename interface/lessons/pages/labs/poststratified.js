const square = (u) => u * u;

// The probabilities that we claim: the top stratum's is overstated, at the others' expense.
function claimed(s) {
  return times(s.strata, (j) => (1 - s.error) / s.strata + (j === s.strata - 1 ? s.error : 0));
}

const lab = {
  single: true,
  controls: {
    strata: slider("Strata", 2, 5, 1, 2),
    error: slider("Probability wrongly moved to the top stratum", 0, 0.2, 0.05, 0),
  },
  theta: () => 1 / 3,
  crude: (s, rng) => mean(times(100, rng).map(square)),
  run(s, rng) {
    const us = times(100, rng);
    const strata = times(s.strata, (j) => us.filter((u) => Math.floor(u * s.strata) === j));
    const estimate = sum(claimed(s).map((p, j) => p * mean(strata[j].map(square))));
    return { us, strata, estimate };
  },
  panels: {
    "Replications fall where they will"(plot, s, run) {
      drawStrata(plot, square, 1.2, times(s.strata + 1, (j) => j / s.strata));
      run.strata.forEach((us, j) => {
        const weight = (100 * claimed(s)[j]) / us.length;
        us.forEach((u) => plot.dot(u, square(u), BLUE, 3 * weight, 0.5));
        plot.text(`× ${weight.toFixed(2)}`, (j + 0.5) / s.strata, 1.1, ORANGE);
      });
      plot.key(["×", ORANGE, "how much each replication counts"]);
    },
    "The counts and the weights"(plot, s, run) {
      drawShares(plot, run.strata.map((us) => us.length), claimed(s));
    },
  },
  say: (s, run) =>
    `The plain mean of this run is ${rounded(mean(run.us.map(square)))}. With the crowded strata ` +
    `counting for less, it becomes ${rounded(run.estimate)}.`,
  code: (s) => `${onOneUniform("u**2", 100)}
chances = np.full(${s.strata}, (1 - ${s.error}) / ${s.strata})
chances[-1] += ${s.error}
cuts = np.arange(1, ${s.strata}) / ${s.strata}
technique = vr.poststratified("u", boundaries=cuts, probabilities=chances)`,
};
