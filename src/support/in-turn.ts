/** Runs an action once all earlier ones have ended, well or not, and gives its result. */
type InTurn = <T>(action: () => Promise<T>) => Promise<T>;

/** Creates a line in which actions take turns. */
export function takingTurns(): InTurn {
  let latest: Promise<unknown> = Promise.resolve();
  return (action) => {
    const result = latest.then(action);
    latest = result.catch(() => {});
    return result;
  };
}
