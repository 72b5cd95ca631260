import { describeWithKafka } from '../support/kafka';
import { stopApps } from './app';
import { exampleSuite } from './suites/example';
import { faultsSuite } from './suites/faults';
import { flowSuite } from './suites/flow';
import { messagesSuite } from './suites/messages';
import { publishingSuite } from './suites/publishing';
import { topicsSuite } from './suites/topics';

// The suites are one test file so that they share a broker, which takes seconds to start.
describeWithKafka('on a real broker', (kafka) => {
  afterEach(stopApps);
  describe('messages', () => messagesSuite(kafka));
  describe('topics and groups', () => topicsSuite(kafka));
  describe('flow', () => flowSuite(kafka));
  describe('publishing', () => publishingSuite(kafka));
  describe('the example', () => exampleSuite(kafka));
  describe('faults', () => faultsSuite(kafka));
});
