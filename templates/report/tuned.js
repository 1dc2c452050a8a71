// A filter's response at any setting, from the integers that its setters give; and a controller at its limit.
"use strict";

/** As fixpole.graph defines a Tuning. The result has the real value of each node, by its name. */
function runSetter({settings, nodes, lookups}, counts) {
  const values = settings.map((setting) => BigInt(counts[setting.name]));
  while (values.length < nodes.length) {
    const table = lookups.find((each) => each.first === values.length);
    if (!table) {
      const node = nodes[values.length];
      const product = (t) => BigInt(t.weight) * ((t.by ? values[t.by] : BigInt(t.factor)) * values[t.source] >> BigInt(t.shift));
      values.push(BigInt.asIntN(32, node.terms.reduce((sum, t) => sum + product(t), BigInt(node.bias))) >> BigInt(node.shift));
      continue;
    }
    const argument = Math.min(Math.max(Number(values[table.argument]), table.rows[0][0]), table.last);
    const [start, shift, ...coefficients] = table.rows.findLast((row) => row[0] <= argument).map(BigInt);
    const bits = BigInt(table.t_bits), t = ((BigInt(argument) - start << shift) - (1n << 31n)) >> 32n - bits;
    coefficients.forEach((c, k) => values.push(k % (table.degree + 1) ? c + (t * values.pop() >> bits) : c));
  }
  return Object.fromEntries(nodes.map((node, k) => [node.name, Number(values[k]) * 2 ** -node.fraction_bits]));
}

const plus = ([a, b], [c, d]) => [a + c, b + d];
const scaled = ([a, b], k) => [a * k, b * k];

function partResponse(part, parameters, w) {
  if (part.transfer) return part.transfer.length ? response(part.transfer, [w])[0] : [0, 0];
  const sum = (products) => products.reduce((total, [k, names]) => total + names.reduce((p, name) => p * parameters[name], k), 0);
  const own = Object.entries(part.section ?? part.controller).map(([role, products]) => [role, sum(products)]);
  const {drive, damp, tan, dc, mix, tilt, direct, share, scale} = Object.fromEntries(own);
  const change = [2 * Math.sin(w / 2) ** 2, Math.sin(w)], delay = [1 - change[0], -change[1]], both = plus([1, 0], delay);
  if (part.controller) {
    const integral = scaled(times(delay, inverse(change)), share);
    return plus(plus([direct, 0], integral), scaled(partResponse(part.memory, parameters, w), scale));
  }
  if (drive === undefined) return [dc, 0];
  let band = [0, 0], low = scaled(inverse(plus(change, scaled(delay, drive))), drive);
  if (tan !== undefined) {
    const below = plus(times(plus(change, scaled(delay, -damp)), change), scaled(times(delay, both), drive * tan));
    band = scaled(times(change, inverse(below)), drive);
    low = scaled(times(both, inverse(below)), drive * tan);
  }
  const lows = times(part.trapezoidal ? both : [2, 0], low);
  return plus(plus([dc + 2 * tilt, 0], scaled(times(both, band), mix)), scaled(lows, -tilt));
}

function drawFamily(article, {settings, tunings, parts}) {
  const counts = Object.fromEntries(settings.map((each) => [each.name, each.start]));
  const top = Math.min(...parts.map((part) => part.rate)) / 2;
  const tunable = settings.filter((each) => ["center", "cutoff"].includes(each.key));
  const bottom = Math.min(top / (tunable.length ? 30 : 3000), ...tunable.map((each) => (each.low * each.unit) / 8));
  const grid = Array.from({length: 700}, (_, k) => bottom * ((0.999 * top) / bottom) ** (k / 699));
  // A slider moves evenly through the octaves of what is always above 0.
  const countAt = ({low, high}, share) => Math.round(low > 0 ? low * (high / low) ** share : low + (high - low) * share);
  const shareOf = ({low, high, start}) => (low > 0 ? Math.log(start / low) / Math.log(high / low) : (start - low) / (high - low));
  const trace = (own, look) => {
    const parameters = Object.assign({}, ...tunings.map((each) => runSetter(each, own)));
    const x = [...grid, ...tunable.map((each) => own[each.name] * each.unit).filter((f) => f < top)].sort((a, b) => a - b);
    const at = (f) => parts.reduce((h, part) => times(h, partResponse(part, parameters, (2 * Math.PI * f) / part.rate)), [1, 0]);
    return {x, y: gains(x.map(at)), mode: "lines", line: look, hovertemplate: "%{x:.5~g} Hz, %{y:.2f} dB<extra></extra>"};
  };
  const draw = (moved) => {
    const others = [0, 1, 2, 3, 4, 5, 6].map((k) => trace({...counts, [moved.name]: countAt(moved, k / 6)}, {color: "#c3cad4", width: 1}));
    const all = others.flatMap((each) => each.y), most = Math.max(...all), least = Math.max(Math.min(...all), most - 80);
    const room = (most - least) / 12 + 0.5;
    plot(article.querySelector(".family"), [...others, trace(counts, {color: COLOURS[1], width: 2.2})], {
      xaxis: axis("Frequency (Hz)", {type: "log", range: [bottom, top].map(Math.log10)}),
      yaxis: axis("Gain (dB)", {range: [least - room, most + room]}),
    });
  };
  article.querySelectorAll(".sliders input").forEach((slider, k) => {
    const setting = settings[k];
    const label = () => (slider.nextElementSibling.value = Number((counts[setting.name] * setting.unit).toPrecision(6)) + setting.suffix);
    slider.value = 1000 * shareOf(setting);
    slider.addEventListener("input", () => {
      counts[setting.name] = countAt(setting, slider.value / 1000);
      label();
      draw(setting);
    });
    label();
  });
  draw(settings[0]);
}

function drawStep(article, {error, output, limits}) {
  const trace = (points, name, color) => ({...points, name, mode: "lines", line: {color, width: 1.7, shape: "hv"}});
  const ends = limits.map((y) => line([[0, y], [output.x.at(-1), y]], {color: LIMIT, width: 1, dash: "dash"}));
  const legend = {orientation: "h", x: 0, y: 1, yanchor: "bottom"};
  const traces = [...ends.map((each) => ({...each, showlegend: false})), trace(error, "error", GREY), trace(output, "output", COLOURS[1])];
  plot(article.querySelector(".step"), traces, {xaxis: axis("Time (s)"), yaxis: axis("Counts"), legend, showlegend: true});
}
