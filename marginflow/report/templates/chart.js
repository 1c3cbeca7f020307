// The house style of every plotly chart.
const axis = {
  automargin: true,
  fixedrange: true,
  zerolinecolor: "#b9c0ca",
  gridcolor: "#eceef2",
  title: { standoff: 8, font: { size: 12 } },
  hoverformat: ",.3~r",
  exponentformat: "none",
  separatethousands: true,
};
const house = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#566070" },
  margin: { l: 52, r: 24, t: 28, b: 28 },
  xaxis: { ...axis, showgrid: false, ticks: "outside", tickcolor: "#b9c0ca", tickangle: 0, nticks: 6 },
  yaxis: { ...axis, ticklabelstandoff: 4 },
  legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
  hoverlabel: { bgcolor: "white", bordercolor: "#d5d9e0", font: { color: "#1d2430" }, namelength: -1 },
};

function draw(place, { data, layout }) {
  const config = { displayModeBar: false, responsive: true };
  place.style.setProperty("--drawn", `${place.clientWidth}px`);
  Plotly.newPlot(place, data, { template: { layout: house }, ...layout }, config);
}
