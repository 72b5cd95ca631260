import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { DBOSError, DBOSFailLoadOperationsError, messageOf } from '../errors';

/** Loads the application's modules, CommonJS or ESM, so that their decorators run. */
export async function loadEntrypoints(files: string[]): Promise<void> {
  for (const file of files) {
    if (!existsSync(file)) {
      throw new DBOSFailLoadOperationsError(
        `The entry point ${file} does not exist. ` +
          'Build the application first, or set runtimeConfig.entrypoints in dbos-config.yaml.',
      );
    }
    try {
      await import(pathToFileURL(file).href);
    } catch (error) {
      if (error instanceof DBOSError) throw error;
      const isSource = (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_UNKNOWN_FILE_EXTENSION';
      const reason = isSource ? 'name the compiled JavaScript file instead.' : messageOf(error);
      throw new DBOSFailLoadOperationsError(`Cannot load ${file}: ${reason}`, isSource ? {} : { cause: error });
    }
  }
}
