// The tabs, in groups under their headings. All are always in sight: where they do not fit, they wrap.

KINDS.tabs = (send) => {
  const el = h("div", { class: "mx-tabs", role: "tablist" });
  const tabs = () => [...el.querySelectorAll("[role=tab]")];
  function mark(value) {
    for (const tab of tabs()) {
      attribute(tab, "aria-selected", String(tab.value === value));
      tab.tabIndex = tab.value === value ? 0 : -1;
    }
  }
  function choose(tab) {
    mark(tab.value);
    tab.focus();
    send("value", tab.value);
  }
  el.addEventListener("keydown", (event) => {
    const at = tabs().indexOf(event.target);
    const next = { ArrowRight: (at + 1) % tabs().length, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    choose(tabs().at(next));
  });
  // A list of tabs may hold nothing else, so a screen reader hears a heading as the description of its tabs.
  function group([heading, members]) {
    const id = uniqueId();
    const onclick = (event) => choose(event.currentTarget);
    const tab = ([value, title]) => h("button", { type: "button", role: "tab", "aria-describedby": id, value, onclick }, title);
    return h("div", { class: "mx-tab-group" }, h("span", { id, "aria-hidden": "true" }, heading), h("div", {}, ...members.map(tab)));
  }
  return {
    el,
    update(props, changed) {
      attribute(el, "aria-label", props.label);
      if ("groups" in changed) el.replaceChildren(...props.groups.map(group));
      if (!send.busy()) mark(props.value);
    },
  };
};
