const cube = (u) => u ** 3;

// Two replications for each stratum, and the rest in shares that lean to one side.
function allocation(s) {
  const shares = times(s.strata, (j) => Math.exp((s.lean * j) / (s.strata - 1)));
  const upTo = (j) => Math.round(((60 - 2 * s.strata) * sum(shares.slice(0, j))) / sum(shares));
  return shares.map((_, j) => 2 + upTo(j + 1) - upTo(j));
}

const lab = {
  controls: {
    strata: slider("Strata", 2, 6, 1, 2),
    lean: slider("Lean the effort left or right", -4, 4, 0.5, 0),
  },
  theta: () => 1 / 4,
  crude: (s, rng) => mean(times(60, rng).map(cube)),
  run(s, rng) {
    const strata = allocation(s).map((count, j) => times(count, () => (j + rng()) / s.strata));
    const means = strata.map((us) => mean(us.map(cube)));
    return { strata, means, estimate: mean(means) };
  },
  panels: {
    "A fixed count in each stratum"(plot, s, run) {
      drawStrata(plot, cube, 1, times(s.strata + 1, (j) => j / s.strata));
      run.strata.flat().forEach((u) => plot.dot(u, cube(u), BLUE, 3));
      run.means.forEach((y, j) => plot.line([[j / s.strata, y], [(j + 1) / s.strata, y]], ORANGE));
      plot.key(["●", BLUE, "a replication"], ["━", ORANGE, "the stratum's mean"]);
    },
    "The allocation and the weights"(plot, s) {
      drawShares(plot, allocation(s), times(s.strata, () => 1 / s.strata));
    },
  },
  say: (s, run) =>
    `The 60 replications are allocated as ${allocation(s).join(", ")}. The strata are equally ` +
    `likely, so Z is the plain mean of their means: ${rounded(run.estimate)}.`,
  code: (s, runs) => `${onOneUniform("u**3", 60 * runs)}
technique = vr.stratified("u", allocation=np.array([${allocation(s).join(", ")}]) / 60)`,
};
