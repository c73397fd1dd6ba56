// Random numbers, and the little statistics that the labs need.

// Uniforms strictly inside (0, 1): a counter, scrambled by multiplying and shifting.
function generator(seed) {
  const scramble = (bits) => {
    bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return (bits ^ (bits >>> 15)) >>> 0;
  };
  let counter = scramble(seed);
  return () => (scramble((counter = (counter + 0x9e3779b9) | 0)) + 0.5) / 2 ** 32;
}

function times(count, make) {
  const made = [];
  for (let index = 0; index < count; index++) made.push(make(index));
  return made;
}

function sum(values) {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total;
}

const mean = (values) => sum(values) / values.length;

function covariance(xs, ys) {
  const [x0, y0] = [mean(xs), mean(ys)];
  let total = 0;
  for (let i = 0; i < xs.length; i++) total += (xs[i] - x0) * (ys[i] - y0);
  return total / (xs.length - 1);
}

const variance = (values) => covariance(values, values);
const correlation = (xs, ys) => covariance(xs, ys) / Math.sqrt(variance(xs) * variance(ys));

const exponential = (u, scale) => -scale * Math.log(1 - u);
const normalDensity = (x) => Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);

// Marsaglia's polar method.
function normal(rng) {
  for (;;) {
    const x = 2 * rng() - 1;
    const square = x * x + (2 * rng() - 1) ** 2;
    if (square < 1) return x * Math.sqrt((-2 * Math.log(square)) / square);
  }
}

// Φ(x) = ½ + φ(x) · (x + x³/3 + x⁵/15 + …).
function normalCdf(x) {
  let total = 0;
  for (let term = x, k = 3; total + term !== total; term *= (x * x) / k, k += 2) total += term;
  return 0.5 + normalDensity(x) * total;
}

// Newton's method, from Tukey's approximation.
function normalQuantile(p) {
  let x = 4.91 * (p ** 0.14 - (1 - p) ** 0.14);
  for (let step = 0; step < 3; step++) x -= (normalCdf(x) - p) / normalDensity(x);
  return x;
}

// The 97.5% point of Student's t, by Fisher's expansion in 1/df.
function student(df) {
  const z = 1.959964;
  const first = (z ** 3 + z) / 4;
  const second = (5 * z ** 5 + 16 * z ** 3 + 3 * z) / 96;
  const third = (3 * z ** 7 + 19 * z ** 5 + 17 * z ** 3 - 15 * z) / 384;
  return z + first / df + second / df ** 2 + third / df ** 3;
}

// Least squares with an intercept. The normal equations are solved by elimination.
function slopes(columns, ys) {
  const centred = [...columns, ys].map((column) => {
    const centre = mean(column);
    return column.map((value) => value - centre);
  });
  const inner = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
  const rows = columns.map((_, i) => centred.map((other) => inner(centred[i], other)));
  rows.forEach((pivot, i) => {
    for (const row of rows) {
      const multiple = row === pivot ? 0 : row[i] / pivot[i];
      for (let j = i; j < row.length; j++) row[j] -= multiple * pivot[j];
    }
  });
  return rows.map((row, i) => row.at(-1) / row[i]);
}

function rounded(value, digits = 3) {
  const written = `${Math.abs(value) < 1e-12 ? 0 : Number(value.toPrecision(digits))}`;
  const grouped = written.includes(".") ? written : written.replace(/\B(?=(\d{3})+$)/g, ",");
  return grouped.replace("-", "−");
}

const percent = (share) => `${Math.round(100 * share)}%`;
