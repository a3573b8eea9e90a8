/** @internal */
export interface HttpRequest {
  readonly url: string;
  readonly headers: Record<string, string>;
  /** With none, it is a GET. */
  readonly body: Uint8Array | undefined;
  readonly signal: AbortSignal;
}

/** @internal Gives `take` each piece of the body, and returns the status. It follows no redirect. */
export type Send = (request: HttpRequest, take: (piece: Uint8Array) => void) => Promise<number>;

let send: Send = async ({ url, headers, body, signal }, take) => {
  const response = await fetch(url, {
    method: body ? "POST" : "GET",
    headers,
    body: body as BodyInit | undefined,
    signal,
    redirect: "error",
    credentials: "omit",
    // A browser's cache makes equal GETs wait for each other. Without it, a POST has a preflight each time.
    cache: body ? "default" : "no-store",
  });
  const reader = response.body?.getReader();
  for (let piece; (piece = (await reader?.read())?.value);) take(piece);
  return response.status;
};

/** @internal */
export function setSend(other: Send): void {
  send = other;
}

/** @internal The status and the body, or status 0 and why there are none. It never throws. */
export async function call(
  request: Omit<HttpRequest, "signal">,
  limit: number,
  ending: AbortController,
): Promise<[number, Uint8Array]> {
  const pieces: Uint8Array[] = [];
  let size = 0;
  try {
    const status = await send({ ...request, signal: ending.signal }, (piece) => {
      // Each piece costs some hundred bytes, however short it is.
      const isTooLong = (size += piece.length) > limit || pieces.length > limit / 256;
      if (isTooLong) ending.abort("its answer is too long");
      else pieces.push(piece);
    });
    ending.signal.throwIfAborted();
    const body = new Uint8Array(size);
    pieces.reduce((at, piece) => (body.set(piece, at), at + piece.length), 0);
    return [status, body];
  } catch (error) {
    const cause: unknown = ending.signal.aborted ? ending.signal.reason : error;
    return [0, new TextEncoder().encode(cause instanceof Error ? cause.message : String(cause))];
  }
}
