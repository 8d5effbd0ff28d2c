// Connects the page to a Jupyter kernel, as an anywidget. widgets/ui/page.py is the other end.

async function render({ model, el, host, signal }) {
  const channel = host.getModel(model.get("_channel"));
  const transport = {
    source: model.get("_kernel"),
    async connect(onMessage, onGone) {
      const line = await channel;
      line.on("msg:custom", onMessage);
      // Jupyter's widget manager announces these when a kernel restarts or shuts down.
      line.on("comm_live_update", onGone);
      line.on("comm:close", onGone);
      return {
        send: (message, buffers) => line.send(message, undefined, buffers),
        close() {
          line.off("msg:custom", onMessage);
          line.off("comm_live_update", onGone);
          line.off("comm:close", onGone);
        },
      };
    },
  };
  return mount(el, transport, { served: model.get("_served"), signal });
}

export default { render };
