"use strict";

function drawRates(article, {frame, whole, stages, kept, aliases, falls}) {
  const trace = (points, name, color, width) =>
    ({...points, name, mode: "lines", line: {color, width}, hovertemplate: "%{x:.5~g} Hz, %{y:.3f} dB"});
  const yaxis = axis("Gain (dB)", {range: [frame.top - frame.depth, frame.top + frame.depth / 12]});
  const legend = {orientation: "h", x: 0, y: 1, yanchor: "bottom"};
  const regions = maskRegions(frame).map((region) => ({...region, showlegend: false}));
  const each = stages.map((points, k) => trace(points, `stage ${k + 1}`, COLOURS[k % COLOURS.length], 1.1));
  plot(article.querySelector(".whole"), [...regions, ...each.slice(0, each.length > 1 ? undefined : 0), trace(whole, "all", INK, 1.6)], {
    xaxis: frequencyAxis(frame), yaxis, legend, showlegend: true,
  });
  drawPassband(article.querySelector(".detail"), {...frame, logFrom: null}, [trace(kept, "all", INK, 1.6)]);
  if (!aliases) return article.querySelector(".plane").remove();
  const folded = [trace(kept, "signal", INK, 1.6), trace(aliases, falls ? "worst alias" : "worst image", COLOURS[0], 1.4)];
  plot(article.querySelector(".plane"), folded, {
    xaxis: axis(`Frequency of the ${falls ? "output" : "input"} (Hz)`, {range: [0, kept.x.at(-1)]}),
    yaxis: {...yaxis}, legend, showlegend: true,
  });
}

document.querySelectorAll("article").forEach((article, index) => {
  if (DATA[index].family) drawFamily(article, DATA[index].family);
  if (DATA[index].step) drawStep(article, DATA[index].step);
  if (DATA[index].stages) return drawRates(article, DATA[index]);
  const {frame, transfer, poles, zeros} = DATA[index];
  const blue = COLOURS[1];
  const trace = () => [curve(frame, gains(response(transfer, frame.w)), "quantised", {color: blue, width: 1.7})];
  drawWhole(article.querySelector(".whole"), frame, trace());
  if (frame.integrates) article.querySelector(".detail").remove();
  else drawPassband(article.querySelector(".detail"), frame, trace());

  const plane = article.querySelector(".plane");
  if (!poles.length && !zeros.length) return plane.remove();
  const reach = 1.12 * Math.min(Math.max(1, ...[...poles, ...zeros].map((root) => Math.hypot(...root))), 2.5);
  const circle = line(arc(0, 2 * Math.PI), {color: GREY, width: 1});
  plot(plane, [circle, markers(zeros, "zero", blue, 8), markers(poles, "pole", COLOURS[0], 8)], {
    xaxis: axis("Real part", {range: [-reach, reach], constrain: "domain"}),
    yaxis: axis("Imaginary part", {range: [-reach, reach], scaleanchor: "x", constrain: "domain"}),
  });
});
