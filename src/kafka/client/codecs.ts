import { decompress as unzstd } from 'fzstd';
import type * as kafkajs from 'kafkajs';
import { decompress as unlz4 } from 'lz4js';
import { uncompress as unsnappy } from 'snappyjs';

/** Java clients wrap snappy blocks in a stream that begins with this and two version numbers. Others send one block. */
const SNAPPY_STREAM = Buffer.from('\x82SNAPPY\0', 'latin1');
const LZ4_BLOCK_CHECKSUMS = 0x10;

function readSnappy(data: Buffer): Uint8Array {
  if (!data.subarray(0, SNAPPY_STREAM.length).equals(SNAPPY_STREAM)) return unsnappy(data);
  const blocks: Buffer[] = [];
  for (let at = SNAPPY_STREAM.length + 8; at < data.length;) {
    const end = at + 4 + data.readUInt32BE(at);
    blocks.push(unsnappy(data.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

function readLz4(data: Buffer): Uint8Array {
  // lz4js would return wrong bytes for these.
  if (data.readUInt8(4) & LZ4_BLOCK_CHECKSUMS) throw codecNeeded('Reading lz4 with block checksums');
  return unlz4(data);
}

function codecNeeded(what: string): Error {
  const message = `${what} needs a codec of your own in kafkajs's CompressionCodecs.`;
  return Object.assign(new Error(message), { retriable: false });
}

/** Lets kafkajs read snappy, lz4 and zstd. A codec that the application has registered stays. */
export function addMissingCodecs({ CompressionCodecs, CompressionTypes }: typeof kafkajs): void {
  const readers = [
    [CompressionTypes.Snappy, 'snappy', readSnappy],
    [CompressionTypes.LZ4, 'lz4', readLz4],
    [CompressionTypes.ZSTD, 'zstd', unzstd],
  ] as const;
  for (const [type, name, read] of readers) {
    if (isImplemented(CompressionCodecs[type])) continue;
    CompressionCodecs[type] = () => ({
      compress: () => Promise.reject(codecNeeded(`Writing ${name}`)),
      decompress(data: Buffer): Buffer {
        const { buffer, byteOffset, byteLength } = read(data);
        return Buffer.from(buffer, byteOffset, byteLength);
      },
    });
  }
}

function isImplemented(createCodec: () => unknown): boolean {
  try {
    return Boolean(createCodec());
  } catch {
    return false;
  }
}
