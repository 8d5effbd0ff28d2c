// Connects the page to a Jupyter kernel, as an anywidget. widgets/ui/page.py is the other end.

function render({ model, el, host }) {
  // Before version 0.11, which Colab lacks, anywidget passes neither a host nor a signal.
  const reference = model.get("_channel");
  const id = reference.replace("anywidget:", "");
  const channel = host?.getModel(reference) ?? model.widget_manager.get_model(id);
  const removal = new AbortController();
  // The notebook also holds a still picture of the widget (widgets/offline/still.py), until Python answers.
  const withoutStill = h("style", {}, `.mx-still-${id}, .jp-OutputArea-child:has(> * > .mx-still-${id}) { display: none; }`);
  const hideStill = () => withoutStill.isConnected || document.head.append(withoutStill);
  const transport = {
    source: model.get("_kernel"),
    async connect(onMessage, onGone) {
      const line = await channel;
      line.on("msg:custom", onMessage);
      line.on("msg:custom", hideStill);
      // Jupyter's widget manager announces these when a kernel restarts or shuts down.
      line.on("comm_live_update", onGone);
      line.on("comm:close", onGone);
      return {
        send: (message, buffers) => line.send(message, undefined, buffers),
        close() {
          line.off("msg:custom", onMessage);
          line.off("msg:custom", hideStill);
          line.off("comm_live_update", onGone);
          line.off("comm:close", onGone);
        },
      };
    },
  };
  // The server's page has mounted the app already: see serve/page/early.js.
  if (globalThis.mdilrTakeOver) return void globalThis.mdilrTakeOver(transport);
  const mounted = mount(el, transport, { served: model.get("_served"), signal: removal.signal });
  return async () => {
    removal.abort();
    (await mounted)?.();
    withoutStill.remove();
  };
}

export { mount };
export default { render };
