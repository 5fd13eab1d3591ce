import { h } from "../core/dom.js";
import { t } from "../core/language.js";
import { button } from "../ui/controls.js";

/** Gives `take` the files that are dropped or chosen. One with a `title` is small. */
export function dropZone(take, { title, help, single = false, extra } = {}) {
  const give = (files) => files.length > 0 && take([...files]);
  const input = h("input", {
    type: "file",
    multiple: !single,
    hidden: true,
    onchange: () => give(input.files),
  });
  const dragging = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
    if (event.type === "drop") give(event.dataTransfer.files);
  };
  const choose = button(single ? t("Choose a file") : t("Choose files"), () => input.click(), {
    class: !title && "primary",
  });
  const zone = h(
    title ? "div.drop-zone.small" : "div.drop-zone",
    { ondragover: dragging(true), ondragleave: dragging(false), ondrop: dragging(false) },
    h("strong", title ?? t("Drop your files here")),
    h(
      "p",
      help ?? t("One file or several: Excel, CSV and others, just as the office publishes them."),
    ),
    h("div.actions", choose, extra),
    input,
  );
  return zone;
}
