// Above every widget: says when its kernel is busy, and disables the widget once that kernel is gone.

const PATIENCE_MS = 1500;

function render({ model, el }) {
  const manager = model.widget_manager, kernel = manager?.kernel;
  let busySince = null, isLost = false;
  const lose = () => { isLost = true; show(); };
  const hear = (_, status) => {
    if (["restarting", "autorestarting", "terminating", "dead"].includes(status)) return lose();
    busySince = status === "busy" ? busySince ?? Date.now() : null;
  };

  function show() {
    isLost ||= Boolean(kernel && (kernel.isDisposed || manager.kernel !== kernel));
    const frame = el.closest(".harlab-widget");
    frame?.classList.toggle("is-lost", isLost);
    for (const part of isLost ? frame?.children ?? [] : []) part.inert = !part.contains(el);
    if (isLost) el.textContent = "This has lost its kernel. Run its cell again. A new browser offers to restore unsaved marks.";
    else if (kernel && kernel.connectionStatus !== "connected") el.textContent = "Waiting for the connection to the kernel…";
    else el.textContent = busySince && Date.now() - busySince > PATIENCE_MS ? "Waiting for the kernel, which is busy. What you do here is applied when it is free." : "";
  }

  el.classList.add("harlab-kernel");
  hear(kernel, kernel?.status);
  kernel?.statusChanged.connect(hear);
  model.on("comm:close", lose);
  const timer = setInterval(show, 500);
  return () => { clearInterval(timer); kernel?.statusChanged.disconnect(hear); };
}

export default { render };
