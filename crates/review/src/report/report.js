// Draws the report's charts from the JSON that stands beside each.

/** @typedef {{ data: object[], layout: Record<string, unknown> }} Spec */
/** @typedef {{ name: string, layers: string[], years: number[], people: number[][][] }} Series */

/** The width of a chart on paper, in pixels. */
const PRINT_WIDTH = 680;
/** The height of a chart without its legend. */
const PLOT_HEIGHT = 310;

/**
 * @param {HTMLElement} element
 * @param {Spec} spec
 * @returns {void}
 */
function draw(element, spec) {
  const layout = {
    margin: { t: 10, r: 16, b: 10, l: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1a1a1a" },
    legend: { orientation: "h", traceorder: "normal", yanchor: "bottom", y: 1.02, x: 0, maxheight: 1 },
    ...spec.layout,
    height: Number(spec.layout.height ?? PLOT_HEIGHT),
  };
  const { height } = layout;
  // A legend adds its own height, so that the plot keeps its room at any width.
  const makeRoom = () => {
    const wanted = height + Math.round(element.querySelector(".legend")?.getBoundingClientRect().height ?? 0);
    if (Math.abs(wanted - element.clientHeight) > 4) void Plotly.relayout(element, { height: wanted });
  };
  void Plotly.react(element, spec.data, layout, { responsive: true, displayModeBar: false }).then((plot) => {
    plot.removeAllListeners("plotly_afterplot");
    plot.on("plotly_afterplot", makeRoom);
    makeRoom();
  });
}

/**
 * The element with this id, which must be of this type.
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
function byId(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page has no ${id}`);
  return element;
}

/**
 * @param {Series[]} all
 * @returns {void}
 */
function setUpPyramid(all) {
  const select = byId("pyramid-series", HTMLSelectElement);
  const slider = byId("pyramid-year", HTMLInputElement);
  for (const series of all) select.add(new Option(series.name));

  // One scale for every year and series, so that moving the slider shows change.
  const { layers } = all[0];
  let widest = 1;
  for (const parts of all.flatMap((series) => series.people)) {
    for (const sex of [parts.slice(0, layers.length), parts.slice(layers.length)]) {
      widest = Math.max(widest, ...sex[0].map((_, age) => sex.reduce((sum, layer) => sum + layer[age], 0)));
    }
  }
  const [unit, size] = widest >= 1e6 ? ["Millions of people", 1e6] : widest >= 1e3 ? ["Thousands of people", 1e3] : ["People", 1];
  const magnitude = 10 ** Math.floor(Math.log10(widest / size));
  const step = magnitude * ([0.5, 1].find((factor) => widest / size / magnitude <= 4 * factor) ?? 2);
  const reach = Math.ceil(widest / size / step);
  const ticks = Array.from({ length: 2 * reach + 1 }, (_, tick) => (tick - reach) * step);

  const update = () => {
    const series = all[select.selectedIndex];
    slider.max = String(series.years.length - 1);
    const parts = series.people[slider.valueAsNumber];
    const total = parts.flat().reduce((sum, people) => sum + people, 0);
    const year = series.years[slider.valueAsNumber];
    slider.setAttribute("aria-valuetext", String(year));
    byId("pyramid-title", HTMLElement).textContent =
      `${series.name}, ${year}: ${total.toLocaleString("en-US", { notation: "compact", compactDisplay: "long", maximumFractionDigits: 1 })} people`;
    const data = parts.map((byAge, part) => ({
      type: "bar",
      orientation: "h",
      name: layers[part % layers.length],
      legendgroup: String(part % layers.length),
      showlegend: layers.length > 1 && part < layers.length,
      x: byAge.map((people) => (part < layers.length ? -people : people) / size),
      customdata: byAge,
      hovertemplate: `${part < layers.length ? "Males" : "Females"} aged %{y}: %{customdata:,}`,
      marker: { color: part % layers.length ? "#E69F00" : "#0072B2" },
    }));
    const xaxis = {
      title: { text: `${unit} at each age<br>(males left, females right)` },
      range: [-reach * step, reach * step],
      tickvals: ticks,
      ticktext: ticks.map((tick) => Math.abs(tick).toLocaleString("en-US")),
      automargin: true,
    };
    const oldest = parts[0].length - 1;
    const yaxis = { title: { text: `Age (${oldest} is ${oldest} and over)` }, dtick: 10, automargin: true };
    const shapes = [{ type: "line", x0: 0, x1: 0, yref: "paper", y0: 0, y1: 1, line: { color: "#fff", width: 2 } }];
    draw(byId("pyramid-chart", HTMLElement), { data, layout: { height: 520, barmode: "relative", bargap: 0, xaxis, yaxis, shapes } });
  };
  select.addEventListener("change", update);
  slider.addEventListener("input", update);
  update();
}

for (const element of document.querySelectorAll("div.chart")) {
  if (element instanceof HTMLElement) draw(element, JSON.parse(element.nextElementSibling?.textContent ?? ""));
}
const pyramid = document.getElementById("pyramid-data");
if (pyramid) setUpPyramid(JSON.parse(pyramid.textContent ?? ""));

/**
 * @param {number | null} width `null` fits the page again.
 * @returns {void}
 */
function resizeCharts(width) {
  for (const element of document.querySelectorAll(".js-plotly-plot")) void Plotly.relayout(element, { width });
}
window.addEventListener("beforeprint", () => resizeCharts(PRINT_WIDTH));
window.addEventListener("afterprint", () => resizeCharts(null));
