export function element<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return found;
}

export const input = (id: string): HTMLInputElement => element(id, HTMLInputElement);

export function show(id: string, text: string, tone: "good" | "bad" | "" = ""): void {
  Object.assign(element(id, HTMLOutputElement), { textContent: text, className: tone });
}

/** Runs `action`, and shows its failure in the output `id`. */
export function attempt(id: string, action: () => Promise<void>): void {
  action().catch((error: unknown) =>
    show(id, error instanceof Error ? error.message : String(error), "bad"),
  );
}

export function onSubmit(form: string, output: string, action: () => Promise<void>): void {
  element(form, HTMLFormElement).addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(output, action);
  });
}

export function hex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
