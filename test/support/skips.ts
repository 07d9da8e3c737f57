/** A Vitest reporter that names each skipped test. In CI, where all that tests need is installed, one fails the run. */
export default class Skips {
  #filtered = false;

  onInit({ config }) {
    this.#filtered = Boolean(config.testNamePattern);
  }

  onTestRunEnd(modules) {
    const skipped = this.#filtered ? [] : modules.flatMap(({ children }) => [...children.allTests("skipped")]);
    for (const { module, fullName } of skipped) console.warn(`skipped: ${module.relativeModuleId} > ${fullName}`);
    if (skipped.length === 0 || !process.env.CI) return;
    console.error("No test may be skipped in CI; .ci/run must install what these need.");
    process.exitCode = 1;
  }
}
