export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return mean(sorted.slice(Math.floor(middle), Math.ceil(middle) + 1));
}

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** The standard error of the mean, as a share of it. */
export function uncertainty(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / Math.max(1, values.length - 1)) / centre;
}

/** CPU per request over all the rounds. A median would leave out the rounds that held a full garbage collection. */
export function cpuOf(samples: { cpu: number; requests: number }[]): number {
  return mean(samples.map(({ cpu, requests }) => cpu * requests)) / mean(samples.map(({ requests }) => requests));
}

/** Three significant digits. */
export function figure(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3, minimumSignificantDigits: 3 });
}
