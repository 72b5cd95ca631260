/** Why some code cannot be part of a routine. The message continues "it …". */
export class Refusal extends Error {
  /** `file:line` of the code, once known. */
  place?: string;
  /** `place` is in a package, so the application's line that leads there is still to be found. */
  inLibrary = false;
}
