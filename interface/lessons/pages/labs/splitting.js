const [TOP, BUDGET] = [8, 4000];

// A walk at `level` reaches the next before 0 with this chance, and takes so many steps on average.
const rises = (level) => (2 ** level - 1) / (2 ** (level + 1) - 1);
const lasts = (level) => 3 * level - 3 * (level + 1) * rises(level);

// As many roots as the budget of steps pays for, on average.
function roots(copies) {
  let [walks, steps] = [1, 0];
  for (let level = 1; level < TOP; level++) {
    steps += walks * lasts(level);
    walks *= rises(level) * copies;
  }
  return Math.round(BUDGET / steps);
}

// The number of a walk's descendants that reach the top. `paths`, if given, collects them all.
function grow(level, copies, rng, paths, time = 0) {
  const path = paths && [[time, level]];
  let at = level;
  while (at > 0 && at <= level) {
    at += rng() < 1 / 3 ? 1 : -1;
    path?.push([++time, at]);
  }
  paths?.push(path);
  if (at === 0 || at === TOP) return at / TOP;
  let hits = 0;
  for (let copy = 0; copy < copies; copy++) hits += grow(at, copies, rng, paths, time);
  return hits;
}

function forest(copies, rng, paths) {
  const count = roots(copies);
  let hits = 0;
  for (let root = 0; root < count; root++) hits += grow(1, copies, rng, paths);
  return { hits, estimate: hits / copies ** (TOP - 2) / count };
}

function traced(s, run) {
  const paths = [];
  forest(s.copies, generator(run.seed), paths);
  return paths;
}

const lab = {
  controls: { copies: slider("Copies made at each new level", 1, 5, 1, 1) },
  theta: () => 1 / (2 ** TOP - 1),
  crude: (s, rng) => forest(1, rng).estimate,
  run(s, rng) {
    const seed = Math.floor(rng() * 2 ** 32);
    return { seed, ...forest(s.copies, generator(seed)) };
  },
  panels: {
    "Every walk of one run"(plot, s, run) {
      plot.axes([0, 30], [0, TOP], "step", "customers present");
      // Walks share most of their steps, so each is drawn once, wider the more often it is taken.
      const taken = new Map();
      for (const path of traced(s, run)) {
        path.slice(1).forEach((to, i) => {
          const key = JSON.stringify([path[i], to]);
          taken.set(key, (taken.get(key) ?? 0) + 1);
        });
      }
      for (const [key, count] of taken) {
        const step = JSON.parse(key);
        plot.line(step, BLUE, { width: 0.5 + 0.7 * Math.log(count), opacity: 0.7 });
        if (step[1][1] === TOP) plot.dot(...step[1], ORANGE, 3 + Math.log(count));
      }
      plot.key(["━", BLUE, "wider for more walks"], ["●", ORANGE, "full"]);
    },
    "The walks that reach each level"(plot, s, run) {
      const ends = traced(s, run).map((path) => path.at(-1)[1]);
      const counts = times(TOP, (k) => ends.filter((end) => end === k + 1).length);
      counts[0] = roots(s.copies);
      const top = Math.max(...counts);
      plot.axes([0.4, TOP + 0.6], [0, 1.15 * top], "level", "walks");
      counts.forEach((count, k) => {
        plot.bar(k + 0.65, k + 1.35, 0, count, BLUE);
        plot.text(`${count}`, k + 1, count + 0.06 * top);
      });
    },
  },
  say: (s, run) =>
    `The budget of ${rounded(BUDGET)} steps pays for ${rounded(roots(s.copies), 4)} starts. ` +
    `Walks that reach the top in this run: ${run.hits}. ` +
    `Each has a weight of 1/${s.copies ** (TOP - 2)}.`,
  code: (s, runs) => `def busy_period(coin):
    present = highest = 1
    while 0 < present < ${TOP}:
        present += 1 if coin.sample() < 1 / 3 else -1
        highest = max(highest, present)
    return highest

asked = {"p": vr.Probability("y", above=${TOP - 1})}
crude = vr.Experiment({"coin": vr.Stream()}, busy_period, plan=${10 * runs}, statistics=asked)
# The library's pilots choose the levels and the copies.
technique = vr.path_splitting(lambda present: present)`,
};
