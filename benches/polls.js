// Polls: against the baseline, and as history grows.
import assert from 'node:assert';
import { setTimeout } from 'node:timers/promises';
import { compareIngestAfter, fill } from './ingest.js';
import { against, alternate, median, ratios, report, reportRates } from './rounds.js';
import { startBaseline, startHookwell, using } from './servers.js';
import { wrk } from './wrk.js';

const PLAIN = '/v1/triggers/new-event';
const COMMON = ['new-event', 'new-event?limit=100', 'new-object', 'updated-object?changed=status'];
/** These match nothing. */
const RARE = [
  'new-event?type=model.deleted',
  'new-event?type=model.deleted&limit=100',
  'updated-object?where=data.status=failed',
  'new-event?where=data.object.uid=nobody&limit=100',
  // Each of these two filters matches many events, but no event matches both.
  'new-event?type=model.created&where=data.object.status=active',
];

/** Moves every event out of the window, as an hour without webhooks would, and starts again with the default one. */
async function aged(server) {
  await server.stop();
  await using(startHookwell(server.database, ['--window', '1s']), async (brief) => {
    while ((await brief.call(PLAIN)).length > 100) await setTimeout(100);
  });
  return startHookwell(server.database);
}

async function filled(starting, count) {
  const server = await starting;
  await fill(server, count);
  return server;
}

export async function comparePolls() {
  const [theirs, ours] = [await filled(startBaseline(), 5000), await aged(await filled(startHookwell(), 5000))];
  assert.deepEqual([(await theirs.call('/events')).length, (await ours.call(PLAIN)).length], [100, 100]);
  const load = (url) => () => wrk(url, { connections: 16, seconds: 3, key: ours.key });
  const { baseline, hookwell } = await alternate({ baseline: load(theirs.pollUrl), hookwell: load(ours.url + PLAIN) });
  reportRates('A 100-item poll, against the baseline', hookwell, baseline, 'x', [8, 15]);
  await Promise.all([theirs.stop(), ours.stop()]);
}

/** The time of the first poll that a server answers after its start, when it remembers nothing. */
function firstPoll(database, path) {
  return using(startHookwell(database), async ({ url, key }) => {
    const asked = performance.now();
    const response = await fetch(url + path, { headers: { 'X-API-Key': key } });
    await response.arrayBuffer();
    assert(response.ok, `${path} gave ${response.status}`);
    return { median: performance.now() - asked };
  });
}

async function laterPolls(server, path) {
  await server.call(path);
  return wrk(server.url + path, { connections: 1, seconds: 1, key: server.key });
}

/** Times each query at both sizes, and reports the one that slows down most. */
async function reportWorst(measure, queries, [small, large], time, target) {
  const results = [];
  for (const query of queries) {
    const path = `/v1/triggers/${query}`;
    const { few, many } = await alternate({ few: () => time(small, path), many: () => time(large, path) });
    const medians = `\`${query}\`: ${against(many.median, few.median, ' ms')}`;
    console.error(`${measure}, ${medians}`);
    results.push({ medians, rounds: ratios(many.median, few.median) });
  }
  const [worst] = results.sort((left, right) => median(right.rounds) - median(left.rounds));
  report(measure, worst.medians, worst.rounds, 'x', target);
}

export async function compareHistories() {
  const sizes = 'at 1,000,000 events against 100,000';
  const all = [...COMMON, ...RARE];
  const recent = [await filled(startHookwell(), 100_000), await filled(startHookwell(), 1_000_000)];
  await reportWorst(`Worst poll ${sizes}, all in the window`, all, recent, laterPolls, [1.5, 1.1]);
  const databases = recent.map((server) => server.database);
  await reportWorst(
    `Worst first poll since a start ${sizes}, with no rare filter`,
    COMMON,
    databases,
    firstPoll,
    [1.5, 1.1],
  );
  await reportWorst(`Worst first poll since a start ${sizes}, with a rare filter`, RARE, databases, firstPoll);
  const old = [await aged(recent[0]), await aged(recent[1])];
  await reportWorst(`Worst poll ${sizes}, none in the window`, all, old, laterPolls, [1.5, 1.1]);
  await Promise.all(old.map((server) => server.stop()));
  await compareIngestAfter(databases[1]);
}
