const CUSTOMERS = 30;

// A bank draws the next gap as a customer arrives, and a service time as a service starts.
function bank(servers, load, gap, work) {
  const [free, waiting, delays, uses] = [times(servers, () => 0), [], [], ["A"]];
  let [due, left] = [exponential(gap(), 1), CUSTOMERS];
  while (left || waiting.length) {
    const first = Math.min(...free);
    if (waiting.length && (!left || first <= due)) {
      const came = waiting.shift();
      delays.push(Math.max(first - came, 0));
      free[free.indexOf(first)] = Math.max(first, came) + exponential(work(), load * servers);
      uses.push("S");
    } else {
      waiting.push(due);
      due += exponential(gap(), 1);
      left -= 1;
      uses.push("A");
    }
  }
  return { delays, uses };
}

function day(wiring, load, rng) {
  const reader = (numbers, next = 0) => () => (numbers[next++] ??= rng());
  const [gaps, works] = [[], []];
  const streams = {
    none: () => [rng, rng],
    purpose: () => [reader(gaps), reader(works)],
    arrivals: () => [reader(gaps), rng],
    one: () => Array(2).fill(reader(gaps)),
    crossed: (servers) => (servers === 1 ? [gaps, works] : [works, gaps]).map((us) => reader(us)),
  }[wiring];
  const banks = [1, 2].map((servers) => bank(servers, load, ...streams(servers)));
  return { banks, difference: mean(banks[0].delays) - mean(banks[1].delays) };
}

const WIRINGS = {
  purpose: ["lambda a, b: bank(2, a, b)", "lambda a, b: bank(1, a, b)", ""],
  arrivals: ["lambda a, b: bank(2, a, b)", "lambda a, b: bank(1, a, b)", '"a"'],
  one: ["lambda a, b: bank(2, a, a)", "lambda a, b: bank(1, a, a)", ""],
  crossed: ["lambda a, b: bank(2, b, a)", "lambda a, b: bank(1, a, b)", ""],
};

// What each bank did with the first numbers of the stream that they share.
function usesOf(s, run) {
  if (s.wiring === "one") return run.banks.map(({ uses }) => uses.slice(0, 2 * CUSTOMERS));
  return ["A", s.wiring === "crossed" ? "S" : "A"].map((use) => times(CUSTOMERS, () => use));
}

const lab = {
  repeats: 1000,
  controls: {
    wiring: menu("The random numbers", {
      purpose: "a stream for each purpose",
      one: "one stream for everything",
      arrivals: "only the arrivals in common",
      crossed: "two streams, crossed over",
    }),
    load: slider("How busy the servers are", 0.5, 0.9, 0.2, 0.9),
  },
  names: () => ["separate numbers", "common numbers"],
  theta: (s) => given[s.load],
  crude: (s, rng) => mean(times(2, () => day("none", s.load, rng).difference)),
  run(s, rng) {
    const days = times(2, () => day(s.wiring, s.load, rng));
    return { banks: days[0].banks, estimate: mean(days.map((each) => each.difference)) };
  },
  panels: {
    "What each random number is used for"(plot, s, run) {
      const uses = usesOf(s, run);
      const count = uses[0].length;
      plot.axes([0, count], [0, 3.3], "position in the first stream");
      uses.forEach((row, k) => {
        plot.text(["one server", "two servers"][k], 0, 3.15 - 1.2 * k, INK, "start");
        row.forEach((use, i) => {
          const [height, colour] = use === "A" ? [0.7, BLUE] : [0.35, ORANGE];
          plot.bar(i + 0.1, i + 0.9, 2.25 - 1.2 * k, 2.25 - 1.2 * k + height, colour);
        });
      });
      plot.text("out of step", 0, 0.7, INK, "start");
      uses[0].forEach((use, i) => plot.bar(i, i + 1, 0.15, 0.5, use === uses[1][i] ? PALE : INK));
      plot.key(["▮", BLUE, "an arrival (tall)"], ["▪", ORANGE, "a service (short)"]);
    },
    "One day in both banks"(plot, s, run) {
      const top = Math.max(4, ...run.banks.flatMap(({ delays }) => delays));
      plot.axes([1, CUSTOMERS], [0, top], "customer", "delay");
      run.banks.forEach(({ delays }, k) => {
        plot.line(delays.map((delay, i) => [i + 1, delay]), k ? ORANGE : BLUE, { dashed: k === 1 });
      });
      plot.key(["━", BLUE, "one fast server"], ["╌", ORANGE, "two slow ones"]);
    },
  },
  say(s, run) {
    const [one, two] = usesOf(s, run);
    const share = mean(one.map((use, i) => Number(use === two[i])));
    return `On this day, ${percent(share)} of the first stream's numbers serve the same purpose ` +
      "in both banks.";
  },
  code: (s, runs) => `def bank(servers, gap, work):
    free, waiting, total = [0] * servers, [], 0
    due, left = gap.sample(), ${CUSTOMERS}
    while left or waiting:
        first = min(free)
        if waiting and (not left or first <= due):
            came = waiting.pop(0)
            total += max(first - came, 0)
            free[free.index(first)] = max(first, came) + ${s.load} * servers * work.sample()
        else:
            waiting.append(due)
            due, left = due + gap.sample(), left - 1
    return total / ${CUSTOMERS}

streams = {"a": vr.Stream(stats.expon()), "b": vr.Stream(stats.expon())}
one = vr.Experiment(streams, ${WIRINGS[s.wiring][1]}, plan=${2 * runs})
two = vr.Experiment(streams, ${WIRINGS[s.wiring][0]}, plan=${2 * runs})
crude = vr.difference(one, two)
technique = vr.common_random_numbers(${WIRINGS[s.wiring][2]})`,
};
