const isHelper = (name: string): boolean => name.startsWith('__');
const before = new Map(
  Object.keys(globalThis)
    .filter(isHelper)
    .map((name) => [name, Reflect.get(globalThis, name)]),
);

/** Undoes what the modules imported since this one did to the globals whose names start with two underscores. */
export function restoreGlobals(): void {
  for (const name of Object.keys(globalThis).filter(isHelper)) {
    if (before.has(name)) Reflect.set(globalThis, name, before.get(name));
    else Reflect.deleteProperty(globalThis, name);
  }
}
