import { relative, sep } from 'node:path';
import type { ProjectTypes } from '../../../openapi/types/method-types';
import { Project, ProjectConfigError } from '../../../openapi/types/project';
import { readTypes } from '../../../openapi/types/read-types';
import { DBOSError } from '../../errors';
import type { Route } from '../route-table';
import { BIGINT_TEXT } from './argument-schemas';
import { methodQueries } from './route-types';

/** Where an application's code is. All paths are absolute. */
export interface CodeLocation {
  directory: string;
  tsconfig: string;
}

/**
 * Asks the type checker about the routes, and lists the files on which the answer depends. This module loads a
 * compiler, so only the command may import it.
 */
export function generateTypes(
  routes: readonly Route[],
  { directory, tsconfig }: CodeLocation,
  report: (problem: string) => void,
): { types: ProjectTypes; files: string[] } {
  const project = openProject(tsconfig);
  const unbuilt = project.findUnbuiltSource();
  if (unbuilt) {
    throw new DBOSError(
      `${project.fileOf(unbuilt)} has changed since it was built. Build the application again first, from scratch if need be.`,
    );
  }

  const types = readTypes(project, methodQueries(routes), { bigint: BIGINT_TEXT, report });
  // Another compiler than tsc may have put the built files elsewhere.
  const loaded = Object.keys(require.cache).filter((file) => {
    const segments = relative(directory, file).split(sep);
    return file.startsWith(directory + sep) && !segments.includes('node_modules');
  });
  const compiled = project.sources.flatMap((source) => [source.fileName, project.outputOf(source) ?? []].flat());
  return { types, files: [...compiled, ...loaded] };
}

function openProject(tsconfig: string): Project {
  try {
    return new Project(tsconfig);
  } catch (error) {
    if (!(error instanceof ProjectConfigError)) throw error;
    throw new DBOSError(`${error.message} Name the tsconfig.json that builds the application with --project.`);
  }
}
