// What the service says of itself: its analyses, from the OpenAPI document, and its methods.

import { get, remembered } from "./api.js";

const openApi = remembered(() => get("/openapi.json"));

export const methodCatalogue = remembered(async () => (await get("/v1/methods")).methods);

/** A copy of a schema with its references written out. */
function expanded(schema, definitions) {
  if (Array.isArray(schema)) return schema.map((item) => expanded(item, definitions));
  if (schema?.constructor !== Object) return schema;
  const { $ref, ...own } = schema;
  const whole = { ...($ref && definitions[$ref.split("/").at(-1)]), ...own };
  return Object.fromEntries(
    Object.entries(whole).map(([key, value]) => [key, expanded(value, definitions)]),
  );
}

/** Each analysis, by its route. An analysis is whatever has a template workbook. */
export const analyses = remembered(async () => {
  const { paths, components } = await openApi();
  const declared = Object.keys(paths).filter((address) => `${address}/template` in paths);
  return new Map(
    declared.map((address) => {
      const { summary, description, tags, requestBody } = paths[address].post;
      const { schema, examples } = requestBody.content["application/json"];
      const route = address.replace("/v1/", "");
      const example = Object.values(examples)[0].value;
      const request = expanded(schema, components.schemas);
      return [route, { route, family: tags[0], summary, description, request, example }];
    }),
  );
});

/** The schema of each hint that an upload takes. */
export const hintSchemas = remembered(async () => {
  const { parameters } = (await openApi()).paths["/v1/datasets/{name}"].post;
  const others = ["dry_run", "add", "match_to", "filename"];
  const hints = parameters.filter((hint) => hint.in === "query" && !others.includes(hint.name));
  return Object.fromEntries(hints.map(({ name, schema }) => [name, schema]));
});
