// Draws the charts of report/charts.py, one at a time so that the page answers meanwhile.
"use strict";
const PRINT_WIDTH_PX = 680;
const axis = {
  gridcolor: "#e4e7eb", zerolinecolor: "#cbd2d9", linecolor: "#7b8794", ticks: "outside",
  exponentformat: "none", hoverformat: ".6~g", title: { standoff: 8 },
};
const template = {
  data: { scatter: [{ line: { width: 1.5 }, marker: { size: 5 } }] },
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    margin: { l: 72, r: 12, autoexpand: false },
    xaxis: axis,
    yaxis: axis,
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top", tracegroupgap: 0,
              traceorder: "normal", bgcolor: "rgba(0,0,0,0)" },
    annotationdefaults: { xref: "paper", yref: "paper", xanchor: "left", yanchor: "bottom",
                          showarrow: false, font: { size: 13 } },
    shapedefaults: { type: "line", y0: 0, y1: 1, line: { color: "#d55e00", width: 1, dash: "dot" } },
  },
};
const config = {
  responsive: true, displaylogo: false, typesetMath: false, showTips: false, doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const charts = [...document.querySelectorAll(".chart")];
const waiting = [...charts];

function draw(element) {
  const { data, layout } = JSON.parse(element.firstElementChild.textContent);
  return Plotly.newPlot(element, data, { ...layout, template }, config);
}

async function drawAll() {
  while (waiting.length) {
    await draw(waiting.shift());
    await new Promise((next) => setTimeout(next));
  }
  document.body.dataset.drawn = "all";
}

// A chart is drawn at the screen's width, so the style sheet shrinks it to the paper's.
function noteWidth() {
  if (matchMedia("print").matches) return;
  const width = document.body.clientWidth;
  document.body.style.setProperty("--chart-width", `${width}px`);
  document.body.style.setProperty("--print-zoom", Math.min(PRINT_WIDTH_PX / width, 1));
}

addEventListener("resize", noteWidth);
addEventListener("beforeprint", () => waiting.splice(0).forEach(draw));
noteWidth();
setTimeout(drawAll);
