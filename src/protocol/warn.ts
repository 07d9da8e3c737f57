const said = /* @__PURE__ */ new Set<string>();

/** Logs a likely mistake that must not stop a program. The message must not quote a request, since each is kept. */
export function warnOnce(message: string): void {
  if (!said.has(message)) console.warn(message);
  said.add(message);
}

/** Warns of misspelt options, for a function that has always ignored them and so can't refuse them. */
export function warnOfUnknownOptions(owner: string, options: object, names: readonly string[]): void {
  for (const name in options) {
    // The size is bounded in case a program passes a request's parameters as options.
    if (!names.includes(name) && said.size < 100)
      warnOnce(`${owner}: there is no option ${name}; use { ${names.join(", ")} }`);
  }
}
