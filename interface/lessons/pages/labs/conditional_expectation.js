const height = (u, radius) => Math.sqrt(Math.max(radius * radius - u * u, 0));
const inside = (u, v, radius) => Number(u * u + v * v <= radius * radius);
const hit = (s, u, v) => inside(u, v, 1) - inside(u, v, s.hole);
const chance = (s, u, v) =>
  height(u, 1) - (s.which === "both" ? height(u, s.hole) : inside(u, v, s.hole));

const lab = {
  controls: {
    hole: slider("The radius of a hole in the target", 0, 0.95, 0.05, 0),
    which: menu("Use the exact chance for", { both: "both circles", outer: "the outer one only" }),
  },
  theta: (s) => (Math.PI / 4) * (1 - s.hole ** 2),
  crude: (s, rng) => mean(times(30, () => hit(s, rng(), rng()))),
  run(s, rng) {
    const darts = times(30, () => [rng(), rng()]);
    return { darts, estimate: mean(darts.map((dart) => chance(s, ...dart))) };
  },
  panels: {
    "Each dart becomes a whole line"(plot, s, run) {
      plot.axes([0, 1], [0, 1], "u", "v");
      plot.curve((u) => height(u, 1), INK);
      plot.curve((u) => height(u, s.hole), INK, {}, [0, s.hole]);
      for (const [u, v] of run.darts) {
        const from = s.which === "both" ? height(u, s.hole) : 0;
        plot.line([[u, from], [u, height(u, 1)]], BLUE, { opacity: 0.45 });
        if (hit(s, u, v)) plot.dot(u, v, ORANGE);
        else plot.ring(u, v, ORANGE, 3);
      }
      plot.key(["●", ORANGE, "hit"], ["○", ORANGE, "miss"], ["│", BLUE, "measured exactly"]);
    },
    "What is averaged"(plot, s, run) {
      plot.axes([0, 1], [s.which === "both" ? 0 : -1, 1], "u", "value");
      for (const [u, v] of run.darts) {
        plot.thin([[u, hit(s, u, v)], [u, chance(s, u, v)]]);
        plot.ring(u, hit(s, u, v), ORANGE, 3);
        plot.dot(u, chance(s, u, v), BLUE);
      }
      plot.key(["○", ORANGE, "hit or miss"], ["●", BLUE, "what takes its place"]);
    },
  },
  say: (s, run) =>
    `Counting the hits among these 30 darts gives ` +
    `${rounded(mean(run.darts.map((dart) => hit(s, ...dart))))}. Conditioning gives ` +
    `${rounded(run.estimate)}.`,
  code: (s, runs) => `def hit(u, v):
    return 1.0 * (u**2 + v**2 <= 1) - (u**2 + v**2 <= ${s.hole}**2)

def chance(${s.which === "both" ? "u" : "u, v"}):
    return np.sqrt(1 - u**2) - ${
      s.which === "both"
        ? `np.sqrt(np.maximum(${s.hole}**2 - u**2, 0))`
        : `(u**2 + v**2 <= ${s.hole}**2)`
    }

crude = vr.Experiment({"u": stats.uniform(), "v": stats.uniform()}, hit, plan=${30 * runs})
technique = vr.conditional_expectation("y", given=chance)`,
};
