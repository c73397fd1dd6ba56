const OUTPUTS = {
  call: { g: (z) => Math.max(z, 0), theta: normalDensity(0), code: "np.maximum(z[:, 1], 0)" },
  size: { g: Math.abs, theta: 2 * normalDensity(0), code: "np.abs(z[:, 1])" },
};

// A point so far `along` the strata's direction, and so far `across` it.
function turned(s, along, across) {
  const [cos, sin] = [Math.cos((s.angle * Math.PI) / 180), Math.sin((s.angle * Math.PI) / 180)];
  return [cos * along - sin * across, sin * along + cos * across];
}

const lab = {
  controls: {
    angle: slider("Turn the inputs by so many degrees (EA)", 0, 90, 5, 0),
    output: menu("The output", { call: "max(z₂, 0)", size: "|z₂|" }),
    strata: tick("Eight strata of the first random number (SA, EI)", true),
    pairs: tick("Antithetic pairs (DI)", false),
  },
  theta: (s) => OUTPUTS[s.output].theta,
  crude: (s, rng) => mean(times(48, () => OUTPUTS[s.output].g(normal(rng)))),
  run(s, rng) {
    const strata = s.strata ? 8 : 1;
    const groups = times(s.pairs ? 24 : 48, (i) => {
      const [u, across] = [rng(), normal(rng)];
      const members = s.pairs ? [[u, across], [1 - u, -across]] : [[u, across]];
      return members.map(([v, z]) => turned(s, normalQuantile(((i % strata) + v) / strata), z));
    });
    return { groups, estimate: mean(groups.flat().map(([, z]) => OUTPUTS[s.output].g(z))) };
  },
  panels: {
    "The inputs, and the strata among them"(plot, s, run) {
      plot.axes([-3, 3], [-3, 3], "z₁, which the output ignores", "z₂");
      for (let j = 1; s.strata && j < 8; j++) {
        plot.thin([-5, 5].map((across) => turned(s, normalQuantile(j / 8), across)));
      }
      for (const [first, partner] of run.groups) {
        plot.dot(...first, BLUE, 3);
        if (partner) plot.ring(...partner, ORANGE, 3);
      }
      plot.key(["●", BLUE, "a replication"], ...(s.pairs ? [["○", ORANGE, "its partner"]] : []));
    },
    "The outputs, stratum by stratum"(plot, s, run) {
      plot.axes([0.4, 8.6], [0, 3], "stratum", "Y");
      run.groups.forEach((group, i) => {
        const place = (s.strata ? i % 8 : 0) + 0.75 + (0.5 * i) / run.groups.length;
        plot.dot(place, mean(group.map(([, z]) => OUTPUTS[s.output].g(z))), BLUE, 3);
      });
      plot.key(["●", BLUE, s.pairs ? "a pair's mean" : "an output"]);
    },
  },
  say: () => "Only the spread within a stratum reaches the estimate.",
  code: (s, runs) => `inputs = {"z": vr.Input(stats.norm(), size=2)}
crude = vr.Experiment(inputs, lambda z: ${OUTPUTS[s.output].code}, plan=${48 * runs})
angle = np.radians(${s.angle})
technique = vr.ea.Steer("z", [[np.cos(angle), np.sin(angle)]])${
    (s.strata ? ' >> vr.stratified("z", 8)' : "") + (s.pairs ? " >> vr.antithetic()" : "")
  }`,
};
