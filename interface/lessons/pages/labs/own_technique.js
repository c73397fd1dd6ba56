const quartic = (u) => u ** 4;
const [EDGES, SIZE] = [[0, 0.75, 1], 96];

const lab = {
  controls: {
    members: slider("Evenly spaced points in each group (DI)", 1, 4, 1, 3),
    top: slider("Percent of the effort for the top quarter (SA)", 25, 75, 25, 50),
    repair: tick("Weight the strata by their probabilities (EI)", true),
  },
  theta: () => 1 / 5,
  crude: (s, rng) => mean(times(SIZE, rng).map(quartic)),
  run(s, rng) {
    const shares = [1 - s.top / 100, s.top / 100];
    const weights = s.repair ? [0.75, 0.25] : shares;
    const strata = shares.map((share, j) => {
      const place = (v) => EDGES[j] + (EDGES[j + 1] - EDGES[j]) * (v % 1);
      const starts = times((SIZE * share) / s.members, rng);
      return starts.map((u) => times(s.members, (k) => place(u + k / s.members)));
    });
    const units = strata.map((groups) => groups.map((group) => mean(group.map(quartic))));
    const parts = units.map((means, j) => (weights[j] ** 2 * variance(means)) / means.length);
    // Satterthwaite's degrees of freedom.
    const df = sum(parts) ** 2 / sum(parts.map((part, j) => part ** 2 / (units[j].length - 1)));
    const estimate = sum(units.map((means, j) => weights[j] * mean(means)));
    const stderr = Math.sqrt(sum(parts));
    return { strata, estimate, stderr, margin: student(df) * stderr };
  },
  panels: {
    "One run, and a group in each stratum"(plot, s, run) {
      drawStrata(plot, quartic, 1, EDGES);
      for (const u of run.strata.flat(2)) plot.dot(u, quartic(u), BLUE, 2.5, 0.5);
      for (const u of run.strata.flatMap((groups) => groups[0])) {
        plot.thin([[u, 0], [u, 1]], ORANGE);
        plot.ring(u, quartic(u), ORANGE, 4);
      }
      plot.key(["●", BLUE, "a replication"], ["○", ORANGE, "the members of one group"]);
    },
    "The audit: the intervals of 40 runs": drawIntervals,
  },
  say: (s, run, found) => `In ${REPEATS} runs, ${percent(found.coverage)} of the intervals hold θ.`,
  code: (s, runs) => `class Spaced(vr.DependenceInduction):
    def dependence(self, experiment):
        turns = [lambda u, k=k: (u + k / ${s.members}) % 1 for k in range(1, ${s.members})]
        return experiment.dependence.couple(["u"], *turns) if turns else experiment.dependence

class TopHeavy(vr.SampleAllocation):
    def plan(self, experiment):
        return experiment.plan.stratify("u", [${100 - s.top}, ${s.top}], probabilities=[0.75, 0.25])

${onOneUniform("u**4", SIZE * runs)}
technique = Spaced() >> TopHeavy()${s.repair ? " >> vr.ei.WeightStrata()" : ""}`,
};
