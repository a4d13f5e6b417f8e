import { colourOf, element, figure, readout } from "./parts.js";

const Plotly = await new Promise((resolve, reject) => {
  const src = new URL("../plotly/plotly.min.js", import.meta.url);
  document.head.append(element("script", { src, onload: () => resolve(window.Plotly), onerror: reject }));
});

const MODES = { line: "lines+markers", curve: "lines" };
const IS_TABLET = matchMedia("(pointer: coarse)").matches;
// Plotly can take one tap for two, which would reset the chart and hide the values.
const CONFIG = { doubleClick: IS_TABLET ? false : "reset+autosize", responsive: true, displaylogo: false, displayModeBar: true, showTips: false, modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]] };

/** Plotly reads its labels as HTML. */
const literal = (text) => String(text ?? "").replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function traces(plot, named, css) {
  const place = ({ x }) => (named ? literal(x ?? "–") : x);
  const drawn = plot.series.map((series, at) => {
    const [{ points, style }, color] = [series, css(colourOf(series, at))];
    const reach = (end, sign) => points.map((point) => (point[end] == null || point.y == null ? null : sign * (point[end] - point.y)));
    return {
      name: literal(series.name),
      showlegend: Boolean(series.name) && plot.series.length > 1,
      visible: series.hidden ? "legendonly" : true,
      type: style === "bars" ? "bar" : "scatter",
      mode: MODES[style] ?? "markers",
      x: points.map(place),
      y: points.map(({ y }) => y ?? null),
      customdata: points.map((point) => ({ point, name: series.name })),
      marker: { color, size: points.length > 300 ? 5 : 7, opacity: style === "points" && points.length > 50 ? 0.6 : 1 },
      line: { color, width: 2 },
      error_y: points.some(({ low, high }) => low != null || high != null) ? { array: reach("high", 1), arrayminus: reach("low", -1), color: style === "bars" ? css("--body-fg") : color, thickness: 1.2 } : undefined,
      hoverinfo: style === "curve" ? "skip" : "none", // A curve would hide the points below it from the pointer.
      cliponaxis: false,
    };
  });
  const doubtful = plot.series.flatMap(({ points }) => points.filter(({ doubt }) => doubt));
  const rings = { mode: "markers", x: doubtful.map(place), y: doubtful.map(({ y }) => y), customdata: doubtful.map((point) => ({ point })) };
  return [...drawn, { ...rings, marker: { symbol: "circle-open", size: 14, color: css("--bad"), line: { width: 2 } }, showlegend: false, hoverinfo: "none", cliponaxis: false }];
}

/** Years and ages have no ticks between them. */
function wholeTicks(xs) {
  if (!xs.every(Number.isInteger)) return {};
  const [least, most] = [Math.min(...xs), Math.max(...xs)];
  return { tickformat: "d", ...(most - least <= 8 ? { dtick: 1 } : {}) };
}

export async function draw(canvas, plot, { texts }) {
  const xs = plot.series.flatMap(({ points }) => points.map(({ x }) => x)).filter((x) => x != null);
  const named = xs.some((x) => typeof x === "string");
  const render = () => {
    const css = (name) => getComputedStyle(canvas).getPropertyValue(name).trim();
    const axis = (text) => ({ title: { text: literal(text), standoff: 8 }, automargin: true, gridcolor: css("--hairline-color"), zerolinecolor: css("--border-color"), exponentformat: "none" });
    const layout = {
      xaxis: { ...axis(plot.x_label), ...(named ? { type: "category" } : wholeTicks(xs)) },
      yaxis: { ...axis(plot.y_label), rangemode: plot.from_zero ? "tozero" : "normal", separatethousands: true },
      font: { color: css("--body-fg"), family: css("font-family") },
      margin: { t: 28, r: 12, b: 40, l: 50 },
      legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom" },
      modebar: { bgcolor: "transparent", color: css("--body-quiet-color"), activecolor: css("--link-fg") },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      dragmode: IS_TABLET ? false : "zoom", // A finger must be able to scroll the page.
      hovermode: "closest",
      uirevision: "kept",
    };
    return Plotly.react(canvas, traces(plot, named, css), layout, CONFIG);
  };
  await render();

  const values = readout(canvas, texts);
  const pointed = ({ points: [{ customdata: { point, name }, bbox }], event }) => {
    const interval = point.low == null && point.high == null ? "" : ` (${figure(point.low) ?? "?"} – ${figure(point.high) ?? "?"})`;
    const own = [name, `${plot.x_label ?? ""}: ${Number.isInteger(point.x) ? point.x : figure(point.x)}`, `${plot.y_label ?? ""}: ${figure(point.y)}${interval}`];
    return [{ ...point, text: point.text.length ? point.text : own.filter(Boolean) }, bbox?.x1 ?? 0, bbox?.y0 ?? 0, event];
  };
  canvas.on("plotly_hover", (event) => values.show(...pointed(event)));
  canvas.on("plotly_click", (event) => values.choose(...pointed(event)));
  canvas.on("plotly_unhover", values.hide);
  canvas.on("plotly_relayout", (changes) => Object.keys(changes).length && values.hide(true));

  const [themes, dark] = [new MutationObserver(render), matchMedia("(prefers-color-scheme: dark)")];
  themes.observe(document.documentElement, { attributeFilter: ["data-theme"] });
  dark.addEventListener("change", render);
  return () => {
    themes.disconnect();
    dark.removeEventListener("change", render);
    Plotly.purge(canvas);
  };
}
