// The page's half of harlab.browse. Plotly draws the signals, and the lanes of labels are plain
// elements. Python holds every mark, and answers each message with all that is to be shown.
// A message names its recording and its span, so it lands rightly however late it is handled.

const LEFT = 76, RIGHT = 10; // the plot's margins in pixels, which the lanes share
const EDITS = ["put", "delete", "event", "restore"];
const KEYS = [
  ["Wheel", "zoom"], ["Drag the signal", "pan"], ["Double-click", "all"], ["Click the signal", "move the cursor"],
  ["Drag in the lane", "mark"], ["Shift+click", "mark an event"], ["Space", "play"], ["← →", "step"],
  ["1–9", "start or end a span"], ["Backspace", "delete"], ["Ctrl+Z", "undo"], ["Ctrl+Y", "redo"],
  [", .", "other recordings"], ["n p", "next and previous mistake"],
];

// Users' text only ever becomes textContent, or is escaped for Plotly.
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const button = (textContent, title, onclick) => make("button", { textContent, title, onclick });
const escaped = (text) => text.replace(/[&<>$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const numbers = (Kind, view) => new Kind(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
const isSame = (a, b) => Boolean(a && b) && [0, 1, 2].every((k) => a[k] === b[k]);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const jupyter = () => JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");

// Plotly comes from the Python package, once for the whole page. Each browser asks until it has
// come, since the kernel of the first may have been stopped.
function library(model) {
  return globalThis.harlabPlotly ?? new Promise((resolve) => {
    model.on("msg:custom", (message, buffers) => {
      if (!message.library) return;
      if (!globalThis.harlabPlotly) {
        const module = { exports: {} };
        new Function("module", "exports", "define", new TextDecoder().decode(buffers[0]))(module, module.exports);
        globalThis.harlabPlotly = module.exports.react ? module.exports : globalThis.Plotly;
      }
      resolve(globalThis.harlabPlotly);
    });
    model.send({ do: "library" });
  });
}

// Unsaved marks are copied to the web browser's storage, which outlasts the kernel and the page.
const drafts = {
  prefix: "harlab-unsaved ",
  all() {
    try {
      const names = Object.keys(localStorage).filter((name) => name.startsWith(this.prefix));
      return names.map((name) => ({ name, ...JSON.parse(localStorage[name]) }));
    } catch { return []; } // storage may be turned off
  },
  drop(draft) { localStorage.removeItem(draft.name); },
  keep(owner, byKey) {
    try {
      this.all().filter((draft) => draft.owner === owner).forEach(this.drop);
      for (const [key, changes] of Object.entries(byKey)) {
        localStorage[`${this.prefix}${owner} ${key}`] = JSON.stringify({ owner, key, ...changes });
      }
    } catch { /* the marks are still in Python */ }
  },
};

// The video, and the clock that moves the cursor. Where there is no video, that clock runs by itself.
function player({ moved, changed, tell }) {
  let shown = null, offset = 0, time = 0, lastFrame = null, isLiningUp = false;
  const picked = new Map(); // files from this computer, by name
  const video = make("video", { controls: true, preload: "metadata", hidden: true });
  const note = make("div", { className: "harlab-video-note" });
  const file = make("input", { type: "file", accept: "video/*", hidden: true });
  const chooser = make("select", { ariaLabel: "Video" });
  const lineUp = button("Line up", "Match one moment in the video and the signal", () => {
    video.pause();
    isLiningUp = !isLiningUp;
    tell(isLiningUp ? "Find a moment such as a clap in the video, and then click that moment in the signal." : "");
  });
  const hasVideo = () => !video.hidden && video.readyState > 0;
  const seekVideo = () => hasVideo() && (video.currentTime = clamp(time - offset, 0, video.duration));

  const isInVideo = () => hasVideo() && time >= offset && time < offset + video.duration - 0.05;

  function frame(now) {
    if (lastFrame === null) return;
    const wasInVideo = isInVideo();
    time = wasInVideo ? video.currentTime + offset : time + Math.max(now - lastFrame, 0) / 1000;
    lastFrame = now;
    if (isInVideo() && !wasInVideo) { seekVideo(); video.play(); }
    if (moved(time, true) || isInVideo()) requestAnimationFrame(frame);
    else lastFrame = null;
  }
  function start() {
    if (lastFrame === null) requestAnimationFrame(frame);
    lastFrame = performance.now();
  }
  const follow = () => moved(time = video.currentTime + offset, true);
  const refuse = () => {
    video.hidden = lineUp.hidden = true;
    note.textContent = `This web browser cannot play ${shown.name}. Convert it to MP4 with H.264, or to WebM.`;
  };
  video.onplay = () => { follow(); start(); };
  video.onpause = () => {
    if (video.ended) return; // the signal may go on
    if (lastFrame !== null && isInVideo()) follow();
    lastFrame = null;
  };
  video.onseeked = () => Math.abs(video.currentTime - clamp(time - offset, 0, video.duration)) > 0.05 && follow();
  video.onloadedmetadata = () => (video.videoWidth ? seekVideo() : refuse()); // its sound alone may play
  video.onerror = refuse;
  chooser.onchange = () => {
    if (chooser.value !== "*") return changed(chooser.value, 0);
    chooser.value = shown.name;
    file.click();
  };
  file.onchange = () => {
    const [chosen] = file.files;
    picked.set(chosen.name, URL.createObjectURL(chosen));
    changed(chosen.name, chosen.name === shown.name ? offset : 0);
    file.value = "";
  };

  return {
    chooser,
    element: make("div", { className: "harlab-video", hidden: true }, video, note, lineUp, file),
    get time() { return hasVideo() && !video.paused ? video.currentTime + offset : time; },
    show(about) {
      const path = about.path?.split("/").map(encodeURIComponent).join("/");
      const source = picked.get(about.name) ?? (path ? `${jupyter().baseUrl ?? "/"}files/${path}` : "");
      const options = [["", "No video"], ...about.choices.map((name) => [name, name]), ["*", "A video on this computer…"]];
      chooser.replaceChildren(...options.map(([value, textContent]) => make("option", { value, textContent })));
      chooser.value = about.name;
      this.element.hidden = !about.name;
      offset = about.offset_s;
      if (source !== shown?.source || about.name !== shown?.name) {
        video.pause();
        video.hidden = lineUp.hidden = !source;
        note.textContent = source ? "" : `Jupyter's server cannot reach ${about.name}. Pick it with "A video on this computer…".`;
        if (source) video.src = source;
      }
      shown = { ...about, source };
    },
    click(seconds) {
      if (isLiningUp && hasVideo()) changed(shown.name, offset = seconds - video.currentTime);
      isLiningUp = false;
      this.seek(seconds);
    },
    seek(seconds) { moved(time = seconds, false); seekVideo(); isInVideo() || video.pause(); },
    toggle() {
      if (isInVideo()) video.paused ? video.play() : video.pause();
      else if (lastFrame === null) start();
      else this.stop();
    },
    stop() { lastFrame = null; video.pause(); },
  };
}

function figure(view, [times, ...values], range, width) {
  const n = view.channels.length, x = numbers(Float64Array, times);
  const axis = { gridcolor: "rgba(128,128,128,0.15)", zeroline: false, tickfont: { size: 10 } };
  // One shape for each colour, since many shapes would slow every frame.
  const shade = (spans, fillcolor, opacity) => ({
    type: "path", fillrule: "nonzero", yref: "paper", fillcolor, opacity, layer: "below", line: { width: 0 },
    path: spans.map(([a, b]) => `M${a},0L${a},1L${b},1L${b},0Z`).join(""),
  });
  const shades = view.names.map((name) => shade(view.spans.filter((span) => span[2] === name), view.colours[name], 0.13));
  const layout = {
    width, height: 44 + Math.min(Math.max(64, 210 / n), 700 / n) * n, margin: { l: LEFT, r: RIGHT, t: 4, b: 38, autoexpand: false },
    paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", font: { size: 11 },
    dragmode: "pan", showlegend: false, hovermode: false,
    xaxis: { ...axis, range: [...range], title: { text: "Time (s)" }, anchor: "free", position: 0 },
    shapes: [...shades, shade(view.gaps, "gray", 0.45)].filter((shape) => shape.path),
  };
  const traces = view.channels.map(([channel, unit], k) => {
    const title = { text: `${escaped(channel)}<br>${unit}`, font: { size: 10 } };
    layout[`yaxis${k ? k + 1 : ""}`] = { ...axis, title, fixedrange: true, nticks: 4, domain: [(n - k - 0.92) / n, (n - k) / n] };
    return { x, y: numbers(Float32Array, values[k]), yaxis: `y${k ? k + 1 : ""}`, mode: "lines", line: { width: 1 } };
  });
  return [traces, layout, { scrollZoom: true, displayModeBar: false, doubleClick: false }];
}

async function render({ model, el }) {
  let view = null, signals = null, keys = [], range = [0, 1], isLooking = false, hasMoved = false;
  let selected = null, dragged = null, nameless = null, opened = null; // spans, as [start, end, name]
  let pending = []; // the messages that Python has not yet answered

  function send(what, more = {}) {
    if (opened && ["open", "mistake", "save"].includes(what)) startOrEnd(opened[2]); // it ends at the cursor
    const message = { do: what, id: Math.random(), pixels: plot.clientWidth || 900, recording: view?.number, ...more };
    pending.push(message);
    if (view) { keepDrafts(); drawLanes(); }
    model.send(message);
  }
  const tell = (text) => { notice.textContent = text; };
  const typed = () => name.value.trim().replace(/\s+/g, " ");
  const put = (span, replaced = null) => send("put", { span, replaced: replaced?.slice(0, 3) ?? null });
  const open = (number) => send("open", { number });
  const step = (by) => open((pending.findLast((message) => message.do === "open")?.number ?? view.number) + by);
  function remove() {
    const span = selected;
    selected = nameless = opened = null;
    span ? send("delete", { replaced: span.slice(0, 3) }) : drawLanes();
  }
  function saveAll() {
    if (nameless) tell("One span is unnamed. Type its name and press Enter, or press Escape, and then save.");
    else send("save");
  }

  const chooser = make("select", { ariaLabel: "Recording", onchange: () => open(chooser.selectedIndex) });
  const name = make("input", { placeholder: "Label", ariaLabel: "Name of the span" });
  const names = make("div", { className: "harlab-tools harlab-names" });
  const mistake = make("div", { className: "harlab-mistake" });
  const mistakes = make("div", { className: "harlab-tools" },
    button("Previous mistake", "Key: p", () => send("mistake", { by: -1 })), button("Next mistake", "Key: n", () => send("mistake")));
  const save = button("Save", "To harlab-labels.csv, beside the data", saveAll);
  const unsaved = make("div", { className: "harlab-unsaved" }), restore = make("div", { className: "harlab-tools harlab-note", hidden: true });
  const marks = make("div", { className: "harlab-lane harlab-marks" }), said = make("div", { className: "harlab-lane harlab-said" });
  const plot = make("div", { className: "harlab-plot" }), notice = make("div", { className: "harlab-notice", textContent: "Loading…" });
  const cursor = make("div", { className: "harlab-cursor" }), current = make("div", { className: "harlab-current" });
  const row = (title, lane) => make("div", { className: "harlab-row" }, make("span", { textContent: title }), lane);
  const clock = player({ moved: moveCursor, tell, changed: (video, offset_s) => send("video", { video, offset_s }) });
  const root = make("div", { className: "harlab-browser", tabIndex: 0 }, restore,
    make("div", { className: "harlab-tools" },
      button("‹", "Previous recording", () => step(-1)), chooser, button("›", "Next recording", () => step(1)), clock.chooser,
      button("Delete", "The selected span", remove), button("Undo", "Ctrl+Z", () => send("undo")), button("Redo", "Ctrl+Y", () => send("redo")), save),
    make("div", { className: "harlab-tools" }, name, names), mistakes,
    make("div", { className: "harlab-stage" },
      make("div", { className: "harlab-signal" }, row("Labels", marks), row("Model", said), plot, make("div", { className: "harlab-over" }, current, cursor)),
      clock.element),
    mistake, unsaved, notice, // below the lanes, so that a change of text never moves them
    make("div", { className: "harlab-keys" }, ...KEYS.map(([key, does]) => make("span", {}, make("b", { textContent: key }), ` ${does}`))));
  root.dataset.lmSuppressShortcuts = "true"; // or JupyterLab would take the keys for its cells
  root.inert = true;
  el.append(root);
  const Plotly = await library(model);

  const share = (seconds) => (seconds - range[0]) / (range[1] - range[0]);
  const timeAt = (event) => {
    const box = marks.getBoundingClientRect();
    const seconds = range[0] + ((event.clientX - box.left) / box.width) * (range[1] - range[0]);
    return clamp(Math.round(1000 * seconds) / 1000, view.whole[0], view.whole[1] + 1e-3);
  };
  function place(element, [start, end]) {
    const [left, right] = [Math.max(share(start), 0), Math.min(share(end), 1)];
    Object.assign(element.style, { left: `${100 * left}%`, width: `${100 * (right - left)}%` });
    return Object.assign(element, { hidden: right < left });
  }
  function band(span, classes, text = span[2]) {
    const element = make("div", { className: `harlab-band ${classes}`, title: text, textContent: text });
    element.style.setProperty("--colour", view.colours[span[2]] ?? "gray");
    return place(element, span);
  }

  function drawLanes() {
    const last = pending.findLast((message) => [...EDITS, "undo", "redo", "save"].includes(message.do));
    const n = last?.do === "save" ? 0 : Math.max(view.n_unsaved, last || opened ? 1 : 0);
    save.disabled = n === 0;
    unsaved.textContent = last?.do === "save" ? "Saving…" : n ? `● Unsaved marks in ${n} of the recordings` : "";
    const edits = pending.filter((message) => message.recording === view.number);
    const gone = [dragged?.replaced, ...edits.map((message) => message.replaced)];
    const spans = view.spans.filter((span) => span[1] >= range[0] && span[0] <= range[1] && !gone.some((other) => isSame(span, other)));
    const waiting = [...edits.map((message) => message.span), dragged?.span, nameless, opened && [...[opened[0], clock.time].sort((a, b) => a - b), opened[2]]];
    marks.replaceChildren(...spans.map((span) => {
      if (span[3] === null) return band(span, "is-crowd", `${span[5]} spans: zoom in`);
      const element = band(span, `${span[4] ? "is-unsaved" : ""} ${isSame(span, selected) ? "is-selected" : ""}`);
      const edges = [0, 1].filter((edge) => span[0] < span[1] && Math.abs(share(span[edge]) - 0.5) < 0.501);
      element.append(...edges.map((edge) => make("i", { className: `harlab-edge-${edge}`, edge, span })));
      return Object.assign(element, { span });
    }), ...waiting.filter(Boolean).map((span) => band(span, "is-unsaved is-waiting", span[2] || "name?")));
    said.replaceChildren(...(view.said ?? []).map((run) => {
      const percent = run[2].startsWith("missed ") || run[3] === null ? "" : ` ${Math.round(100 * run[3])}%`;
      const element = band(run, run[4] ? "is-wrong" : "", run[2] + percent);
      element.style.setProperty("--sure", `${100 * (run[3] ?? 1)}%`);
      return element;
    }));
    place(current, view.mistake ?? [-Infinity, -Infinity]);
    place(cursor, [clock.time, clock.time]);
  }

  // Gives whether the recording goes on after this time.
  function moveCursor(seconds, isPlaying) {
    root.dataset.cursor = seconds.toFixed(2);
    const isInside = seconds >= view.whole[0] && seconds <= view.whole[1], width = range[1] - range[0];
    if (isInside && (seconds < range[0] || seconds > range[1])) {
      range = [seconds - 0.1 * width, seconds + 0.9 * width];
      drawSignals();
      look();
    }
    opened || !isPlaying ? drawLanes() : place(cursor, [seconds, seconds]);
    return seconds < view.whole[1];
  }

  // The width is the observer's. One that is measured while a theme loads may pass without its notice.
  let plotWidth = plot.clientWidth;
  const drawSignals = () => plotWidth > LEFT + RIGHT && Plotly.react(plot, ...figure(view, signals, range, plotWidth));

  // One request is under way at a time, so a slow kernel is never left with a queue.
  function look() {
    hasMoved = isLooking;
    if (!isLooking) send("look", { range });
    isLooking = true;
  }
  function follow(change) {
    if ("xaxis.range[0]" in change) {
      range = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      drawLanes();
    }
    return "xaxis.range[0]" in change;
  }

  function keepDrafts() {
    const byKey = structuredClone(view.unsaved);
    const unfinished = opened && opened[0] !== clock.time ? [{ do: "put", recording: view.number, span: [opened[0], clock.time, opened[2]] }] : [];
    for (const { recording, ...edit } of [...pending.filter((message) => EDITS.includes(message.do)), ...unfinished]) {
      ((byKey[keys[recording]] ??= {}).waiting ??= []).push(edit);
    }
    drafts.keep(view.browser, byKey);
  }
  function offerDrafts() {
    const left = () => drafts.all().filter((draft) => draft.owner !== view.browser && keys.includes(draft.key));
    const settle = (restores) => () => {
      for (const draft of left()) {
        const recording = keys.indexOf(draft.key), edits = [{ do: "restore", removed: draft.removed ?? [], added: draft.added ?? [] }, ...draft.waiting ?? []];
        for (const { do: what, id, ...edit } of restores ? edits : []) send(what, { ...edit, recording });
        drafts.drop(draft);
      }
      restore.hidden = true;
    };
    const n = new Set(left().map((draft) => draft.key)).size;
    restore.hidden = n === 0;
    restore.replaceChildren(`Unsaved marks were left earlier in ${n} of these recordings.`, button("Restore", "", settle(true)), button("Discard", "", settle(false)));
  }

  let isListening = false;
  async function redraw() {
    await drawSignals();
    if (isListening || !plot.on) return;
    isListening = true;
    plot.on("plotly_relayouting", follow);
    plot.on("plotly_relayout", (change) => follow(change) && look());
    plot.on("plotly_doubleclick", () => step(0));
  }

  async function hear(message, buffers) {
    if (message.library || !(view || message.titles)) return;
    const answered = pending.findIndex((sent) => sent.id === message.id), before = view;
    if (pending.slice(0, answered + 1).some((sent) => sent.do === "look")) isLooking = false;
    pending = pending.slice(answered + 1);
    [view, signals, range, keys] = [message, buffers, message.range ?? range, message.keys ?? keys];
    if (view.titles) chooser.replaceChildren(...view.titles.map((textContent) => make("option", { textContent })));
    chooser.selectedIndex = view.number;
    clock.show(view.video);
    if (view.number !== before?.number) {
      selected = nameless = opened = null;
      clock.stop();
    }
    if (view.number !== before?.number || (message.range && view.mistake)) clock.seek(view.mistake?.[0] ?? view.whole[0]);
    names.replaceChildren(...view.names.map((label, k) => {
      const chip = button(k < 9 ? `${k + 1} ${label}` : label, "Mark with this label", () => { name.value = label; takeName(false); });
      chip.style.setProperty("--colour", view.colours[label]);
      return chip;
    }));
    said.parentElement.hidden = mistakes.hidden = view.said === null;
    mistake.textContent = view.about_mistake;
    if (view.notice !== before?.notice || view.notice || !message.is_look) tell(view.notice);
    root.dataset.range = range.map((seconds) => seconds.toFixed(2)).join(" ");
    root.inert = false;
    if (!before) offerDrafts();
    keepDrafts();
    drawLanes();
    await redraw();
    if (hasMoved && !isLooking) look();
  }
  model.on("msg:custom", hear);

  const markEvent = (event) => (typed() ? send("event", { time_s: timeAt(event), label: typed() }) : tell("Type or pick the event's label first."));
  marks.onpointerdown = (down) => {
    if (down.button) return;
    const { span, edge } = down.target, from = edge === undefined ? timeAt(down) : span[1 - edge], { number } = view;
    const [label, replaced] = edge === undefined ? [typed(), null] : [span[2], span];
    const isDrag = (event) => Math.abs(event.clientX - down.clientX) > 3 && view.number === number;
    const spanTo = (event) => [...[from, timeAt(event)].sort((a, b) => a - b), label];
    marks.setPointerCapture(down.pointerId);
    down.preventDefault();
    root.focus({ preventScroll: true });
    marks.onpointermove = (event) => { dragged = isDrag(event) ? { span: spanTo(event), replaced } : null; drawLanes(); };
    marks.onpointerup = (event) => {
      const wasSelected = selected;
      marks.onpointermove = marks.onpointerup = dragged = selected = null;
      if (isDrag(event) && label) put(spanTo(event), replaced);
      else if (isDrag(event)) askForName(spanTo(event));
      else if (event.shiftKey || (!span && !wasSelected && label)) markEvent(event);
      else if ((selected = span ?? null)) tell("To rename it, type a name and press Enter.");
      drawLanes();
    };
  };
  function askForName(span) {
    nameless = span;
    tell("Type the span's name and press Enter. An unnamed span is not kept.");
    name.focus({ preventScroll: true });
  }
  // Plotly covers the page while a button is down, so the click ends elsewhere.
  plot.addEventListener("pointerdown", (down) => addEventListener("pointerup", (up) => {
    if (!down.button && Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4) up.shiftKey ? markEvent(up) : clock.click(timeAt(up));
  }, { once: true, capture: true }), true);

  function takeName(renames) {
    const [span, label] = [nameless ?? (renames ? selected : null), typed()];
    if (label) {
      const replaced = nameless ? null : span;
      nameless = selected = null;
      span ? put([span[0], span[1], label], replaced) : send("name", { label });
    }
    root.focus({ preventScroll: true });
  }
  // The same number ends the span, and another also starts the next.
  function startOrEnd(label) {
    const [last, now] = [opened, clamp(clock.time, view.whole[0], view.whole[1] + 1e-3)];
    if (label === undefined) return tell("No label has that number yet. Type its name and press Enter.");
    name.value = label;
    if (nameless) return takeName(false);
    opened = last?.[2] === label ? null : [now, now, label];
    last && last[0] !== now ? put([last[0], now, last[2]]) : drawLanes();
  }
  const nudge = (by) => clock.seek(clamp(clock.time + (by * (range[1] - range[0])) / 200, ...view.whole));
  const cancel = () => { selected = null; remove(); root.focus({ preventScroll: true }); };
  const actions = {
    " ": () => clock.toggle(), ArrowLeft: () => nudge(-1), ArrowRight: () => nudge(1), ",": () => step(-1), ".": () => step(1),
    n: () => send("mistake"), p: () => send("mistake", { by: -1 }), u: () => send("undo"), Delete: remove, Backspace: remove, Escape: cancel,
    "Ctrl+z": () => send("undo"), "Ctrl+Shift+z": () => send("redo"), "Ctrl+y": () => send("redo"),
  };
  root.addEventListener("keydown", (event) => {
    const isCommand = event.ctrlKey || event.metaKey, digit = /^(Digit|Numpad)([1-9])$/.exec(event.code)?.[2];
    let action = actions[isCommand ? `Ctrl+${event.shiftKey ? "Shift+" : ""}${event.key.toLowerCase()}` : event.key];
    if (digit && !isCommand) action = () => event.repeat || startOrEnd(view.names[digit - 1]);
    if (selected && event.target !== name && !isCommand && /^[\p{L}\p{N}]$/u.test(event.key)) {
      name.value = ""; // the key starts its new name
      name.focus({ preventScroll: true });
      return event.stopPropagation();
    }
    if (event.target === name) action = { Enter: () => takeName(true), Escape: cancel }[event.key];
    if (!action || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  }, true);
  // So that the keys work, even after a button is disabled or a list has been used.
  for (const type of ["pointerdown", "click", "change"]) {
    root.addEventListener(type, ({ target }) => {
      if (type === "change" ? target !== name : !target.closest("input, select, .harlab-marks")) root.focus({ preventScroll: true });
    }, true);
  }

  let timer;
  const sizes = new ResizeObserver(() => {
    plotWidth = plot.clientWidth;
    if (!view) return;
    redraw();
    clearTimeout(timer);
    timer = setTimeout(() => plot.clientWidth && look(), 300);
  });
  sizes.observe(plot);
  send("show", { server_root: jupyter().serverRoot });
  // An open span grows with the cursor, and another browser's Discard may have dropped these drafts.
  const renewDrafts = () => view && keepDrafts(), renewal = setInterval(renewDrafts, 1000);
  return () => { renewDrafts(); clearInterval(renewal); sizes.disconnect(); clock.stop(); model.off("msg:custom", hear); Plotly.purge(plot); };
}

export default { render };
