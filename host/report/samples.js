// The samples that packing.py packed, and their time axis, which may have gaps.
async function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const values = new Int16Array(await new Response(stream).arrayBuffer());
  for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
  return values;
}

const run = readJson("timeline-data");
const samplesUnpacked = Promise.all(run.series.map(async (one) => (one.values = await unpack(one.samples))));

const stretches = run.segments.map(([first, startMs], n) => ({
  first,
  end: run.segments[n + 1]?.[0] ?? run.length,
  time: (sample) => startMs + (sample - first) * run.stepMs,
  sample: (ms) => first + (ms - startMs) / run.stepMs,
}));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const stretchOf = (sample) => stretches.findLast(({ first }) => first <= sample);
const timeOf = (sample) => stretchOf(sample).time(sample);

function sampleNearest(ms) {
  const candidates = stretches.map(({ first, end, sample }) => clamp(Math.round(sample(ms)), first, end - 1));
  return candidates.reduce((best, each) => (Math.abs(timeOf(each) - ms) < Math.abs(timeOf(best) - ms) ? each : best));
}

// Four digits, as page.py's `shown` gives.
const shown = (value) => (Math.abs(value) >= 1e4 ? value.toFixed(0) : String(Number(value.toPrecision(4))));
