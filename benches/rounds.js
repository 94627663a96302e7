// Alternating rounds, their medians, and the table of results.
import { execFileSync } from 'node:child_process';

export const ROUNDS = Number(process.env.ROUNDS ?? 9);

export function median(numbers) {
  const sorted = numbers.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Runs each contender once a round, every other round in reverse. Gives each of its figures, round by round. */
export async function alternate(contenders, beforeRound = () => {}) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, {}]));
  for (let round = 0; round < ROUNDS; round++) {
    await beforeRound();
    const names = round % 2 ? Object.keys(contenders).reverse() : Object.keys(contenders);
    for (const name of names) {
      // Or one contender would pay for writing out what the last one left.
      execFileSync('sync');
      for (const [key, value] of Object.entries(await contenders[name]())) (results[name][key] ??= []).push(value);
    }
  }
  return results;
}

/** Each round is compared with itself, since a shared machine's speed changes from minute to minute. */
export const ratios = (ours, theirs, scale = 1) => ours.map((value, round) => (scale * value) / theirs[round]);

export const figure = (number) => number.toLocaleString('en', { maximumSignificantDigits: 3 });

export const against = (ours, theirs, unit) =>
  [ours, theirs].map((all) => figure(median(all)) + unit).join(' against ');

const HEADINGS = ['Measure', 'Medians', 'Result', 'Rounds', 'Must', 'Aim', 'Verdict'];
export const printHeadings = () => console.log(`| ${HEADINGS.join(' | ')} |\n${'|---'.repeat(HEADINGS.length)}|`);

/** The result is the median of `rounds`. A target is `[must, aim]`: floors if the aim is the higher, else ceilings. */
export function report(measure, medians, rounds, unit, target) {
  const result = median(rounds);
  const range = rounds.length > 1 ? `${figure(Math.min(...rounds))} to ${figure(Math.max(...rounds))}` : '';
  let cells = ['', '', ''];
  if (target) {
    const [must, aim] = target;
    const reaches = (goal) => (aim > must ? result >= goal : result <= goal);
    cells = [must + unit, aim + unit, reaches(aim) ? 'aim met' : reaches(must) ? 'must met' : 'MISSED'];
  }
  console.log(`| ${[measure, medians, figure(result) + unit, range, ...cells].join(' | ')} |`);
}

/** Reports how many times as many requests a second `ours` served, or with the unit `%`, what share. */
export function reportRates(measure, ours, theirs, unit, target) {
  const rounds = ratios(ours.rate, theirs.rate, unit === '%' ? 100 : 1);
  report(measure, against(ours.rate, theirs.rate, '/s'), rounds, unit, target);
}
