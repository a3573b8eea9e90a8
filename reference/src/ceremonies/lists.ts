export function repeat<T>(count: number, make: (position: number) => T): T[] {
  return Array.from({ length: count }, (_, position) => make(position));
}

/** The specification fixes every length, so a missing item is a bug here and not bad input. */
export function at<T>(items: ArrayLike<T>, position: number): T {
  const item = items[position];
  if (item === undefined) throw new RangeError(`no item at ${position}`);
  return item;
}

export function isAscending(numbers: number[]): boolean {
  return numbers.every((number, position) => position === 0 || at(numbers, position - 1) < number);
}
