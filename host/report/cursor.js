// The cursor: a line across the waveforms, and a slider that spans what is in view. `followers` are told its sample.
const followers = [];

(async () => {
  const CLICK_PIXELS = 4;
  const plot = document.getElementById("timeline");
  const bar = document.getElementById("cursor");
  const line = document.getElementById("cursor-line");
  const slider = bar.querySelector("input");
  let sample = 0, busy = false;

  // Where the time axis lies on the screen.
  function frame() {
    const { left, width } = plot.querySelector(".nsewdrag").getBoundingClientRect();
    const [from, to] = plot.layout.xaxis.range;
    return { left, width, from, to };
  }

  function place() {
    const { left, width, from, to } = frame();
    const share = (timeOf(sample) - from) / (to - from);
    line.hidden = share < 0 || share > 1;
    line.style.left = `${left + share * width - line.parentElement.getBoundingClientRect().left}px`;
    Object.assign(slider, { min: sampleNearest(from), max: sampleNearest(to) }).value = sample;
    slider.ariaValueText = bar.querySelector("output").value = `${timeOf(sample).toFixed(2)} ms`;
  }

  // Moves that come while the followers draw are merged into one.
  async function moveTo(wanted) {
    sample = clamp(wanted, 0, run.length - 1);
    place();
    if (busy) return;
    busy = true;
    delete bar.dataset.drawn;
    for (let drawn = null; drawn !== sample; ) {
      drawn = sample;
      for (const follow of followers) await follow(drawn);
      await new Promise((resume) => setTimeout(resume));
    }
    busy = false;
    bar.dataset.drawn = "";
  }

  function moveToPointer({ clientX }) {
    const { left, width, from, to } = frame();
    moveTo(sampleNearest(from + clamp((clientX - left) / width, 0, 1) * (to - from)));
  }

  await Promise.all([timelineDrawn, figuresDrawn]);
  plot.on("plotly_afterplot", place);
  slider.addEventListener("input", () => moveTo(slider.valueAsNumber));
  line.addEventListener("pointerdown", (event) => {
    event.preventDefault();
    line.setPointerCapture(event.pointerId);
    slider.focus({ preventScroll: true });
  });
  line.addEventListener("pointermove", (event) => line.hasPointerCapture(event.pointerId) && moveToPointer(event));
  // Plotly covers the page while a button is down, so the release is heard on the document.
  plot.addEventListener("pointerdown", (down) => {
    if (down.button || !down.target.closest(".nsewdrag")) return;
    const released = (up) => {
      if (Math.abs(up.clientX - down.clientX) > CLICK_PIXELS) return;
      moveToPointer(up);
      slider.focus({ preventScroll: true });
    };
    document.addEventListener("pointerup", released, { once: true });
  });
  document.addEventListener("click", ({ target }) => {
    const { time, step } = target.closest("button")?.dataset ?? {};
    if (time) moveTo(sampleNearest(Number(time)));
    if (step) moveTo(sample + Number(step));
  });
  document.getElementById("harmonics-of").addEventListener("change", () => moveTo(sample));
  moveTo(sampleNearest(readings.openAtMs));
})();
