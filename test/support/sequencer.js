// Jest starts large files first. These are small but slow, and would otherwise run alone at the end.
const SLOW = ['kafka/broker', 'engine/crashes', 'engine/outages', 'waiting/processes', 'engine/replay'];

const rank = ({ path }) => {
  const index = SLOW.findIndex((name) => path.replaceAll('\\', '/').endsWith(`/${name}.test.ts`));
  return index < 0 ? SLOW.length : index;
};

module.exports = class extends require('@jest/test-sequencer').default {
  async sort(tests) {
    return (await super.sort(tests)).sort((a, b) => rank(a) - rank(b));
  }
};
