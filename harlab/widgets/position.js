// The replay's play button and slider. It moves on only once Python has drawn the last position,
// and never while the slider is held, so a drag is not overtaken.

function render({ model, el }) {
  let isPlaying = false, isHeld = false;
  const make = (tag, properties) => el.appendChild(Object.assign(document.createElement(tag), properties));
  const go = (value) => { model.set("value", value); model.save_changes(); };
  const play = make("button", { className: "jupyter-button", onclick: () => { isPlaying = !isPlaying; show(); } });
  const slider = make("input", { type: "range", ariaLabel: "Time (s)", max: model.get("max") });
  const time = make("span");

  function show() {
    if (!isHeld) slider.value = model.get("value");
    play.textContent = isPlaying ? "Pause" : "Play";
    time.textContent = `${slider.value} s`;
  }
  slider.onpointerdown = slider.oninput = () => { isHeld = true; show(); };
  slider.onpointerup = slider.onchange = () => { isHeld = false; go(Number(slider.value)); };
  const timer = setInterval(() => {
    const [value, max] = [model.get("value"), model.get("max")];
    if (isPlaying && !isHeld && model.get("shown") === value) go(Math.min(value + model.get("step"), max));
    isPlaying &&= value < max && !el.closest(".is-lost");
    show();
  }, model.get("interval_ms"));

  el.classList.add("harlab-position");
  model.on("change:value", show);
  show();
  return () => clearInterval(timer);
}

export default { render };
