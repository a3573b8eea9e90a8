/** Input that the specification refuses, as opposed to a bug here. */
export class Invalid extends Error {}

export function ensure(condition: boolean, problem: string): asserts condition {
  if (!condition) throw new Invalid(problem);
}

export function unlessInvalid<T>(attempt: () => T): T | null {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof Invalid) return null;
    throw error;
  }
}
