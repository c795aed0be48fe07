// The harmonics of the chosen group, over the cycle that ends at the cursor.
followers.push(async (sample) => {
  await frequencyUnpacked;
  const panel = document.getElementById("harmonics");
  const group = readings.groups.find(({ key }) => key === document.getElementById("harmonics-of").value);
  const cycle = cycleOf(group, sample);
  const percents = group.channels.map((_, phase) => {
    const sizeOf = (_, order) => (cycle ? size(harmonic(cycle[phase], order)) : 0);
    const [offset, fundamental, ...rest] = Array.from({ length: readings.highestOrder + 1 }, sizeOf);
    return fundamental < faintOf(group) ? [] : [offset, ...rest].map((value) => (100 * value) / fundamental);
  });
  for (const [phase, row] of panel.querySelectorAll("tbody tr").entries()) {
    const [offset, ...orders] = percents[phase];
    row.querySelector("bdi").textContent = group.names[phase];
    for (const cell of row.querySelectorAll("[data-order]")) {
      const { order } = cell.dataset;
      const value = order === "all" ? Math.hypot(...orders) : order === "0" ? offset : orders[order - 2];
      cell.textContent = orders.length ? `${value.toFixed(1)}%` : NO_READING;
    }
  }
  return Plotly.restyle(panel.querySelector(".figure"), { y: percents });
});
