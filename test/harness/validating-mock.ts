import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { isObject, type Json, type JsonObject } from '../../runtime/base/json.ts';
import { listOf, objectOf, textOf } from '../../runtime/packs/openapi/description.ts';
import { formOf, startWeb, type Received, type Reply } from './packs.ts';

/** Checks requests against an OpenAPI 3.0 description, with Ajv. It shares no logic with the generator or its client. */
export class Validator {
  readonly #root: JsonObject;
  readonly #ajv = new Ajv({
    strict: false,
    validateFormats: false,
    validateSchema: false,
    inlineRefs: false,
    unicodeRegExp: false,
  });

  constructor(root: JsonObject) {
    this.#root = root;
    this.#ajv.addSchema({ components: { schemas: plainSchema(objectOf(root.components).schemas ?? {}) } }, 'api');
  }

  resolve(value: Json | undefined): JsonObject {
    const reference = textOf(objectOf(value).$ref);
    const steps = reference?.split('/').slice(1);
    return steps
      ? this.resolve(steps.reduce<Json | undefined>((part, step) => objectOf(part)[step], this.#root))
      : objectOf(value);
  }

  /** Of the operations that fit, the one with the most fixed text. */
  find(method: string, path: string) {
    const fits = Object.entries(objectOf(this.#root.paths)).flatMap(([template, item]) => {
      const pattern = template.replaceAll('.', '\\.').replace(/\{[^}]+\}/g, '([^/]+)');
      const [operation, values] = [
        objectOf(item)[method.toLowerCase()],
        new RegExp(`^${pattern}$`).exec(path)?.slice(1),
      ];
      const names = [...template.matchAll(/\{([^}]+)\}/g)].map((match) => match[1]!);
      if (!operation || !values) return [];
      const parameters = [...listOf(objectOf(item).parameters), ...listOf(objectOf(operation).parameters)];
      return {
        fixed: template.replace(/\{[^}]+\}/g, '').length,
        operation: objectOf(operation),
        parameters,
        names,
        values,
      };
    });
    return fits.sort((a, b) => b.fixed - a.fixed)[0];
  }

  /** Throws the first fault. `path` is the request's, less the server's own. */
  async check(request: Received, path: string): Promise<JsonObject> {
    const found = this.find(request.method, path);
    if (!found) throw new Error(`There is no operation ${request.method} ${path}.`);
    const query = new URL(request.url, 'http://mock').searchParams;
    const undeclared = new Set(query.keys());
    for (const { name: written, in: place, required, schema, explode } of found.parameters.map((each) =>
      this.resolve(each),
    )) {
      const name = textOf(written) ?? '';
      if (place === 'query') undeclared.delete(name);
      const inPath = decodeURIComponent(found.values[found.names.indexOf(name)] ?? '');
      const texts =
        place === 'path'
          ? [inPath]
          : place === 'query'
            ? query.getAll(name)
            : [request.headers[name.toLowerCase()] ?? []].flat();
      if (texts.length === 0 && required) throw new Error(`${name} is required.`);
      if (texts.length > 0) this.#checkTexts(name, schema ?? {}, explode === false ? texts[0]!.split(',') : texts);
    }
    if (undeclared.size > 0) throw new Error(`The operation has no parameter ${[...undeclared].join()}.`);
    await this.#checkBody(request, this.resolve(found.operation.requestBody));
    return found.operation;
  }

  /** Stricter than JSON Schema: each field must be one that the description names, wherever it names any. */
  checkNames(schema: Json | undefined, value: unknown, place: string): void {
    const parts = this.#partsOf(schema, value);
    if (Array.isArray(value))
      for (const item of value)
        this.checkNames({ anyOf: parts.flatMap(({ items }) => items ?? []) }, item, `${place}[]`);
    if (!isObject(value) || !parts.some(({ properties }) => Object.keys(objectOf(properties)).length > 0)) return;
    for (const [name, field] of Object.entries(value)) {
      const schemas = parts.flatMap(({ properties }) => objectOf(properties)[name] ?? []);
      if (schemas.length === 0) throw new Error(`The description has no ${place}.${name}.`);
      this.checkNames({ anyOf: schemas }, field, `${place}.${name}`);
    }
  }

  #partsOf(written: Json | undefined, value: unknown, seen = new Set<JsonObject>()): JsonObject[] {
    const schema = this.resolve(written);
    if (seen.has(schema)) return [];
    seen.add(schema);
    const kind = isObject(value) && textOf(value[textOf(objectOf(schema.discriminator).propertyName) ?? '']);
    const others = [schema.allOf, schema.oneOf, schema.anyOf, kind ? [{ $ref: `#/components/schemas/${kind}` }] : []];
    return [schema, ...others.flatMap(listOf).flatMap((part) => this.#partsOf(part, value, seen))];
  }

  async #checkBody(request: Received, { required, content }: JsonObject): Promise<void> {
    const type = request.headers['content-type']?.split(';')[0];
    if (type === undefined && !required) return;
    const media = objectOf(content)[type ?? ''];
    if (!media)
      throw new Error(`The body must be one of ${Object.keys(objectOf(content)).join() || 'nothing'}, not ${type}.`);
    const { schema = {} } = objectOf(media);
    if (type === 'application/json') this.#validate('The body', schema, JSON.parse(request.body.toString()));
    if (type !== 'multipart/form-data' || this.resolve(schema).type !== 'object') return;
    const fields = [...(await formOf(request))].map(([name, value]) => [
      name,
      typeof value === 'string' ? value : value.name,
    ]);
    this.#validate('The form', schema, Object.fromEntries(fields));
    this.checkNames(schema, Object.fromEntries(fields), 'form');
  }

  /** A text passes if it fits as itself, or as the number or boolean that it spells. */
  #checkTexts(name: string, schema: Json, texts: string[]): void {
    const typed = texts.map((text): Json => (/^(-?\d+(\.\d+)?|true|false)$/.test(text) ? JSON.parse(text) : text));
    const readings = texts.length === 1 ? [texts[0]!, typed[0]!, texts, typed] : [texts, typed];
    this.#validate(name, { type: 'array', contains: schema }, readings);
  }

  fits(schema: Json, value: unknown): boolean {
    return this.#ajv.validate(objectOf(plainSchema(schema)), value);
  }

  #validate(what: string, schema: Json, value: unknown): void {
    const validate = this.#ajv.compile(objectOf(plainSchema(schema)));
    if (!validate(value)) throw new Error(`${what} is not valid: ${this.#ajv.errorsText(validate.errors)}.`);
  }
}

/** From OpenAPI 3.0's dialect to JSON Schema. Vendors write `oneOf` for variants that overlap, so it counts as `anyOf`. */
function plainSchema(value: Json): Json {
  if (!isObject(value)) return Array.isArray(value) ? value.map(plainSchema) : value;
  const entries = Object.entries(value).flatMap(([key, part]): [string, Json][] => {
    if (key === '$ref' && typeof part === 'string') return [[key, `api${part}`]];
    if (key === 'example' || key === 'examples' || (key === 'nullable' && typeof part === 'boolean')) return [];
    return [[key === 'oneOf' && !value.anyOf ? 'anyOf' : key, plainSchema(part)]];
  });
  const schema = Object.fromEntries(entries);
  return value.nullable === true ? { anyOf: [schema, { type: 'null' }] } : schema;
}

/** A vendor's description, if `PACKRUN_DESCRIPTIONS` names a folder that has it. They are not ours to ship. */
export function vendorDescription(file: string): JsonObject | undefined {
  const folder = process.env.PACKRUN_DESCRIPTIONS;
  if (folder && !existsSync(join(folder, file))) throw new Error(`PACKRUN_DESCRIPTIONS has no ${file}.`);
  return folder ? JSON.parse(readFileSync(join(folder, file), 'utf8')) : undefined;
}

type Answers = Record<string, unknown>;

/**
 * Answers from a table by `METHOD /path`, whose values are JSON or functions of the request. With a description, each
 * request must fit it, and each field of a request or an answer must be one that it names.
 */
export async function startMock(description: JsonObject | undefined, basePath: string, answers: Answers) {
  const validator = description && new Validator(description);
  const bodies: Record<string, unknown> = {};
  const web = await startWeb(async (request): Promise<Reply> => {
    const path = request.url.slice(basePath.length).replace(/\?.*/, '');
    const key = `${request.method} ${path}`;
    if (!request.url.startsWith(basePath) || !(key in answers)) return { status: 404, json: { message: `No ${key}.` } };
    const answer = answers[key];
    const json: unknown = typeof answer === 'function' ? answer(request) : answer;
    if (request.headers['content-type'] === 'application/json') bodies[key] = JSON.parse(request.body.toString());
    if (validator) {
      const operation = await validator.check(request, path);
      const schemaOf = (part: Json | undefined) =>
        objectOf(objectOf(validator.resolve(part).content)['application/json']).schema;
      const success = Object.entries(objectOf(operation.responses)).find(([status]) => status.startsWith('2'))?.[1];
      validator.checkNames(schemaOf(operation.requestBody), bodies[key], 'body');
      validator.checkNames(schemaOf(success), json, 'answer');
    }
    return json === null ? { status: 204 } : { json };
  });
  return { ...web, bodies };
}
