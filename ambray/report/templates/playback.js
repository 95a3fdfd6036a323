"use strict";

const LOST_CALL_SHOWN_S = 1200;
const KEY_STEP_S = 300;
const NEVER = -1;
const SHAPES = {
  triangle: [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
  square: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  diamond: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
};

/** An ambulance's status and point at a second, from its waypoints of four numbers each. */
function stateAt(track, second, moving) {
  let [low, high] = [0, track.length / 4];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = track[4 * middle] <= second ? [middle, high] : [low, middle];
  }
  const [from, status, x, y, until, , nextX, nextY] = track.slice(4 * low, 4 * low + 8);
  const done = moving.includes(status) && until > from ? (second - from) / (until - from) : 0;
  return done ? [status, x + done * (nextX - x), y + done * (nextY - y)] : [status, x, y];
}

function outline(pen, shape, x, y, radius) {
  pen.beginPath();
  if (shape === "disc") pen.arc(x, y, radius, 0, 2 * Math.PI);
  for (const [across, down] of SHAPES[shape] ?? []) pen.lineTo(x + radius * across, y + radius * down);
  pen.closePath();
}

/** Lays the canvas over the map's frame, and returns the function from metres to its pixels. */
function cover(plot, canvas) {
  const frame = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const outer = canvas.offsetParent.getBoundingClientRect();
  const [width, height] = [frame.width, frame.height].map((px) => Math.round(px * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const box = { left: frame.x - outer.x, top: frame.y - outer.y, width: frame.width, height: frame.height };
  for (const [side, px] of Object.entries(box)) canvas.style[side] = `${px}px`;
  const [[west, east], [south, north]] = [plot.layout.xaxis.range, plot.layout.yaxis.range];
  return (x, y) => [(width * (x - west)) / (east - west), (height * (north - y)) / (north - south)];
}

function playback(controls) {
  const day = contentOf(controls);
  const plot = document.querySelector("#map .plot");
  const canvas = plot.parentElement.appendChild(document.createElement("canvas"));
  const [play, close, slider, speed, clock] = ["play", "close", "time", "speed", "clock"].map(
    (name) => controls.querySelector(`[name=${name}]`),
  );
  const counts = controls.querySelectorAll(".count");
  const pen = canvas.getContext("2d");
  let [second, request, lastFrame] = [0, null, null];
  canvas.hidden = true;

  function drawCalls(toPixels, radius) {
    let [waiting, late] = [0, 0];
    for (let at = 0; at < day.calls.length && day.calls[at] <= second; at += 5) {
      const [came, reached, turnedLate] = [day.calls[at], day.calls[at + 1], day.calls[at + 2]];
      const isLate = turnedLate !== NEVER && turnedLate <= second;
      late += isLate;
      if (second >= (reached === NEVER ? Math.max(came, turnedLate) + LOST_CALL_SHOWN_S : reached)) continue;
      waiting += reached !== NEVER;
      outline(pen, "disc", ...toPixels(day.calls[at + 3], day.calls[at + 4]), (isLate ? 2.2 : 1.6) * radius);
      pen.fillStyle = pen.strokeStyle = isLate ? day.lateColour : "#16263a";
      pen[isLate ? "fill" : "stroke"]();
    }
    return [waiting, late];
  }

  function drawAmbulances(toPixels, radius) {
    const totals = day.kinds.map(() => 0);
    const stacked = new Map();
    pen.strokeStyle = "white";
    for (const track of day.tracks) {
      const [status, x, y] = stateAt(track, second, day.moving);
      const kind = day.kinds.findIndex(({ statuses }) => statuses.includes(status));
      if (kind < 0) continue;
      totals[kind] += 1;
      // Those at one point stand side by side.
      const before = stacked.get(`${x},${y}`) ?? 0;
      stacked.set(`${x},${y}`, before + 1);
      const [across, down] = toPixels(x, y);
      outline(pen, day.kinds[kind].shape, across + 1.2 * radius * (before % 4), down + 1.2 * radius * (before >> 2), radius);
      pen.fillStyle = day.kinds[kind].colour;
      pen.fill();
      pen.stroke();
    }
    return totals;
  }

  function draw() {
    if (canvas.hidden) return;
    const toPixels = cover(plot, canvas);
    const radius = devicePixelRatio * (day.tracks.length > 120 || isNarrow(plot) ? 4 : 6);
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.lineWidth = 1.4 * devicePixelRatio;
    const calls = drawCalls(toPixels, radius);
    [...drawAmbulances(toPixels, radius), ...calls].forEach((total, at) => (counts[at].textContent = total));
    const time = new Date(1000 * Math.min(day.startSecond + second, 86399)).toISOString().slice(11, 16);
    clock.value = `${day.day} ${time}`;
    slider.value = second;
    slider.setAttribute("aria-valuetext", clock.value);
  }

  function show(isShown) {
    canvas.hidden = close.hidden = !isShown;
    plot.closest("section").classList.toggle("replaying", isShown);
  }

  function goTo(wanted) {
    second = Math.max(0, Math.min(day.seconds, wanted));
    show(true);
    draw();
  }

  function frame(now) {
    // A page that was out of sight goes on from where it was.
    goTo(second + (Math.min(now - (lastFrame ?? now), 250) / 1000) * speed.value);
    lastFrame = now;
    if (second < day.seconds) request = requestAnimationFrame(frame);
    else setPlaying(false);
  }

  function setPlaying(isPlaying) {
    cancelAnimationFrame(request);
    if (isPlaying && second >= day.seconds) second = 0;
    [request, lastFrame] = [isPlaying ? requestAnimationFrame(frame) : null, null];
    play.textContent = isPlaying ? "Pause" : "Play";
  }

  play.addEventListener("click", () => setPlaying(request === null));
  close.addEventListener("click", () => [setPlaying(false), show(false), play.focus()]);
  slider.addEventListener("input", () => goTo(Number(slider.value)));
  slider.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -KEY_STEP_S, ArrowRight: KEY_STEP_S }[event.key];
    if (step) goTo(second + step);
    else if (event.key === " ") setPlaying(request === null);
    else return;
    event.preventDefault();
  });
  // Drawing the map anew drops its listeners.
  const follow = () => [plot.on("plotly_afterplot", draw), draw()];
  plot.addEventListener("mapdrawn", follow);
  follow();
}

document.querySelectorAll(".playback").forEach(playback);
