const house = {{ chart_style | tojson }};

function draw(place, { data, layout }) {
  const config = { displayModeBar: false, responsive: true };
  if (layout.height) place.style.height = `${layout.height}px`;
  place.style.setProperty("--drawn", `${place.clientWidth}px`);
  Plotly.newPlot(place, data, { template: { layout: house }, ...layout }, config);
}
