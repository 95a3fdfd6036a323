"use strict";

// The default tool bar has a button that uploads the figure, so each bar is stated in full.
const CHART_CONFIG = { displayModeBar: false, showSendToCloud: false };
const MAP_CONFIG = {
  displayModeBar: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { filename: "map", scale: 2 },
  scrollZoom: true,
  doubleClick: "reset",
  showTips: false,
};
const NARROW_MAP_PX = 640;
const LEGEND_BELOW = { orientation: "h", x: 0, y: 0, yanchor: "top" };

function contentOf(figure) {
  return JSON.parse(figure.querySelector("script").textContent);
}

function sizeOf(plot) {
  return { width: plot.clientWidth, height: plot.clientHeight };
}

function isNarrow(plot) {
  return plot.clientWidth < NARROW_MAP_PX;
}

/** Returns the function that draws the chart at its present size. */
function chart(figure) {
  const plot = figure.querySelector(".plot");
  const { data, layout } = contentOf(figure);
  return () => Plotly.newPlot(plot, data, { ...layout, ...sizeOf(plot) }, CHART_CONFIG);
}

/** Returns the function that draws the map at its present size, and wires up its switches. */
function map(figure) {
  const plot = figure.querySelector(".plot");
  const layers = contentOf(figure);
  const position = (name) => figure.querySelector(`[name=${name}]`).selectedIndex;

  function view(layout) {
    const [measure, period, tier] = ["measure", "period", "tier"].map(position);
    const { legend, fills } = layers.shading[measure][period];
    const fleet = layers.fleet[period][tier].map((trace) => (isNarrow(plot) ? shrunk(trace) : trace));
    const shapes = fills.map(({ shape, zones }) => {
      return { ...shape, path: zones.map((zone) => layers.cells[zone]).join("") };
    });
    return {
      data: [...legend, ...layers.backdrop, layers.details[period], ...fleet],
      layout: { ...layout, shapes: [...shapes, ...structuredClone(layers.layout.shapes)] },
      config: MAP_CONFIG,
    };
  }

  const fit = () => fitScaleBar(plot, layers.scaleBarShare);
  // Reusing the plot's own layout keeps the reader's pan and zoom.
  figure.addEventListener("change", () => Plotly.react(plot, view(plot.layout)).then(fit));
  zoomOnlyOnceClicked(figure);

  return () => {
    const layout = { ...structuredClone(layers.layout), ...sizeOf(plot) };
    if (isNarrow(plot)) Object.assign(layout.legend, LEGEND_BELOW);
    Plotly.newPlot(plot, view(layout));
    plot.on("plotly_afterplot", fit);
    plot.dispatchEvent(new Event("mapdrawn"));
    fit();
  };
}

/** Makes discs smaller, unless they hold a number, so that they do not bury a small map. */
function shrunk(trace) {
  return trace.text ? trace : { ...trace, marker: { ...trace.marker, sizeref: 1.4 } };
}

/** Keeps the scale bar in the corner of the view, at a round length. */
function fitScaleBar(plot, share) {
  const [west, east] = plot.layout.xaxis.range;
  const most = share * (east - west);
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * ([5, 2].find((step) => step * power <= most) ?? 1);
  const start = west + 0.03 * (east - west);
  const last = plot.layout.shapes.length - 1;
  const bar = plot.layout.shapes[last];
  if (bar.x0 === start && bar.x1 === start + metres) return;
  Plotly.relayout(plot, {
    [`shapes[${last}].x0`]: start,
    [`shapes[${last}].x1`]: start + metres,
    "annotations[0].x": start + metres / 2,
    "annotations[0].text": metres >= 1000 ? `${metres / 1000} km` : `${metres} m`,
  });
}

/** Otherwise the map would catch the wheel of a reader who is only scrolling past it. */
function zoomOnlyOnceClicked(figure) {
  let clicked = false;
  figure.querySelector(".plot").addEventListener("pointerdown", () => (clicked = true));
  figure.addEventListener("pointerleave", (event) => (clicked &&= event.buttons > 0));
  const guard = (event) => clicked || event.ctrlKey || event.stopPropagation();
  figure.addEventListener("wheel", guard, { capture: true, passive: true });
}

const drawings = [
  ...Array.from(document.querySelectorAll(".map"), map),
  ...Array.from(document.querySelectorAll(".chart"), chart),
];
let drawnWidth;

function drawAll() {
  const width = document.querySelector("main").clientWidth;
  if (width === drawnWidth) return;
  drawnWidth = width;
  drawings.forEach((draw) => draw());
}

function setOnPaper(onPaper) {
  document.body.classList.toggle("on-paper", onPaper);
  drawAll();
}

addEventListener("resize", drawAll);
addEventListener("beforeprint", () => setOnPaper(true));
addEventListener("afterprint", () => setOnPaper(false));
drawAll();
