// The API's reference, at /docs. Swagger UI's usual page starts it from an inline script.

/** The search box looks for every word in the routes' addresses and texts, not only in their tags. */
function matching(sections, phrase) {
  const words = phrase.toLowerCase().split(/\s+/);
  const matches = (route) => {
    const texts = ["summary", "description"].map((name) => route.getIn(["operation", name]));
    const text = [route.get("path"), ...texts].join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  };
  return sections
    .map((section) => section.update("operations", (routes) => routes.filter(matches)))
    .filter((section) => section.get("operations").size > 0);
}

/** Swagger UI has no option for the box's words, which speak of tags. */
function labelSearch() {
  const box = document.querySelector(".operation-filter-input");
  if (box) box.placeholder = box.ariaLabel = "Search the routes";
  else requestAnimationFrame(labelSearch);
}

window.SwaggerUIBundle({
  url: `${document.documentElement.dataset.root}/openapi.json`,
  dom_id: "#swagger-ui",
  deepLinking: true,
  filter: true,
  plugins: [() => ({ fn: { opsFilter: matching } })],
  defaultModelsExpandDepth: 0,
  onComplete: labelSearch,
  showExtensions: true,
  showCommonExtensions: true,
});
