import type { JsonSchema } from '../json-schema';

/** A method that serves a route, as the running application knows it. */
export interface MethodQuery {
  className: string;
  methodName: string;
  /** In lower case. */
  verb: string;
  /** As its decorator has it. */
  path: string;
  /** The places in the declaration of the parameters whose types are wanted. */
  typedParameters: number[];
}

/** The kinds of value that a method returns, which a server sends in different ways. */
export interface ResultTypes {
  /** `void`, `undefined` or `null`. */
  nothing: boolean;
  /** A buffer or a stream. */
  bytes: boolean;
  /** A `Response` or a `Blob`, which bring their own status or type. */
  opaque: boolean;
  text?: JsonSchema;
  json?: JsonSchema;
}

/** What a method and the functions that it uses do to the response, other than return a value. */
export interface ResponseEffects {
  /** Statuses set on the Koa context: a number, or where that is not fixed a range such as `3XX`, or `default`. */
  statuses: string[];
  /** The media types, or ranges of them, of content that is set on the Koa context. */
  mediaTypes: string[];
  /** Statuses of the response errors that are made. */
  errorStatuses: string[];
}

/** What the source code says about one method. */
export interface MethodTypes {
  summary?: string;
  description?: string;
  deprecated?: boolean;
  classDescription?: string;
  /** By place in the declaration. */
  parameters: { description?: string; schema?: JsonSchema }[];
  /** Absent where the method may return anything. */
  result?: ResultTypes;
  resultDescription?: string;
  effects: ResponseEffects;
}

/** What the type checker found. Its schemas refer to `#/$defs/<name>` for each of `definitions`. */
export interface ProjectTypes {
  /** By the key of the query. */
  methods: Record<string, MethodTypes>;
  definitions: Record<string, JsonSchema>;
}
