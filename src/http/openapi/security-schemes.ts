import { inspect } from 'node:util';
import { findBadOption, is, type OptionRule } from '../../decorators/config-checks';
import { SECURITY_SCHEMES, type SecurityScheme } from '../../decorators/openapi';
import type { Registry } from '../../decorators/registry';
import { DBOSInitializationError } from '../../errors';

type Rules = Record<string, OptionRule>;

const flowRules = (...urls: string[]): Rules => ({
  ...Object.fromEntries(urls.map((url) => [url, is.text])),
  scopes: is.object,
  refreshUrl: is.text,
});
const RULES_BY_FLOW: Record<string, Rules> = {
  implicit: flowRules('authorizationUrl'),
  password: flowRules('tokenUrl'),
  clientCredentials: flowRules('tokenUrl'),
  authorizationCode: flowRules('authorizationUrl', 'tokenUrl'),
};
const RULES_BY_TYPE = new Map<unknown, Rules>([
  ['http', { scheme: is.text, bearerFormat: is.text }],
  ['apiKey', { name: is.text, in: is.oneOf('header', 'query', 'cookie') }],
  ['openIdConnect', { openIdConnectUrl: is.text }],
  ['oauth2', { flows: is.object }],
]);
const OPTIONAL = new Set(['description', 'bearerFormat', 'refreshUrl']);

/** Throws for a security scheme that would make the document invalid. */
export function checkSecuritySchemes(registry: Registry): void {
  for (const { target, notes } of registry.classes) {
    const problem = notes.all(SECURITY_SCHEMES).map(findBadScheme).find(Boolean);
    if (problem) throw new DBOSInitializationError(`${target.name}: in @OpenApiSecurityScheme, ${problem}.`);
  }
}

function findBadScheme(scheme: SecurityScheme): string | undefined {
  const rules = RULES_BY_TYPE.get(scheme?.type);
  if (!rules) return `type must be one of ${[...RULES_BY_TYPE.keys()].join(', ')}, not ${inspect(scheme?.type)}`;
  const problem = findBadField(scheme, { type: is.text, description: is.text, ...rules });
  if (problem) return problem;
  if (scheme.type === 'http' && scheme.bearerFormat && scheme.scheme.toLowerCase() !== 'bearer') {
    return "bearerFormat goes only with the scheme 'bearer'";
  }
  if (scheme.type !== 'oauth2') return undefined;

  const flows = withoutExtensions(scheme.flows);
  const flowNames = Object.fromEntries(Object.keys(RULES_BY_FLOW).map((name) => [name, is.object]));
  return (
    findBadOption(flows, flowNames) ??
    Object.entries(RULES_BY_FLOW)
      .map(([name, fields]) => (flows[name] ? findBadField(flows[name], fields) : undefined))
      .find(Boolean)
  );
}

function findBadField(object: object, rules: Rules): string | undefined {
  const fields = withoutExtensions(object);
  const missing = Object.keys(rules).find((name) => !OPTIONAL.has(name) && fields[name] === undefined);
  return findBadOption(fields, rules) ?? (missing && `${missing} is missing`);
}

function withoutExtensions(object: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).filter(([name]) => !name.startsWith('x-')));
}
