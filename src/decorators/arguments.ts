import type { StandardSchemaV1 } from '@standard-schema/spec';
import { noteOnClass, noteOnParameter } from './decorate';
import type { ClassDecorator, ParameterDecorator } from './metadata';
import { Note } from './notes';

/** The parts of a request that an argument can come from. */
export enum ArgSources {
  /** The query string for GET and DELETE, a field of the body for POST, PUT and PATCH. */
  DEFAULT = 'DEFAULT',
  /** A field of the body. */
  BODY = 'BODY',
  /** A parameter of the query string. */
  QUERY = 'QUERY',
  /** A placeholder in the path. */
  URL = 'URL',
  /** A header. Give its name with `@ArgName`. */
  HEADER = 'HEADER',
  /** The whole body. */
  WHOLE_BODY = 'WHOLE_BODY',
}

/** Where an argument comes from. */
export const ARG_SOURCE = new Note<ArgSources>('@ArgSource');
/** An argument's outside name. */
export const ARG_NAME = new Note<string>('@ArgName');
/** Whether an argument is required. */
export const ARG_REQUIRED = new Note<boolean>('@ArgRequired or @ArgOptional');
/** Whether a class's arguments are required unless they say otherwise. */
export const DEFAULT_ARG_REQUIRED = new Note<boolean>('@DefaultArgRequired or @DefaultArgOptional');
/** Marks an argument as a date. */
export const ARG_DATE = new Note<true>('@ArgDate');
/** The most characters that an argument may have. */
export const ARG_VARCHAR = new Note<number>('@ArgVarchar');
/** The schema that an argument must satisfy. */
export const ARG_SCHEMA = new Note<StandardSchemaV1>('@ArgSchema');

/** Says which part of the request an argument comes from. A path placeholder of the same name still wins. */
export function ArgSource(source: ArgSources): ParameterDecorator {
  return noteOnParameter(ARG_SOURCE, source);
}

/** Sets the name that requests, error messages and traces use for an argument. */
export function ArgName(name: string): ParameterDecorator {
  return noteOnParameter(ARG_NAME, name);
}

/** Refuses calls in which the argument is undefined or null. Takes no parentheses. */
export const ArgRequired: ParameterDecorator = noteOnParameter(ARG_REQUIRED, true);

/** Lets the argument be absent. Null becomes undefined. Takes no parentheses. */
export const ArgOptional: ParameterDecorator = noteOnParameter(ARG_REQUIRED, false);

/** Makes the class's arguments required unless they say otherwise, as they are by default. Takes no parentheses. */
export const DefaultArgRequired: ClassDecorator = noteOnClass(DEFAULT_ARG_REQUIRED, true);

/** Makes the class's arguments optional unless they say otherwise. Takes no parentheses. */
export const DefaultArgOptional: ClassDecorator = noteOnClass(DEFAULT_ARG_REQUIRED, false);

/** Accepts a Date, or text in ISO 8601 or RFC 2822 form that becomes one. */
export function ArgDate(): ParameterDecorator {
  return noteOnParameter(ARG_DATE, true);
}

/** Accepts a string of at most `length` characters, counted as Postgres counts them. */
export function ArgVarchar(length: number): ParameterDecorator {
  return noteOnParameter(ARG_VARCHAR, length);
}

/** Validates an argument with a Standard Schema (Zod, Valibot, ArkType, ...). The function gets the schema's output. */
export function ArgSchema(schema: StandardSchemaV1): ParameterDecorator {
  return noteOnParameter(ARG_SCHEMA, schema);
}
