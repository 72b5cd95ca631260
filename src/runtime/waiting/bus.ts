import { randomUUID } from 'node:crypto';
import type { Database } from '../store/database';
import { notify, openListener } from '../store/notifications';
import type { Session } from '../store/session';
import { Loop } from '../timing/loop';
import { within } from '../timing/within';
import { Subject } from './subjects';

/** Postgres refuses a notification of 8000 bytes. */
const MOST_PAYLOAD_BYTES = 7900;
const PROBE_MS = 5000;

/**
 * Tells this process and the others that something has happened. It carries hints only: whoever waits also polls, so a
 * lost one costs time and nothing else.
 */
export class Bus {
  private readonly origin = `@${randomUUID()}`;
  private readonly listeners: ((subject: string) => void)[] = [];
  private readonly outgoing = new Set<string>();
  private sending?: Promise<void>;
  private session?: Session;
  private probe?: Loop;

  constructor(
    private readonly database: Database,
    private readonly notifies: boolean,
  ) {}

  /** Whether hints from other processes can arrive at all. */
  get hearsOthers(): boolean {
    return this.notifies && !this.database.behindPooler;
  }

  subscribe(listener: (subject: string) => void): void {
    this.listeners.push(listener);
  }

  /** Tells this process only. */
  emit(subject: string): void {
    for (const listener of this.listeners) listener(subject);
  }

  /** Tells every process. Subjects are gathered, and one statement at a time sends them. */
  publish(subject: string): void {
    this.emit(subject);
    if (!this.notifies) return;
    this.outgoing.add(subject);
    this.sending ??= this.send();
  }

  /** Starts to hear other processes. A dropped or silent connection is noticed by a probe and opened again. */
  listen(): void {
    if (this.session || !this.hearsOthers || this.database.closed.aborted) return;
    const session = openListener(this.database.config, {
      onPayload: (payload) => this.receive(payload),
      onListening: () => this.emit(Subject.everything),
      onLost: () => setTimeout(() => this.probe?.wake(), 100).unref(),
    });
    this.session = session;
    this.probe = new Loop(
      () => session.query('select').then(() => PROBE_MS),
      // The engine's own statements report an outage.
      () => {},
    );
    this.probe.start();
  }

  async stop(): Promise<void> {
    const stopped = this.probe?.stop();
    this.session?.close();
    await stopped;
    if (this.sending) await within(1000, this.sending);
  }

  private receive(payload: string): void {
    let subjects: unknown;
    try {
      subjects = JSON.parse(payload);
    } catch {
      return;
    }
    if (!Array.isArray(subjects) || subjects[0] === this.origin) return;
    for (const subject of subjects) this.emit(String(subject));
  }

  private async send(): Promise<void> {
    await new Promise(setImmediate);
    while (this.outgoing.size > 0) {
      const payloads = this.pack([...this.outgoing]);
      this.outgoing.clear();
      await notify(this.database, payloads).catch(() => {});
    }
    this.sending = undefined;
  }

  private pack(subjects: string[]): string[] {
    const groups: string[][] = [];
    let bytes = Infinity;
    for (const subject of subjects) {
      const length = Buffer.byteLength(JSON.stringify(subject)) + 1;
      if (bytes + length > MOST_PAYLOAD_BYTES) {
        groups.push([this.origin]);
        bytes = this.origin.length;
      }
      groups.at(-1)?.push(subject);
      bytes += length;
    }
    return groups.map((group) => JSON.stringify(group));
  }
}
