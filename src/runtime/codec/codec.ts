import { DBOSPayloadTooLargeError, DBOSSerializationError, messageOf } from '../../errors';
import type { Logger } from '../../telemetry/logger';
import { type Eventually, isPending } from '../../support/eventually';
import type { Serializer } from '../settings';
import type { ErrorClass } from './error-classes';
import { fromTree } from './from-tree';
import { toTree } from './to-tree';
import { TAG, type Tree } from './tree';

/** How an operation or workflow ended, as stored. A null result stands for `undefined`. */
export interface Encoded {
  failed: boolean;
  result: string | null;
}

/** What a custom serializer wrote, wrapped so that every stored payload is JSON. */
interface Envelope {
  [TAG]: 'Serialized';
  serializer: string;
  /** The serializer was given the tree of the value, not the value. */
  tree?: true;
  text: Tree;
}

const ENVELOPE_START = `{"${TAG}":"Serialized"`;

/** Turns values into stored text and back. Encoding starts at once, so later changes to the value do not show. */
export class Codec {
  private readonly warnedAbout = new WeakSet<ErrorClass>();

  constructor(private readonly options: { serializer?: Serializer; maxPayloadBytes: number; logger: Logger }) {}

  /** Encodes a value of the application's. */
  encode(value: unknown): Eventually<string> {
    return this.write(value, false);
  }

  /** Encodes a value whose types must survive whatever a custom serializer can handle, such as an error. */
  encodeExactly(value: unknown): Eventually<string> {
    return this.write(value, true);
  }

  /** Encodes a value in the way in which `stored` was encoded. */
  encodeLike(stored: string, value: unknown): Eventually<string> {
    return this.write(value, !stored.startsWith(ENVELOPE_START) || (JSON.parse(stored) as Envelope).tree === true);
  }

  /** Encodes a result. One that cannot be stored becomes a failure, so that its workflow never stays pending. */
  encodeResult(value: unknown, exactly = false): Eventually<Encoded> {
    try {
      const text = value === undefined ? null : this.write(value, exactly);
      if (!isPending(text)) return { failed: false, result: text };
      return text.then(
        (result) => ({ failed: false, result }),
        (error: unknown) => this.encodeFailure(error),
      );
    } catch (error) {
      return this.encodeFailure(error);
    }
  }

  /** Encodes what a function threw, or else what it returned. */
  encodeEnding(value: unknown, failure?: { error: unknown }): Eventually<Encoded> {
    return failure ? this.encodeFailure(failure.error) : this.encodeResult(value);
  }

  /** Encodes anything that was thrown. */
  async encodeFailure(thrown: unknown): Promise<Encoded> {
    try {
      return { failed: true, result: await this.encodeExactly(thrown) };
    } catch (error) {
      // With a custom serializer the fallback is stored in the clear, so it quotes nothing of what was thrown.
      const what = this.options.serializer ? 'An error' : `The error "${messageOf(thrown).slice(0, 200)}"`;
      const standIn = new DBOSSerializationError(`${what} could not be stored. ${messageOf(error).slice(0, 500)}`);
      return { failed: true, result: JSON.stringify(this.tree(standIn)) };
    }
  }

  decode(text: string | null): Eventually<unknown> {
    if (text === null) return undefined;
    const tree = JSON.parse(text) as Tree;
    if (text.startsWith(ENVELOPE_START)) return this.open(tree as unknown as Envelope);
    return text.includes(TAG) ? fromTree(tree) : tree;
  }

  /** Returns a stored result, or throws a stored failure. */
  async unwrap({ failed, result }: Encoded): Promise<unknown> {
    const value = await this.decode(result);
    if (failed) throw value;
    return value;
  }

  private write(value: unknown, exactly: boolean): Eventually<string> {
    const { serializer } = this.options;
    if (serializer && value !== undefined) return this.seal(serializer, value, exactly);
    try {
      return this.withinLimit(JSON.stringify(this.tree(value)));
    } catch (error) {
      throw asSerializationError('The value cannot be stored', error);
    }
  }

  private async seal(serializer: Serializer, value: unknown, exactly: boolean): Promise<string> {
    try {
      const text = await serializer.stringify(exactly ? this.tree(value) : value);
      if (typeof text !== 'string') throw new TypeError('stringify must return a string');
      const envelope: Envelope = { [TAG]: 'Serialized', serializer: serializer.name(), text: this.tree(text) };
      return this.withinLimit(JSON.stringify(exactly ? { ...envelope, tree: true } : envelope));
    } catch (error) {
      throw asSerializationError(`The serializer ${serializer.name()} cannot write the value`, error);
    }
  }

  private async open(envelope: Envelope): Promise<unknown> {
    const { serializer } = this.options;
    if (serializer?.name() !== envelope.serializer) {
      throw new DBOSSerializationError(
        `A stored value was written by the serializer ${envelope.serializer}. Configure that serializer to read it.`,
      );
    }
    try {
      const value = await serializer.parse(fromTree(envelope.text) as string);
      return envelope.tree ? fromTree(value as Tree) : value;
    } catch (error) {
      throw asSerializationError(`The serializer ${envelope.serializer} cannot read a stored value`, error);
    }
  }

  private withinLimit(text: string): string {
    const limit = this.options.maxPayloadBytes;
    // A UTF-16 unit takes at most three bytes, so most text need not be measured.
    if (text.length * 3 <= limit || Buffer.byteLength(text) <= limit) return text;
    throw new DBOSPayloadTooLargeError(
      `The value takes ${Buffer.byteLength(text)} bytes, and the limit is ${limit}. ` +
        'Store it elsewhere and pass a reference, or raise maxPayloadBytes.',
    );
  }

  private tree(value: unknown): Tree {
    return toTree(value, this.warnOnce);
  }

  private readonly warnOnce = (errorClass: ErrorClass): void => {
    if (this.warnedAbout.has(errorClass)) return;
    this.warnedAbout.add(errorClass);
    this.options.logger.warn(
      `A stored ${errorClass.name} keeps its name and fields but not its class, so instanceof is false for it. ` +
        `Call DBOS.registerErrors(${errorClass.name}) to keep the class.`,
    );
  };
}

function asSerializationError(what: string, cause: unknown): DBOSSerializationError {
  if (cause instanceof DBOSSerializationError) return cause;
  return new DBOSSerializationError(`${what}: ${messageOf(cause)}.`, { cause });
}
